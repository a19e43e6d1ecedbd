"""Beats, keys and pages against their labels, and what they cost for an hour's recording."""

import sys
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import mido
import mir_eval
import numpy as np

import rtpitch
from benchmarks import scoring
from benchmarks.harness import measure, run_peer, table, write_long
from rtpitch.music.harmony.key_finder import find_key
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.finder import find_beats
from rtpitch.units import to_midi

_BEAT_KINDS = {
    "piano": ["piano"],
    "quartet": ["quartet"],
    "bands": ["bands"],
    "one guitar": ["guitar", "guitars", "lead"],
}
_PEERS = "librosa", "madmom"
_STEPS_A_QUARTER = 12  # the scores' starts are rounded to these, as some chords are spread a little


def _having(recordings: Path, ending: str, *kinds: str) -> list[Path]:
    return [path for path in scoring.files(recordings, *kinds) if path.with_suffix(ending).exists()]


def _beat_f(true: np.ndarray, found: np.ndarray) -> float:
    return mir_eval.beat.f_measure(true, found[(found > true[0] - 0.1) & (found < true[-1] + 0.1)])


def beats(recordings: Path) -> None:
    """The F-measure of the beats within 70 ms, beside librosa's and madmom's."""
    rows = []
    for title, kinds in _BEAT_KINDS.items():
        paths = _having(recordings, ".beats.tsv", *kinds)
        theirs = [run_peer("beats.py", peer, paths)[0] for peer in _PEERS]
        scores = []
        for i, path in enumerate(paths):
            true, places = np.loadtxt(path.with_suffix(".beats.tsv")).T
            found = find_beats(rtpitch.analyze(path))
            times = np.array(found.times if found else [])
            downbeats = times[np.array(found.places if found else []) == 1]
            estimates = times, *(peer[f"beats{i}"] for peer in theirs)
            beat_scores = [_beat_f(true, each) for each in estimates]
            scores.append([*beat_scores, _beat_f(true[places == 1], downbeats)])
        rows.append([title, len(paths), *(f"{mean:.2f}" for mean in np.mean(scores, axis=0))])
    table(["", "files", "rtpitch", *_PEERS, "rtpitch's downbeats"], rows)


def _steps(notes: list[tuple[float, int]], length: float) -> Counter[tuple[int, int]]:
    """Each note's key with the time to the next start, for the first `length` quarter notes."""
    first = min(start for start, _ in notes)
    rounded = {(round(_STEPS_A_QUARTER * (start - first)), key) for start, key in notes}
    starts = sorted({start for start, _ in rounded if start <= _STEPS_A_QUARTER * length + 0.5})
    gaps = {start: following - start for start, following in pairwise(starts)}
    return Counter((key, gaps[start]) for start, key in rounded if start in gaps)


def _written_notes(path: Path) -> list[tuple[float, int]]:
    file = mido.MidiFile(path)
    messages = mido.merge_tracks(file.tracks)
    ticks = np.cumsum([message.time for message in messages])
    return [
        (tick / file.ticks_per_beat, message.note)
        for tick, message in zip(ticks, messages, strict=True)
        if message.type == "note_on" and message.velocity
    ]


def pages(recordings: Path) -> None:
    """Given the true beats, F over each written note's key with the time to the next start."""
    import partitura

    from rtpitch.cli import main

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        page = str(Path(folder, "page.musicxml"))
        for kind in "quartet", "piano":
            scores = []
            for path in _having(recordings, ".score.mid", kind):
                labels = str(path.with_suffix(".beats.tsv"))
                main(["analyze", str(path), "--beats", labels, "-o", page, "--quiet"])
                read = partitura.load_musicxml(page).note_array()
                ours = list(
                    zip(read["onset_quarter"].tolist(), read["pitch"].tolist(), strict=True)
                )
                length = float(np.ptp(read["onset_quarter"]))
                found = _steps(ours, length)
                true = _steps(_written_notes(path.with_suffix(".score.mid")), length)
                scores.append(2 * (found & true).total() / (found.total() + true.total()))
            rows.append([kind, *(f"{each(scores):.2f}" for each in (np.mean, min, max))])
    table(["", "F", "worst", "best"], rows)


def keys(recordings: Path) -> None:
    """Pieces that get the signature of their score, beside partitura on the same notes."""
    from partitura.musicanalysis import estimate_key

    profiles = "krumhansl_kessler", "temperley", "kostka_payne"
    right = []
    for path in _having(recordings, ".score.mid", "piano", "quartet"):
        score = mido.MidiFile(path.with_suffix(".score.mid"))
        printed = next((m.key for m in score if m.type == "key_signature"), None)
        if printed is None:
            continue
        notes = rtpitch.find_notes(rtpitch.analyze(path))
        rows = [(note.start, note.end - note.start, round(to_midi(note.hz))) for note in notes]
        array = np.array(rows, [("onset_sec", "f4"), ("duration_sec", "f4"), ("pitch", "i4")])
        theirs = [Key.parse(estimate_key(array, key_profiles=each)) for each in profiles]
        found = find_key(notes), *theirs
        right.append([(key.sharps - Key.parse(printed).sharps) % 12 == 0 for key in found])
    names = "rtpitch", *(f"partitura, {each}" for each in profiles)
    counts = np.sum(right, axis=0)
    table(["", f"right of {len(right)}"], zip(names, counts, strict=True))


def hour(recordings: Path) -> None:
    """The CPU time and the peak memory of exporting an hour of piano."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = write_long(Path(folder, "hour.wav"), scoring.files(recordings, "piano"), 3600)
        for kind in "notes", "beats", "musicxml":
            command = sys.executable, "-m", "rtpitch", "analyze", path, "--format", kind
            usage = measure(*command)
            rows.append([kind, f"{usage.cpu_s:.0f}", f"{usage.peak_mib:.0f}"])
    table(["format", "CPU, s", "MiB"], rows)


BENCHMARKS = [beats, pages, keys, hour]

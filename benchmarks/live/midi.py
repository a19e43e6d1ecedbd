"""The note-ons that live MIDI sends, against labelled recordings. No MIDI port is needed."""

import csv
from pathlib import Path

import mir_eval
import numpy as np
import soundfile

import rtpitch
from benchmarks.harness import table
from benchmarks.scoring import files
from rtpitch.live.midi import Performer
from tests.signals import hz

_PIECES = {
    "sight-singers, `--preset voice`": (["solfege"], "voice"),
    "saxophone and lead guitar": (["lead"], "default"),
    "piano": (["piano"], "default"),
    "guitar": (["guitar", "guitars"], "default"),
}
_NOTE_STARTS_S = {"notes": 0.25, "instruments": 0.25, "strings": 0.5}
_NOT_STRUCK = (
    "cello", "contrabass", "violin", "trumpet", "flute", "oboe", "frenchhorn", "saxophone",
    "bassclarinet", "accordion", "malevoice",
)  # fmt: skip


def _note_ons(path: Path, preset: str = "default") -> np.ndarray:
    """A row for each note-on: the time of the frame that caused it, and its key."""
    sound, rate = soundfile.read(path)
    sent = []
    rows = []
    performer = Performer(sent.append, rtpitch.TuningSystem(), mpe=False)
    for frame in rtpitch.analyze(sound, rate, settings=rtpitch.PRESETS[preset]):
        performer.play(frame)
        rows += [(frame.time, message.note) for message in sent if message.type == "note_on"]
        sent.clear()
    return np.reshape(rows, (-1, 2))


def _lags(notes: np.ndarray, ons: np.ndarray, latest_s: float, cents: float) -> list[float]:
    """How late each note-on is that matches a note, from 50 ms early to `latest_s` late."""
    middle_s = (latest_s - 0.05) / 2
    pairs = mir_eval.transcription.match_notes(
        notes[:, :1] + [middle_s, 1],
        hz(notes[:, 2]),
        ons[:, :1] + [0, 1],
        hz(ons[:, 1]),
        onset_tolerance=latest_s - middle_s,
        pitch_tolerance=cents,
        offset_ratio=None,
    )
    return [ons[on, 0] - notes[note, 0] for note, on in pairs]


def _piece_row(paths: list[Path], preset: str) -> list[str]:
    lags = []
    prompt = sent = true = 0
    for path in paths:
        notes = np.loadtxt(path.with_suffix(".notes.tsv"))
        ons = _note_ons(path, preset)
        lags += _lags(notes, ons, 0.25, 70)
        prompt += len(_lags(notes, ons, 0.05, 50))
        sent += len(ons)
        true += len(notes)
    scores = (f"{2 * matched / (sent + true):.3f}" for matched in (len(lags), prompt))
    return [*scores, f"{sent / true:.2f}", f"{1000 * np.median(lags):.0f}"]


def _single_notes(recordings: Path) -> None:
    right = {folder: [] for folder in _NOTE_STARTS_S}
    struck, held = [], []
    for folder, start_s in _NOTE_STARTS_S.items():
        (labels,) = (recordings / folder).glob("*.csv")
        for row in csv.DictReader(labels.read_text().splitlines()):
            ons = _note_ons(recordings / folder / row["file"])
            right[folder].append(ons[:, 1].tolist() == [int(row["midi"])])
            lags = held if row["file"].startswith(_NOT_STRUCK) else struck
            lags += list(ons[ons[:, 1] == int(row["midi"]), 0][:1] - start_s)
    right["all"] = [each for results in right.values() for each in results]
    table(
        ["single notes", "files", "exactly one note-on, on the right key"],
        [[name, len(results), f"{np.mean(results):.1%}"] for name, results in right.items()],
    )
    table(
        ["ms late", "median", "mean", "90%"],
        [
            [kind, *(f"{1000 * t:.0f}" for t in (np.median(d), np.mean(d), np.percentile(d, 90)))]
            for kind, d in (("struck or plucked", struck), ("sung, bowed or blown", held))
        ],
    )


def live_midi(recordings: Path) -> None:
    """How many of the note-ons are right, and how late their frames are."""
    table(
        ["", "F, up to 250 ms late", "F, within 50 ms", "note-ons for each note", "median ms late"],
        [
            [name, *_piece_row(files(recordings, *folders), preset)]
            for name, (folders, preset) in _PIECES.items()
        ],
    )
    _single_notes(recordings)

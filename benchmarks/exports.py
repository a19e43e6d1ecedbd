"""What analyze writes: chord names, intonation and drift; and what a long file costs."""

import sys
import tempfile
import time
from collections import Counter
from itertools import groupby
from pathlib import Path

import mir_eval
import numpy as np
import soundfile
from scipy.interpolate import CubicSpline

import rtpitch
from benchmarks import scoring
from benchmarks.harness import measure, table, write_long
from rtpitch.export.job import Export
from rtpitch.music.chord_finder import ChordSpan, find_chords
from rtpitch.music.intonation import Intonation
from tests.signals import RATE, hz, silence, tone

_TRIADS = (0, 4, 7), (0, 3, 7), (0, 3, 6), (0, 4, 8)
_SEVENTHS = (0, 4, 7, 10), (0, 4, 7, 11), (0, 3, 7, 10), (0, 3, 6, 10), (0, 3, 6, 9)
_PLAIN = {
    frozenset((root + step) % 12 for step in shape)
    for shape in _TRIADS + _SEVENTHS
    for root in range(12)
}
_HELD_S = 0.25
_SINK_CENTS = 80


def tally_chords(path: Path, spans: list[ChordSpan]) -> Counter[str]:
    """Over the frames in which the labels hold a plain triad or seventh."""
    times, pitches = scoring.labels(path)
    keys = [np.round(69 + 12 * np.log2(hz / 440)).astype(int) for hz in pitches]
    tally = Counter[str]()
    for true, run in groupby(range(len(times)), lambda i: frozenset((keys[i] % 12).tolist())):
        frames = list(run)
        if true not in _PLAIN or times[frames[-1]] - times[frames[0]] < _HELD_S - 0.011:
            continue
        named = [
            next((s.chord for s in spans if s.start <= times[i] < s.end), None) for i in frames
        ]
        for i, chord in zip(frames, named, strict=True):
            right = chord is not None and chord.pitch_classes == true
            tally["right" if right else "wrong" if chord else "unnamed"] += 1
            tally["bass"] += right and chord.bass == keys[i].min() % 12
        names = [chord for chord, _ in groupby(named)]
        tally["frames"] += len(frames)
        tally["held"] += 1
        tally["flickers"] += any(chord and names.count(chord) > 1 for chord in names)
    return tally


def chords(recordings: Path) -> None:
    """Frames that get their chord's name, where a triad or seventh is held for 0.25 s."""
    rows = []
    for kind in "quartet", "choir", "piano", "guitar":
        tally = Counter[str]()
        for path in scoring.files(recordings, kind):
            tally += tally_chords(path, find_chords(rtpitch.analyze(path)))
        shares = [f"{tally[key] / tally['frames']:.1%}" for key in ("right", "unnamed", "wrong")]
        bass = f"{tally['bass'] / tally['right']:.1%}"
        rows.append([kind, *shares, bass, f"{tally['flickers']} of {tally['held']}"])
    table(["", "right", "no name", "wrong", "bass right too", "names that leave and return"], rows)


def single_chords(recordings: Path) -> None:
    """The share of a single chord's time for which it is named rightly, as major or minor."""
    shares: dict[str, list[float]] = {}
    for path in scoring.files(recordings, "chords"):
        times, labels = mir_eval.io.load_labeled_intervals(str(path.with_suffix(".chords.lab")))
        (start, end), true = times[-1], labels[-1]
        right_s = sum(
            max(min(span.end, end) - max(span.start, start), 0)
            for span in find_chords(rtpitch.analyze(path))
            if mir_eval.chord.majmin([true], [span.chord.label()])[0] == 1
        )
        for name in path.stem.split("-")[0].rstrip("0123456789"), "all":
            shares.setdefault(name, []).append(right_s / (end - start))
    table(["", "right"], [[name, f"{np.mean(each):.1%}"] for name, each in shares.items()])


def _sinking(sound: np.ndarray, cents: float) -> np.ndarray:
    """Played ever more slowly, so that its pitch falls evenly by `cents`."""
    speeds = 2 ** (np.linspace(0, -cents / 1200, 1000))
    length = int((len(sound) - 1) / speeds.mean())
    positions = np.cumsum(2 ** (np.linspace(0, -cents / 1200, length)))
    return CubicSpline(np.arange(len(sound)), sound)(positions)


def drift(recordings: Path) -> None:
    """The drift that is named in each quartet, as it is and resampled to sink 80 cents."""
    rows = []
    for path in scoring.files(recordings, "quartet"):
        sound, rate = soundfile.read(path)
        row = [path.stem]
        for version in sound, _sinking(sound, _SINK_CENTS):
            intonation = Intonation()
            intonation.add(rtpitch.find_notes(rtpitch.analyze(version, rate)))
            found = intonation.drift()
            cents = intonation.curve()[1]
            row += [f"{found.cents:+.0f}" if found else "none", f"{cents[-1] - cents[0]:+.0f}"]
        rows.append(row)
    table(["", "named", "curve, end to end", "sinking: named", "sinking: curve"], rows)


def habits(_: Path) -> None:
    """Errors on generated singing, with scoops and 45 cents of vibrato at 5 to 6.5 Hz."""
    rng = np.random.default_rng(0)
    true_cents = {key: rng.uniform(-30, 30) for key in range(48, 77, 2)}
    parts = []
    rates = []
    for key in rng.permutation(3 * list(true_cents)):
        t = np.arange(round(RATE * rng.uniform(0.7, 1.5))) / RATE
        rates.append(rng.uniform(5, 6.5))
        scoop = rng.uniform(0.5, 1.5) * np.exp(-t / 0.04)
        vibrato = 0.45 * np.sin(2 * np.pi * (rates[-1] * t + rng.random()))
        curve = key + true_cents[key] / 100 - scoop + vibrato
        parts += [tone(hz(curve), len(t) / RATE), silence(0.15)]
    notes = rtpitch.find_notes(rtpitch.analyze(np.concatenate(parts), RATE))
    intonation = Intonation()
    intonation.add(notes)
    found = {habit.target.name: habit.mean_cents for habit in intonation.habits()}
    name = rtpitch.TuningSystem().key_name
    habit_errors = [found[name(key)] - cents for key, cents in true_cents.items()]
    vibratos = np.array([note.vibrato for note in notes if note.vibrato])
    errors = {
        "a note name's habit, in cents": habit_errors,
        "the vibrato's rate, in Hz": vibratos[:, 0] - rates,
        "its width, in percent": 100 * (vibratos[:, 1] / 45 - 1),
    }
    table(["error in", "largest"], [[what, f"{np.abs(e).max():.2f}"] for what, e in errors.items()])


def threads(recordings: Path) -> None:
    """Five minutes of piano to CSV and MIDI, in one thread and in three."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_long(Path(folder, "long.flac"), scoring.files(recordings, "piano"), 300)
        targets = {kind: Path(folder, kind) for kind in ("csv", "midi")}
        taken = {False: [], True: []}
        for parallel in [False, True] * 3:
            export = Export(rtpitch.TrackerSettings(), rtpitch.TuningSystem(), parallel=parallel)
            began = np.array([time.perf_counter(), time.process_time()])
            export.run(path, targets, lambda _: None)
            taken[parallel].append([time.perf_counter(), time.process_time()] - began)
    one, three = (np.median(times, axis=0) for times in taken.values())
    table(
        ["", "one thread, s", "three, s", "ratio"],
        [
            [what, f"{one[i]:.2f}", f"{three[i]:.2f}", f"{three[i] / one[i]:.2f}"]
            for i, what in enumerate(["elapsed", "CPU"])
        ],
    )


def drone(_: Path) -> None:
    """Peak memory of a MIDI export of a tune over one unbroken drone."""
    tune = np.concatenate([tone(hz(key), 0.25, rate=8000) for key in (66, 68, 71, 75)])
    held = sum(0.1 / k * np.sin(2 * np.pi * 110 * k * np.arange(8000) / 8000) for k in range(1, 6))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drone.wav")
        for minutes in 5, 30:
            soundfile.write(path, np.tile((tune + held).astype(np.float32), 60 * minutes), 8000)
            command = sys.executable, "-m", "rtpitch", "analyze", path
            rows.append([minutes, f"{measure(*command, '-o', f'{path}.mid').peak_mib:.0f}"])
    table(["minutes", "MiB"], rows)


BENCHMARKS = [chords, single_chords, habits, drift, threads, drone]

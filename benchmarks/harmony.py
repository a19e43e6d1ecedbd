"""Chord names and the tuning's drift, on real recordings."""

from collections import Counter
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile
from scipy.interpolate import CubicSpline

import rtpitch
from benchmarks import scoring
from benchmarks.harness import table
from rtpitch.music.chord_finder import ChordSpan, find_chords
from rtpitch.music.intonation import Intonation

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


BENCHMARKS = [chords, drift]

"""The moments at which something is struck, and what might make each one sound accented."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rtpitch.music.note_table import (
    CONFIDENCE,
    END,
    PITCH,
    START,
    Doubles,
    group_chords,
    mean_around,
    nearest,
)
from rtpitch.tracking.flux import BASS, LEVEL, MIDDLE, TIME, TREBLE

_TOGETHER_S = 0.06  # notes that start this soon after the first of a chord belong to it
_PEAK_FRAMES = 9  # a peak of the flux is the highest of this many frames
_USUAL_FRAMES = 101
_LEAST_RISE = 0.02  # above the usual flux, for a peak to be an attack
_LONGEST_S = 2.0  # a longer note is no more accented
_CHROMA_STEP_S = 0.05
_BAR_S = 2.0
_BEAT_S = 0.4


class Attacks(NamedTuple):
    """A recording's attacks, in order of time.

    Attributes:
        weights: from 0 to 1, how surely each is a part of the rhythm.
        cues: by name, what might make each sound accented. Those "against the bar" or "against the
            beat" are less their mean over the attacks that lie about that near.
    """

    times: Doubles
    weights: Doubles
    cues: dict[str, Doubles]
    chromagram: "Chromagram"


class Chromagram:
    """How long each pitch class sounds between any two times."""

    def __init__(self, notes: Doubles) -> None:
        steps = np.round(notes[:, [START, END]] / _CHROMA_STEP_S).astype(int).clip(0)
        changes = np.zeros((steps.max(initial=0) + 2, 12), np.float32)
        classes = np.round(notes[:, PITCH]).astype(int) % 12
        np.add.at(changes, (steps[:, 0] + 1, classes), 1)
        np.add.at(changes, (steps[:, 1] + 1, classes), -1)
        self._totals = changes.cumsum(axis=0).cumsum(axis=0)

    def between(self, starts: Doubles, ends: Doubles) -> Doubles:
        """A row of twelve lengths in seconds, for each start and end."""
        steps = np.round(np.array([starts, ends]) / _CHROMA_STEP_S).astype(int)
        first, last = self._totals[steps.clip(0, len(self._totals) - 1)]
        return (last - first) * _CHROMA_STEP_S

    def change(self, before: Doubles, times: Doubles, after: Doubles) -> Doubles:
        """How much the pitch classes before each time differ from those after it, from 0 to 1."""
        left, right = np.sqrt(self.between(before, times)), np.sqrt(self.between(times, after))
        sizes = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
        unlike = 1 - (left * right).sum(axis=1) / (sizes + 1e-9)
        return np.where(right.any(axis=1), unlike, 0)


def _flux_peaks(flux: NDArray[np.float32]) -> tuple[Doubles, Doubles]:
    """The times of the peaks; and a row for each, of its rise in each band."""
    if not len(flux):
        return np.zeros(0), np.zeros((0, 3))
    bands = flux[:, [BASS, MIDDLE, TREBLE]]
    rises = bands - uniform_filter1d(bands, _USUAL_FRAMES, axis=0)
    whole = rises @ np.array([0.2, 0.5, 0.3], np.float32)
    peaks = np.flatnonzero((whole == maximum_filter1d(whole, _PEAK_FRAMES)) & (whole > _LEAST_RISE))
    rises = maximum_filter1d(rises, 3, axis=0)[peaks].clip(0)
    return flux[peaks, TIME].astype(float), rises.astype(float)


def _gaps(times: Doubles, sure_times: Doubles) -> tuple[Doubles, Doubles]:
    """The logs of the time since the last sure attack, and of the time until the next."""
    padded = np.r_[-np.inf, sure_times, np.inf]
    since = times - padded[np.searchsorted(padded, times - _TOGETHER_S / 2) - 1]
    until = padded[np.searchsorted(padded, times + _TOGETHER_S / 2)] - times
    return np.log(np.minimum(since, _LONGEST_S)), np.log(np.minimum(until, _LONGEST_S))


def find_attacks(notes: Doubles, flux: NDArray[np.float32]) -> Attacks:
    """The attacks of a table of notes and one of spectral flux. Either may be empty."""
    # 1. An attack is a chord, a peak of the flux, or both.
    chords = group_chords(notes[:, START], _TOGETHER_S)
    sure = notes[:, CONFIDENCE].clip(0.05) * np.minimum((notes[:, END] - notes[:, START]) / 0.15, 1)
    sure = sure.clip(0.01)
    chord_times = np.bincount(chords, sure * notes[:, START]) / np.bincount(chords, sure)
    peak_times, peaks = _flux_peaks(flux)
    alone = np.ones(len(peak_times), bool)
    if len(notes):
        alone = np.abs(chord_times[nearest(chord_times, peak_times)] - peak_times) > _TOGETHER_S
    times = np.sort(np.r_[chord_times, peak_times[alone]])
    chromagram = Chromagram(notes)
    if not len(times):
        return Attacks(times, times, {}, chromagram)
    of_note = nearest(times, chord_times)[chords]
    of_peak = nearest(times, peak_times)

    def total(values: Doubles) -> Doubles:
        return np.bincount(of_note, values, len(times)).astype(float)

    def most(values: Doubles, at: NDArray[np.intp], otherwise: float) -> Doubles:
        found = np.full((len(times), *values.shape[1:]), otherwise, float)
        np.maximum.at(found, at, values)
        return found

    # 2. Weigh each one. A sharp peak of the flux also gives the better time.
    rises = most(peaks, of_peak, 0)
    rise = rises.mean(axis=1)
    weights = 1 - np.exp(-1.2 * total(sure) - 4 * rise)
    pull = np.minimum(2 * peaks.mean(axis=1), 0.8)
    times[of_peak] += pull * (peak_times - times[of_peak])
    times = np.maximum.accumulate(times)

    # 3. Describe each one.
    lengths = (notes[:, END] - notes[:, START]).clip(0.02, _LONGEST_S)
    depth = ((72 - notes[:, PITCH]) / 24).clip(0, 1.5)
    since, until = _gaps(times, times[weights > 0.5])
    since_note, until_note = _gaps(times, chord_times)
    level = np.interp(times + 0.03, flux[:, TIME], flux[:, LEVEL]) if len(flux) else 0 * times
    cues = {
        "weight": weights,
        "bass flux": np.log(rises[:, 0] + _LEAST_RISE),
        "treble flux": np.log(rises[:, 2] + _LEAST_RISE),
        "level": level,
        "notes": np.log1p(total(sure)),
        "total length": np.sqrt(total(sure * lengths)),
        "longest": np.sqrt(most(lengths, of_note, 0)),
        "depth": most(depth, of_note, 0),
        "long bass": most(depth * np.sqrt(lengths), of_note, 0),
        "gap before": since,
        "gap after": until,
        "gap since a note": since_note,
        "gap until a note": until_note,
        "quick change": chromagram.change(times - 0.3, times, times + 0.3),
        "slow change": chromagram.change(times - 0.9, times, times + 0.9),
    }
    names = list(cues)
    own = np.column_stack(list(cues.values()))
    for ending, reach_s in (", against the bar", _BAR_S), (", against the beat", _BEAT_S):
        contrasts = own - mean_around(times, own, weights, reach_s)
        cues |= {name + ending: column for name, column in zip(names, contrasts.T, strict=True)}
    return Attacks(times, weights, cues, chromagram)


def weigh(cues: Mapping[str, Any], weights: Mapping[str, float]) -> Any:
    """A linear model's sum. The weight named "constant" is simply added."""
    return sum(
        weight * (1 if name == "constant" else cues[name]) for name, weight in weights.items()
    )

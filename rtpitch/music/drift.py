"""How the tuning of a performance moves, followed past the quarter tone.

A note's distance from its nearest target wraps round at the scale's step: 80 cents flat of one key
is 20 cents sharp of the next. So distances are kept as angles, one turn to the step, and averaged
as vectors. The angle of a moving average, unwrapped, follows the tuning however far it goes.
"""

from cmath import phase, rect
from dataclasses import dataclass
from math import floor, tau
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.public import public

Array = NDArray[np.floating[Any]]

_MAX_BINS = 512  # past this their width doubles, so any length takes the same memory
_FULL_WEIGHT_S = 1.0  # a note counts by its length up to this, so that no drone outvotes the rest
# The smoothing's standard deviation is the longer of these two: more is steadier, and slower.
_SMOOTHING_S = 2.5
_SMOOTHING_NOTES = 10
_PAUSE_S = 10.0  # after a rest this long the players may have taken their pitch afresh
# Agreement is the length of the mean vector: 1 for notes on one grid, and near 0 for speech.
_MIN_AGREEMENT = 0.3
_PLAIN_AGREEMENT = 0.9  # is believed of any number of notes
_MIN_RAYLEIGH = 4.0  # notes times agreement squared; chance reaches this once in e⁴ = 55 times
_MIN_DRIFT_CENTS = 20.0
_MIN_DRIFT_ERRORS = 3.5  # standard errors: fewer names smaller drifts, and some that are chance
_MIN_STEADY_SHARE = 0.8  # of a passage, for its two ends to be compared
_ONSET_SHARE = 0.05  # of a drift: it has begun once this much is done, and likewise ends


@public
class Drift(NamedTuple):
    """A change of tuning between two times in seconds. `cents` is negative if the pitch sank."""

    start: float
    end: float
    cents: float


class Passage(NamedTuple):
    """The curve between two long rests, at the times where the notes keep to one tuning."""

    times: Array
    cents: Array
    drift: Drift | None


@dataclass(slots=True)
class _Sums:
    vector: complex = 0j
    weight: float = 0.0
    squared_weight: float = 0.0
    notes: float = 0.0

    def add(self, other: "_Sums") -> None:
        self.vector += other.vector
        self.weight += other.weight
        self.squared_weight += other.squared_weight
        self.notes += other.notes


class TuningCurve:
    """The tuning of some notes over time. `step_cents` lies between neighbouring targets."""

    def __init__(self, step_cents: float) -> None:
        self._cents_per_radian = step_cents / tau
        self._bin_s = 1.0
        self._bins: dict[int, _Sums] = {}
        self._whole = _Sums()
        self._passages: list[Passage] | None = None

    def add(self, start: float, end: float, cents: float) -> None:
        if end <= start:
            return
        self._passages = None
        weight = min(end - start, _FULL_WEIGHT_S)
        vector = rect(weight, cents / self._cents_per_radian)
        self._whole.add(_Sums(vector, weight, weight**2, 1))
        while len(self._bins) + (end - start) / self._bin_s > _MAX_BINS:
            self._widen_bins()
        for number in range(floor(start / self._bin_s), floor(end / self._bin_s) + 1):
            inside_s = min(end, (number + 1) * self._bin_s) - max(start, number * self._bin_s)
            if (share := inside_s / (end - start)) > 1e-6:
                part = _Sums(share * vector, share * weight, share * weight**2, share)
                self._bins.setdefault(number, _Sums()).add(part)

    def _widen_bins(self) -> None:
        wider: dict[int, _Sums] = {}
        for number, sums in self._bins.items():
            wider.setdefault(number // 2, _Sums()).add(sums)
        self._bins = wider
        self._bin_s *= 2

    def mean_cents(self) -> float | None:
        """The mean tuning, within half a step of 0; or None if the notes keep to none."""
        whole = self._whole
        if not whole.weight:
            return None
        agreement = abs(whole.vector) / whole.weight
        notes = whole.weight**2 / whole.squared_weight
        if agreement < _PLAIN_AGREEMENT and not _is_steady(agreement, notes):
            return None
        return phase(whole.vector) * self._cents_per_radian

    def passages(self) -> list[Passage]:
        if self._passages is None:
            numbers = np.array(sorted(self._bins), int)
            rests = np.flatnonzero((np.diff(numbers) - 1) * self._bin_s >= _PAUSE_S) + 1
            found = (self._passage(part) for part in np.split(numbers, rests) if len(part))
            self._passages = [passage for passage in found if passage]
        return self._passages

    def _passage(self, numbers: NDArray[np.int_]) -> Passage | None:
        bins = [self._bins[number] for number in numbers.tolist()]
        vectors = np.array([sums.vector for sums in bins])
        weights = np.array([sums.weight for sums in bins])
        squared_weights = np.array([sums.squared_weight for sums in bins])
        notes = np.array([sums.notes for sums in bins])
        # 1. Place the bins on an axis whose unit is the smoothing's standard deviation.
        widths = np.minimum(notes / _SMOOTHING_NOTES, self._bin_s / _SMOOTHING_S)
        places = np.cumsum(widths) - widths / 2
        distances = places - places[:, None]
        kernel = np.exp(-0.5 * np.minimum(distances**2, 100))
        # 2. Keep the times at which the notes around agree, and unwrap their mean angle.
        means = kernel @ vectors / (kernel @ weights)
        notes_around = (kernel @ weights) ** 2 / (kernel**2 @ squared_weights)
        steady = _is_steady(np.abs(means), notes_around)
        if not steady.any():
            return None
        rough = np.interp(places, places[steady], np.unwrap(np.angle(means[steady])))
        # 3. A moving average lags at both ends, so fit a line around each point instead.
        residuals = vectors * np.exp(-1j * rough)
        shares = _local_line(kernel * np.abs(vectors), distances)[steady]
        cents = shares @ (rough + np.angle(residuals)) * self._cents_per_radian
        times: Array = (numbers[steady] + 0.5) * self._bin_s
        # 4. Compare the change from end to end with what the notes' scatter could give by chance.
        agreement = np.clip(residuals.real.sum() / weights.sum(), 1e-3, 1)
        variances = -2 * np.log(agreement) * squared_weights / weights**2
        error = np.sqrt((shares[-1] - shares[0]) ** 2 @ variances) * self._cents_per_radian
        least = max(_MIN_DRIFT_CENTS, _MIN_DRIFT_ERRORS * error)
        drifts = steady.mean() >= _MIN_STEADY_SHARE and abs(cents[-1] - cents[0]) >= least
        return Passage(times, cents, _drift(times, cents) if drifts else None)


def _is_steady(agreement: Array | float, notes: Array | float) -> NDArray[np.bool_]:
    """Rayleigh's test that angles are not spread evenly."""
    return np.logical_and(agreement > _MIN_AGREEMENT, notes * agreement**2 > _MIN_RAYLEIGH)


def _local_line(weights: Array, distances: Array) -> Array:
    """The matrix of a local linear regression: row i weighs the values to give the fit at i."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres = (weights * distances).sum(axis=1, keepdims=True)
    spreads = (weights * (distances - centres) ** 2).sum(axis=1, keepdims=True)
    return weights * (1 - centres * (distances - centres) / (spreads + 1e-3))


def _drift(times: Array, cents: Array) -> Drift:
    change = cents[-1] - cents[0]
    done = (cents - cents[0]) / change
    end = np.flatnonzero(done >= 1 - _ONSET_SHARE)[0]
    start = np.flatnonzero(done[:end] <= _ONSET_SHARE)[-1]
    return Drift(float(times[start]), float(times[end]), float(change))

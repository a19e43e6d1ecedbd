"""Finds the one stiff string that a fresh sound is, with no help from the tracker.

Every pitch and stiffness on a grid is scored by the peaks that its partials meet, less the peaks
that it leaves unexplained and the partials that it lacks. The octave above a note leaves half of
the peaks, and the octave below lacks half of its partials.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tuner.measure.peaks import Peaks, find_peaks
from rtpitch.tuner.measure.samples import CENTS, Array
from rtpitch.tuner.measure.stiffness import fit_string, partials_hz

_TOP_HZ = 5000
_STEP_CENTS = 4
_LOWEST_HZ = 24.0  # A0, at a low pitch standard and flat
_GRID_HZ = _LOWEST_HZ * 2 ** (np.arange(0, 13 * 1200, _STEP_CENTS) / 1200)  # partials included
_PITCHES = int(np.searchsorted(_GRID_HZ, _TOP_HZ))
_ORDERS = np.arange(1.0, 13)
_STIFFNESS = np.r_[0, np.geomspace(2e-5, 3e-2, 52)]
_WIDTH_CENTS = 7.0  # covers the grid's steps, and a real partial's straying
_MAX_PEAKS = 80
_WAVERING = 0.03  # of the largest peak; what rings on may rise by this much
_FAINT = 0.05  # a weight that is too small to say how high the partials reach
_MISSING_COST = 0.12  # more sends a note with few partials an octave up; less, an octave down
_WEAK_BELOW_HZ = 100.0  # instruments and microphones lose partials below this,
_WEAK_MISSING_COST = 0.03  # so their absence says little
_STIFFNESS_COST = 0.001  # for each step of the grid, so that a tie goes to the plainer string
_EXPECTED_BONUS = 1.15
_MIN_EXPLAINED = 0.6  # of the fresh power among the partials,
_MIN_SHARE = 0.05  # and of all of it
_MIN_CLARITY = 15.0  # the spectrum of a knock has peaks too, but none that stand out so far
_NEARLY_ALL = 0.99
_SPLIT_CENTS = 45.0  # peaks this close are one partial of a key's several strings


class Series(NamedTuple):
    hz: float  # the first partial's
    stiffness: float


@cache
def _offsets() -> NDArray[np.intp]:
    """By stiffness and order: a partial's grid steps above the first."""
    ratios = partials_hz(1.0, _STIFFNESS[:, None], _ORDERS)
    return np.rint(CENTS * np.log(ratios) / _STEP_CENTS).astype(np.intp)


def _implausible() -> NDArray[np.bool_]:
    """By stiffness and pitch: stiffer than even a spinet's string."""
    stiffest = np.interp(_GRID_HZ[:_PITCHES], (30, 100, 250, 4000), (3e-3, 1.5e-3, 1.5e-3, 5e-2))
    return _STIFFNESS[:, None] > stiffest


def _main_peaks(peaks: Peaks) -> Peaks:
    """The largest, with each cluster that several strings make as one peak at its centre."""
    largest = np.sort(np.argsort(-peaks.size)[:_MAX_PEAKS])
    hz = peaks.hz[largest]
    sizes = peaks.size[largest]
    split = np.abs(np.log(hz[:, None] / hz)) * CENTS < _SPLIT_CENTS
    kept = sizes >= (split * sizes).max(axis=1, initial=0)
    powers = split[kept] * sizes**2
    centres = powers @ hz / powers.sum(axis=1)
    index = largest[kept]
    return Peaks(centres, sizes[kept], peaks.prominence[index], peaks.clarity[index], peaks.blur_hz)


def _fresh_sizes(peaks: Peaks, before: Peaks) -> Array:
    """Each peak's size, less that of what was ringing there already."""
    if not len(before.hz):
        return peaks.size
    index = before.nearest(peaks.hz)
    same = np.abs(before.hz[index] - peaks.hz) < peaks.blur_hz
    return np.maximum(peaks.size - same * before.size[index], 0)


def _width_hz(peaks: Peaks, hz: Array) -> Array:
    return 0.15 * peaks.blur_hz + hz * _WIDTH_CENTS / CENTS


def _scores(peaks: Peaks, weights: Array) -> Array:
    """By stiffness and pitch."""
    index = peaks.nearest(_GRID_HZ)
    match = np.exp(-0.5 * ((peaks.hz[index] - _GRID_HZ) / _width_hz(peaks, _GRID_HZ)) ** 2)
    missing_cost = np.where(_GRID_HZ < _WEAK_BELOW_HZ, _WEAK_MISSING_COST, _MISSING_COST)
    missing_cost[peaks.hz[weights > _FAINT].max() < _GRID_HZ] = 0
    # A peak that is met counts twice, since every peak up to the last partial is then charged for.
    worth = 2 * match * weights[index] - missing_cost * (1 - match)
    charge = np.r_[0, np.cumsum(weights)][np.searchsorted(peaks.hz, 1.02 * _GRID_HZ)]

    def by_pitch(values: Array) -> Array:
        return np.lib.stride_tricks.sliding_window_view(values.astype(np.float32), _PITCHES)

    # What lies well below a pitch, such as a hammer's thump, says nothing against it.
    octave_below = np.maximum(np.arange(_PITCHES) - 1300 // _STEP_CENTS, 0)
    scores = charge[octave_below].astype(np.float32) - by_pitch(charge)[_offsets()[:, -1]]
    shifted = by_pitch(worth)
    for offsets in _offsets().T:
        scores += shifted[offsets]
    scores -= _STIFFNESS_COST * np.arange(len(_STIFFNESS), dtype=np.float32)[:, None]
    scores[_implausible()] = -np.inf
    return scores


def _refine(peaks: Peaks, fresh: Array, rough: Series) -> Series | None:
    """The series through the peaks that `rough` meets, if they are most of the fresh sound."""
    wanted = partials_hz(rough.hz, rough.stiffness, _ORDERS)
    index = peaks.nearest(wanted)
    met = np.abs(peaks.hz[index] - wanted) < 2 * _width_hz(peaks, wanted)
    in_range = (peaks.hz > 0.5 * rough.hz) & (peaks.hz < 1.02 * wanted[-1])
    explained = (fresh[index[met]] ** 2).sum()
    if explained <= _MIN_EXPLAINED * (fresh[in_range] ** 2).sum():
        return None
    if explained <= _MIN_SHARE * (fresh**2).sum() or peaks.clarity[index[met]].max() < _MIN_CLARITY:
        return None
    for multiple in 2, 3, 4, 5:  # a far lower pitch may have fitted by using only a few partials
        if (fresh[index[met & (_ORDERS % multiple == 0)]] ** 2).sum() > _NEARLY_ALL * explained:
            higher = Series(float(wanted[multiple - 1]), rough.stiffness * multiple**2)
            return _refine(peaks, fresh, higher)
    if met.sum() < 3:
        return rough if met[0] else None
    cents = CENTS * np.log(peaks.hz[index[met]] / _ORDERS[met] / rough.hz)
    fit = fit_string(_ORDERS[met], cents, (CENTS * 0.05 * peaks.blur_hz / wanted[met]) ** 2)
    return Series(rough.hz * 2 ** (fit.cents / 1200), max(fit.stiffness, 0))


def find_series(
    samples: Floats, before: Floats, expected_hz: tuple[float, float] | None
) -> Series | None:
    """The string in `samples` that was not in `before`. A range of pitch is given the doubt."""
    peaks = _main_peaks(find_peaks(samples, _TOP_HZ))
    fresh = _fresh_sizes(peaks, find_peaks(before, _TOP_HZ))
    if fresh.max(initial=0) <= _WAVERING * peaks.size.max(initial=0):
        return None
    scores = _scores(peaks, np.sqrt(fresh / fresh.max()))
    if expected_hz:
        low, high = np.searchsorted(_GRID_HZ, expected_hz)
        scores[:, low:high] *= _EXPECTED_BONUS
    stiffness, pitch = np.unravel_index(scores.argmax(), scores.shape)
    if scores[stiffness, pitch] <= 0:
        return None
    return _refine(peaks, fresh, Series(float(_GRID_HZ[pitch]), float(_STIFFNESS[stiffness])))

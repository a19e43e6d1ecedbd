"""Finds the pitch and inharmonicity of a newly played note, with no help from the tracker.

Every pitch and inharmonicity on a grid is scored by the peaks that its partials meet, less the
peaks that it leaves unexplained and the partials that it lacks. The octave above a note leaves half
of the peaks, and the octave below lacks half of its partials. The idea is that of R. Maher and
J. Beauchamp, "Fundamental frequency estimation of musical signals using a two-way mismatch
procedure", J. Acoust. Soc. Am. 95 (1994).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tuner.measure.inharmonicity import fit_string, greatest_inharmonicity, partials_hz
from rtpitch.tuner.measure.peaks import SpectralPeaks, find_peaks
from rtpitch.tuner.measure.samples import CENTS, Array, cents_between

_TOP_HZ = 5000
_STEP_CENTS = 4
_LOWEST_HZ = 24.0  # A0, at a low pitch standard and flat
_GRID_HZ = _LOWEST_HZ * 2 ** (np.arange(0, 13 * 1200, _STEP_CENTS) / 1200)  # partials included
_PITCHES = int(np.searchsorted(_GRID_HZ, _TOP_HZ))
_ORDERS = np.arange(1.0, 13)
_INHARMONICITY = np.r_[0, np.geomspace(2e-5, 3e-2, 52)]
_WIDTH_CENTS = 7.0  # covers the grid's steps, and a real partial's straying
_MAX_PEAKS = 80
_WAVERING = 0.03  # of the largest peak; what rings on may rise by this much
_FAINT = 0.05  # a weight that is too small to say how high the partials reach
_MISSING_COST = 0.12  # more sends a note with few partials an octave up; less, an octave down
_WEAK_BELOW_HZ = 100.0  # instruments and microphones lose partials below this,
_WEAK_MISSING_COST = 0.03  # so their absence says little
_TREBLE = int(np.searchsorted(_GRID_HZ, 500.0))  # from here up a string has few partials,
_TREBLE_ORDERS = 4  # and lacks none of the first of them,
_TREBLE_MISSING = 2.5  # so each costs this many times more
_INHARMONICITY_COST = 0.001  # for each step of the grid, so that a tie goes to the plainer string
_CLEAR = 40.0  # a peak less far above the noise floor counts for less: a knock has many such
_CLARITY_POWER = 2
_MULTIPLES = (1, 2, 3, 4, 1 / 2, 1 / 3, 1 / 4, 2 / 3, 3 / 2)  # by which the tracker can be out
_MULTIPLE_CENTS = 50.0
_TRACKER_BONUS = 1.3  # another pitch must score this much better to overrule the tracker
_BETWEEN_CENTS = 25.0
_BETWEEN_SIZE = 0.015  # of the largest peak
_BETWEEN_PARTIALS = 2
_MIN_EXPLAINED = 0.6  # of the fresh power among the partials,
_MIN_SHARE = 0.05  # and of all of it
_MIN_CLARITY = 15.0  # the spectrum of a knock has peaks too, but none that stand out so far
ABOVE_KNOCKS_HZ = 2000.0  # a piano's action and soundboard ring below this,
_MIN_TOP_CLARITY = 8.0  # and above it a key's own strings raise the floor around their peak
_NEARLY_ALL = 0.99
_SPLIT_CENTS = 45.0  # peaks this close are one partial of a key's several strings


class PartialSeries(NamedTuple):
    """The partials of one stiff string."""

    hz: float  # the first partial's
    inharmonicity: float
    partials: int = 0  # how many of them were found


@cache
def _offsets() -> NDArray[np.intp]:
    """How many grid steps each partial lies above the first, by inharmonicity and order."""
    ratios = partials_hz(1.0, _INHARMONICITY[:, None], _ORDERS)
    return np.rint(CENTS * np.log(ratios) / _STEP_CENTS).astype(np.intp)


def _implausible() -> NDArray[np.bool_]:
    """Which points of the grid, by inharmonicity and pitch, are stiffer than any string."""
    return _INHARMONICITY[:, None] > greatest_inharmonicity(_GRID_HZ[:_PITCHES])


def _main_peaks(peaks: SpectralPeaks) -> SpectralPeaks:
    """The largest peaks, with each cluster that several strings make as one peak at its centre."""
    largest = np.sort(np.argsort(-peaks.size)[:_MAX_PEAKS])
    hz = peaks.hz[largest]
    sizes = peaks.size[largest]
    split = np.abs(np.log(hz[:, None] / hz)) * CENTS < _SPLIT_CENTS
    kept = sizes >= (split * sizes).max(axis=1, initial=0)
    powers = split[kept] * sizes**2
    centres = powers @ hz / powers.sum(axis=1)
    index = largest[kept]
    return SpectralPeaks(
        centres, sizes[kept], peaks.prominence[index], peaks.clarity[index], peaks.blur_hz
    )


def _fresh_sizes(peaks: SpectralPeaks, before: SpectralPeaks) -> Array:
    """Each peak's size, less that of what was ringing there already."""
    if not len(before.hz):
        return peaks.size
    index = before.nearest(peaks.hz)
    same = np.abs(before.hz[index] - peaks.hz) < peaks.blur_hz
    return np.maximum(peaks.size - same * before.size[index], 0)


def _width_hz(peaks: SpectralPeaks, hz: Array) -> Array:
    return 0.15 * peaks.blur_hz + hz * _WIDTH_CENTS / CENTS


def _scores(peaks: SpectralPeaks, weights: Array) -> Array:
    """How well each string on the grid explains the peaks, by inharmonicity and pitch."""
    index = peaks.nearest(_GRID_HZ)
    match = np.exp(-0.5 * ((peaks.hz[index] - _GRID_HZ) / _width_hz(peaks, _GRID_HZ)) ** 2)
    missing_cost = np.where(_GRID_HZ < _WEAK_BELOW_HZ, _WEAK_MISSING_COST, _MISSING_COST)
    missing_cost[peaks.hz[weights > _FAINT].max() < _GRID_HZ] = 0
    # A peak that is met counts twice, since every peak up to the last partial is then charged for.
    missing = missing_cost * (1 - match)
    worth = 2 * match * weights[index] - missing
    charge = np.r_[0, np.cumsum(weights)][np.searchsorted(peaks.hz, 1.02 * _GRID_HZ)]

    def by_pitch(values: Array) -> Array:
        return np.lib.stride_tricks.sliding_window_view(values.astype(np.float32), _PITCHES)

    # What lies well below a pitch, such as a hammer's thump, says nothing against it.
    octave_below = np.maximum(np.arange(_PITCHES) - 1300 // _STEP_CENTS, 0)
    scores = charge[octave_below].astype(np.float32) - by_pitch(charge)[_offsets()[:, -1]]
    shifted = by_pitch(worth)
    for offsets in _offsets().T:
        scores += shifted[offsets]
    treble_missing = by_pitch(missing)[:, _TREBLE:]
    for offsets in _offsets().T[:_TREBLE_ORDERS]:
        scores[:, _TREBLE:] -= _TREBLE_MISSING * treble_missing[offsets]
    scores -= _INHARMONICITY_COST * np.arange(len(_INHARMONICITY), dtype=np.float32)[:, None]
    scores[_implausible()] = -np.inf
    return scores


def _refine(peaks: SpectralPeaks, fresh: Array, rough: PartialSeries) -> PartialSeries | None:
    """The series through the peaks that `rough` meets, if they are most of the fresh sound."""
    wanted = partials_hz(rough.hz, rough.inharmonicity, _ORDERS)
    index = peaks.nearest(wanted)
    met = np.abs(peaks.hz[index] - wanted) < 2 * _width_hz(peaks, wanted)
    in_range = (peaks.hz > 0.5 * rough.hz) & (peaks.hz < 1.02 * wanted[-1])
    explained = (fresh[index[met]] ** 2).sum()
    if explained <= _MIN_EXPLAINED * (fresh[in_range] ** 2).sum():
        return None
    least_clarity = _MIN_TOP_CLARITY if rough.hz > ABOVE_KNOCKS_HZ else _MIN_CLARITY
    if (
        explained <= _MIN_SHARE * (fresh**2).sum()
        or peaks.clarity[index[met]].max() < least_clarity
    ):
        return None
    for multiple in 2, 3, 4, 5:  # a far lower pitch may have fitted by using only a few partials
        if (fresh[index[met & (_ORDERS % multiple == 0)]] ** 2).sum() > _NEARLY_ALL * explained:
            higher = PartialSeries(float(wanted[multiple - 1]), rough.inharmonicity * multiple**2)
            return _refine(peaks, fresh, higher)
    if met.sum() < 3:
        return rough._replace(partials=int(met.sum())) if met[0] else None
    cents = CENTS * np.log(peaks.hz[index[met]] / _ORDERS[met] / rough.hz)
    fit = fit_string(_ORDERS[met], cents, (CENTS * 0.05 * peaks.blur_hz / wanted[met]) ** 2)
    return PartialSeries(rough.hz * 2 ** (fit.cents / 1200), fit.inharmonicity, int(met.sum()))


def find_series(
    samples: Floats, before: Floats, expected_hz: float | None, reach_cents: float, bonus: float
) -> PartialSeries | None:
    """Find the series of partials that is in `samples` and was not in `before`, or return None.

    The scores of pitches within `reach_cents` of the expected one are multiplied by `bonus`.
    """
    peaks = _main_peaks(find_peaks(samples, _TOP_HZ))
    fresh = _fresh_sizes(peaks, find_peaks(before, _TOP_HZ))
    if fresh.max(initial=0) <= _WAVERING * peaks.size.max(initial=0):
        return None
    fresh = fresh * np.minimum(peaks.clarity / _CLEAR, 1) ** _CLARITY_POWER
    scores = _scores(peaks, np.sqrt(fresh / fresh.max()))
    if expected_hz:
        reach = 2 ** (reach_cents / 1200)
        low, high = np.searchsorted(_GRID_HZ, (expected_hz / reach, expected_hz * reach))
        scores[:, low:high] *= bonus
    inharmonicity, pitch = np.unravel_index(scores.argmax(), scores.shape)
    if scores[inharmonicity, pitch] <= 0:
        return None
    rough = PartialSeries(float(_GRID_HZ[pitch]), float(_INHARMONICITY[inharmonicity]))
    return _refine(peaks, fresh, rough)


def find_multiple(samples: Floats, before: Floats, hz: float) -> float | None:
    """The simple ratio by which a note's true pitch lies from `hz`, if the spectrum shows one."""
    series = find_series(samples, before, hz, _MULTIPLE_CENTS, _TRACKER_BONUS)
    if series is None:
        return None
    near = (m for m in _MULTIPLES if cents_between(series.hz, m * hz) < _MULTIPLE_CENTS)
    multiple = next(near, None)
    if multiple and multiple > 1 and _has_partials_between(samples, before, hz, multiple):
        return 1
    return multiple


def _has_partials_between(samples: Floats, before: Floats, hz: float, multiple: float) -> bool:
    """Whether a pitch has partials, even faint ones, that the higher `multiple` of it lacks.

    A small microphone can leave little of a low note's odd partials.
    """
    peaks = find_peaks(samples, _TOP_HZ)
    is_fresh = _fresh_sizes(peaks, find_peaks(before, _TOP_HZ)) > peaks.size / 2
    wanted = hz * _ORDERS[_ORDERS % multiple > 0]
    index = peaks.nearest(wanted)
    met = np.abs(peaks.hz[index] / wanted - 1) * CENTS < _BETWEEN_CENTS
    met &= peaks.size[index] > _BETWEEN_SIZE * peaks.size.max()
    return bool((met & is_fresh[index]).sum() >= _BETWEEN_PARTIALS)

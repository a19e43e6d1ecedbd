"""Reads every string of a strum at once, from the peaks of one long spectrum.

Going up from the lowest string, each takes the series of peaks that best supports it, and sets
those aside: a guitar's B and top E lie under partials of its low E and A.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tuner.measure.inharmonicity import fit_string, partials_hz
from rtpitch.tuner.measure.peaks import SpectralPeaks, find_peaks
from rtpitch.tuner.measure.samples import CENTS, Array, cents_between

REACH_CENTS = 70  # a string farther from its target is not heard
_TOP_HZ = 4000
_ORDERS = np.arange(1.0, 9)
_ORDER_WEIGHTS = _ORDERS**-0.7
_B_GRID = np.r_[0, np.geomspace(1e-5, 5e-4, 24)]  # the inharmonicities that are tried
_ALL_ORDERS = np.arange(1.0, 33)
_B_FINE = np.geomspace(3e-6, 5e-4, 100)
_STRAYS = 2 ** (np.arange(-4, 5, 2) / 1200)  # of a first partial from the law of the others
_WIDTH_CENTS = 2.5  # how far a real partial strays from a stiff string's law
_PROMINENCE_POWER = 0.35  # less lets a faint peak count for as much as its loud neighbour
_TAKEN_DISCOUNT = 0.4  # more sends a string that is in tune off to a stray peak
_MATCHED = 0.3  # of the scale from 0 to 1 on which a peak matches a partial, or is taken
_RIVAL_CENTS = 5.0
_RIVAL_SCORE = 0.85  # a string is uncertain if another pitch for it scores this well
_CROWDED_BLURS = 3.0  # peaks this close pull each other
_CONTRADICTION_CENTS = 4.0  # between a crowded first partial and the one that is inferred
_LONE_PEAK = 0.03  # of the largest peak; a fainter one with no partials is not a string
_PLAYED = 0.06  # a string whose low partials are all fainter than this only rings in sympathy,
_SUPPORTED = 0.015  # and one whose second loudest is fainter than this may be a stray peak
_LOW_PARTIALS = 4
_NOTE_ORDERS = np.arange(1.0, 17)
_B_COARSE = np.array([0, 3e-5, 7e-5, 1.5e-4, 3e-4])
_NOTE_CENTS = 15.0  # a bowed note's peaks are spread this far
_EXPLAINED = 0.5  # the strings must hold this share of the power
_ONE_NOTE = 0.9  # a series that holds this share of the power is all that was played


class StringPitch(NamedTuple):
    """One string of a strum."""

    hz: float | None
    certain: bool


_NOT_HEARD = StringPitch(None, False)


def _match(peaks: SpectralPeaks, hz: Array) -> tuple[NDArray[np.intp], Array]:
    """The peak nearest to each frequency, and how near: from 1 at it to 0 well away."""
    index = peaks.nearest(hz)
    width_hz = 0.2 * peaks.blur_hz + hz * _WIDTH_CENTS / CENTS
    return index, np.exp(-0.5 * ((peaks.hz[index] - hz) / width_hz) ** 2)


def _set_aside(peaks: SpectralPeaks, taken: Array, first_hz: float) -> None:
    series = partials_hz(first_hz * _STRAYS[:, None, None], _B_FINE[:, None], _ALL_ORDERS)
    index, match = _match(peaks, series.reshape(-1, len(_ALL_ORDERS)))
    support = match * (peaks.prominence**_PROMINENCE_POWER)[index]
    best = (support @ _ALL_ORDERS**-0.5).argmax()
    np.maximum.at(taken, index[best], np.minimum(4 * match[best], 1))


def _read_string(peaks: SpectralPeaks, taken: Array, target_hz: float) -> StringPitch:
    """Find the string near one target.

    `taken` is how surely each peak is a lower string's. This string's peaks are added to it.
    """
    # 1. Any of the first three partials may propose the pitch: the first can be lost or hidden.
    proposed = np.concatenate([peaks.hz / order for order in (1, 2, 3)])
    proposed = proposed[np.abs(np.log(proposed / target_hz)) * CENTS < REACH_CENTS]
    if not len(proposed):
        return _NOT_HEARD

    # 2. Choose the pitch and inharmonicity whose partials meet the most peaks.
    index, match = _match(peaks, partials_hz(proposed[:, None, None], _B_GRID[:, None], _ORDERS))
    worth = peaks.prominence**_PROMINENCE_POWER * (1 - _TAKEN_DISCOUNT * taken)
    scores = (match * worth[index]) @ _ORDER_WEIGHTS
    best = np.unravel_index(scores.argmax(), scores.shape)
    chosen_hz = float(proposed[best[0]])
    index = index[best]
    found = match[best] > _MATCHED
    own = found & (taken[index] < _MATCHED)

    # 3. Without a first partial, odd and even ones must show that it is not another string's.
    if not found[0] and not (own[1:].sum() >= 3 and own[2::2].any() and (own[1] or own[3])):
        return _NOT_HEARD
    sizes = found * peaks.size[index] / peaks.size.max()
    if sizes.max() < _LONE_PEAK or (own[0] and own.sum() < 2 and sizes[0] < _LONE_PEAK):
        return _NOT_HEARD

    # 4. A first partial that is lost, or pulled by a lower string's, is inferred from the others.
    hz = float(peaks.hz[index[0]])
    crowded = (np.abs(peaks.hz[taken > _MATCHED] - hz) < _CROWDED_BLURS * peaks.blur_hz).any()
    contradicted = False
    upper = own & (_ORDERS > 1)
    if (crowded or not own[0]) and upper.sum() >= 2:
        cents = CENTS * np.log(peaks.hz[index[upper]] / _ORDERS[upper] / chosen_hz)
        fit = fit_string(_ORDERS[upper], cents, np.ones(upper.sum()))
        inferred = chosen_hz * 2 ** (fit.cents / 1200)
        if not found[0]:
            hz = inferred
        else:
            contradicted = cents_between(inferred, hz) > _CONTRADICTION_CENTS
            hz = math.sqrt(hz * inferred)

    rivals = scores[np.abs(np.log(proposed / hz)) * CENTS > _RIVAL_CENTS]
    unrivalled = rivals.max(initial=0) < _RIVAL_SCORE * scores.max()
    _set_aside(peaks, taken, chosen_hz)
    enough = own.sum() >= (2 if own[0] else 3)
    played = sizes[:_LOW_PARTIALS].max() > _PLAYED and np.sort(sizes)[-2] > _SUPPORTED
    return StringPitch(hz, bool(unrivalled and enough and played and not contradicted))


def _find_lone_note(peaks: SpectralPeaks) -> float | None:
    """The pitch of the one note that makes nearly all of the sound, if there is such a note."""
    if not len(peaks.hz):
        return None
    power = peaks.size**2
    for order in _ORDERS:  # the largest peak is one of its partials
        stretch = partials_hz(1.0, _B_COARSE, np.array(order))
        firsts_hz = peaks.hz[power.argmax()] / stretch
        series = partials_hz(firsts_hz[:, None], _B_COARSE[:, None], _NOTE_ORDERS)
        near = np.abs(peaks.hz / series[..., None] - 1) * CENTS < _NOTE_CENTS
        by_order = near @ power
        best = by_order.sum(axis=1).argmax()
        # Two strings a fifth or a fourth apart fit a lower note too, but lack its first and fifth.
        rooted = by_order[best, [0, 4]].max() > _LONE_PEAK**2 * power.max()
        if rooted and by_order[best].sum() > _ONE_NOTE * power.sum():
            return float(firsts_hz[best])
    return None


def read_strum(samples: Floats, targets_hz: list[float]) -> list[StringPitch]:
    """Read a pitch for each of the targets, which are low to high."""
    peaks = find_peaks(samples, _TOP_HZ)
    taken = np.zeros(len(peaks.hz))
    strings = [_read_string(peaks, taken, hz) for hz in targets_hz]
    if lone_hz := _find_lone_note(peaks):  # whatever its partials seem to be, they are not strings
        return [
            string if cents_between(target_hz, lone_hz) < REACH_CENTS else _NOT_HEARD
            for string, target_hz in zip(strings, targets_hz, strict=True)
        ]
    power = peaks.size**2
    if power @ taken < _EXPLAINED * power.sum():  # something else was played
        return [string._replace(certain=False) for string in strings]
    return strings

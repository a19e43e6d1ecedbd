"""Reads every string of a strum at once, from the peaks of one long spectrum.

Going up from the lowest string, each takes the series of peaks that best supports it, and sets
those aside: a guitar's B and top E lie under partials of its low E and A.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import RATE
from rtpitch.tuner.fine import CENTS, Array, first_partial

REACH_CENTS = 70  # a string farther from its target is not heard
_ORDERS = np.arange(1.0, 9)
_ALL_ORDERS = np.arange(1.0, 33)
_FINE_STIFFNESS = np.geomspace(3e-6, 5e-4, 150)
_WIDTH_CENTS = 2.5  # how far a real partial strays from a stiff string's law
_TAKEN_DISCOUNT = 0.4  # more sends a string that is in tune off to a stray peak
_RIVAL = 0.85  # a string is uncertain if another pitch for it scores this well
_STIFFNESS = np.r_[0, np.geomspace(1e-5, 5e-4, 24)]
_ABOVE_FLOOR = 5.0
_BELOW_TOP = 10 ** (-62 / 20)


class Strummed(NamedTuple):
    hz: float | None
    certain: bool


class _Peaks(NamedTuple):
    hz: Array
    size: Array
    weight: Array  # how much a peak counts: 1 for the highest near it
    blur_hz: float  # peaks nearer than this merge


def _peaks(samples: Floats) -> _Peaks:
    size = 1 << 16
    blur_hz = RATE / len(samples)
    spectrum = (
        np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))[: size * 4000 // RATE] + 1e-12
    )
    bands = spectrum[: len(spectrum) // 256 * 256].reshape(-1, 256)
    floor = np.interp(
        np.arange(len(spectrum)),
        256 * np.arange(len(bands)) + 128,
        np.percentile(bands, 35, axis=1),
    )
    inner = spectrum[1:-1]
    high = inner > np.maximum(_ABOVE_FLOOR * floor[1:-1], _BELOW_TOP * spectrum.max())
    at = 1 + np.flatnonzero(high & (inner > spectrum[:-2]) & (inner >= spectrum[2:]))
    at = np.sort(at[np.argsort(-spectrum[at])[:500]])
    below, top, above = (np.log(spectrum[at + i]) for i in (-1, 0, 1))
    hz = (at + 0.5 * (above - below) / (2 * top - below - above)) * RATE / size
    apart = np.abs(hz[:, None] - hz)
    # A string's peak has skirts and side lobes, which are no peaks of their own.
    own = (spectrum[at][:, None] >= spectrum[at] * 0.8 / (1 + (apart / blur_hz) ** 2)).all(axis=1)
    nearby = (spectrum[at] * (apart < 0.04 * hz[:, None] + 10)).max(axis=1, initial=0)
    return _Peaks(hz[own], spectrum[at][own], (spectrum[at] / nearby)[own] ** 0.35, blur_hz)


def _series(first_hz: Array | float, stiffness: Array | float, orders: Array) -> Array:
    return first_hz * orders * np.sqrt((1 + stiffness * orders**2) / (1 + stiffness))


def _nearest(peaks: _Peaks, hz: Array) -> tuple[np.ndarray, Array]:
    """The peak nearest to each frequency, and how near: from 1 at it to 0 well away."""
    index = np.searchsorted((peaks.hz[1:] + peaks.hz[:-1]) / 2, hz)
    return index, np.exp(
        -0.5 * ((peaks.hz[index] - hz) / (0.2 * peaks.blur_hz + hz * _WIDTH_CENTS / CENTS)) ** 2
    )


def _set_aside(peaks: _Peaks, taken: Array, first_hz: float) -> None:
    index, match = _nearest(peaks, _series(first_hz, _FINE_STIFFNESS[:, None], _ALL_ORDERS))
    best = ((match * peaks.weight[index]) @ _ALL_ORDERS**-0.5).argmax()
    np.maximum.at(taken, index[best], np.minimum(4 * match[best], 1))


def _read_string(peaks: _Peaks, taken: Array, target_hz: float) -> Strummed:
    """`taken` is how surely each peak is a lower string's. This string's peaks are added to it."""
    # Any of the first three partials may propose the pitch, since the first can be lost or hidden.
    tried = np.concatenate([peaks.hz / order for order in (1, 2, 3)])
    tried = tried[np.abs(np.log(tried / target_hz)) * CENTS < REACH_CENTS]
    if not len(tried):
        return Strummed(None, False)
    index, match = _nearest(peaks, _series(tried[:, None, None], _STIFFNESS[:, None], _ORDERS))
    scores = (match * peaks.weight[index] * (1 - _TAKEN_DISCOUNT * taken[index])) @ _ORDERS**-0.7
    which, stiff = np.unravel_index(scores.argmax(), scores.shape)
    index = index[which, stiff]
    match = match[which, stiff]
    found = match > 0.3
    own = found & (taken[index] < 0.3)
    if not found[0] and not (own[1:].sum() >= 3 and own[2::2].any() and (own[1] or own[3])):
        return Strummed(None, False)

    hz = float(peaks.hz[index[0]])
    if not own[0] and own[1:].sum() >= 2:
        cents = CENTS * np.log(peaks.hz[index[own]] / _ORDERS[own] / tried[which])
        inferred = tried[which] * np.exp(
            first_partial(_ORDERS[own], cents, np.ones(own.sum()))[0] / CENTS
        )
        if not found[0] or abs(np.log(inferred / hz)) * CENTS > 3:
            hz = float(inferred)
    rivals = scores[np.abs(np.log(tried / hz)) * CENTS > 5]
    certain = own.sum() >= (2 if own[0] else 3) and rivals.max(initial=0) < _RIVAL * scores.max()
    if own[0] and own.sum() < 2 and peaks.size[index[0]] < 0.03 * peaks.size.max():
        return Strummed(None, False)

    _set_aside(peaks, taken, tried[which])
    return Strummed(hz, bool(certain))


def read_strum(samples: Floats, targets_hz: list[float]) -> list[Strummed]:
    """A reading for each target, which are low to high."""
    peaks = _peaks(samples)
    taken = np.zeros(len(peaks.hz))
    return [_read_string(peaks, taken, hz) for hz in targets_hz]

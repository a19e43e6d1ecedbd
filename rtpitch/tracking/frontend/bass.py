"""Finds the lowest strings, whose partials are close together and are no exact harmonics.

A stiff string's partial k lies at k f √(1 + B k²), where B is its inharmonicity (Fletcher, "Normal
vibration frequencies of a stiff piano string", 1964). On a small piano B reaches 8e-4, which puts
the twentieth partial two harmonics sharp. The estimator's frame is too short to part such
partials, so each bass pitch is also tried against the long view, as a comb of each inharmonicity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    aligned,
    clip,
    gather,
    if_greater,
    load,
    maximum,
    splat,
    store,
    zeros,
)
from rtpitch.tracking.frontend.spectra import TOP, Spectra
from rtpitch.tracking.grid import BIN_HZ, PITCH_HZ

COLUMNS = 64  # of the pitch grid, up to a guitar's low E
INHARMONICITIES = np.array([0, 1.2e-4, 2.6e-4, 4.2e-4, 6.2e-4, 8.6e-4], np.float32)
_PARTIALS = np.arange(2, 18)  # a soundboard hardly radiates the first
# The notes of a chord supply most partials of the octave under its root, but not these.
_TELLING = np.isin(_PARTIALS, (7, 11, 13, 14, 17))
_WEIGHTS = np.where(_TELLING, 2.5, 1).astype(np.float32)
_WEIGHTS /= _WEIGHTS.sum()
_DEPTH = 9  # log2 amplitude under the frame's top; anything fainter counts as a valley
_MAX_CONTRAST = 2.5  # log2 amplitude; more lets a few partials of a higher note pass for a series
_FOLLOWING = 0.7  # a turn's share of the fit; less steadies it, and hears a new string later
_HARMONIC_BONUS = 0.1  # of fit, which a stiff comb must win by
CHANCE_FIT = 1.0  # noise and higher notes fit some comb about this well
CLEAR_FIT = 1.6  # and a low string that sounds alone fits better than this


def stiff_orders(orders: ArrayLike, inharmonicity: ArrayLike) -> NDArray[np.float64]:
    """A stiff string's partials, as multiples of its first."""
    k = np.asarray(orders)
    b = np.asarray(inharmonicity)
    return k * np.sqrt((1 + b * k**2) / (1 + b))


_TEETH = stiff_orders(_PARTIALS, INHARMONICITIES[:, None]).astype(np.float32)
_GAPS = stiff_orders(_PARTIALS + 0.5, INHARMONICITIES[:, None]).astype(np.float32)
_POSITIONS = aligned(PITCH_HZ[:COLUMNS] / BIN_HZ)


class Bass(NamedTuple):
    """How well each pitch fits: its partials' mean height over the gaps, in log2 amplitude."""

    fits: Floats  # a row for each of `INHARMONICITIES`
    fit: Floats  # the best of those rows; one longer than `COLUMNS`, and 0 there
    comb: Floats  # which row that is


def make_bass() -> Bass:
    return Bass(zeros(len(INHARMONICITIES), COLUMNS), zeros(COLUMNS + 1), zeros(COLUMNS))


@subkernel
def _try_comb(bass: Bass, spectra: Spectra, comb: int) -> None:
    deepest = spectra.summary[TOP] - _DEPTH
    for g in range(0, COLUMNS, LANES):
        position = load(_POSITIONS, g)
        fit = splat(0)
        for k in range(len(_PARTIALS)):
            tooth = maximum(gather(spectra.long, position * _TEETH[comb, k]), deepest)
            gap = maximum(gather(spectra.long, position * _GAPS[comb, k]), deepest)
            fit += clip(tooth - gap, -_MAX_CONTRAST, _MAX_CONTRAST) * _WEIGHTS[k]
        before = load(bass.fits[comb], g)
        store(bass.fits[comb], g, before + _FOLLOWING * (fit - before))


@subkernel
def update_bass(bass: Bass, spectra: Spectra) -> None:
    """Try one comb, and choose each pitch's best. The long view is slow, so combs take turns."""
    _try_comb(bass, spectra, spectra.clock[0] % len(bass.fits))
    for g in range(0, COLUMNS, LANES):
        best = load(bass.fits[0], g)
        chosen = splat(0)
        for comb in range(1, len(bass.fits)):
            fit = load(bass.fits[comb], g) - _HARMONIC_BONUS
            chosen = if_greater(fit, best, comb, chosen)
            best = maximum(best, fit)
        store(bass.fit, g, best)
        store(bass.comb, g, chosen)


@subkernel
def best_column(bass: Bass, first: int, stop: int) -> int:
    """The column that fits best, of those from `first` up to `stop` that are in the bass."""
    best = max(first, 1)
    for g in range(best + 1, min(stop, COLUMNS)):
        if bass.fit[g] > bass.fit[best]:
            best = g
    return best

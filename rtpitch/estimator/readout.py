"""Reads the pitches and their partials from a solution, a step that the paper does by eye."""

import numpy as np

from rtpitch.estimator.converging.fourier import Complex, Dictionary, Reals
from rtpitch.estimator.grids import ground_cost

_MERGE_CENTS = 45  # one pitch's mass spreads this far over the grid
_USUAL_HARMONICS = 10  # a limit from here up is a guard against sub-octaves, and not a belief
_SPARE = 5  # peaks weighed beyond the number wanted
_MAX_FOUND = 12
_MEAN_TAPER = 2 / 3  # a sinusoid's biased covariance fades as 1 − lag/N, over 2N/3 lags
_FAINT = 0.05  # of the highest peak
_UNEXPLAINED = 0.05  # the ground cost, a fifth of the way to the next harmonic, of a miss
_NEEDED = 0.03  # share of the spectrum that a pitch must explain alone; less finds ghosts


def peaks(marginal: Reals, pitch_hz: Reals, count: int) -> tuple[Reals, Reals]:
    """The pitches and masses of the heaviest peaks, each merged with its neighbours."""
    cents = 1200 * np.log2(pitch_hz)
    left = marginal.copy()
    found = list[tuple[float, float]]()
    low = np.searchsorted(cents, cents - _MERGE_CENTS)
    high = np.searchsorted(cents, cents + _MERGE_CENTS, "right")
    while len(found) < count and left.any():
        sums = np.cumsum(np.r_[0, left])
        g = np.argmax((sums[high] - sums[low]) * (left > 0) + 1e-3 * left)
        near = slice(low[g], high[g])
        total = float(left[near].sum())
        found.append((float(left[near] @ pitch_hz[near]) / total, total))
        left[near] = 0
    hz, mass = np.reshape(found, (-1, 2)).T
    return hz, mass


def choose(
    marginal: Reals,
    pitch_hz: Reals,
    spectrum: Reals,
    hz: Reals,
    harmonics: int | None,
    count: int | None,
) -> tuple[Reals, Reals]:
    """Choose the pitches among the marginal's peaks, and return them, rising, with their masses.

    Mass alone ranks the octave of a strong pitch above a weak pitch. So the peaks are thinned by
    the paper's ideal problem, the cost of sending the spectrum to them alone: the one least
    missed goes, until `count` are left or each is needed.
    """
    found, mass = peaks(marginal, pitch_hz, (count or _MAX_FOUND - _SPARE) + _SPARE)
    kept = [i for i in range(len(found)) if count or mass[i] > _FAINT * mass[0]]
    weight = np.sqrt(spectrum[spectrum > 0])  # one loud partial does not outvote the rest
    miss, unlimited = (
        np.minimum(ground_cost(hz[spectrum > 0], found, most, "normalised") / _UNEXPLAINED, 1)
        for most in (harmonics, None)
    )
    if kept and harmonics and harmonics >= _USUAL_HARMONICS:
        # A bright note's partials past the limit would each need a ghost.
        miss = np.minimum(miss, 1 - (1 - unlimited) * np.sqrt(mass / mass[0]))
    while len(kept) > (count or 1):
        best, second = np.partition(miss[:, kept], 1, axis=1)[:, :2].T
        loss = np.bincount(miss[:, kept].argmin(axis=1), weight * (second - best), len(kept))
        if not count and loss.min() > _NEEDED * weight.sum():
            break
        del kept[len(kept) - 1 - int(loss[::-1].argmin())]  # of equals, the lightest
    kept.sort(key=lambda i: found[i])
    return found[kept], mass[kept]


def sinusoids(dictionary: Dictionary, spectrum: Complex) -> tuple[Reals, Reals]:
    """The frequency and amplitude of each peak, taken with the points too close to tell from it."""
    radians = dictionary.radians
    left = np.abs(spectrum)
    found = []
    while left.any():
        f = int(left.argmax())
        near = np.abs(radians - radians[f]) <= np.pi / dictionary.length
        near[max(f - 1, 0) : f + 2] = True
        near &= left > 0
        found.append((left[near] @ radians[near] / left[near].sum(), abs(spectrum[near].sum())))
        left[near] = 0
    centres, sums = np.reshape(found, (-1, 2)).T
    return centres, np.sqrt(sums / _MEAN_TAPER) if dictionary.lags else sums

"""A note's pitch to a fraction of a cent, from the phases of its partials.

A partial's frequency is the tapered mean of its phase's steps.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.partials import CLEAR, Partials
from rtpitch.tuner.measure.samples import CENTS, Array
from rtpitch.tuner.measure.stiffness import StringFit, fit_string

SHORT_STEPS = 10  # the window that watches for a turn of the peg
_LAG_STEPS = 8  # about half a cycle of vibrato
_WAVERING_STEPS = 120
_LEAKAGE = 1e-7  # power this far under the strongest partial's may be only that leaking through


class Estimate(NamedTuple):
    hz: float  # the first partial's
    error_cents: float  # a standard deviation
    string: StringFit | None  # to the upper partials


@lru_cache(maxsize=128)
def _arch(size: int) -> Array:
    """Weights on phase steps that make their mean the slope of a line fitted to the phase."""
    weights = np.arange(1.0, size + 1) * np.arange(size, 0, -1)
    return weights / weights.sum()


def _running_mean(values: Array, reach: int) -> Array:
    """Along each row, over `reach` steps either side. The ends are taken to continue level."""
    ends = values[:, :1].repeat(reach + 1, axis=1), values[:, -1:].repeat(reach, axis=1)
    sums = np.concatenate((ends[0], values, ends[1]), axis=1).cumsum(axis=1)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)


def _wavering(track: Array) -> Array:
    """The median size of second differences, so that a steady glide does not count."""
    lag = _LAG_STEPS
    bends = np.abs(track[..., 2 * lag :] - 2 * track[..., lag:-lag] + track[..., : -2 * lag])
    return np.sort(bends)[..., bends.shape[-1] // 2]


def recent_track(partials: Partials, steps: int) -> tuple[Array, float] | None:
    """Cents over short windows, from all steady partials together, and how much they waver."""
    if steps < SHORT_STEPS + 2 * _LAG_STEPS + 4:
        return None
    arch = _arch(SHORT_STEPS)
    recent = partials.cents[:, -min(steps, _WAVERING_STEPS) :]
    smoothed = np.convolve(recent.ravel(), arch)[: recent.size].reshape(recent.shape)
    # A partial that has since died would raise a false alarm, however steady it was.
    alive = partials.power[:, -SHORT_STEPS:].min(axis=1) > CLEAR * partials.noise
    if not alive.any():
        return None
    weights = alive / (_wavering(smoothed[:, SHORT_STEPS - 1 :]) ** 2 + 1e-4)
    track = np.convolve(weights / weights.sum() @ partials.cents[:, -steps:], arch, "valid")
    return track, float(_wavering(track[-_WAVERING_STEPS:]))


def _each_partial(partials: Partials, steps: int) -> tuple[Array, Array]:
    """Each partial's cents over the last `steps`, and its variance: infinite if it is not clear."""
    cents = partials.cents[:, -steps:]
    noise = partials.noise[:, None]

    # 1. Weigh each step by its power, smoothed: weights that followed a beat would pull the mean
    # towards whatever beats with the partial.
    reach = min(steps // 5, 28)
    power = _running_mean(_running_mean(partials.power[:, -steps:], reach), reach)
    power = np.maximum(power - CLEAR * noise, 1e-30)
    weights = power * _arch(steps)
    weights /= weights.sum(axis=1, keepdims=True)
    means = (weights * cents).sum(axis=1)
    level = (weights * power).sum(axis=1)
    clear = level > np.maximum(partials.noise, _LEAKAGE * level.max())

    # 2. Noise enters through the phases, so each counts by how much its two steps' weights differ.
    phase_variance = noise / (2 * (power + noise))
    changes = weights.copy()
    changes[:, 1:] -= weights[:, :-1]
    variances = (changes**2 * phase_variance).sum(axis=1)
    variances += weights[:, -1] ** 2 * phase_variance[:, -1]
    cents_per_radian = CENTS * RATE / (2 * np.pi * HOP * partials.hz)
    overlap = max(partials.window / HOP / 1.5, 1)  # neighbouring steps share their noise
    variances *= overlap * cents_per_radian**2

    # 3. A partial that wavers more than the steadiest is beating with something else.
    phases = (cents - means[:, None]).cumsum(axis=1)
    phases -= (weights * phases).sum(axis=1, keepdims=True)
    wavering = (weights * phases**2).sum(axis=1) * 4 / steps**2
    variances += np.maximum(wavering - 2 * wavering[clear].min(initial=1e9) - 3 * variances, 0)
    return CENTS * np.log1p(np.maximum(means / CENTS, -0.9)), np.where(clear, variances, np.inf)


def estimate_pitch(partials: Partials, steps: int, *, trust_first: bool) -> Estimate | None:
    """From the last `steps`, or None if no partial is clear.

    The first partial is measured, and is also inferred from the others. Where the two disagree,
    `trust_first` prefers the measurement; without it, that is used only as a last resort.
    """
    cents, variances = _each_partial(partials, steps)
    upper = np.flatnonzero(np.isfinite(variances[1:])) + 1
    direct = bool(np.isfinite(variances[0])) and (trust_first or len(upper) < 3)
    candidates = [(cents[0], variances[0])] if direct else []
    string = None
    if len(upper):
        orders = partials.orders[upper]
        if len(upper) < 3:  # too few to show the stiffness, so take the one that was expected
            cents -= CENTS * np.log(partials.hz / partials.orders / partials.centre_hz)
        string = fit_string(orders, cents[upper], variances[upper])
        doubt = (string.cents - cents[0]) ** 2 - 9 * variances[0] if direct else 0
        candidates.append((string.cents, string.variance + max(doubt, 0)))
    if not candidates:
        return None
    precision = sum(1 / (variance + 1e-9) for _, variance in candidates)
    mean = sum(value / (variance + 1e-9) for value, variance in candidates) / precision
    return Estimate(float(partials.centre_hz * 2 ** (mean / 1200)), float(precision**-0.5), string)

"""Reads a note's pitch to a fraction of a cent, from the phases of its partials.

A partial's frequency is a weighted mean of the steps of its phase. The weights are those of
S. Kay, "A fast and accurate single frequency estimator", IEEE Trans. ASSP 37 (1989), scaled by the
partial's power as it decays. The pitch is that of the string on which the partials agree.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.consensus import find_consensus, looseness
from rtpitch.tuner.measure.inharmonicity import StringFit, fit_string
from rtpitch.tuner.measure.partials import CLEAR, Partials
from rtpitch.tuner.measure.samples import CENTS, Array, middle

SHORT_STEPS = 10  # the window that watches for a turn of the peg
_LAG_STEPS = 8  # about half a cycle of vibrato
_WAVERING_STEPS = 120
_LEAKAGE = 1e-7  # power this far under the strongest partial's may be only that leaking through
_MAX_SMOOTHING_STEPS = 28
_FIRST_AGREES_CENTS = 0.5
_BRIEF_STEPS = 40  # a shorter window may hold too little of a beat for it to show as wavering
_VIBRATO_SPREAD = 4.0  # in a room, vibrato scatters the partials by this many times its variance
_USUAL_WAVERING = 4.0  # times the median partial's
_LEAST_WAVERING = 1e-4  # square cents
_SHARED_CENTS = 25.0
_SHARED_LOOSENESS = 100.0
_FAINTNESS_POWER = 0.15  # a partial 40 dB down is taken to stray twice as far


class PitchFit(NamedTuple):
    """The pitch that a note's partials agree on."""

    hz: float  # the first partial's
    string: StringFit
    agreeing: NDArray[np.bool_]  # for each partial
    first_agrees: bool  # whether the first partial by itself gives the same pitch
    disputed: bool  # whether the partials leave another pitch nearly as likely

    @property
    def noise_cents(self) -> float:
        """The standard deviation that is due to noise."""
        return float(self.string.noise_variance**0.5)


class _PartialMeans(NamedTuple):
    """The mean frequency and power of each partial over one window, with their uncertainty."""

    cents: Array  # its frequency over its order, above the centre
    variances: Array  # from noise
    wavering: Array  # the further variance, if its phase's wandering were all interference
    power: Array
    clear: NDArray[np.bool_]


@lru_cache(maxsize=128)
def _arch(size: int) -> Array:
    """Weights on phase steps that make their mean the slope of a line fitted to the phase."""
    weights = np.arange(1.0, size + 1) * np.arange(size, 0, -1)
    return weights / weights.sum()


def _running_mean(values: Array, reach: int) -> Array:
    """A moving average along each row, over `reach` steps either side.

    The first and last values are repeated beyond the ends.
    """
    ends = values[:, :1].repeat(reach + 1, axis=1), values[:, -1:].repeat(reach, axis=1)
    sums = np.concatenate((ends[0], values, ends[1]), axis=1).cumsum(axis=1)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)


def _wavering(track: Array) -> Array:
    """How much a pitch track wavers, as the median size of its second differences.

    Second differences are used so that a steady glide does not count.
    """
    lag = _LAG_STEPS
    bends = np.abs(track[..., 2 * lag :] - 2 * track[..., lag:-lag] + track[..., : -2 * lag])
    return middle(bends)


def recent_track(
    partials: Partials, steps: int, trusted: NDArray[np.bool_]
) -> tuple[Array, float] | None:
    """The recent pitch track in cents, and how much it wavers; or None if it cannot be measured.

    It is smoothed over short windows, and uses only the `trusted` partials.
    """
    if steps < SHORT_STEPS + 2 * _LAG_STEPS + 4:
        return None
    arch = _arch(SHORT_STEPS)
    recent = partials.cents[:, -min(steps, _WAVERING_STEPS) :]
    smoothed = np.convolve(recent.ravel(), arch)[: recent.size].reshape(recent.shape)
    # A partial that has since died would raise a false alarm, however steady it was.
    alive = trusted & (partials.power[:, -SHORT_STEPS:].min(axis=1) > CLEAR * partials.noise)
    if not alive.any():
        return None
    weights = alive / (_wavering(smoothed[:, SHORT_STEPS - 1 :]) ** 2 + 1e-4)
    track = np.convolve(weights / weights.sum() @ partials.cents[:, -steps:], arch, "valid")
    return track, float(_wavering(track[-_WAVERING_STEPS:]))


def _each_partial(partials: Partials, steps: int) -> _PartialMeans:
    """Measure each partial by itself, over the last `steps`."""
    cents = partials.cents[:, -steps:]
    noise = partials.noise[:, None]

    # 1. Weigh each step by its power, smoothed: weights that followed a beat would pull the mean
    # towards whatever beats with the partial.
    reach = min(steps // 5, _MAX_SMOOTHING_STEPS)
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

    # 3. Another sound in the band bends a partial's level as much as its phase. So if a dying
    # partial's level has left its course in a short window, its frequency may have too.
    if steps < min(partials.steps / 2, _BRIEF_STEPS) and partials.dying:
        nepers = 0.5 * np.log(partials.power[:, -steps - _BRIEF_STEPS :] + 1e-30)
        slopes = nepers[:, 1:] - nepers[:, :-1]
        swerve = slopes[:, -steps:] @ _arch(steps) - slopes @ _arch(slopes.shape[1])
        variances += (swerve * cents_per_radian) ** 2

    # 4. A phase that wanders about its line moves the line's slope too.
    phases = (cents - means[:, None]).cumsum(axis=1)
    phases -= (weights * phases).sum(axis=1, keepdims=True)
    wavering = np.maximum((weights * phases**2).sum(axis=1) * 4 / steps**2 - 3 * variances, 0)
    mean_cents = CENTS * np.log1p(np.maximum(means / CENTS, -0.9))
    return _PartialMeans(mean_cents, variances, wavering, level, clear)


def _sharers(hz: Array, others_hz: Sequence[float]) -> NDArray[np.intp]:
    """For each partial, how many other notes have one close to it."""
    multiples = hz[:, None] / others_hz
    nearest = np.maximum(np.rint(multiples), 1)
    return np.asarray((np.abs(multiples / nearest - 1) * CENTS < _SHARED_CENTS).sum(axis=1))


def fit_pitch(partials: Partials, steps: int, others_hz: Sequence[float]) -> PitchFit | None:
    """The pitch over the last `steps`, or None if no partial is clear.

    `others_hz` are the pitches of any other notes of a chord.
    """
    each = _each_partial(partials, steps)
    clear = np.flatnonzero(each.clear)
    if not len(clear):
        return None
    hz = partials.centre_hz * partials.orders * 2 ** (each.cents / 1200)
    wavering = each.wavering[clear]
    vibrato = _VIBRATO_SPREAD * np.sort(wavering)[(len(clear) - 1) // 2]
    consensus = find_consensus(
        partials.orders[clear],
        hz[clear],
        each.cents[clear],
        each.variances[clear] + wavering + vibrato,
        each.power[clear],
        partials.inharmonicity,
    )
    chosen = clear[consensus.agreeing]
    doubts = np.zeros(len(hz))
    doubts[clear] = consensus.doubts
    agreeing = np.zeros(len(hz), bool)
    agreeing[chosen] = True
    if chosen[0] == 0 and len(chosen) < 3:  # the other's stretch is unknown, so it adds nothing
        chosen = chosen[:1]

    # Wavering that all share is the player's. A partial that wavers more beats with something.
    wavering = each.wavering[chosen]
    variances = (
        each.variances[chosen] + doubts[chosen] + np.maximum(wavering - 2 * wavering.min(), 0)
    )
    orders = partials.orders[chosen]
    cents = each.cents[chosen]
    if len(chosen) < 3:  # too few to show the inharmonicity, so take the one that was expected
        cents = cents - CENTS * np.log(partials.hz[chosen] / orders / partials.centre_hz)
    faintness = (each.power[chosen].max() / each.power[chosen]) ** _FAINTNESS_POWER
    # A slow beat moves a partial by far more than it wavers, so an unusual one is also looser.
    usual = _USUAL_WAVERING * np.sort(wavering)[(len(chosen) - 1) // 2] + _LEAST_WAVERING
    loose = looseness(partials.hz[chosen]) * faintness * (1 + wavering / usual)
    if others_hz:
        sharers = _sharers(hz[chosen], others_hz)
        loose *= _SHARED_LOOSENESS ** (sharers - sharers.min())
    string = fit_string(orders, cents, variances, loose)
    first_hz = float(partials.centre_hz * 2 ** (string.cents / 1200))
    first_agrees = bool(agreeing[0] and abs(each.cents[0] - string.cents) < _FIRST_AGREES_CENTS)
    return PitchFit(first_hz, string, agreeing, first_agrees, consensus.disputed)

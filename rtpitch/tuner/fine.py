"""Reads one known note to a fraction of a cent, from the phases of its partials.

Each partial is brought down to a complex value every 10 ms. Its frequency is the tapered mean of
its phase's steps, over a window that grows while the note holds and restarts when it moves.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import HOP, RATE

Array = NDArray[np.float64]
CENTS = 1200 / np.log(2)  # for each unit of a small relative change
LONGEST_S = 4.0
_MIN_STEPS = 3
_SHORT_STEPS = 10  # the window that watches for a turn of the peg
_MIN_MOVE_CENTS = 0.6  # less makes the needle restless; more lets it lag
_VIBRATO_CENTS = 6.0
_VIBRATO_STEPS = 100  # a wavering note is read over its last second
_CLEAR = 6.0  # a partial counts when it has this many times the noise's power


class Fine(NamedTuple):
    hz: float  # the first partial's
    error_cents: float  # a standard deviation
    turns: float | None  # the first partial's phase at the last sample, if it is clear
    settled: int  # the sample since which the pitch has not moved


class _Partials(NamedTuple):
    """Partials by steps."""

    orders: Array
    cents: Array  # each step's frequency over its order, above the centre
    power: Array
    noise: Array  # one power for each partial
    last: complex  # the first partial's last value, at the middle of its window
    window: int


def _demodulate(samples: Floats, centre_hz: float) -> _Partials | None:
    # A whole number of periods puts every other partial, and every probe, on a zero of the window.
    periods = 2 * int(np.clip(round(0.035 * centre_hz), 2, 12))
    window = round(periods * RATE / centre_hz)
    steps = (len(samples) - window) // HOP
    if steps < _MIN_STEPS:
        return None
    orders = np.arange(1.0, min(max(2000 // centre_hz, 3), 8, max(5000 // centre_hz, 1)) + 1)
    # Noise is probed half-way between the partials.
    omega = 2 * np.pi * centre_hz / RATE * np.r_[orders, orders - 0.5, orders[-1] + 0.5]
    angles = ((np.arange(window) - (window - 1) / 2)[:, None] * omega).astype(np.float32)
    taper = np.sin(np.pi * (np.arange(window, dtype=np.float32) + 0.5) / window)[:, None] ** 2
    frames = np.lib.stride_tricks.sliding_window_view(samples, window)[-steps * HOP - 1 :: HOP]
    parts = np.ascontiguousarray(frames) @ (taper * np.hstack((np.cos(angles), -np.sin(angles))))
    values = (parts[:, : len(omega)] + 1j * parts[:, len(omega) :]).T.astype(complex)
    partials = values[: len(orders)]
    probes = np.abs(values[len(orders) :, -50:]) ** 2
    advance = omega[: len(orders), None] * HOP
    turned = partials[:, 1:] * partials[:, :-1].conj() * np.exp(-1j * advance)
    floor = np.median(probes, axis=1) / np.log(2) + 1e-20
    cents = CENTS * np.angle(turned) / advance
    return _Partials(
        orders, cents, np.abs(turned), np.minimum(floor[1:], floor[:-1]), partials[0, -1], window
    )


def _smooth(values: Array, taper: Array) -> Array:
    return np.lib.stride_tricks.sliding_window_view(values, len(taper), axis=-1) @ (
        taper / taper.sum()
    )


def _arch(size: int) -> Array:
    """Weights on phase steps that make their mean the slope of a line fitted to the phase."""
    return np.arange(1.0, size + 1) * np.arange(size, 0, -1)


def _watch(partials: _Partials) -> tuple[Array, float] | None:
    """The pitch over short windows, from all steady partials together, and how much it wavers."""
    lag = 8  # about half a cycle of vibrato
    if partials.cents.shape[1] < _SHORT_STEPS + 2 * lag + 4:
        return None
    tracks = _smooth(partials.cents, _arch(_SHORT_STEPS))

    def wavering(track: Array) -> Array:
        recent = track[..., -120:]  # second differences, so that a steady glide does not count
        return np.median(
            np.abs(recent[..., 2 * lag :] - 2 * recent[..., lag:-lag] + recent[..., : -2 * lag]),
            axis=-1,
        )

    # A partial that has since died would raise a false alarm, however steady it was.
    fading = partials.noise / (partials.power[:, -_SHORT_STEPS:].min(axis=1) + 1e-30)
    weights = (fading < 1 / _CLEAR) / (wavering(tracks) ** 2 + 1e-4)
    if not weights.any():
        return None
    track = weights @ tracks / weights.sum()
    return track, float(wavering(track))


def _each_partial(partials: _Partials, steps: int, centre_hz: float) -> tuple[Array, Array]:
    """Each partial's cents over the last `steps`, and its variance: infinite if it is not clear."""
    cents = partials.cents[:, -steps:]
    noise = partials.noise[:, None]
    reach = min(steps // 3, 50)
    # Weights that followed a beat would pull the mean towards whatever beats with the partial.
    power = _smooth(
        np.pad(partials.power[:, -steps:], ((0, 0), (reach, reach)), "edge"), _arch(2 * reach + 1)
    )
    power = np.maximum(power - _CLEAR * noise, 0) + 1e-30
    weights = power * _arch(steps)
    weights /= weights.sum(axis=1, keepdims=True)
    means = (weights * cents).sum(axis=1)
    # Noise enters through the phases, so each counts by how much its two steps' weights differ.
    leverage = np.diff(np.pad(weights, ((0, 0), (1, 1)))) ** 2
    per_radian = CENTS * RATE / (2 * np.pi * HOP * centre_hz * partials.orders)
    overlap = max(partials.window / HOP / 1.5, 1)
    spread = noise / (2 * (np.c_[power, power[:, -1]] + noise))
    variances = (leverage * spread).sum(axis=1) * overlap * per_radian**2
    clear = (weights * power).sum(axis=1) > noise[:, 0]
    # A partial that wavers more than the steadiest is beating with something else.
    phases = np.cumsum(cents - means[:, None], axis=1)
    phases -= (weights * phases).sum(axis=1, keepdims=True)
    wavering = (weights * phases**2).sum(axis=1) * 4 / steps**2
    variances += np.maximum(wavering - 2 * wavering[clear].min(initial=1e9) - 3 * variances, 0)
    return means, np.where(clear, variances, np.inf)


def first_partial(orders: Array, cents: Array, variances: Array) -> tuple[float, float]:
    """The first partial's cents and their variance, by a fit to a stiff string's upper partials.

    f_k = k f₀ √(1 + Bk²), so a partial's cents rise almost in line with k².
    """
    weights = 1 / (variances + 1e-4)
    if len(orders) < 3:  # too few to show the stiffness
        return float(weights @ cents / weights.sum()), float(1 / weights.sum() + orders.min() ** 2)
    design = np.c_[np.ones(len(orders)), orders**2 - 1]
    squares = np.expm1(2 * cents / CENTS) * CENTS / 2
    extra = 0.0
    for _ in range(3):  # real partials stray from the law, which evens out their weights
        weights = 1 / (variances + extra + 1e-4)
        covariance = np.linalg.inv(design.T @ (design * weights[:, None]))
        line = covariance @ (design.T @ (weights * squares))
        misses = (squares - design @ line) ** 2
        extra = max(float(np.median(misses - variances)) * 3 * len(orders) / (len(orders) - 2), 0)
    return float(line[0] - line[0] ** 2 / CENTS), float(covariance[0, 0])


def read_note(samples: Floats, end: int, centre_hz: float, began: int, settled: int) -> Fine | None:
    """The pitch of a note near `centre_hz`, or None if it is too new or too faint.

    `samples` end at sample number `end`, and the note `began` at another. `settled` is the last
    reading's, or `began`.
    """
    # A pluck starts sharp: leave out its first quarter, as that becomes affordable.
    skipped = int(np.clip((end - began) / 4, 0.04 * RATE, 0.5 * RATE))
    partials = _demodulate(
        samples[-int(min(max(end - began - skipped, 1), LONGEST_S * RATE)) :], centre_hz
    )
    if partials is None:
        return None
    shortest = _SHORT_STEPS * HOP + partials.window
    held = end - settled
    steps = (held - max(held - shortest, 0) // 4 - partials.window) // HOP
    steps = int(np.clip(steps, _MIN_STEPS, partials.cents.shape[1]))
    if watched := _watch(partials):
        track, wavering = watched
        if wavering > _VIBRATO_CENTS:
            steps = min(steps, _VIBRATO_STEPS)
        before = track[-max(steps - _SHORT_STEPS, 0) - 1 :]
        if abs(track[-1] - before.mean()) > _MIN_MOVE_CENTS + 3 * wavering:
            settled = end - shortest
            steps = _SHORT_STEPS

    cents, variances = _each_partial(partials, steps, centre_hz)
    cents = CENTS * np.log1p(cents / CENTS)
    clear = np.isfinite(variances)
    estimates = [(cents[0], variances[0])] if clear[0] else []
    if clear[1:].any():
        upper = np.flatnonzero(clear[1:]) + 1
        inferred, variance = first_partial(partials.orders[upper], cents[upper], variances[upper])
        # Where the first partial is clear enough to contradict the law, it is right.
        doubt = (inferred - cents[0]) ** 2 - 9 * variances[0] if clear[0] else 0
        estimates.append((inferred, variance + max(doubt, 0)))
    if not estimates:
        return None
    values, spreads = np.array(estimates).T
    weights = 1 / (spreads + 1e-9)
    hz = centre_hz * np.exp(weights @ values / weights.sum() / CENTS)
    turns = np.angle(partials.last) / (2 * np.pi) + hz * (partials.window + 1) / 2 / RATE
    audible = partials.power[0, -1] > _CLEAR * partials.noise[0]
    return Fine(float(hz), float(weights.sum() ** -0.5), float(turns) if audible else None, settled)

"""Tells when one note is two strings or reeds a few cents apart, and how fast they beat.

Each partial is split into decaying sinusoids by the matrix pencil method. A unison shows as a
pair in most partials, the same number of cents apart in each. Vibrato and tremolo give pairs
that are the same number of hertz apart, and one string's two planes of motion no pattern at all.

The method is from Y. Hua and T. Sarkar, "Matrix pencil method for estimating parameters of
exponentially damped/undamped sinusoids in noise", IEEE Trans. ASSP 38 (1990).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.partials import Partials
from rtpitch.tuner.measure.samples import CENTS, Array, middle

MIN_STEPS = 10
_STEP_S = HOP / RATE
_NARROWEST_CENTS = 1.5  # a good piano unison is within this
_WIDEST_CENTS = 45.0
_SOUGHT_CENTS = 2.0  # the narrowest unison that is ruled out before a note is called single
_VISIBLE_BEATS = 0.3  # of a cycle, after which a pair can be told from one sinusoid
_COUNTED_BEATS = 0.6  # and after which its rate is good to a few percent
_CLEAR = 50.0  # the least power over the noise's
_MAX_PARTIALS = 12
_TOP_HZ = 2500.0  # above it, a wide pair no longer fits in the band that a partial is read in
_HIGH_HZ = 1500.0  # above it, the second partial is too brief to be asked to agree
_SMOOTH = 0.12  # a note whose level ripples more than this is not yet taken to be single
_SUSTAINED = 0.95  # of the power in the first half of the steps
_PLAYER_PARTIALS = 4
_WANDER_CENTS = 0.5  # no player holds a pitch better than this
_IN_STEP = 1.5  # the partials' common wandering over their separate wandering
_RIPPLE = 0.01  # a partial that decays more smoothly than this, in nepers, is single
_LEVEL_SHARE = 0.45  # of the phase's ripple; less takes a horn player's wobble for a beat
_MAX_PHASE_RIPPLE = 0.9  # two equal strings give this; more comes from slips at their nulls
_SINUSOIDS = 3  # a piano has three strings to a key
_LAGS = 8
_WEAKEST = 0.22  # the fainter one's amplitude over the louder's
_UNEXPLAINED = 0.15  # the most power that may be left over, as a share of the fainter one's
_AGREEMENT = 0.12  # the relative difference within which two partials show the same pair
_MAJORITY = 0.55
_MOST_POWER = 0.7
_ATTACK_STEPS = 30  # a wind's or a voice's attack can pass for a beat, in some of its partials
_UNANIMOUS = 0.75
_CHANCE_VOTES = 3  # so many partials of one string may show the same pair by chance,
_PLANES_CENTS = 3.5  # and more, if it is this narrow


class UnisonBeat(NamedTuple):
    """How far apart the two strings of a unison are."""

    hz: float | None  # between the first partials; None until enough of a cycle has been heard
    cents: float


def _clear(partials: Partials, steps: int) -> NDArray[np.intp]:
    """The highest partials, which beat fastest, of those that stand well above the noise."""
    above_noise = partials.power[:, -steps:].mean(axis=1) / partials.noise
    low_enough = (partials.hz < _TOP_HZ) | (partials.orders <= 3)
    return np.flatnonzero((above_noise > _CLEAR) & low_enough)[-_MAX_PARTIALS:]


def seems_single(partials: Partials, steps: int) -> bool:
    """Whether a narrow unison would have shown within the last `steps`."""
    if steps < MIN_STEPS or not len(clear := _clear(partials, steps)):
        return False
    beats = partials.hz[clear[-1]] * _SOUGHT_CENTS / CENTS * steps * _STEP_S
    if is_sustained(partials.power[clear, -steps:]) and beats > 1:
        return True
    if beats < 1.5 * _VISIBLE_BEATS:
        return False
    # With few partials a vote is easily lost, so the level must be smooth as well.
    return len(clear) > 2 or bool(_level_ripples(partials.power[clear, -steps:])[0] < _SMOOTH)


def is_one_player(partials: Partials, steps: int) -> bool:
    """Whether the note is sustained and wanders as a whole, so that it cannot be a unison."""
    if steps < MIN_STEPS or len(clear := _clear(partials, steps)) < _PLAYER_PARTIALS:
        return False
    sustained = is_sustained(partials.power[clear, -steps:])
    return sustained and _move_together(partials.cents[clear, -steps:])


def is_sustained(power: Array) -> bool:
    """Whether the note is bowed, blown or sung, and so does not decay."""
    half = power.shape[1] // 2
    return bool(power[:, -half:].sum() > _SUSTAINED * power[:, :half].sum())


def _move_together(cents: Array) -> bool:
    """Whether the partials wander in step, as one player's do and a unison's do not."""
    moves = cents - middle(cents)[:, None]
    common = middle(moves.T)
    apart = middle(np.abs(moves - common).ravel())
    return bool(np.abs(common).mean() > max(_WANDER_CENTS, _IN_STEP * apart))


def _level_ripples(power: Array) -> Array:
    return _ripples(0.5 * np.log(power + 1e-30))


def _ripples(rows: Array) -> Array:
    """How far each row strays from a straight line."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    ramp = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    unexplained = (rows**2).sum(axis=1) - (rows @ ramp) ** 2 / (ramp @ ramp)
    return np.sqrt(np.maximum(unexplained, 0) / len(ramp))


@lru_cache(maxsize=64)
def _hankel(size: int) -> NDArray[np.intp]:
    """Indices for rows at uneven lags, so that no beat rate looks the same in all of them."""
    shares = np.linspace(0, 1, _LAGS) ** 1.7
    lags = np.arange(_LAGS) + np.rint(shares * max(size // 2 - _LAGS, 0)).astype(np.intp)
    lags = lags[lags <= size // 2]
    return lags[:, None] + np.arange(size - lags[-1])


def _pairs_hz(values: NDArray[np.complex128]) -> Array:
    """For each row, the hertz between its two strongest sinusoids; 0 if it is not such a pair."""
    rows = values[:, _hankel(values.shape[1])]
    earlier = rows[..., :-1]
    conjugate = earlier.conj().swapaxes(1, 2)
    energies, directions = np.linalg.eigh(earlier @ conjugate)
    left_over = energies[:, :-_SINUSOIDS].sum(axis=1)
    energies = np.maximum(energies[:, -_SINUSOIDS:], 1e-9 * energies[:, -1:])
    directions = directions[..., -_SINUSOIDS:]
    step = directions.conj().swapaxes(1, 2) @ (rows[..., 1:] @ conjugate) @ directions
    poles, modes = np.linalg.eig(step / energies[:, None, :])
    powers = (np.abs(np.linalg.inv(modes)) ** 2 * energies[:, None, :]).sum(axis=2)

    each = np.arange(len(values))
    fainter, louder = np.argsort(powers, axis=1)[:, -2:].T
    apart = np.log(poles[each, fainter] / poles[each, louder])
    is_pair = (
        (powers[each, fainter] > _WEAKEST**2 * powers[each, louder])
        & (left_over < _UNEXPLAINED * powers[each, fainter])
        # A glide also splits in two, of which one dies as fast as the other grows.
        & (np.abs(apart.real) < 0.5 * np.abs(apart.imag))
    )
    return is_pair * np.abs(apart.imag) / (2 * np.pi * _STEP_S)


def _drift_cents(cents: Array) -> float:
    """How far the pitch moved from the first third of the steps to the last."""
    third = cents.shape[1] // 3
    moves = middle(cents[:, -third:]) - middle(cents[:, :third])
    return abs(float(np.median(moves)))


def _is_beyond_doubt(votes: int, dissent: int, voters: int, cents: float) -> bool:
    """Whether a vote is too clear to have come from one string's two planes of motion."""
    if votes >= max(_UNANIMOUS * voters, _CHANCE_VOTES):
        return True
    return bool(votes > _CHANCE_VOTES and 2 * dissent < votes and cents > _PLANES_CENTS)


def find_beat(partials: Partials, steps: int, unlikely: bool) -> UnisonBeat | None:
    """Find the beat of a mistuned unison in the last `steps`, or return None.

    An `unlikely` unison needs more proof.
    """
    if steps < MIN_STEPS or not len(clear := _clear(partials, steps)):
        return None
    hz = partials.hz[clear]

    # A beat moves a partial's level as much as its phase. A wandering pitch moves only the phase.
    level_ripples = _level_ripples(partials.power[clear, -steps:])
    radians = partials.cents[clear, -steps:] * (2 * np.pi * _STEP_S / CENTS * hz[:, None])
    phase_ripples = np.minimum(_ripples(radians.cumsum(axis=1)), _MAX_PHASE_RIPPLE)
    beating = level_ripples > np.maximum(_RIPPLE, _LEVEL_SHARE * phase_ripples)
    if beating.sum() < len(clear) / 4:
        return None

    try:
        pairs_hz = (level_ripples > _RIPPLE) * _pairs_hz(partials.values[clear, -steps - 1 :])
    except np.linalg.LinAlgError:
        return None
    cents = CENTS * pairs_hz / hz
    proposed = cents[(cents > _NARROWEST_CENTS) & (cents < _WIDEST_CENTS), None]
    if not len(proposed):
        return None

    # Each partial proposes a width, and the others that could have shown it vote.
    beats = proposed / CENTS * hz * steps * _STEP_S
    in_band = proposed / CENTS * hz < 1.2 * RATE / partials.window
    able = (beats > _VISIBLE_BEATS) & in_band
    alone = len(clear) == 1 or (len(clear) == 2 and partials.centre_hz > _HIGH_HZ)
    if alone:
        able &= (cents > 0) | (clear == clear[0])
    agreeing = able & (np.abs(cents - proposed) < _AGREEMENT * proposed)
    best = agreeing.sum(axis=1).argmax()
    votes = agreeing[best].sum()
    power = partials.power[clear, -steps:].sum(axis=1)
    most_partials = votes >= max(_MAJORITY * able[best].sum(), 1 if alone else 2)
    # One of the two may be mellow, and have no partner for the other's high partials.
    most_power = votes >= 3 and power @ agreeing[best] > _MOST_POWER * (power @ able[best])
    dissent = (able[best] & ~agreeing[best] & (cents > 0)).sum()  # those with another pair
    could_be_planes = proposed[best, 0] < _PLANES_CENTS and 2 * dissent >= votes
    if not (most_partials or (most_power and not could_be_planes)):
        return None
    if unlikely and not _is_beyond_doubt(votes, dissent, able[best].sum(), proposed[best, 0]):
        return None
    if beating[agreeing[best]].mean() < 0.5:
        return None
    weights = agreeing[best] * hz**2
    width = float(weights @ cents / weights.sum())
    if _drift_cents(partials.cents[clear, -steps:]) > width:  # a peg is being turned
        return None
    if is_one_player(partials, steps):
        return None
    unanimous = votes >= _UNANIMOUS * len(clear) > 2
    convincing = steps >= _ATTACK_STEPS or unanimous
    counted = convincing and beats[best, agreeing[best]].max() > _COUNTED_BEATS
    return UnisonBeat(float(width / CENTS * partials.centre_hz) if counted else None, width)

"""Moves the starts of notes to the simplest divisions of their beats that fit them.

Each beat takes one division. A finer one fits any playing better, so it has a price, and so has a
change between dividing in two and in three. The Viterbi algorithm finds the cheapest sequence.

The prices are then lowered for the divisions that the piece turned out to use, and it runs again.
How exact a fit must be depends on how exactly the players meet the beats themselves.
"""

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.note_table import (
    CONFIDENCE,
    END,
    PITCH,
    START,
    Doubles,
    group_chords,
    mean_around,
)
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.viterbi import viterbi

TICKS = 24
"""The number of ticks in a beat. Positions in sheet music are whole numbers of ticks."""

# Prices are in nats. These are of each division of a plain beat, and of a dotted one.
_SIMPLE_PRICES = {1: 0.0, 2: 0.5, 4: 1.6, 8: 5.5, 3: 2.2, 6: 4.0, 12: 8.0}
_COMPOUND_PRICES = {1: 0.0, 3: 0.5, 6: 2.0, 12: 5.5}
_SWITCH_PRICE = 1.2  # between twos and threes
_MERGE_PRICE = 1.5  # for writing together two chords of which one leads to the other
_SPLIT_PRICE = 2.0  # for writing apart two that are close, and sound on together
_SYNCOPATION_PRICE = 1.5  # for a note on a weak step, with none on the step after it
_WORST_ERROR = 2.5  # no start costs more, so that one stray note cannot force a fine division
_HABIT_ROUNDS = 2
_HABIT_REACH_BEATS = 24
_HABIT_SHARE = 0.8  # of a division's chance, that comes from the beats around

_SHORTEST_STEP_S = 0.055
_SHORTEST_SUNG_STEP_S = 0.115
_TOGETHER_S = 0.025
_RAGGED_S = 0.2  # a chord's notes start at most this far apart
_STEP_SEMITONES = 2.5
_FULL_WEIGHT_S = 0.1  # a shorter note counts for less
_ERROR_RANGE_S = (0.015, 0.06)  # of the usual error of a start
_SUNG_ERROR_S = 0.06  # at least, since a consonant may come before the beat or on it
_ERROR_SCALE = 1.6  # times the mean error on the beats, where playing is at its best
_ERROR_BEATS = 0.025  # rubato within a beat adds this to it, as a variance


def quantize_starts(notes: Doubles, beats: Beats, is_sung: bool = False) -> NDArray[np.int_]:
    """Quantize the starts of a table of notes, and return each in ticks from the first beat."""
    if not len(notes):
        return np.zeros(0, int)
    lag_s, error_s = _timing(notes[:, START], beats)
    if is_sung:
        error_s = max(error_s, _SUNG_ERROR_S)
    chords = group_chords(notes[:, START], _TOGETHER_S)
    lengths = np.minimum((notes[:, END] - notes[:, START]) / _FULL_WEIGHT_S, 1)
    sure = (notes[:, CONFIDENCE] * lengths).clip(0.05)
    times = np.bincount(chords, sure * notes[:, START]) / np.bincount(chords, sure)
    weights = np.minimum(np.bincount(chords, sure), 1.5)
    positions = beats.position(times - lag_s)
    numbers, beat_of = np.unique(np.floor(positions), return_inverse=True)
    periods = beats.time(numbers + 1) - beats.time(numbers)
    phases = (positions - numbers[beat_of])[:, None]

    # A row for each chord, and a column for each division.
    prices = _COMPOUND_PRICES if beats.metre.is_compound else _SIMPLE_PRICES
    divisions = np.array(list(prices))
    steps = np.round(phases * divisions)
    ticks = (numbers[beat_of, None] * TICKS + steps * (TICKS // divisions)).astype(int)
    usual = np.hypot(error_s / periods[beat_of], _ERROR_BEATS)[:, None]
    errors = np.minimum(0.5 * ((phases - steps / divisions) / usual) ** 2, _WORST_ERROR)
    weak = np.where(divisions == 3, steps == 1, (steps % 2 == 1) & (divisions > 2))
    errors[:-1] += _SYNCOPATION_PRICE * (weak[:-1] & (np.diff(ticks, axis=0) > TICKS // divisions))
    costs = np.zeros((len(numbers), len(divisions)))
    np.add.at(costs, beat_of, errors * weights[:, None])
    np.add.at(costs, *_pair_costs(notes, chords, times, weights, ticks, positions, beat_of))
    shortest_s = _SHORTEST_SUNG_STEP_S if is_sung else _SHORTEST_STEP_S
    costs[(periods[:, None] / divisions < shortest_s) & (divisions > 1)] = np.inf

    chances = np.exp(-np.array(list(prices.values())))
    chances /= chances.sum()
    habits = np.tile(chances, (len(numbers), 1))
    for _ in range(_HABIT_ROUNDS):
        fits = np.exp(costs.min(axis=1, keepdims=True) - costs) * habits
        fits /= fits.sum(axis=1, keepdims=True)
        around = mean_around(numbers, fits, np.ones(len(numbers)), _HABIT_REACH_BEATS)
        habits = _HABIT_SHARE * around + (1 - _HABIT_SHARE) * chances
    chosen = _cheapest_divisions(costs - np.log(habits), divisions)
    return ticks[np.arange(len(ticks)), chosen[beat_of]][chords]


def _timing(starts: Doubles, beats: Beats) -> tuple[float, float]:
    """How late the notes on the beats usually start, and their usual error about that."""
    positions = beats.position(starts)
    errors = starts - beats.time(np.round(positions))
    errors = errors[(np.abs(errors) < _RAGGED_S) & (np.abs(positions - np.round(positions)) < 0.2)]
    if len(errors) < 8:
        return 0.0, _ERROR_RANGE_S[0] * 2
    lag_s = float(np.median(errors))
    return lag_s, float(np.clip(_ERROR_SCALE * np.abs(errors - lag_s).mean(), *_ERROR_RANGE_S))


def _pair_costs(
    notes: Doubles,
    chords: NDArray[np.intp],
    times: Doubles,
    weights: Doubles,
    ticks: NDArray[np.int_],
    positions: Doubles,
    beat_of: NDArray[np.intp],
) -> tuple[NDArray[np.intp], Doubles]:
    """The costs of writing each two successive chords together or apart.

    For each pair, it returns the beat whose division decides that, and the cost of each division.
    """
    firsts = np.flatnonzero(np.diff(chords, prepend=-1))
    gaps = np.diff(times)
    # One leads to the other if a note of it has ended by then, or lies a step from the other's.
    leads = np.minimum.reduceat(notes[:, END], firsts)[:-1] < times[1:] + gaps / 2
    for back in range(1, min(5, len(notes))):
        steps = np.abs(notes[back:, PITCH] - notes[:-back, PITCH]) < _STEP_SEMITONES
        leads[chords[:-back][steps & (chords[back:] - chords[:-back] == 1)]] = True
    weight = np.minimum(weights[1:], weights[:-1])
    apart = np.clip(gaps / _SHORTEST_STEP_S - 0.7, 0, 1) * (leads | (gaps > _RAGGED_S))
    ragged = np.clip(2 - 2 * gaps / _RAGGED_S, 0, 1) * ~leads
    # Across a beat line, the chord that is further from it is the one that may move onto it.
    line = np.floor(positions[1:])
    crosses = beat_of[1:] != beat_of[:-1]
    earlier_moves = crosses & (line - positions[:-1] > positions[1:] - line)
    moving = np.where(earlier_moves[:, None], ticks[:-1], ticks[1:])
    merged = moving == np.where(crosses[:, None], TICKS * line[:, None], ticks[:-1])
    costs = np.where(merged, _MERGE_PRICE * apart[:, None], _SPLIT_PRICE * ragged[:, None])
    return np.where(earlier_moves, beat_of[:-1], beat_of[1:]), costs * weight[:, None]


def _cheapest_divisions(costs: Doubles, divisions: NDArray[np.int_]) -> NDArray[np.intp]:
    """Choose each beat's division by the Viterbi algorithm, and return its column in `costs`.

    There are two states: dividing the beat in twos, and in threes.
    """
    in_threes = divisions % 3 == 0
    allowed = np.array([~in_threes, in_threes | (divisions == 1)])
    by_state = np.where(allowed, costs[:, None, :], np.inf)
    states = viterbi(by_state.min(axis=2), _SWITCH_PRICE * (1 - np.eye(2)))
    return by_state[np.arange(len(costs)), states].argmin(axis=1)

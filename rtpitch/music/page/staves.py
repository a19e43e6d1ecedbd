"""Shares notes between two hands, and chooses each bar's clef."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.rhythm.viterbi import viterbi

Whole = NDArray[np.int_]

_SPLITS = np.arange(40, 85)  # the lowest key of the right hand
_MIDDLE_C = 60
_REACH = 12  # semitones that a hand spans in comfort
# The prices of a split at one chord.
_STRETCH_PRICE = 1.0  # for each semitone beyond that reach
_LEAP_PRICE = 0.12  # likewise, among the notes of the chords just before and after
_CROWD_PRICE = 1.0  # for each note past three in one hand
_CUT_PRICE = 0.25  # for each note around that lies within a tone of the split
_SIDE_PRICE = 0.06  # for each semitone that a note lies on the other hand's side of middle C
_MOVE_PRICE = 0.12  # for each semitone that the split moves
_AROUND = 2  # chords on each side

_CLEF_CHANGE_PRICE = 45.0  # in semitones outside the staff, summed over the notes
_OTHER_CLEF_PRICE = 3.0  # likewise, for each bar that is not in the staff's usual clef
_RANK_SEMITONES = 1.0  # a note, by which a less usual clef must be better for a melody
_FREE_SEMITONES = 4  # outside a staff: about one ledger line


class Clef(NamedTuple):
    """A clef: its sign, the line that it stands on, and the octaves by which it sounds higher."""

    sign: str
    line: int
    octaves: int
    lowest_key: int  # of the staff's bottom line
    highest_key: int


TREBLE = Clef("G", 2, 0, 64, 77)
TENOR = Clef("G", 2, -1, 52, 65)  # as tenors and guitarists read
BASS = Clef("F", 4, 0, 43, 57)
LOW_BASS = Clef("F", 4, -1, 31, 45)  # as bass players read


def in_right_hand(starts: Whole, keys: Whole) -> NDArray[np.bool_]:
    """For notes in order of their starts, whether the right hand plays each."""
    firsts = np.flatnonzero(np.diff(starts, prepend=starts[0] - 1))
    right = keys[:, None] >= _SPLITS
    column = keys[:, None].astype(np.int16)
    costs = np.zeros((len(firsts), len(_SPLITS)))
    for hand, wrong_side in (right, _MIDDLE_C - column), (~right, column - _MIDDLE_C + 1):
        lowest = np.minimum.reduceat(np.where(hand, column, 200), firsts)
        highest = np.maximum.reduceat(np.where(hand, column, -200), firsts)
        span_around = _around(highest).max(axis=2) - _around(lowest).min(axis=2)
        costs += _STRETCH_PRICE * (highest - lowest - _REACH).clip(0)
        costs += _LEAP_PRICE * (span_around - _REACH).clip(0)
        costs += _CROWD_PRICE * (np.add.reduceat(hand, firsts, dtype=np.int16) - 3).clip(0)
        costs += _SIDE_PRICE * np.add.reduceat(hand * wrong_side.clip(0), firsts)
    near = np.add.reduceat(np.abs(column + 0.5 - _SPLITS) < 2, firsts, dtype=np.int16)
    costs += _CUT_PRICE * _around(near).mean(axis=2)
    splits = _SPLITS[viterbi(costs, _MOVE_PRICE * np.abs(_SPLITS - _SPLITS[:, None]))]
    return keys >= np.repeat(splits, np.diff(firsts, append=len(keys)))


def _around(rows: NDArray[np.int16]) -> NDArray[np.int16]:
    """Each row with those on either side of it, along a third axis."""
    padded = np.pad(rows, ((_AROUND, _AROUND), (0, 0)), "edge")
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * _AROUND + 1, axis=0)


def _outside(keys: Whole, clef: Clef) -> Whole:
    """How many semitones of ledger lines each key needs, beyond the first."""
    beyond = np.maximum(clef.lowest_key - keys, keys - clef.highest_key)
    return (beyond - _FREE_SEMITONES).clip(0)


def best_clef(keys: Whole, choices: tuple[Clef, ...]) -> Clef:
    """The clef that needs the fewest ledger lines. An earlier one wins if it is nearly as good."""
    costs = [
        _outside(keys, clef).mean() + _RANK_SEMITONES * rank for rank, clef in enumerate(choices)
    ]
    return choices[int(np.argmin(costs))]


def clefs_by_bar(bars: Whole, keys: Whole, count: int, choices: tuple[Clef, ...]) -> list[Clef]:
    """A clef for each of `count` bars, given each note's bar. The first choice is the usual one."""
    outside = np.column_stack([np.bincount(bars, _outside(keys, clef), count) for clef in choices])
    costs = outside.astype(float) + _OTHER_CLEF_PRICE * np.arange(len(choices))
    changes = _CLEF_CHANGE_PRICE * (1 - np.eye(len(choices)))
    costs[0] += changes[0] / 2
    return [choices[state] for state in viterbi(costs, changes)]

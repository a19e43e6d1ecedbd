"""Writes a length as note values, tied where a reader needs to see the beat."""

from collections.abc import Container, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from rtpitch.music.page.quantize import TICKS
from rtpitch.music.rhythm.metre import Metre

_HALF = TICKS // 2
# Within a beat: each length in ticks, and the places at which it may start.
_Places = Mapping[int, Container[int]]
_NOTES_IN_TWOS: _Places = {18: (0, 6), 12: (0, 6, 12), 9: (0, 3, 12, 15), 6: (0, 3, 6, 12, 15, 18)}
_RESTS_IN_TWOS: _Places = {12: (0, 12), 6: (0, 6, 12, 18)}
_NOTES_IN_THREES: _Places = {
    16: (0, 8),
    12: (0, 4, 8, 12),
    8: (0, 4, 8, 12, 16),
    6: (0, 8, 16),
    4: range(0, TICKS, 4),
}
_RESTS_IN_THREES: _Places = {8: (0, 8, 16), 4: range(0, TICKS, 4)}


class NoteValue(NamedTuple):
    """A written length: a plain value in quarter notes, which may be dotted or in a triplet."""

    quarters: Fraction
    dotted: bool
    triplet: bool


def note_value(ticks: int, metre: Metre, triplet: bool = False) -> NoteValue | None:
    """The single note value that lasts this many ticks, or None if there is none."""
    quarters = ticks * metre.beat_quarters / TICKS * (Fraction(3, 2) if triplet else 1)
    dotted = quarters.numerator % 3 == 0
    plain = quarters * Fraction(2, 3) if dotted else quarters
    if (plain.numerator * plain.denominator).bit_count() != 1 or plain > 8:
        return None
    return NoteValue(plain, dotted, triplet)


def split_length(
    start: int, end: int, metre: Metre, triplet_beats: Container[int], is_rest: bool
) -> Iterator[tuple[int, int]]:
    """The start and the length of each value that is written. All count from the bar's start."""
    while start < end:
        length = _across_beats(start, end, metre, triplet_beats, is_rest)
        if not length:
            in_threes = metre.is_compound or start // TICKS in triplet_beats
            length = _within_beat(start % TICKS, end - start, in_threes, is_rest)
        yield start, length
        start += length


def _across_beats(
    start: int, end: int, metre: Metre, triplet_beats: Container[int], is_rest: bool
) -> int:
    """The longest value of a beat or more that may stand here, or 0."""
    beat, within = divmod(start, TICKS)
    # The middle of a bar of four stays visible, except under a note of whole beats.
    begins_pair = metre.beats % 2 == 1 or beat % 2 == 0
    for length in range((end - start) // _HALF * _HALF, TICKS - 1, -_HALF):
        if note_value(length, metre) is None:
            continue
        if within == 0 and length % TICKS == 0:
            if length == TICKS or not is_rest:
                return length
            if length == 2 * TICKS and metre.beats % 2 == 0 and begins_pair:
                return length
        elif not is_rest and not metre.is_compound and within in (0, _HALF):
            in_twos = beat not in triplet_beats and beat + 1 not in triplet_beats
            if begins_pair and in_twos and within + length <= 2 * TICKS:
                return length
    return 0


def _within_beat(place: int, most: int, in_threes: bool, is_rest: bool) -> int:
    if in_threes:
        lengths = _RESTS_IN_THREES if is_rest else _NOTES_IN_THREES
    else:
        lengths = _RESTS_IN_TWOS if is_rest else _NOTES_IN_TWOS
    fitting = (length for length, places in lengths.items() if length <= most and place in places)
    return next(fitting, 2 if in_threes else 3)

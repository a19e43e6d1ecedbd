"""A piece to practise: its parts and its bars, in seconds, with all repeats written out."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from rtpitch.errors import RtpitchError

SCORE_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".musicxml", ".mxl", ".xml")
MAX_NOTES = 100_000
MAX_BARS = 10_000
MAX_LENGTH_S = 4 * 3600
_TOGETHER_S = 0.04  # notes that start this close are one chord, as in a played MIDI file
_LEGATO_S = 0.1  # a note may overlap the next of its voice by this much
_ON_THE_BAR_LINE_S = 0.06  # a note this little before a bar belongs to it


class PartError(RtpitchError):
    """A file of parts cannot be read, or lacks the part that was asked for."""


class PartNote(NamedTuple):
    """A note to be played. `key` is the one that sounds, whatever the instrument reads."""

    start: float
    end: float
    key: int
    lyric: str = ""


class PartBar(NamedTuple):
    """One bar, as it is played.

    Attributes:
        name: its number on the page, and from its second time on, which time this is.
        beats: the times of its beats.
        metre: the beats in a whole bar, which is more than an upbeat has.
    """

    name: str
    start: float
    end: float
    beats: tuple[float, ...]
    metre: int


@dataclass(frozen=True)
class Part:
    """What one player or singer has to play. Its notes are by start, and then by key."""

    name: str
    notes: tuple[PartNote, ...]

    def shifted(self, semitones: int) -> "Part":
        notes = tuple(note._replace(key=note.key + semitones) for note in self.notes)
        return replace(self, notes=notes)

    def outer_line(self, *, highest: bool) -> "Part":
        """The highest or the lowest voice, where two share a staff. It takes each chord's words."""
        sign = 1 if highest else -1
        line: list[PartNote] = []
        for chord in chords_of(self.notes):
            notes = [self.notes[index] for index in chord]
            outer = max(notes, key=lambda note: sign * note.key)
            is_held = bool(line) and line[-1].end > outer.start + _LEGATO_S
            if not (is_held and sign * line[-1].key > sign * outer.key):
                line.append(outer._replace(lyric=outer.lyric or max(n.lyric for n in notes)))
        return replace(self, notes=tuple(line))


@dataclass(frozen=True)
class Piece:
    """The parts that a file holds, each of which has notes.

    Attributes:
        recording: the sound that the notes were found in, if they were.
        tuning_cents: how far that recording is tuned above A = 440 Hz.
    """

    title: str
    parts: tuple[Part, ...]
    bars: tuple[PartBar, ...]
    recording: Path | None = None
    tuning_cents: float | None = None

    def part_index(self, number: int | None) -> int:
        """The index of a part numbered from 1. With no number, it is the first that has words."""
        if number is None:
            sung = (i for i, part in enumerate(self.parts) if any(n.lyric for n in part.notes))
            return next(sung, 0)
        if not 1 <= number <= len(self.parts):
            names = ", ".join(f"{i} ({part.name})" for i, part in enumerate(self.parts, 1))
            raise PartError(f"{self.title} has no part {number}. It has: {names}.")
        return number - 1

    def bar_index(self, time_s: float) -> int:
        """The index of the bar in which a note that starts at this time belongs."""
        after = bisect_right(self.bars, time_s + _ON_THE_BAR_LINE_S, key=lambda bar: bar.start)
        return max(after - 1, 0)


def in_order(notes: Iterable[PartNote]) -> list[PartNote]:
    """Notes by start and key. Two voices in unison become one note, as one player plays it once."""
    merged: dict[tuple[float, int], PartNote] = {}
    for note in notes:
        other = merged.get((note.start, note.key), note)
        end, lyric = max(note.end, other.end), other.lyric or note.lyric
        merged[note.start, note.key] = note._replace(end=end, lyric=lyric)
    return [merged[place] for place in sorted(merged)]


def chords_of(notes: Sequence[PartNote]) -> list[range]:
    """The indices of the notes that start together, for each start in turn."""
    firsts: list[int] = []
    for index, note in enumerate(notes):
        if not firsts or note.start - notes[firsts[-1]].start > _TOGETHER_S:
            firsts.append(index)
    return [range(first, stop) for first, stop in pairwise([*firsts, len(notes)])]

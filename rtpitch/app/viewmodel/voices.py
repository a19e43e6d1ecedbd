"""Gives each note the colour of a voice, so that a melody or a choir's part keeps one colour.

A note joins the voice that it continues best. Costs are in semitones: a leap of that many would
be as bad.
"""

from collections.abc import Callable, Sequence
from math import inf

from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

COLOURS = 6
_CONTEXT_S = 4.0  # a voice that has been silent for longer is forgotten
_TOGETHER_S = 0.1  # notes that start this close are shared out among the voices as one chord
_MAX_OVERLAP_S = 0.3  # a hall's echo carries a note this far into the next
_HANDOVER_S = 0.015  # a note not heard for longer than this into the next has given way to it
_REGISTER_SHARE = 0.4  # of a leap, measured from the voice's mean pitch: it undoes a swap of parts
_SQUARED_LEAP_SEMITONES = 24  # makes two small leaps cheaper than one large, so parts do not cross
_COST_PER_SILENT_S = 2.0
_COST_PER_OVERLAPPING_S = 20.0
_ESTABLISHED_S = 1.5  # a voice that has sounded for less may be only a ghost
_GHOST_COST = 5.0
_NEW_VOICE_COST = 26.0
_CLASH_COST = 200.0  # of sharing a colour with a note that sounds at the same time

_MOVED_FRAMES = 15  # a note that is found again may start this much earlier or later

NoteKey = tuple[int, int]


def key_of(note: Note) -> NoteKey:
    """A note's first frame and nearest key, which stay the same as a sounding note grows."""
    return round(100 * note.start), round(to_midi(note.hz))


class VoiceColours:
    """Colours notes as they are asked for, and remembers them, so that an edit moves no other."""

    def __init__(self, between: Callable[[float, float], Sequence[Note]]) -> None:
        self._between = between
        self._colours: dict[NoteKey, int] = {}
        self._former: dict[NoteKey, int] = {}  # of the notes of earlier analyses

    def colours(self, notes: Sequence[Note], now_s: float = inf) -> list[int]:
        """The colours of notes, which must be in the order of their starts.

        A note that reaches `now_s` may go on sounding.
        """
        keys = [key_of(note) for note in notes]
        if self._former:
            self._inherit(keys)
        new = [note for note, key in zip(notes, keys, strict=True) if key not in self._colours]
        while new:
            latest_s = min(new[0].start + _TOGETHER_S, (new[0].start + new[0].end) / 2)
            chord = [new[0], *(note for note in new[1:COLOURS] if note.start <= latest_s)]
            self._share_out(chord, now_s)
            del new[: len(chord)]
        return [self._colours[key] for key in keys]

    def reconsider(self, notes: Sequence[Note]) -> None:
        """Choose these notes' colours again, when next they are asked for."""
        for note in notes:
            self._colours.pop(key_of(note), None)

    def expect_new_analysis(self) -> None:
        """Remember the present colours, so that notes found again by a new analysis keep them."""
        self._former |= self._colours

    def _inherit(self, keys: list[NoteKey]) -> None:
        for frame, key in set(keys) - self._colours.keys():
            for shift in sorted(range(-_MOVED_FRAMES, _MOVED_FRAMES + 1), key=abs):
                if (frame + shift, key) in self._former:
                    self._colours[frame, key] = self._former[frame + shift, key]
                    break

    def keep_only(self, notes: Sequence[Note]) -> None:
        """Forget the colours of all other notes."""
        kept = self._colours.keys() & map(key_of, notes)
        self._colours = {key: self._colours[key] for key in kept}

    def _share_out(self, chord: list[Note], now_s: float) -> None:
        """Give each of these notes a different voice, at the least cost in all."""
        voices: list[list[Note]] = [[] for _ in range(COLOURS)]
        start_s = chord[0].start
        for other in self._between(start_s - _CONTEXT_S, start_s + _CONTEXT_S):
            if (colour := self._colours.get(key_of(other))) is not None:
                voices[colour].append(other)
        costs = [[_cost(note, voice, now_s) for voice in voices] for note in chord]
        for note, colour in zip(chord, _cheapest_assignment(costs), strict=True):
            self._colours[key_of(note)] = colour


def _cost(note: Note, voice: list[Note], now_s: float) -> float:
    """How badly a note would continue a voice, in semitones."""
    if not voice:
        return _NEW_VOICE_COST

    def gap_s(other: Note) -> float:
        """The silence between the two notes, which is negative if they overlap."""
        earlier, later = (other, note) if other.start <= note.start else (note, other)
        gap = later.start - earlier.end
        return -inf if earlier.end >= now_s and gap < -_HANDOVER_S else gap

    neighbour = min(voice, key=gap_s)
    gap = gap_s(neighbour)
    midi = to_midi(note.hz)
    step = abs(midi - to_midi(neighbour.hz))
    if gap < -_MAX_OVERLAP_S or abs(neighbour.start - note.start) < _TOGETHER_S < -gap:
        return _CLASH_COST - step
    register = to_midi(sum(other.hz for other in voice) / len(voice))
    leap = (1 - _REGISTER_SHARE) * step + _REGISTER_SHARE * abs(midi - register)
    sounded_s = sum(other.end - other.start for other in voice)
    return (
        leap
        + leap**2 / _SQUARED_LEAP_SEMITONES
        + max(_COST_PER_SILENT_S * gap, -_COST_PER_OVERLAPPING_S * gap)
        + _GHOST_COST * max(1 - sounded_s / _ESTABLISHED_S, 0)
    )


def _cheapest_assignment(costs: list[list[float]]) -> list[int]:
    """A different column for each row, so that the sum of their costs is least."""
    if len(costs) == 1:  # so a melody never waits for SciPy to load
        return [costs[0].index(min(costs[0]))]
    from scipy.optimize import linear_sum_assignment

    columns: list[int] = linear_sum_assignment(costs)[1].tolist()
    return columns

"""Marks each note of a part by what was heard at its time, for live input and takes alike."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from rtpitch.music.parts.alignment import line_up
from rtpitch.music.parts.piece import Part, PartNote, Piece, in_order
from rtpitch.music.system import Target, TuningSystem
from rtpitch.tracking.notes.note import Note, steady_pitch
from rtpitch.units import A4_MIDI, to_hz, to_midi

RIGHT_WITHIN_CENTS = 25.0
_SAME_KEY_CENTS = 50
_LINED_UP_SLACK_S = 0.08  # how far a note may start from its time, once a take is lined up
_ENSEMBLE_POLYPHONY = 1.4  # times the part's: an echoing room gives a soloist less
_ATTACK_S = 0.4  # a heard note belongs to the written one that most of this much of it overlaps
_LEAST_S = 0.1  # a note must be heard for this long, or for this share of its length
_LEAST_SHARE = 0.25
_HELD_S = 0.4  # the same for a note that was held on from before, and had no attack of its own
_HELD_SHARE = 0.5
_REPEAT_GAP_S = 0.3
_OVERRUN_SHARE = 0.7  # a neighbouring note that fills this much of one's time was played for it


class Verdict(StrEnum):
    """How a note of the part was played. Sharp and flat notes are the right key, out of tune."""

    RIGHT = "right"
    SHARP = "sharp"
    FLAT = "flat"
    WRONG = "wrong"
    MISSED = "missed"


class NoteMark(NamedTuple):
    """The verdict on one note of a part, and what was played for it unless it was missed.

    Attributes:
        start, end: when that was played.
        hz: its pitch.
        cents: how far above the part's note that is; None if the user wrote it in, unheard.
        octaves: how many octaves above the part it was played, which `cents` leaves out.
    """

    verdict: Verdict
    start: float = 0.0
    end: float = 0.0
    hz: float = 0.0
    cents: float | None = None
    octaves: int = 0

    @property
    def is_right_key(self) -> bool:
        return self.verdict not in (Verdict.WRONG, Verdict.MISSED)


MISSED = NoteMark(Verdict.MISSED)


@dataclass(frozen=True)
class MarkingRules:
    """The rules that decide whether a played note counts as right.

    Attributes:
        tuning_cents: the tuning of the recording that a part came from, which takes the place of
            the system's A.
    """

    system: TuningSystem = field(default_factory=TuningSystem)
    tolerance_cents: float = RIGHT_WITHIN_CENTS
    any_octave: bool = True
    tuning_cents: float | None = None

    @property
    def tuning_semitones(self) -> float:
        """How far the A that is aimed at lies above 440 Hz."""
        if self.tuning_cents is None:
            return to_midi(self.system.a4) - A4_MIDI
        return self.tuning_cents / 100

    def target(self, key: int) -> Target:
        """The name and pitch of a sounding key."""
        system = self.system
        name, hz = system.target(key + system.transpose - system.capo)
        return Target(name, hz * self._retuning)

    def name_of(self, hz: float) -> str:
        """The name of the note nearest to a pitch."""
        return self.system.nearest(hz / self._retuning).name

    @cached_property
    def _retuning(self) -> float:
        return to_hz(A4_MIDI + self.tuning_semitones) / self.system.a4

    def distance(self, key: int, hz: float) -> tuple[int, float]:
        """The octaves and cents from a key up to a pitch. Without `any_octave`, all is cents."""
        cents = self.target(key).cents(hz)
        octaves = round(cents / 1200) if self.any_octave else 0
        return octaves, cents - 1200 * octaves

    def is_key(self, key: int, note: Note) -> bool:
        return abs(self.distance(key, note.named_hz)[1]) <= _SAME_KEY_CENTS

    def mark(self, key: int, note: Note, start_s: float = -inf, end_s: float = inf) -> NoteMark:
        """The mark for playing a note, or the piece of it between two times, for a key."""
        octaves, _ = self.distance(key, note.named_hz)
        hz = note.hz
        within = (start_s <= note.times) & (note.times < end_s)
        if within.any() and not within.all():
            hz = 2 ** steady_pitch(np.log2(note.curve_hz[within]))
        cents = self.target(key).cents(hz) - 1200 * octaves
        if not self.is_key(key, note):
            verdict = Verdict.WRONG
        elif abs(cents) <= self.tolerance_cents or not note.is_measured:
            verdict = Verdict.RIGHT
        else:
            verdict = Verdict.SHARP if cents > 0 else Verdict.FLAT
        times = max(note.start, start_s), min(note.end, end_s)
        return NoteMark(
            verdict, *times, note.named_hz, cents if note.is_measured else None, octaves
        )


def usual_octave(marks: Iterable[NoteMark | None]) -> int:
    """How many octaves above the part most of the right keys were played."""
    counts = Counter(mark.octaves for mark in marks if mark and mark.is_right_key)
    return max(counts, key=counts.__getitem__, default=0)


def mark_take(
    piece: Piece,
    part: Part,
    heard: Sequence[Note],
    rules: MarkingRules,
    others: Sequence[Part] = (),
) -> tuple[list[PartNote | None], list[NoteMark]]:
    """Line a take up with a part. Returns each note at its times in the take, and its mark.

    A note that the take never came to has no times, and is missed. If the take has many more
    notes at once than the part, the `others` are taken to be playing too, and help to line it up.
    """
    heard = sorted(heard, key=lambda note: (note.start, note.hz))
    notes = list(part.notes)
    if _polyphony(heard) > _ENSEMBLE_POLYPHONY * _polyphony(notes):
        own = {(note.start, note.key) for note in notes}
        more = (note for other in others for note in other.notes)
        notes += in_order(note for note in more if (note.start, note.key) not in own)
    order = sorted(range(len(notes)), key=notes.__getitem__)
    bar_starts = [bar.start for bar in piece.bars]
    lined_up = line_up([notes[i] for i in order], heard, bar_starts, rules.tuning_semitones)
    placed = {index: note for index, note in zip(order, lined_up, strict=True) if note}
    marked = mark_notes(list(placed.values()), heard, rules, _LINED_UP_SLACK_S)
    marks = dict(zip(placed, marked, strict=True))
    wanted = range(len(part.notes))
    return [placed.get(i) for i in wanted], [marks.get(i, MISSED) for i in wanted]


def _polyphony(notes: Sequence[Note | PartNote]) -> float:
    """How many of these notes sound at once on average, while any does. They are by start."""
    whole_s = sounding_s = 0.0
    until_s = -inf
    for note in notes:
        whole_s += note.end - note.start
        sounding_s += max(note.end - max(note.start, until_s), 0)
        until_s = max(until_s, note.end)
    return whole_s / sounding_s if sounding_s else 0.0


def mark_notes(
    notes: Sequence[PartNote], heard: Sequence[Note], rules: MarkingRules, slack_s: float
) -> list[NoteMark]:
    """Mark each written note against the heard notes, whose times are on the same clock.

    A note may be played `slack_s` early or late.
    """
    marker = _Marking(notes, heard, rules, slack_s)
    marks = [marker.mark(index) for index in range(len(notes))]
    # Where a chord doubles a note, one heard note may not count for both octaves.
    doubled = {index for index in range(len(notes)) if marker.is_doubled(index)}
    octave = usual_octave(mark for index, mark in enumerate(marks) if index not in doubled)
    for index in doubled:
        marks[index] = marker.mark(index, octave)
    return marks


def _overlap_s(note: Note | PartNote, start_s: float, end_s: float) -> float:
    return max(min(note.end, end_s) - max(note.start, start_s), 0)


class _Marking:
    """Which heard notes lie near each written one, and which of them is its attack."""

    def __init__(
        self, notes: Sequence[PartNote], heard: Sequence[Note], rules: MarkingRules, slack_s: float
    ) -> None:
        self._notes = notes
        self._heard = heard
        self._rules = rules
        starts = np.array([note.start for note in heard])
        ends = np.array([note.end for note in heard])
        self._near = [
            np.flatnonzero((starts < note.end + slack_s) & (ends > note.start - slack_s)).tolist()
            for note in notes
        ]
        self._fits: dict[int, list[int]] = defaultdict(list)  # the written notes of its key
        for index, near in enumerate(self._near):
            for each in near:
                if rules.is_key(notes[index].key, heard[each]):
                    self._fits[each].append(index)
        self._attacks: set[tuple[int, int]] = set()  # a heard note, and a written one
        for each, fits in self._fits.items():
            self._find_attack(each, fits, slack_s)

    def _find_attack(self, each: int, fits: list[int], slack_s: float) -> None:
        played = self._heard[each]
        attack_end_s = min(played.end, played.start + _ATTACK_S)

        def claim(index: int) -> float:
            note = self._notes[index]
            return min(note.end, attack_end_s) - max(note.start, played.start)

        def is_timely(index: int) -> bool:
            note = self._notes[index]
            late_s = played.start - note.start
            shorter_s = min(note.end - note.start, attack_end_s - played.start)
            overlaps = claim(index) >= _LEAST_SHARE * shorter_s
            return abs(late_s) <= slack_s or (overlaps and late_s >= -2 * slack_s)

        if timely := list(filter(is_timely, fits)):
            start_s = self._notes[max(timely, key=claim)].start
            self._attacks.update((each, i) for i in timely if self._notes[i].start == start_s)

    def _namesakes(self, index: int) -> set[int]:
        """The other written notes that a heard note near this one would also fit."""
        fitting = (self._fits[each] for each in self._near[index] if index in self._fits[each])
        return {other for fits in fitting for other in fits} - {index}

    def is_doubled(self, index: int) -> bool:
        note = self._notes[index]
        others = (self._notes[other] for other in self._namesakes(index))
        half_s = (note.end - note.start) / 2
        return any(
            o.key != note.key and _overlap_s(o, note.start, note.end) > half_s for o in others
        )

    def _is_repeat(self, index: int) -> bool:
        start_s = self._notes[index].start
        others = (self._notes[other] for other in self._namesakes(index))
        return any(o.start < start_s < o.end + _REPEAT_GAP_S for o in others)

    def mark(self, index: int, octave: int | None = None) -> NoteMark:
        """One note's mark. With `octave`, only a note that many octaves up can be right."""
        note = self._notes[index]
        length_s = note.end - note.start
        heard = self._heard
        near = self._near[index]

        def overlap_s(each: int) -> float:
            return _overlap_s(heard[each], note.start, note.end)

        def credit_s(each: int) -> float:
            if (each, index) in self._attacks:  # early or late, it counts in full
                return min(heard[each].end - heard[each].start, length_s)
            return overlap_s(each)

        fitting = [
            each
            for each in near
            if index in self._fits[each]
            and octave in (None, self._rules.distance(note.key, heard[each].named_hz)[0])
        ]
        strays = [each for each in near if not self._fits[each]]
        right_s = sum(map(credit_s, fitting))
        stray_s = max(map(overlap_s, strays), default=0)
        least_s = min(_LEAST_S, _LEAST_SHARE * length_s)
        if any((each, index) in self._attacks for each in fitting):
            is_right = right_s >= max(least_s, min(stray_s, _HELD_SHARE * length_s))
        else:  # a string that rings on under a wrong note earns nothing
            is_held = right_s >= min(_HELD_S, _HELD_SHARE * length_s)
            is_right = is_held and (stray_s < _HELD_SHARE * right_s or self._is_repeat(index))
        if is_right:
            return self._mark_with(index, max(fitting, key=credit_s))
        if stray_s >= least_s:
            return self._mark_with(index, max(strays, key=overlap_s))
        for each in near:
            if overlap_s(each) >= _OVERRUN_SHARE * length_s and self._is_neighbours(each, note):
                return self._mark_with(index, each)
        return MISSED

    def _is_neighbours(self, each: int, note: PartNote) -> bool:
        """Whether a heard note is of another key, which is written only before or after `note`."""
        half_s = (note.end - note.start) / 2
        written = (self._notes[index] for index in self._fits[each])
        return all(_overlap_s(other, note.start, note.end) < half_s for other in written)

    def _mark_with(self, index: int, each: int) -> NoteMark:
        """Mark the written note at `index` against the heard note at `each`.

        A heard note that runs through several written ones is cut at their times.
        """
        note = self._notes[index]
        played = self._heard[each]
        start_s, end_s = -inf, inf
        for other in (self._notes[i] for i in self._fits[each]):
            shared = _overlap_s(played, other.start, other.end) > (other.end - other.start) / 2
            if shared and other.start < note.start < played.end:
                start_s = note.start
            elif shared and other.start > note.start and note.end > played.start:
                end_s = note.end
        return self._rules.mark(note.key, played, start_s, end_s)

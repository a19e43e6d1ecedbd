"""One run through some bars, marked as it is heard: in time, or waiting for each note."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from math import inf

from rtpitch.music.parts.marks import (
    MISSED,
    MarkingRules,
    NoteMark,
    Verdict,
    mark_notes,
    usual_octave,
)
from rtpitch.music.parts.piece import PartNote, chords_of
from rtpitch.tracking.notes.note import Note

_SLACK_S = 0.2  # how early or late a note may be: more forgives more, and blurs quick notes
_SETTLED_S = 0.5  # after this long, the decoder no longer changes a note
_CONTEXT_S = 0.6  # written notes this near can explain what is heard
_OCTAVE_NOTES = 3  # the part is drawn in the octave of most of this many last notes
_PLAYED_S = 0.09  # a note that is waited for must last this long
_SLIP_S = 0.25  # and a wrong one this long to count, as a singer slides through others
_STILL_SOUNDING_S = 0.35  # a note that ended this lately may not have been looked at yet
_NEW_ATTACK_S = 0.08  # the decoder may move a note's start by less than this

HeardNotes = Callable[[float, float], Sequence[Note]]
"""Gives the notes that were heard between two times, by start."""


class Run:
    """The notes of a run, and their marks. By itself it stands still, as a preview does.

    Notes are known by their index in the part. Those still to come have the times of their bars,
    which `origin_s` puts on the history's clock.

    Attributes:
        begun: the notes that have reached the present, on the history's clock.
        octave: how many octaves above the part the player is.
        is_withheld: whether there are no marks because the loudspeaker was heard.
        floats: whether the notes to come stop at the present, and so move against the history.
    """

    floats = True

    def __init__(
        self, notes: dict[int, PartNote], bar_lines: Sequence[tuple[float, str]] = ()
    ) -> None:
        self.notes = notes
        self.bar_lines = bar_lines
        self.begun: dict[int, PartNote] = {}
        self.marks: dict[int, NoteMark] = {}
        self.octave = 0
        self.is_withheld = False
        self.is_over = False
        self._to_come = deque(notes)

    def origin_s(self, now_s: float) -> float:
        """The time in the history at which the first bar starts, as things stand at `now_s`."""
        return now_s - self.next_start_s

    @property
    def next_start_s(self) -> float:
        return self.notes[self._to_come[0]].start if self._to_come else 0.0

    def to_come(self, until_s: float) -> Iterator[tuple[int, PartNote]]:
        """The notes that have not begun, up to a time in their bars."""
        for index in self._to_come:
            if self.notes[index].start > until_s:
                return
            yield index, self.notes[index]

    def next_chord(self) -> list[int]:
        """The notes that begin next."""
        near = list(self.to_come(self.next_start_s + _CONTEXT_S))
        chords = chords_of([note for _, note in near])
        return [near[i][0] for i in chords[0]] if chords else []

    def listen(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> None:
        """Mark the notes by what has been heard up to a time in the history."""

    def withhold(self) -> None:
        """Remove all the run's marks, and give no more."""
        self.is_withheld = True
        self.marks.clear()

    def end(self) -> None:
        self.is_over = True
        self._to_come.clear()

    def _follow_octave(self) -> None:
        latest = [mark for mark in self.marks.values() if mark.is_right_key][-_OCTAVE_NOTES:]
        if latest:
            self.octave = usual_octave(latest)


class TimedRun(Run):
    """A run that keeps to the clock. Set `start_s` to the history's time of its first bar."""

    floats = False

    def __init__(self, notes: dict[int, PartNote], bar_lines: Sequence[tuple[float, str]]) -> None:
        super().__init__(notes, bar_lines)
        self.start_s = inf
        self._heard_s = -inf
        self._unsettled: list[int] = []
        self._recent: list[int] = []  # those, and the settled ones that may explain a heard note

    def origin_s(self, now_s: float) -> float:
        return self.start_s

    def listen(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> None:
        if until_s == self._heard_s:
            return
        self._heard_s = until_s
        while self._to_come and self.start_s + self.next_start_s <= until_s:
            index = self._to_come.popleft()
            self.begun[index] = self._placed(self.notes[index])
            self._unsettled.append(index)
            self._recent.append(index)
        if self._unsettled and not self.is_withheld:
            self._mark(heard, until_s, rules)
        self._unsettled = [i for i in self._unsettled if self.begun[i].end + _SETTLED_S > until_s]
        self.is_over = not self._to_come and not self._unsettled

    def _placed(self, note: PartNote) -> PartNote:
        return note._replace(start=note.start + self.start_s, end=note.end + self.start_s)

    def _mark(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> None:
        since_s = self.begun[self._unsettled[0]].start - _CONTEXT_S
        self._recent = [index for index in self._recent if self.begun[index].end > since_s]
        soon = self.to_come(until_s - self.start_s + _CONTEXT_S)
        notes = [*(self.begun[i] for i in self._recent), *(self._placed(n) for _, n in soon)]
        marks = mark_notes(notes, heard(since_s, until_s), rules, _SLACK_S)
        for index, note, mark in zip(self._recent, notes, marks, strict=False):
            if index not in self._unsettled:
                continue
            # Blame waits until the player could no longer be merely late.
            blamed_s = note.end if mark.verdict is Verdict.MISSED else note.start
            if mark.is_right_key or until_s > blamed_s + _SLACK_S:
                self.marks[index] = mark
            else:
                self.marks.pop(index, None)
        self._follow_octave()

    def end(self) -> None:
        """End the run. A note that was cut off keeps its mark only if its key had been heard."""
        for index in self._unsettled:
            if not self.marks.get(index, MISSED).is_right_key:
                self.marks.pop(index, None)
        self._unsettled = []
        self.bar_lines = [line for line in self.bar_lines if self.start_s + line[0] < self._heard_s]
        super().end()


class WaitingRun(Run):
    """A run that stops at each note or chord until it is played. The first try is what is marked.

    Attributes:
        start_s: the history's time of its first bar, if the part were not to stop again.
        deaf_until_s: nothing that is heard before this time counts.
    """

    def __init__(self, notes: dict[int, PartNote], bar_lines: Sequence[tuple[float, str]]) -> None:
        super().__init__(notes, bar_lines)
        self.start_s = inf
        self.deaf_until_s = inf
        self._attacked_s = -inf  # when the last chord was played
        self._sounding: dict[int, float] = {}  # its notes whose cents may change, and their starts

    def origin_s(self, now_s: float) -> float:
        return max(self.start_s, now_s - self.next_start_s) if self._to_come else self.start_s

    def listen(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> None:
        self._measure_again(heard, until_s, rules)
        while self._to_come and self._try_next(heard, until_s, rules):
            pass
        if not self._to_come:
            last_s = max((note.end for note in self.begun.values()), default=-inf)
            self.is_over = until_s > last_s

    def skip(self, now_s: float) -> None:
        """Skip the chord that is waited for, and mark its unmarked notes as missed."""
        chord = self.next_chord()
        for index in chord:
            self.marks.setdefault(index, MISSED)
        self._move_on(chord, now_s, now_s)

    def _try_next(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> bool:
        """Mark the next chord and move past it if it has been played. Returns whether it has.

        All its notes must sound at once, and at least one of them must be newly struck.
        """
        chord = self.next_chord()
        since_s = max(self._attacked_s, self.deaf_until_s, until_s - _STILL_SOUNDING_S)
        notes = [
            note
            for note in (heard(since_s, until_s) if since_s < until_s else ())
            if note.end - max(note.start, self.deaf_until_s) >= _PLAYED_S
        ]
        new = [note for note in notes if note.start > self._attacked_s + _NEW_ATTACK_S]
        found: dict[int, Note] = {}
        for index in chord:
            key = self.notes[index].key
            if fitting := [note for note in notes if rules.is_key(key, note)]:
                found[index] = max(fitting, key=lambda note: (note in new, note.end - note.start))
        attacks = [note.start for note in found.values() if note in new]
        if len(found) < len(chord) or not attacks:
            self._blame([i for i in chord if i not in found], chord, new, rules)
            return False
        for index, note in found.items():
            if index not in self.marks:
                self.marks[index] = rules.mark(self.notes[index].key, note)
                self._sounding[index] = note.start
        self._follow_octave()
        self._move_on(chord, max(attacks), until_s)
        return True

    def _blame(
        self, lacking: list[int], chord: list[int], new: list[Note], rules: MarkingRules
    ) -> None:
        """Mark as wrong the note of the chord that is nearest to a stray one."""
        keys = [self.notes[index].key for index in chord]
        keys += [self.notes[index].key for index in self._last_chord()]  # it may be heard as two
        for note in new:
            is_stray = not any(rules.is_key(key, note) for key in keys)
            if lacking and is_stray and note.end - max(note.start, self.deaf_until_s) >= _SLIP_S:
                index = min(
                    lacking, key=lambda i: abs(rules.distance(self.notes[i].key, note.hz)[1])
                )
                self.marks.setdefault(index, rules.mark(self.notes[index].key, note))

    def _last_chord(self) -> list[int]:
        begun = list(self.begun)
        return begun[bisect_left(begun, self._attacked_s, key=lambda i: self.begun[i].start) :]

    def _move_on(self, chord: list[int], attacked_s: float, now_s: float) -> None:
        if not chord:
            return
        written_s = self.next_start_s
        for index in self._last_chord():  # a note that is written to end here does so
            if self.notes[index].end < written_s + _NEW_ATTACK_S:
                note = self.begun[index]
                self.begun[index] = note._replace(end=min(note.end, attacked_s))
        for index in chord:
            note = self.notes[self._to_come.popleft()]
            self.begun[index] = note._replace(start=attacked_s, end=now_s + note.end - note.start)
        self._attacked_s = attacked_s
        self.start_s = now_s - written_s

    def _measure_again(self, heard: HeardNotes, until_s: float, rules: MarkingRules) -> None:
        """Mark the sounding notes again, by the cents of the whole note and not of its attack."""
        for index, start_s in list(self._sounding.items()):
            key = self.notes[index].key
            at_s = start_s + _NEW_ATTACK_S
            note = next((each for each in heard(at_s, at_s) if rules.is_key(key, each)), None)
            if note and index in self.marks:
                self.marks[index] = rules.mark(key, note)
            if not note or note.end + _SETTLED_S < until_s:
                del self._sounding[index]

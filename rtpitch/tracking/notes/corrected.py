"""A recording's notes as the user sees them: the tracker's notes, under the user's corrections."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rtpitch.tracking.notes.index import NoteIndex, note_order
from rtpitch.tracking.notes.note import Note
from rtpitch.units import SAME_NOTE_SEMITONES, to_midi

# A deleted note stays deleted if it comes back up to about three times as long. A longer one is
# taken for a real note that the first analysis had only touched.
_REMOVED_SHARE = 0.3
_KEPT_SHARE = 0.5  # of the shorter of two notes, that must overlap for them to be the same note


@dataclass(frozen=True, slots=True)
class CorrectedNote(Note):
    """A note that the user made or changed. No later analysis replaces it.

    Attributes:
        renamed_hz: the pitch of the name that the user gave it, if that is not the nearest.
        unheard: whether it was put at a pitch where nothing was measured.
        heard_hz: the pitch that an unheard note was moved from, if any, so that it can go back.
    """

    renamed_hz: float | None = None
    unheard: bool = False
    heard_hz: float | None = None

    @property
    def named_hz(self) -> float:
        return self.renamed_hz or self.hz

    @property
    def is_measured(self) -> bool:
        return not self.unheard


class NoteSpan(NamedTuple):
    """The times and the pitch of a note, by which another analysis's version of it is known."""

    start: float
    end: float
    hz: float

    @classmethod
    def of(cls, note: Note) -> "NoteSpan":
        return cls(note.start, note.end, note.hz)


class NoteMatcher:
    """Recognises another analysis's version of notes that are kept, or that were removed."""

    def __init__(self, kept: Iterable[Note] = (), removed: Iterable[NoteSpan] = ()) -> None:
        kept_spans = [NoteSpan.of(note) for note in kept]
        spans = np.array([*kept_spans, *removed]).reshape(-1, 3)
        order = spans[:, 0].argsort()
        self._starts = spans[order, 0]
        self._ends = spans[order, 1]
        self._latest_ends = np.maximum.accumulate(self._ends)
        self._midi = to_midi(spans[order, 2])
        self._is_kept = order < len(kept_spans)

    def matches(self, note: Note) -> bool:
        """Whether the note has the pitch of one of them, and overlaps enough of it."""
        first = self._latest_ends.searchsorted(note.start, "right")
        stop = self._starts.searchsorted(note.end)
        if first >= stop:
            return False
        starts = self._starts[first:stop]
        ends = self._ends[first:stop]
        length = note.end - note.start
        overlap = np.minimum(ends, note.end) - np.maximum(starts, note.start)
        shorter = np.minimum(ends - starts, length)
        enough = np.where(self._is_kept[first:stop], _KEPT_SHARE * shorter, _REMOVED_SHARE * length)
        same_pitch = np.abs(self._midi[first:stop] - to_midi(note.hz)) < SAME_NOTE_SEMITONES
        return bool((same_pitch & (overlap > enough)).any())


@dataclass(frozen=True, eq=False)
class CorrectedNotes:
    """A view of the tracker's notes that leaves some out, and adds the user's own.

    It never changes, so any thread may read it, and undoing an edit is going back to an older one.

    Attributes:
        found: the tracker's notes. An edit never touches them.
        added: the notes that the user made or changed.
        removed: where the user deleted or changed one of the tracker's notes, in any analysis.
        hidden: those of `found` that were removed, or that an added note stands for.
    """

    found: NoteIndex = field(default_factory=NoteIndex)
    added: NoteIndex = field(default_factory=NoteIndex)
    removed: tuple[NoteSpan, ...] = ()
    hidden: frozenset[Note] = frozenset()

    @classmethod
    def of(cls, notes: Collection[Note], removed: Iterable[NoteSpan] = ()) -> "CorrectedNotes":
        """A view that shows exactly these notes, such as those of a study."""
        found = NoteIndex(note for note in notes if not isinstance(note, CorrectedNote))
        added = NoteIndex(note for note in notes if isinstance(note, CorrectedNote))
        return cls(found, added, tuple(removed))

    def __len__(self) -> int:
        return len(self.found) - len(self.hidden) + len(self.added)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._shown(self.found, self.added))

    def __contains__(self, note: object) -> bool:
        if not isinstance(note, Note):
            return False
        return note in self.added or (note in self.found and note not in self.hidden)

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        """The notes that sound at some time from `start_s` to `stop_s`, in order."""
        return self._shown(self.found.between(start_s, stop_s), self.added.between(start_s, stop_s))

    def _shown(self, found: Iterable[Note], added: Iterable[Note]) -> list[Note]:
        if self.hidden:
            found = (note for note in found if note not in self.hidden)
        return sorted([*found, *added], key=note_order)

    def edited(self, removed: Sequence[Note], added: Sequence[CorrectedNote]) -> "CorrectedNotes":
        """The view with some notes replaced by others."""
        tracked = [note for note in removed if not isinstance(note, CorrectedNote)]
        edited = replace(self, added=self.added.changed(removed, added))
        if not tracked:
            return edited
        hidden = set()
        for note in tracked:
            if note in self.found:
                hidden.add(note)
            else:  # a new analysis replaced it just after the user chose it
                matcher = NoteMatcher(removed=[NoteSpan.of(note)])
                hidden.update(filter(matcher.matches, self.found.between(note.start, note.end)))
        spans = (*self.removed, *map(NoteSpan.of, tracked))
        return replace(edited, removed=spans, hidden=self.hidden | hidden)

    def over(self, found: NoteIndex) -> "CorrectedNotes":
        """The same corrections over more of the tracker's notes, or over another analysis's."""
        if found is self.found:
            return self
        if not self.added and not self.removed:
            return replace(self, found=found, hidden=frozenset())
        known = set(map(id, self.found))
        new = [note for note in found if id(note) not in known]
        hidden = {note for note in self.hidden if note in found}
        if new:
            start_s = new[0].start
            stop_s = max(note.end for note in new)
            removed = (span for span in self.removed if span.end > start_s and span.start < stop_s)
            matcher = NoteMatcher(self.added.between(start_s, stop_s), removed)
            hidden.update(filter(matcher.matches, new))
        return replace(self, found=found, hidden=frozenset(hidden))

"""A sorted set of notes, in which those near one time are found at once among hours of them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from operator import attrgetter

from rtpitch.tracking.notes.note import Note

_LONG_S = 5.0  # a search looks this far back; longer notes are listed apart, and all looked at
_BULK = 200  # from this many, sorting everything is quicker than finding each note's place
_start = attrgetter("start")

note_order = attrgetter("start", "hz", "end")
"""The key that notes are sorted by."""


class NoteIndex:
    """Notes by start and then by pitch. It never changes, so any thread may read it."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._sorted = sorted(dict.fromkeys(notes), key=note_order)
        self._long = [note for note in self._sorted if _is_long(note)]

    def __len__(self) -> int:
        return len(self._sorted)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._sorted)

    def __contains__(self, note: Note) -> bool:
        first = bisect_left(self._sorted, note.start, key=_start)
        stop = bisect_right(self._sorted, note.start, first, key=_start)
        return note in self._sorted[first:stop]

    def changed(self, removed: Iterable[Note] = (), added: Iterable[Note] = ()) -> "NoteIndex":
        """A new index without some notes and with others; or this one, if that is no change."""
        going = {note for note in removed if note in self}
        coming = [note for note in dict.fromkeys(added) if note in going or note not in self]
        if not going and not coming:
            return self
        if len(going) + len(coming) >= _BULK:
            return NoteIndex([*(note for note in self if note not in going), *coming])
        index = NoteIndex()
        index._sorted = self._sorted.copy()
        index._long = [note for note in self._long if note not in going]
        for note in going:
            first = bisect_left(index._sorted, note.start, key=_start)
            del index._sorted[index._sorted.index(note, first)]
        for note in coming:
            insort(index._sorted, note, key=note_order)
            if _is_long(note):
                insort(index._long, note, key=note_order)
        return index

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        """The notes that sound at some time from `start_s` to `stop_s`, in order."""
        horizon_s = start_s - _LONG_S
        first = bisect_left(self._sorted, horizon_s, key=_start)
        stop = bisect_right(self._sorted, stop_s, key=_start)
        earlier = self._long[: bisect_left(self._long, horizon_s, key=_start)]
        return [note for note in earlier + self._sorted[first:stop] if note.end > start_s]


def _is_long(note: Note) -> bool:
    return note.end - note.start > _LONG_S

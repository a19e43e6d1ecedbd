"""Notes in order, so that those near one time are found at once among hours of them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from operator import attrgetter

from rtpitch.storage.study import note_order
from rtpitch.tracking.notes.note import Note

_LONG_S = 5.0  # a search looks this far back; longer notes are listed apart, and all looked at
_BULK = 200  # from this many, rebuilding the list is quicker than finding each note's place
_start = attrgetter("start")


class NoteIndex:
    """A sorted set of notes. It has no lock of its own."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._members: set[Note] = set()
        self._sorted: list[Note] = []
        self._long: list[Note] = []
        self.add(notes)

    def __contains__(self, note: Note) -> bool:
        return note in self._members

    def __len__(self) -> int:
        return len(self._sorted)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._sorted)

    def add(self, notes: Iterable[Note]) -> None:
        new = [note for note in dict.fromkeys(notes) if note not in self._members]
        self._members.update(new)
        if len(new) < _BULK:
            for note in new:
                insort(self._sorted, note, key=note_order)
        else:
            self._sorted = sorted(self._sorted + new, key=note_order)
        if long := [note for note in new if note.end - note.start > _LONG_S]:
            self._long = sorted(self._long + long, key=note_order)

    def discard(self, notes: Iterable[Note]) -> None:
        gone = self._members.intersection(notes)
        self._members -= gone
        if len(gone) < _BULK:
            for note in gone:
                first = bisect_left(self._sorted, note_order(note), key=note_order)
                del self._sorted[self._sorted.index(note, first)]
        else:
            self._sorted = [note for note in self._sorted if note not in gone]
        self._long = [note for note in self._long if note not in gone]

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        """Those that sound at some time from `start_s` to `stop_s`, in order."""
        horizon_s = start_s - _LONG_S
        first = bisect_left(self._sorted, horizon_s, key=_start)
        stop = bisect_right(self._sorted, stop_s, key=_start)
        earlier = self._long[: bisect_left(self._long, horizon_s, key=_start)]
        return [note for note in earlier + self._sorted[first:stop] if note.end > start_s]

    def after(self, place: tuple[float, ...]) -> Note | None:
        """The first note beyond a `note_order`, or beyond the start of one."""
        at = bisect_right(self._sorted, place, key=note_order)
        return self._sorted[at] if at < len(self._sorted) else None

    def before(self, place: tuple[float, ...]) -> Note | None:
        at = bisect_left(self._sorted, place, key=note_order)
        return self._sorted[at - 1] if at else None

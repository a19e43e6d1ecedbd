"""Puts notes, which are known once they end, in the order of their starts."""

import heapq
import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import count

from rtpitch.errors import RtpitchError
from rtpitch.tracking.notes.note import Note

_MAX_IN_MEMORY = 256
_Entry = tuple[float, float, int, Note]  # start, pitch and serial number


class NoteQueue:
    """Every note of a piece may have to wait behind one drone, so a long queue goes to disk."""

    def __init__(self) -> None:
        self._heap: list[_Entry] = []
        self._serial = count()
        self._disk: sqlite3.Connection | None = None

    def release(self, ended: Iterable[Note], before_s: float) -> Iterator[Note]:
        """Take these notes, and give all that start before `before_s`."""
        for note in ended:
            heapq.heappush(self._heap, (note.start, note.hz, next(self._serial), note))
        try:
            if len(self._heap) > _MAX_IN_MEMORY:
                self._spill()
            for *_, note in heapq.merge(self._from_memory(before_s), self._from_disk(before_s)):
                yield note
        except sqlite3.Error as error:
            raise RtpitchError(f"Cannot keep notes in the temporary folder: {error}.") from error

    def close(self) -> None:
        if self._disk:
            self._disk.close()

    def _spill(self) -> None:
        if not self._disk:
            # With no name, the database is a temporary file.
            self._disk = sqlite3.connect("", isolation_level=None)
            self._disk.execute("PRAGMA journal_mode = OFF")
            self._disk.execute("CREATE TABLE notes (start, hz, serial, note)")
            self._disk.execute("CREATE INDEX by_start ON notes (start, hz, serial)")
        rows = ((*order, pickle.dumps(note)) for *order, note in self._heap)
        self._disk.executemany("INSERT INTO notes VALUES (?, ?, ?, ?)", rows)
        self._heap.clear()

    def _from_memory(self, before_s: float) -> Iterator[_Entry]:
        while self._heap and self._heap[0][0] < before_s:
            yield heapq.heappop(self._heap)

    def _from_disk(self, before_s: float) -> Iterator[_Entry]:
        if self._disk:
            query = "SELECT * FROM notes WHERE start < ? ORDER BY start, hz, serial"
            for start, hz, serial, note in self._disk.execute(query, [before_s]):
                yield start, hz, serial, pickle.loads(note)
            self._disk.execute("DELETE FROM notes WHERE start < ?", [before_s])

"""Sorts notes by start time, since each one is known only once it has ended."""

import heapq
import os
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import count
from typing import BinaryIO

from rtpitch.storage.atomic import scratch_file
from rtpitch.tracking.notes.note import Note

_MAX_IN_MEMORY = 256
_Entry = tuple[float, float, int, Note]  # start, pitch and serial number


class NoteQueue:
    """A priority queue of notes, which goes to disk when it is long.

    Every note of a piece may have to wait behind one drone. As in an external merge sort, the
    notes are then written out in sorted runs, and only the first of each run stays in memory.
    """

    def __init__(self) -> None:
        self._heap: list[_Entry] = []
        self._runs: list[tuple[_Entry, int]] = []  # a heap of first entries, and where the rest is
        self._serial = count()
        self._stack = ExitStack()
        self._disk: BinaryIO | None = None

    def release(self, ended: Iterable[Note], before_s: float) -> Iterator[Note]:
        """Take these notes, and give all that start before `before_s`."""
        for note in ended:
            heapq.heappush(self._heap, (note.start, note.hz, next(self._serial), note))
        if len(self._heap) > _MAX_IN_MEMORY:
            self._write_run()
        for *_, note in heapq.merge(self._from_memory(before_s), self._from_disk(before_s)):
            yield note

    def close(self) -> None:
        self._stack.close()

    def _write_run(self) -> None:
        self._disk = self._disk or self._stack.enter_context(scratch_file())
        first, *rest = sorted(self._heap)
        heapq.heappush(self._runs, (first, self._disk.seek(0, os.SEEK_END)))
        for entry in [*rest, None]:
            pickle.dump(entry, self._disk)
        self._heap.clear()

    def _from_memory(self, before_s: float) -> Iterator[_Entry]:
        while self._heap and self._heap[0][0] < before_s:
            yield heapq.heappop(self._heap)

    def _from_disk(self, before_s: float) -> Iterator[_Entry]:
        while self._disk and self._runs and self._runs[0][0][0] < before_s:
            entry, position = heapq.heappop(self._runs)
            self._disk.seek(position)
            if following := pickle.load(self._disk):
                heapq.heappush(self._runs, (following, self._disk.tell()))
            yield entry

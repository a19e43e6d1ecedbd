"""The notes of live input: those that are final, and those that may yet change."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note

_MAX_POINTS = 30_000  # of one note: five minutes of frames
_MAX_DISORDER_S = 1.0  # the collector returns notes in the order of their ends, to within this


class LiveNotes:
    """Times are the frames' own plus an offset, which `restart` sets. For one thread."""

    def __init__(self, keep_s: float) -> None:
        self._keep_s = keep_s
        self._collector = NoteCollector(max_points=_MAX_POINTS)
        self._offset_s = 0.0
        self.final: deque[Note] = deque()
        self._open: list[Note] | None = []
        self.end_s = 0.0

    def add(self, frames: Sequence[Frame]) -> list[Note]:
        """Take one or more frames, and return the notes that are now final."""
        self.end_s = frames[-1].time + self._offset_s
        return self._keep(self._collector.extend(frames))

    def restart(self, offset_s: float) -> list[Note]:
        """End what sounds, and return it. The next frames are of another stream."""
        ended = self._keep(self._collector.flush())
        self._collector = NoteCollector(max_points=_MAX_POINTS)
        self._offset_s = offset_s
        return ended

    @property
    def open(self) -> list[Note]:
        """The notes that later frames may change."""
        if self._open is None:
            self._open = shifted(self._collector.sounding(), self._offset_s)
        return self._open

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        """The notes that overlap a span, by start."""
        found = [note for note in self.open if note.end > start_s and note.start <= stop_s]
        for note in reversed(self.final):
            if note.end > start_s:
                if note.start <= stop_s:
                    found.append(note)
            elif note.end < start_s - _MAX_DISORDER_S:
                break
        found.sort(key=attrgetter("start", "hz"))
        return found

    def _keep(self, ended: list[Note]) -> list[Note]:
        ended = shifted(ended, self._offset_s)
        self._open = None
        self.final.extend(ended)
        while self.final and self.final[0].end < self.end_s - self._keep_s:
            self.final.popleft()
        return ended


def shifted(notes: list[Note], by_s: float) -> list[Note]:
    if not by_s:
        return notes
    return [
        replace(note, start=note.start + by_s, end=note.end + by_s, times=note.times + by_s)
        for note in notes
    ]

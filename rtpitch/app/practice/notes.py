"""The notes of live input: those that are final, and those that may yet change."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.index import NoteIndex, note_order
from rtpitch.tracking.notes.note import Note

_MAX_POINTS = 30_000  # of one note: five minutes of frames


class LiveNotes:
    """The notes of the last `keep_s` seconds of live input. It is for one thread.

    Times are the frames' own plus an offset, which `restart` sets.
    """

    def __init__(self, keep_s: float) -> None:
        self._keep_s = keep_s
        self._collector = NoteCollector(max_points=_MAX_POINTS)
        self._offset_s = 0.0
        self.final = NoteIndex()
        self._open: list[Note] | None = []
        self.end_s = 0.0

    def add(self, frames: Sequence[Frame]) -> list[Note]:
        """Take one or more frames, and return the notes that are now final."""
        self.end_s = frames[-1].time + self._offset_s
        return self._keep(self._collector.extend(frames))

    def restart(self, offset_s: float) -> list[Note]:
        """End the sounding notes and return them. The next frames are of another stream."""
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
        still_open = [note for note in self.open if note.end > start_s and note.start <= stop_s]
        return sorted(self.final.between(start_s, stop_s) + still_open, key=note_order)

    def _keep(self, ended: list[Note]) -> list[Note]:
        ended = shifted(ended, self._offset_s)
        self._open = None
        if ended:
            oldest_s = self.end_s - self._keep_s
            expired = [note for note in self.final.between(-inf, oldest_s) if note.end < oldest_s]
            self.final = self.final.changed(expired, ended)
        return ended


def shifted(notes: list[Note], by_s: float) -> list[Note]:
    """The same notes, later by some seconds."""
    if not by_s:
        return notes
    return [
        replace(note, start=note.start + by_s, end=note.end + by_s, times=note.times + by_s)
        for note in notes
    ]

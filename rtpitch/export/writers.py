"""Writers take frames as they come, and hold no more than the notes that still sound."""

import heapq
from itertools import count
from typing import BinaryIO, Protocol

from rtpitch.export.text import TEXT_FORMATS
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note


class Writer(Protocol):
    def add(self, frames: list[Frame]) -> None: ...

    def finish(self) -> None: ...


class FrameWriter:
    def __init__(self, format_name: str, file: BinaryIO, system: TuningSystem) -> None:
        header, self._lines = TEXT_FORMATS[format_name]
        self._file = file
        self._system = system
        file.write(header.encode())

    def add(self, frames: list[Frame]) -> None:
        self._file.write("".join([self._lines(frame, self._system) for frame in frames]).encode())

    def finish(self) -> None:
        pass


class NoteWriter:
    """Calls `write` with each note, in the order of their starts."""

    def __init__(self) -> None:
        self._collector = NoteCollector()
        self._serial = count()
        self._waiting: list[tuple[float, float, int, Note]] = []

    def add(self, frames: list[Frame]) -> None:
        self._release([note for frame in frames for note in self._collector.add(frame)])

    def finish(self) -> None:
        self._release(self._collector.flush())

    def _release(self, ended: list[Note]) -> None:
        for note in ended:
            heapq.heappush(self._waiting, (note.start, note.hz, next(self._serial), note))
        settled_s = self._collector.earliest_open_s
        while self._waiting and self._waiting[0][0] < settled_s:
            self.write(heapq.heappop(self._waiting)[-1])

    def write(self, note: Note) -> None:
        raise NotImplementedError


class NoteTable(NoteWriter):
    def __init__(self, file: BinaryIO, system: TuningSystem) -> None:
        super().__init__()
        self._file = file
        self._system = system
        file.write(b"start,end,frequency,note,cents,level_db,confidence\n")

    def write(self, note: Note) -> None:
        target = self._system.nearest(note.hz)
        cents = sum(map(target.cents, note.curve_hz.tolist())) / len(note.curve_hz)
        row = f"{note.start:.2f},{note.end:.2f},{note.hz:.3f},{target.name},{cents:z.1f}"
        self._file.write(f"{row},{note.level_db:z.1f},{note.confidence:.3f}\n".encode())

"""What every export is, and those that are text. docs/recordings.md specifies the formats."""

from typing import BinaryIO

from rtpitch.export.text import TEXT_FORMATS
from rtpitch.music.chord_finder import ChordFinder, ChordSpan
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import Note


class Writer:
    """Takes frames, notes or both as they come, in a memory that does not grow."""

    def add_frames(self, frames: list[Frame]) -> None:
        pass

    def add_note(self, note: Note) -> None:
        """Notes come in the order of their starts, and after the frames that they span."""

    def finish(self, end_s: float) -> None:
        """`end_s` is where the sound ended."""


class FrameWriter(Writer):
    def __init__(self, format_name: str, file: BinaryIO, system: TuningSystem) -> None:
        header, self._lines = TEXT_FORMATS[format_name]
        self._file = file
        self._system = system
        file.write(header.encode())

    def add_frames(self, frames: list[Frame]) -> None:
        self._file.write("".join([self._lines(frame, self._system) for frame in frames]).encode())


class NoteTable(Writer):
    def __init__(self, file: BinaryIO, system: TuningSystem) -> None:
        self._file = file
        self._system = system
        file.write(b"start,end,frequency,note,cents,level_db,confidence\n")

    def add_note(self, note: Note) -> None:
        target = self._system.nearest(note.named_hz)
        cents = f"{target.cents(note.hz):z.1f}" if note.is_measured else ""
        row = f"{note.start:.2f},{note.end:.2f},{note.hz:.3f},{target.name},{cents}"
        self._file.write(f"{row},{note.level_db:z.1f},{note.confidence:.3f}\n".encode())


class ChordLabels(Writer):
    """Rows cover the whole time with no gap, as mir_eval expects: N stands for no chord."""

    def __init__(self, file: BinaryIO, system: TuningSystem, start_s: float) -> None:
        self._file = file
        self._system = system
        self._finder = ChordFinder(system)
        self._written_s = round(start_s, 3)

    def add_note(self, note: Note) -> None:
        self._write_spans(self._finder.add(note))

    def finish(self, end_s: float) -> None:
        self._write_spans(self._finder.flush())
        self._write_row("N", end_s)

    def _write_spans(self, spans: list[ChordSpan]) -> None:
        for span in spans:
            self._write_row("N", span.start)
            self._write_row(span.chord.label(self._system), span.end)

    def _write_row(self, label: str, until_s: float) -> None:
        until_s = round(until_s, 3)
        if until_s > self._written_s:
            self._file.write(f"{self._written_s:.3f}\t{until_s:.3f}\t{label}\n".encode())
            self._written_s = until_s


class IntonationTable(Writer):
    def __init__(self, file: BinaryIO, system: TuningSystem) -> None:
        self._file = file
        self._intonation = Intonation(system)

    def add_note(self, note: Note) -> None:
        self._intonation.add([note])

    def finish(self, end_s: float) -> None:
        self._file.write(b"note,count,seconds,mean_cents,spread_cents\n")
        for habit in self._intonation.habits():
            row = f"{habit.target.name},{habit.count},{habit.seconds:.2f}"
            self._file.write(f"{row},{habit.mean_cents:z.1f},{habit.spread_cents:.1f}\n".encode())

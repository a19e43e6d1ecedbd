"""The base class of all export writers, and the text writers that docs/recordings.md specifies."""

from typing import BinaryIO

from rtpitch.export.text import TEXT_FORMATS
from rtpitch.music.chord_finder import ChordFinder, ChordSpan
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import Note


class Writer:
    """Writes one format. It takes frames, notes or both as they come, and keeps few of them."""

    def add_frames(self, frames: list[Frame]) -> None:
        pass

    def add_note(self, note: Note) -> None:
        """Take a note. Notes come in the order of their starts, after the frames they span."""

    def finish(self, end_s: float) -> None:
        """Write whatever is left. `end_s` is the time at which the sound ended."""


class FrameWriter(Writer):
    """Writes one of `TEXT_FORMATS`."""

    def __init__(self, format_name: str, file: BinaryIO, system: TuningSystem) -> None:
        header, self._lines = TEXT_FORMATS[format_name]
        self._file = file
        self._system = system
        file.write(header.encode())

    def add_frames(self, frames: list[Frame]) -> None:
        self._file.write("".join([self._lines(frame, self._system) for frame in frames]).encode())


class NoteTable(Writer):
    """Writes a CSV row for each note."""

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
    """Writes the chords that were `found` in the whole recording, or else those of the notes.

    Rows cover the whole time with no gap, as mir_eval expects: N stands for no chord.
    """

    def __init__(
        self, file: BinaryIO, system: TuningSystem, start_s: float, found: list[ChordSpan] | None
    ) -> None:
        self._file = file
        self._system = system
        self._found = found
        self._finder = ChordFinder(system)
        self._written_s = round(start_s, 3)

    def add_note(self, note: Note) -> None:
        if self._found is None:
            self._write_spans(self._finder.add(note))

    def finish(self, end_s: float) -> None:
        spans = self._finder.flush() if self._found is None else self._found
        self._write_spans([span._replace(end=min(span.end, end_s)) for span in spans])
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
    """Writes a CSV row for each note name, with how in tune it was."""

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

"""The comparison format: a CSV row for each note of a part, with how it was played in a take."""

from typing import BinaryIO

from rtpitch.export.writers import Writer
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import NoteMark, Verdict
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note


class ComparisonTable(Writer):
    """Writes the CSV table that compares a take with a part, once it has all the take's notes."""

    def __init__(self, file: BinaryIO, system: TuningSystem, choice: PartChoice) -> None:
        self._file = file
        self._choice = choice
        self._rules = choice.rules(system)
        self._heard: list[Note] = []

    def add_note(self, note: Note) -> None:
        self._heard.append(note)

    def finish(self, end_s: float) -> None:
        part = self._choice.part
        _, marks = self._choice.mark(self._heard, self._rules)
        self._file.write(b"note,start,end,sung,cents,result\n")
        for note, mark in zip(part.notes, marks, strict=True):
            name = self._rules.target(note.key).name
            self._file.write(f"{name},{self._played(mark)},{mark.verdict}\n".encode())

    def _played(self, mark: NoteMark) -> str:
        if mark.verdict is Verdict.MISSED:
            return ",,,"
        cents = "" if mark.cents is None else f"{mark.cents:z.1f}"
        return f"{mark.start:.2f},{mark.end:.2f},{self._rules.name_of(mark.hz)},{cents}"

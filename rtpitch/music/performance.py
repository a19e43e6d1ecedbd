"""What is kept of a whole recording, to find its beat, its key and its chords."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import cast

from rtpitch.music.note_table import Doubles, note_row, sorted_table
from rtpitch.tracking.flux import SpectralFlux
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.salience import Salience

NotesOrFrames = Iterable[Note] | Iterable[Frame]
_BATCH_FRAMES = 500


def split_heard(heard: NotesOrFrames) -> Iterator[tuple[list[Frame], list[Note]]]:
    """A tracker's frames in batches, each with the notes that have ended; or else just notes."""
    rest = iter(heard)
    first = list(islice(rest, 1))
    every = chain(first, rest)
    if not first or not isinstance(first[0], Frame):
        yield [], cast(list[Note], list(every))
        return
    collector = NoteCollector()
    while frames := cast(list[Frame], list(islice(every, _BATCH_FRAMES))):
        yield frames, collector.extend(frames)
    yield [], collector.flush()


class Performance:
    """A recording's notes without their curves, its flux and its salience: about 12 MB an hour."""

    def __init__(self) -> None:
        self.flux = SpectralFlux()
        self.salience = Salience()
        self._rows = array("d")

    @classmethod
    def of(cls, heard: NotesOrFrames) -> "Performance":
        """Make a performance from a tracker's frames, or from notes in any order.

        Notes give no flux or salience.
        """
        performance = cls()
        for frames, notes in split_heard(heard):
            performance.add(frames, notes)
        return performance

    def add(self, frames: Sequence[Frame], notes: Iterable[Note]) -> None:
        """Take the next frames, and any notes."""
        self.flux.add(frames)
        self.salience.add(frames)
        for note in notes:
            self._rows.extend(note_row(note))

    def notes(self) -> Doubles:
        """The table of its notes."""
        return sorted_table(self._rows)

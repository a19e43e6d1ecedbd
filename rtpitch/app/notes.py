"""What the pitch display needs from a set of notes, whether decoded or corrected."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from rtpitch.tracking.notes.note import Note

Span = tuple[float, float]
"""From one time to another, in seconds."""


class NoteSource(Protocol):
    @property
    def revision(self) -> int:
        """It rises with every change."""

    def changed_since(self, revision: int) -> Span:
        """A span that holds all that has changed."""

    def between(self, start_s: float, stop_s: float) -> Sequence[Note]:
        """The notes that overlap a span, by start."""

    def __iter__(self) -> Iterator[Note]: ...

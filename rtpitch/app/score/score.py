"""What the pitch display reads, for live input and recordings alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from rtpitch.app.history import History
from rtpitch.app.notes import Span
from rtpitch.app.score.chords import ChordTrack
from rtpitch.app.score.voices import Voices
from rtpitch.music.chord_finder import ChordSpan
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import Target, TuningSystem
from rtpitch.tracking.notes.note import Note

EVERYTHING = (-inf, inf)
_CHORD_GAP_S = 0.25  # a chord still counts as sounding this long after its end


class Mark(NamedTuple):
    """A note as it is shown."""

    note: Note
    colour: int
    target: Target

    @property
    def cents(self) -> float:
        return self.target.cents(self.note.hz)


class Changes(NamedTuple):
    """Where the history's picture, and the row of chords above it, are out of date."""

    notes: Span | None = None
    chords: Span | None = None


class Score(ABC):
    """The attributes are as of the last `take_changes`, and only live input's have any in them.

    Attributes:
        provisional: the notes that later frames may change.
        just_final: those that no longer are, and ended in the last second.
        open_s: a note that lasts until this time may be sounding still.
    """

    live = False

    def __init__(self, system: TuningSystem) -> None:
        self.system = system
        self.provisional: list[Mark] = []
        self.just_final: list[Mark] = []
        self.open_s = inf
        self._voices = Voices(self.notes)
        self._chords = ChordTrack()

    @property
    @abstractmethod
    def history(self) -> History: ...

    @abstractmethod
    def notes(self, start_s: float, stop_s: float) -> Sequence[Note]:
        """Those that overlap a span, by start."""

    @abstractmethod
    def intonation(self) -> Intonation: ...

    @abstractmethod
    def retune(self, system: TuningSystem) -> None: ...

    @abstractmethod
    def take_changes(self) -> Changes:
        """Bring itself up to date, and say what has changed since the last call."""

    def marks(self, start_s: float, stop_s: float) -> list[Mark]:
        notes = self.notes(start_s, stop_s)
        colours = self._voices.colours(notes, self.open_s)
        nearest = self.system.nearest
        return [
            Mark(note, colour, nearest(note.hz))
            for note, colour in zip(notes, colours, strict=True)
        ]

    def sounding(self, time_s: float) -> list[Mark]:
        return self.marks(time_s, time_s)

    def chord_at(self, time_s: float) -> str:
        """Its name, if it has one."""
        spans = self.chords(time_s - _CHORD_GAP_S, time_s)
        return spans[-1].chord.name(self.system) if spans else ""

    def chords(self, start_s: float, stop_s: float) -> list[ChordSpan]:
        return self._chords.between(start_s, stop_s)


def union(*spans: Span | None) -> Span | None:
    given = [span for span in spans if span and span[0] <= span[1]]
    return (min(span[0] for span in given), max(span[1] for span in given)) if given else None

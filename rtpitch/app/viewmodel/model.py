"""The notes, colours and chords that the pitch display draws, for live input and recordings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from heapq import nlargest
from math import inf
from statistics import median
from typing import NamedTuple

from rtpitch.app.history import History, TimeSpan
from rtpitch.app.viewmodel.chords import ChordTrack
from rtpitch.app.viewmodel.voices import VoiceColours
from rtpitch.music.chord_finder import ChordSpan
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import Target, TuningSystem
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

ALL_TIME = (-inf, inf)
_CHORD_GAP_S = 0.25  # a chord still counts as sounding this long after its end
# A keyboard gives the same pitch each time that a key is played. A voice or a violin does not.
_FIXED_PITCH_CENTS = 3.0  # the median difference from one time to the next, at most
_QUICK_FIXED_PITCH_CENTS = 4.5  # for quick notes, which are measured less exactly
_QUICK_NOTES_PER_S = 6
_MIN_REPEATS = 16  # fewer could agree by chance
_MIN_VOICES = 1.2  # on average; a single line may be a steady wind player's, who wants the cents
_LONG_NOTES = 6  # this many of the longest are examined for a vibrato
_PLAIN_VIBRATO_CENTS = 15


class ShownNote(NamedTuple):
    """A note, the number of its voice's colour, and the note of the tuning system that names it."""

    note: Note
    colour: int
    target: Target

    @property
    def cents(self) -> float:
        return self.target.cents(self.note.hz)


class Changes(NamedTuple):
    """The times at which the notes, and the chords, have to be drawn again."""

    notes: TimeSpan | None = None
    chords: TimeSpan | None = None


class ViewModel(ABC):
    """The notes of one source as they are shown. Call `take_changes` to bring it up to date.

    Attributes:
        one_voice: set it to give every note the first colour, as for a melody found alone.
        live: whether the source is live input. Only then do the attributes below change.
        provisional: the notes that later frames may change.
        open_s: a note that lasts until this time may be sounding still.
        intonation_from_s: the time since which `intonation` has been summing up.
    """

    live = False

    def __init__(self, system: TuningSystem) -> None:
        self.system = system
        self.provisional: list[ShownNote] = []
        self.open_s = inf
        self.one_voice = False
        self.intonation_from_s = 0.0
        self._voices = VoiceColours(self.notes)
        self._chords = ChordTrack()

    @property
    @abstractmethod
    def history(self) -> History:
        """The source's past frames."""

    @abstractmethod
    def notes(self, start_s: float, stop_s: float) -> Sequence[Note]:
        """The notes that overlap a span, in the order of their starts."""

    @abstractmethod
    def intonation(self) -> Intonation:
        """The summary of how in tune the notes are."""

    @abstractmethod
    def retune(self, system: TuningSystem) -> None:
        """Name and measure the notes by another tuning system."""

    @abstractmethod
    def take_changes(self) -> Changes:
        """Catch up with the source, and say what has changed since the last call."""

    def shown_notes(self, start_s: float, stop_s: float) -> list[ShownNote]:
        """The notes that overlap a span, each with its colour and its target."""
        notes = self.notes(start_s, stop_s)
        colours = [0] * len(notes) if self.one_voice else self._voices.colours(notes, self.open_s)
        return [
            ShownNote(note, colour, self.system.nearest(note.named_hz))
            for note, colour in zip(notes, colours, strict=True)
        ]

    def sounding(self, time_s: float) -> list[ShownNote]:
        """The notes that sound at a time."""
        return self.shown_notes(time_s, time_s)

    def chord_at(self, time_s: float) -> str:
        """The name of the chord that sounds at a time, or "" if none does."""
        spans = self.chords(time_s - _CHORD_GAP_S, time_s)
        return spans[-1].chord.name(self.system) if spans else ""

    def chords(self, start_s: float, stop_s: float) -> list[ChordSpan]:
        """The chords that overlap a span."""
        return self._chords.between(start_s, stop_s)


def union(*spans: TimeSpan | None) -> TimeSpan | None:
    """The shortest span that holds all of these, or None if there are none."""
    given = [span for span in spans if span and span[0] <= span[1]]
    return (min(span[0] for span in given), max(span[1] for span in given)) if given else None


def has_fixed_pitch(notes: Sequence[Note]) -> bool:
    """Whether notes, in the order of their starts, seem to be a keyboard's and not a voice's."""
    last: dict[int, float] = {}
    differences = []
    for note in notes:
        midi = to_midi(note.hz)
        key = round(midi)
        if key in last:
            differences.append(100 * abs(midi - last[key]))
        last[key] = midi
    if len(differences) < _MIN_REPEATS:
        return False
    seconds = max(note.end for note in notes) - notes[0].start
    quick = len(notes) >= _QUICK_NOTES_PER_S * seconds
    if median(differences) > (_QUICK_FIXED_PITCH_CENTS if quick else _FIXED_PITCH_CENTS):
        return False
    if sum(note.end - note.start for note in notes) < _MIN_VOICES * seconds:
        return False
    longest = nlargest(_LONG_NOTES, notes, key=lambda note: note.end - note.start)
    vibratos = filter(None, (note.vibrato for note in longest))
    return all(vibrato.width_cents < _PLAIN_VIBRATO_CENTS for vibrato in vibratos)


def describe_note(note: Note, system: TuningSystem) -> list[str]:
    """A note in words: a line for its pitch and length, and one for any vibrato."""
    target = system.nearest(note.named_hz)
    cents = target.cents(note.hz)
    off = abs(round(cents))
    tuning = f"{off}¢ {'sharp' if cents > 0 else 'flat'}" if off else "exactly in tune"
    if not note.is_measured:
        tuning = "not measured"
    lines = [f"{target.name}, {tuning}, {note.end - note.start:.2f} s"]
    if vibrato := note.vibrato:
        lines.append(f"vibrato {vibrato.rate_hz:.1f} Hz, ±{vibrato.width_cents:.0f}¢")
    return lines

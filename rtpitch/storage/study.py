"""A study: a recording's notes as the user has corrected them, and where the work was left."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings

SAME_KEY_SEMITONES = 0.6
# A deleted note stays deleted if it comes back up to about three times as long. A longer one is
# taken for a real note that the first analysis had only touched.
_REMOVED_SHARE = 0.3
_KEPT_SHARE = 0.5  # of the shorter of two notes, that must overlap for them to be the same note
_RESUME_MARGIN_S = 1.0  # notes are decoded a little out of order, so a resumed analysis looks back


class CorrectedNote(Note):
    """A note that the user made or changed. No later analysis replaces it."""

    __slots__ = ()


class Span(NamedTuple):
    """Where a note is, or was."""

    start: float
    end: float
    hz: float

    @classmethod
    def of(cls, note: Note) -> "Span":
        return cls(note.start, note.end, note.hz)


class Marker(NamedTuple):
    time: float
    name: str


class View(NamedTuple):
    """The part of the history that is shown, in seconds and MIDI numbers."""

    start: float
    end: float
    lowest: float
    highest: float
    following: bool


class Fingerprint(NamedTuple):
    """Tells whether a recording is the one that a study was made from."""

    bytes: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "Fingerprint":
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
            return cls(os.fstat(file.fileno()).st_size, digest.hexdigest())


@dataclass(frozen=True, kw_only=True)
class Study:
    """Times are seconds from the recording's first sample.

    Attributes:
        recording: its absolute path.
        fingerprint: None if the recording had not been read through when the study was written.
        track, channel, settings, system: what it was analysed with.
        notes: all of them, by start and then by pitch. The user's own are `CorrectedNote`s.
        removed: the tracker's notes that the user deleted or changed.
        analysed_until: how far the notes reach, if it was saved before its analysis ended.
        origin: in a recovery copy, the study or the recording whose unsaved state it holds.
    """

    recording: Path
    fingerprint: Fingerprint | None = None
    track: int | None = None
    channel: int | None = None
    settings: TrackerSettings = field(default_factory=TrackerSettings)
    system: TuningSystem = field(default_factory=TuningSystem)
    notes: tuple[Note, ...] = ()
    removed: tuple[Span, ...] = ()
    analysed_until: float | None = None
    loop: tuple[float, float] | None = None
    speed: float = 1.0
    playhead: float = 0.0
    markers: tuple[Marker, ...] = ()
    view: View | None = None
    origin: Path | None = None


def note_order(note: Note) -> tuple[float, float, float]:
    """The key that notes are sorted by."""
    return note.start, note.hz, note.end


class CorrectionMask:
    """Decides which notes of a new analysis may join those that are kept from an earlier one.

    `kept` notes stay, so their doubles are refused. So are the `removed` ones, and all that the
    earlier analysis had dealt with if it is being resumed from `analysed_until`.
    """

    def __init__(
        self, kept: Iterable[Note], removed: Iterable[Span], analysed_until: float = 0.0
    ) -> None:
        self._settled_s = analysed_until - _RESUME_MARGIN_S
        unsettled = [Span.of(note) for note in kept if note.end > self._settled_s]
        spans = np.array([*unsettled, *removed]).reshape(-1, 3)
        self._starts, self._ends, hz = spans.T
        self._semitones = 12 * np.log2(hz)
        self._is_kept = np.arange(len(spans)) < len(unsettled)

    def admits(self, note: Note) -> bool:
        if note.end <= self._settled_s:
            return False
        if not len(self._starts):
            return True
        length = note.end - note.start
        overlap = np.minimum(self._ends, note.end) - np.maximum(self._starts, note.start)
        shorter = np.minimum(self._ends - self._starts, length)
        enough = np.where(self._is_kept, _KEPT_SHARE * shorter, _REMOVED_SHARE * length)
        same_pitch = np.abs(self._semitones - 12 * np.log2(note.hz)) < SAME_KEY_SEMITONES
        return not (same_pitch & (overlap > enough)).any()

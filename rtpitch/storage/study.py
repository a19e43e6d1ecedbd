"""A study: a recording's notes as the user has corrected them, and where the work was left."""

import hashlib
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beats import CorrectedBeats
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.corrected import NoteSpan
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings


class Marker(NamedTuple):
    """A named place in a recording."""

    time: float
    name: str


@dataclass(frozen=True, kw_only=True)
class Annotations:
    """What the user has said about a recording, apart from its notes.

    `Transcription.annotate` changes a field in a step that can be undone. To add a field, give it
    a value that compares by `==`, such as a tuple, and a place in `study_format.py`.
    """

    markers: tuple[Marker, ...] = ()
    beats: CorrectedBeats | None = None  # None while they are as they were found
    key: Key | None = None  # likewise


class View(NamedTuple):
    """The part of the history that is shown, in seconds and MIDI numbers."""

    start: float
    end: float
    lowest: float
    highest: float
    following: bool


class Fingerprint(NamedTuple):
    """A file's size and hash, which tell whether it is the recording that a study was made from."""

    bytes: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "Fingerprint":
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
            return cls(os.fstat(file.fileno()).st_size, digest.hexdigest())


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that is saved of the work on a recording. Times are seconds from its first sample.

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
    notes: Collection[Note] = ()
    removed: tuple[NoteSpan, ...] = ()
    analysed_until: float | None = None
    annotations: Annotations = field(default_factory=Annotations)
    loop: tuple[float, float] | None = None
    speed: float = 1.0
    playhead: float = 0.0
    view: View | None = None
    origin: Path | None = None

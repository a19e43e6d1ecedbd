"""A study as JSON, with a note on each line. docs/player.md specifies it.

The classes here are its one schema. Reading checks a file against them, and so does writing.
"""

import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import astuple

from rtpitch.music.keys import Key
from rtpitch.music.names import FIXED_SPELLINGS
from rtpitch.music.rhythm.beats import Beats, CorrectedBeats
from rtpitch.music.rhythm.metre import MAX_COUNT, Metre
from rtpitch.music.system import TuningSystem
from rtpitch.storage import schema
from rtpitch.storage.study import Annotations, Fingerprint, Marker, Study, View
from rtpitch.storage.values import read_settings, write_settings
from rtpitch.tracking.notes.corrected import CorrectedNote, NoteSpan
from rtpitch.tracking.notes.index import NoteIndex
from rtpitch.tracking.notes.note import HOP_S, Curve, Note
from rtpitch.tracking.settings import MAX_CHANNELS, TrackerSettings

FORMAT = "rtpitch study"
VERSION = 2
HZ_RANGE = (8.0, 12_600.0)  # MIDI's keys

# An hour of dense piano music has 40,000 notes and a million numbers, and takes 8 MB.
MAX_BYTES = 128 << 20
MAX_NOTES = 500_000
MAX_MARKERS = 10_000
MAX_BEATS = 500_000
MAX_NAME_LENGTH = 32_767  # the most that a dialog's field takes
_MAX_NUMBERS = 20_000_000
_OTHER_BRACKETS = 1000  # room for those outside the notes and markers, when they are counted
_LATEST_S = 1e6
_LONGEST_NOTE_S = 86_400
_MAX_CENTS = 12_000
_MAX_DB = 1000
_HIGHEST_KEY = 127
_SHORTEST_VIEW_S = 0.01
_NOTES_AT_ONCE = 1000  # written in one go, during which no other thread runs

_Time = Annotated[float, Meta(ge=0, le=_LATEST_S)]
_Signed = Annotated[float, Meta(ge=-_LATEST_S, le=_LATEST_S)]
_Hz = Annotated[float, Meta(ge=HZ_RANGE[0], le=HZ_RANGE[1])]
_Cents = (
    Annotated[int, Meta(ge=-_MAX_CENTS, le=_MAX_CENTS)]
    | Annotated[float, Meta(ge=-_MAX_CENTS, le=_MAX_CENTS)]
)
_FileName = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]


class NewerFormat(Exception):
    """The study was written in a later version of the format, which is the argument."""


class TooLarge(ValueError):
    """The study is beyond one of the format's limits, which the message states."""


class _StoredRecording(Struct, omit_defaults=True):
    path: _FileName
    bytes: Annotated[int, Meta(ge=0)] | None = None
    sha256: Annotated[str, Meta(max_length=64)] | None = None

    def __post_init__(self) -> None:
        _check_name(self.path)


class _StoredView(Struct):
    start: _Signed
    end: _Signed
    lowest: _Signed
    highest: _Signed
    following: bool


class _StoredMarker(Struct):
    time: _Time
    name: Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]


class _StoredSpan(Struct):
    start: _Time
    end: _Time
    hz: _Hz

    def __post_init__(self) -> None:
        _check_ends(self.start, self.end)
        if self.end - self.start > _LONGEST_NOTE_S:
            raise ValueError("a note may last a day at most")


class _StoredNote(_StoredSpan, omit_defaults=True, kw_only=True):
    level_db: Annotated[float, Meta(ge=-_MAX_DB, le=_MAX_DB)]
    confidence: Annotated[float, Meta(ge=0, le=1)]
    corrected: bool = False
    renamed_hz: _Hz | None = None  # this and the next two came with version 2
    unheard: bool = False
    heard_hz: _Hz | None = None
    cents: list[_Cents]


class _StoredBeats(Struct, kw_only=True):
    metre: Annotated[str, Meta(max_length=8)]
    metre_chosen: bool
    times: Annotated[list[_Signed], Meta(max_length=MAX_BEATS)]
    places: Annotated[list[Annotated[int, Meta(ge=1, le=MAX_COUNT)]], Meta(max_length=MAX_BEATS)]
    pins: Annotated[list[_Signed], Meta(max_length=MAX_BEATS)]
    downbeats: Annotated[list[_Signed], Meta(max_length=MAX_BEATS)]

    def __post_init__(self) -> None:
        self.read()

    @classmethod
    def of(cls, corrected: CorrectedBeats) -> "_StoredBeats":
        return cls(
            metre=str(corrected.beats.metre),
            metre_chosen=corrected.metre_chosen,
            times=list(corrected.beats.times),
            places=list(corrected.beats.places),
            pins=list(map(float, corrected.pins)),
            downbeats=list(map(float, corrected.downbeats)),
        )

    def read(self) -> CorrectedBeats:
        beats = Beats(tuple(self.times), tuple(self.places), Metre.parse(self.metre))
        pins, downbeats = (tuple(sorted(times)) for times in (self.pins, self.downbeats))
        return CorrectedBeats(beats, pins, downbeats, self.metre_chosen)


class _StoredStudy(Struct, omit_defaults=True, kw_only=True):
    format: str
    version: int
    recording: _StoredRecording
    track: Annotated[int, Meta(ge=1, le=1000)] | None
    channel: Annotated[int, Meta(ge=1, le=MAX_CHANNELS)] | None
    tracker: dict[str, Any]  # this and the next are checked as in the settings file
    system: dict[str, Any]
    analysed_until: _Time | None
    loop: tuple[_Time, _Time] | None
    speed: Annotated[float, Meta(ge=0.25, le=2)]
    playhead: _Time
    view: _StoredView | None
    origin: _FileName | None = None
    key: Annotated[str, Meta(max_length=8)] | None = None  # this and the next came with version 2
    beats: _StoredBeats | None = None
    markers: Annotated[list[_StoredMarker], Meta(max_length=MAX_MARKERS)]
    removed: Annotated[list[_StoredSpan], Meta(max_length=MAX_NOTES)]
    notes: Annotated[list[_StoredNote], Meta(max_length=MAX_NOTES)]

    def __post_init__(self) -> None:
        if self.loop:
            _check_ends(*self.loop)
        if self.origin is not None:
            _check_name(self.origin)
        if self.key is not None:
            Key.parse(self.key)
        self.settings()

    def settings(self) -> tuple[TrackerSettings, TuningSystem]:
        tracker = read_settings(TrackerSettings(), self.tracker, _refuse)
        return tracker, read_settings(TuningSystem(), self.system, _refuse)


def _refuse(key: str, cause: str) -> None:
    raise ValueError(f"in “{key}”, {cause}")


def _check_ends(start_s: float, end_s: float) -> None:
    if end_s <= start_s:
        raise ValueError(f"the end, {end_s:g}, is not after the start, {start_s:g}")


def _check_name(name: str) -> None:
    try:
        is_usable = bool(name) and b"\0" not in os.fsencode(name)
    except UnicodeError:
        is_usable = False
    if not is_usable:
        raise ValueError(f"{name[:40]!r} is not a file's name")


def _check_size(data: bytes) -> None:
    """Raise `TooLarge` if parsing would take too much memory. Counting punctuation takes none."""
    if len(data) > MAX_BYTES:
        raise TooLarge(f"a study may take at most {MAX_BYTES >> 20} MB")
    if (
        data.count(b"[") > MAX_NOTES + _OTHER_BRACKETS
        or data.count(b"{") > 2 * MAX_NOTES + MAX_MARKERS + _OTHER_BRACKETS
    ):
        raise TooLarge(f"a study may hold at most {MAX_NOTES:,} notes")
    if data.count(b",") > _MAX_NUMBERS:
        raise TooLarge(f"a study may hold at most {_MAX_NUMBERS:,} numbers")


def decode(data: bytes, folder: Path, *, with_notes: bool = True) -> Study:
    """Parse the bytes of a study file that lies in `folder`.

    Raises:
        ValueError: if it is damaged, with the place and the cause.
        NewerFormat: if this release cannot read it.
    """
    _check_size(data)
    values = json.loads(data)  # unlike msgspec's parser, this takes UTF-16 and any file's name
    if not isinstance(values, dict) or "version" not in values:
        raise ValueError("it is not a study")
    if type(values["version"]) in (int, float) and values["version"] > VERSION:
        raise NewerFormat(values["version"])
    if values.get("format") != FORMAT or values["version"] not in range(1, VERSION + 1):
        raise ValueError("its format or version is unknown")
    if not with_notes:
        values["notes"] = []
    stored = schema.convert(values, _StoredStudy)
    del values
    recording = stored.recording
    fingerprint = None
    if recording.sha256 is not None and recording.bytes is not None:
        fingerprint = Fingerprint(recording.bytes, recording.sha256.lower())
    settings, system = stored.settings()
    markers = sorted(Marker(marker.time, marker.name) for marker in stored.markers)
    return Study(
        recording=Path(os.path.normpath(folder / recording.path)),
        fingerprint=fingerprint,
        track=stored.track,
        channel=stored.channel,
        settings=settings,
        system=system,
        notes=tuple(NoteIndex(map(_read_note, stored.notes))),
        removed=tuple(NoteSpan(span.start, span.end, span.hz) for span in stored.removed),
        analysed_until=stored.analysed_until,
        annotations=Annotations(
            markers=tuple(markers),
            beats=stored.beats.read() if stored.beats else None,
            key=Key.parse(stored.key) if stored.key else None,
        ),
        loop=stored.loop,
        speed=stored.speed,
        playhead=stored.playhead,
        view=_usable_view(View(*astuple(stored.view))) if stored.view else None,
        origin=Path(stored.origin) if stored.origin else None,
    )


def encode(study: Study, folder: Path) -> bytes:
    """Serialise a study into the bytes of a file that is to lie in `folder`.

    Raises:
        ValueError: if `decode` would refuse them, with the place and the cause.
    """
    notes = list(study.notes)
    recording = _StoredRecording(_relative(study.recording, folder))
    if study.fingerprint:
        recording.bytes, recording.sha256 = study.fingerprint
    stored = _StoredStudy(
        format=FORMAT,
        version=_version_needed(study, notes),
        recording=recording,
        track=study.track,
        channel=study.channel,
        tracker=write_settings(study.settings),
        system=json.loads(json.dumps(write_settings(study.system))),  # with lists for tuples
        analysed_until=study.analysed_until,
        loop=study.loop,
        speed=study.speed,
        playhead=float(study.playhead),
        view=study.view and _StoredView(*_usable_view(study.view)),
        origin=str(study.origin) if study.origin else None,
        key=str(study.annotations.key) if study.annotations.key else None,
        beats=_StoredBeats.of(study.annotations.beats) if study.annotations.beats else None,
        markers=[_StoredMarker(float(time), name) for time, name in study.annotations.markers],
        removed=[_StoredSpan(*map(float, span)) for span in sorted(study.removed)],
        notes=[],
    )
    if len(notes) > MAX_NOTES:
        raise TooLarge(f"a study may hold at most {MAX_NOTES:,} notes")
    entries = []
    for key, value in schema.checked_values(stored).items():
        if key == "notes":
            text = _one_to_a_line(list(_note_lines(notes)))
        elif key in ("markers", "removed"):
            text = _one_to_a_line([schema.dumps(item) for item in value])
        else:
            text = schema.dumps(value)
        entries.append(schema.dumps(key) + b": " + text)
    data = b"{\n  " + b",\n  ".join(entries) + b"\n}\n"
    _check_size(data)
    return data


def _version_needed(study: Study, notes: Sequence[Note]) -> int:
    """The oldest version that holds all of a study, so that older releases open what they can."""
    if study.annotations != Annotations(markers=study.annotations.markers):
        return 2
    if study.system.accidentals not in FIXED_SPELLINGS:
        return 2
    if any(note.named_hz != note.hz or not note.is_measured for note in notes):
        return 2
    return 1


def _one_to_a_line(items: list[bytes]) -> bytes:
    return b"[\n    " + b",\n    ".join(items) + b"\n  ]" if items else b"[]"


def _relative(recording: Path, folder: Path) -> str:
    recording = recording.parent.resolve() / recording.name
    try:
        return Path(os.path.relpath(recording, folder)).as_posix()
    except ValueError:  # it is on another drive
        return recording.as_posix()


def _usable_view(view: View) -> View:
    """Clamp a view to one that can be shown, since an odd view is no reason to refuse a study."""
    start_s = min(max(float(view.start), -_LATEST_S), _LATEST_S - _SHORTEST_VIEW_S)
    end_s = min(max(float(view.end), start_s + _SHORTEST_VIEW_S), _LATEST_S)
    lowest = min(max(float(view.lowest), 0.0), _HIGHEST_KEY)
    highest = min(max(float(view.highest), lowest + 1), _HIGHEST_KEY + 1)
    return View(start_s, end_s, lowest, highest, bool(view.following))


def _read_note(stored: _StoredNote) -> Note:
    frames = max(round((stored.end - stored.start) / HOP_S), 1)
    cents = np.array(stored.cents[:frames] or [0], np.float64)
    times = stored.start + HOP_S * np.arange(len(cents), dtype=np.float64)
    curve_hz = stored.hz * np.exp2(cents / 1200)
    shared = stored.start, stored.end, stored.hz, stored.level_db, stored.confidence
    if not stored.corrected:
        return Note(*shared, times, curve_hz)
    return CorrectedNote(
        *shared, times, curve_hz, stored.renamed_hz, stored.unheard, stored.heard_hz
    )


def _note_lines(notes: Sequence[Note]) -> Iterator[bytes]:
    """Each note as a line of JSON, once it has passed the schema."""
    for first in range(0, len(notes), _NOTES_AT_ONCE):
        batch = notes[first : first + _NOTES_AT_ONCE]
        for values in msgspec.to_builtins(list(map(_store_note, batch, _cents_of(batch)))):
            schema.convert(values, _StoredNote)
            yield msgspec.json.encode(values)


def _store_note(note: Note, cents: list[_Cents]) -> _StoredNote:
    stored = _StoredNote(
        float(note.start),
        float(note.end),
        float(note.hz),
        level_db=min(max(float(note.level_db), -_MAX_DB), _MAX_DB),
        confidence=min(float(note.confidence), 1.0),
        cents=cents,
    )
    if isinstance(note, CorrectedNote):
        stored.corrected = True
        stored.renamed_hz = note.renamed_hz and float(note.renamed_hz)
        stored.unheard = note.unheard
        stored.heard_hz = note.heard_hz and float(note.heard_hz)
    return stored


def _cents_of(notes: Sequence[Note]) -> Iterator[list[_Cents]]:
    """Each note's curve, in whole cents from its own pitch. All are worked out at once."""
    curves = [_every_frame(note) for note in notes]
    lengths = [len(curve) for curve in curves]
    ratios = np.concatenate(curves) / np.repeat([note.hz for note in notes], lengths)
    cents = np.rint(1200 * np.log2(ratios)).clip(-_MAX_CENTS, _MAX_CENTS).astype(int).tolist()
    first = 0
    for length in lengths:
        yield cents[first : first + length]
        first += length


def _every_frame(note: Note) -> Curve:
    """A note's pitch in each frame from its start, including any frames that did not hear it."""
    frames = max(round((note.times.item(-1) - note.start) / HOP_S), 0) + 1
    if frames == len(note.times):
        return note.curve_hz
    return np.interp(note.start + HOP_S * np.arange(frames), note.times, note.curve_hz)

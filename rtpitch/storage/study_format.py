"""A study as JSON, with a note on each line. docs/player.md specifies it."""

import json
import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import CorrectedNote, Fingerprint, Marker, Span, Study, View, note_order
from rtpitch.storage.values import (
    Json,
    between,
    optional,
    read_flag,
    read_list,
    read_object,
    read_settings,
    read_text,
    read_whole_number,
    whole_between,
    write_settings,
)
from rtpitch.tracking.notes.note import HOP_S, Curve, Note
from rtpitch.tracking.settings import MAX_CHANNELS, TrackerSettings

FORMAT = "rtpitch study"
VERSION = 1
SPEED_RANGE = (0.25, 2.0)
HZ_RANGE = (8.0, 12_600.0)  # MIDI's keys
_LATEST_S = 1e6
_MAX_TRACK = 1000
_MAX_CENTS = 12_000
_Value = TypeVar("_Value")
_read_time = between(0, _LATEST_S)


class StudyEncoder:
    """Remembers each note's line, so that a long study is quick to save. For any thread."""

    def __init__(self) -> None:
        self._lines: dict[int, tuple[Note, str]] = {}  # by id; holding the note keeps that unique

    def note_lines(self, notes: Iterable[Note]) -> list[str]:
        known = self._lines
        return [
            (known.get(id(note)) or known.setdefault(id(note), (note, _note_line(note))))[1]
            for note in notes
        ]

    def _forget_all_but(self, notes: Collection[Note]) -> None:
        if len(known := self._lines) > 2 * len(notes):
            self._lines = {id(note): known[id(note)] for note in notes if id(note) in known}

    def encode(self, study: Study, folder: Path) -> bytes:
        """`folder` is where the file will be."""
        self._forget_all_but(study.notes)
        recording = {"path": _relative(study.recording, folder)}
        values: Json = {
            "format": FORMAT,
            "version": VERSION,
            "recording": recording | (study.fingerprint._asdict() if study.fingerprint else {}),
            "track": study.track,
            "channel": study.channel,
            "tracker": write_settings(study.settings),
            "system": write_settings(study.system),
            "analysed_until": study.analysed_until,
            "loop": study.loop,
            "speed": study.speed,
            "playhead": study.playhead,
            "view": study.view and study.view._asdict(),
        }
        if study.origin:
            values["origin"] = str(study.origin)
        lists = {
            "markers": [_dumps(marker._asdict()) for marker in study.markers],
            "removed": [_dumps(span._asdict()) for span in study.removed],
            "notes": self.note_lines(study.notes),
        }
        entries = [f'"{key}": {_dumps(value)}' for key, value in values.items()]
        for key, lines in lists.items():
            items = "\n    " + ",\n    ".join(lines) + "\n  " if lines else ""
            entries.append(f'"{key}": [{items}]')
        text = "{\n  " + ",\n  ".join(entries) + "\n}\n"
        return text.encode(errors="backslashreplace")  # JSON's escape, for an undecodable file name


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _relative(recording: Path, folder: Path) -> str:
    recording = recording.parent.resolve() / recording.name
    try:
        return Path(os.path.relpath(recording, folder)).as_posix()
    except ValueError:  # it is on another drive
        return recording.as_posix()


def _note_line(note: Note) -> str:
    values: Json = {
        name: float(getattr(note, name))
        for name in ("start", "end", "hz", "level_db", "confidence")
    }
    if isinstance(note, CorrectedNote):
        values["corrected"] = True
    frames = max(round((note.times[-1] - note.start) / HOP_S), 0) + 1
    curve_hz = np.interp(note.start + HOP_S * np.arange(frames), note.times, note.curve_hz)
    values["cents"] = np.rint(1200 * np.log2(curve_hz / note.hz)).astype(int).tolist()
    return json.dumps(values, separators=(",", ":"))


def decode(stored: Json, folder: Path) -> Study:
    """Raises ValueError, with the place and the cause, if it is damaged."""
    name, fingerprint = _get(stored, "recording", _read_recording)
    notes = _get(stored, "notes", _each(_read_note))
    return Study(
        recording=Path(os.path.normpath(folder / name)),
        fingerprint=fingerprint,
        track=_get(stored, "track", optional(whole_between(1, _MAX_TRACK))),
        channel=_get(stored, "channel", optional(whole_between(1, MAX_CHANNELS))),
        settings=read_settings(TrackerSettings(), _get(stored, "tracker", read_object), _refuse),
        system=read_settings(TuningSystem(), _get(stored, "system", read_object), _refuse),
        notes=tuple(sorted(dict.fromkeys(notes), key=note_order)),
        removed=tuple(_get(stored, "removed", _each(_read_span))),
        analysed_until=_get(stored, "analysed_until", optional(_read_time)),
        loop=_get(stored, "loop", optional(_read_loop)),
        speed=_get(stored, "speed", between(*SPEED_RANGE)),
        playhead=_get(stored, "playhead", _read_time),
        markers=tuple(sorted(_get(stored, "markers", _each(_read_marker)))),
        view=_get(stored, "view", optional(_read_view)),
        origin=Path(_get(stored, "origin", _read_path)) if "origin" in stored else None,
    )


def _refuse(key: str, cause: str) -> None:
    raise ValueError(f"in “{key}”, {cause}")


def _get(stored: Any, key: str, read: Callable[[Any], _Value]) -> _Value:
    if key not in read_object(stored):
        raise ValueError(f"“{key}” is missing")
    try:
        return read(stored[key])
    except ValueError as error:
        raise ValueError(f"in “{key}”, {error}") from None


def _each(read: Callable[[Any], _Value]) -> Callable[[Any], list[_Value]]:
    def read_all(stored: Any) -> list[_Value]:
        items = []
        for number, item in enumerate(read_list(stored), 1):
            try:
                items.append(read(item))
            except ValueError as error:
                raise ValueError(f"in entry {number}, {error}") from None
        return items

    return read_all


def _read_path(stored: Any) -> str:
    name = read_text(stored)
    if not name or "\0" in name:
        raise ValueError(f"{name!r} is not a file's name")
    return name


def _read_recording(stored: Any) -> tuple[str, Fingerprint | None]:
    name = _get(stored, "path", _read_path)
    if "sha256" not in stored:
        return name, None
    size = _get(stored, "bytes", read_whole_number)
    return name, Fingerprint(size, _get(stored, "sha256", read_text).lower())


def _read_ends(stored: Any, earliest: float = 0.0) -> tuple[float, float]:
    start = _get(stored, "start", between(earliest, _LATEST_S))
    end = _get(stored, "end", between(earliest, _LATEST_S))
    if end <= start:
        raise ValueError(f"the end, {end:g}, is not after the start, {start:g}")
    return start, end


def _read_loop(stored: Any) -> tuple[float, float]:
    if len(read_list(stored)) != 2:
        raise ValueError("there must be a start and an end")
    return _read_ends({"start": stored[0], "end": stored[1]})


def _read_view(stored: Any) -> View:
    start, end = _read_ends(stored, earliest=-_LATEST_S)
    lowest = _get(stored, "lowest", between(0, 127))
    highest = _get(stored, "highest", between(lowest + 1, 128))
    return View(start, end, lowest, highest, _get(stored, "following", read_flag))


def _read_marker(stored: Any) -> Marker:
    return Marker(_get(stored, "time", _read_time), _get(stored, "name", read_text))


def _read_span(stored: Any) -> Span:
    return Span(*_read_ends(stored), _get(stored, "hz", between(*HZ_RANGE)))


def _read_cents(stored: Any) -> Curve:
    cents = np.array(read_list(stored) or [0])
    if cents.ndim != 1 or cents.dtype.kind not in "if" or not np.abs(cents).max() < _MAX_CENTS:
        raise ValueError("there is something other than a number of cents")
    return cents.astype(float)


def _read_note(stored: Any) -> Note:
    start, end, hz = _read_span(stored)
    frames = max(round((end - start) / HOP_S), 1)
    cents = _get(stored, "cents", _read_cents)[:frames]
    corrected = "corrected" in stored and _get(stored, "corrected", read_flag)
    return (CorrectedNote if corrected else Note)(
        start,
        end,
        hz,
        _get(stored, "level_db", between(-1000, 1000)),
        _get(stored, "confidence", between(0, 1)),
        start + HOP_S * np.arange(len(cents), dtype=np.float64),
        hz * np.exp2(cents / 1200),
    )

"""What the views remember of past frames, and the colour that each note was given."""

import tempfile
import threading
from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.names import to_hz, to_midi
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE
from rtpitch.tracking.readout.voices import GAP_FRAMES
from rtpitch.tracking.settings import MAX_PITCHES

FRAME_RATE = RATE // HOP
FULL_MASS = 5.0  # of the marginal: a loud note with many partials
COLOURS = 8  # that notes take turns with
_CHUNK = 1000
_RECALLED_CHUNKS = 16  # enough for the widest view
_SETTLED_FRAMES = 3  # a note is named once it has lasted this long
_STEADYING_FRAMES = 18  # about one cycle of vibrato

POINT = np.dtype(
    [
        ("note", "i4"),
        ("midi", "f4"),
        ("colour", "u1"),
        ("age", "u1"),
        ("percent", "u1"),
        ("level_db", "i1"),
    ]
)
ROW = np.dtype([("glow", "u1", len(PITCH_HZ)), ("points", POINT, MAX_PITCHES)])
"""A frame. A point whose `age` is 0 is empty."""


class Voice(NamedTuple):
    """A sounding note, steadied so that its cents can be read."""

    hz: float
    colour: int


class _Colours:
    """A new note takes the colour of the nearest that has ended, so that a part keeps its own."""

    def __init__(self) -> None:
        self._notes: dict[int, list[int]] = {}  # colour, age, last frame
        self._last_midi = [inf] * COLOURS

    def points(
        self, pitches: Sequence[Pitch], number: int
    ) -> list[tuple[int, float, int, int, int, int]]:
        points = []
        for pitch in pitches:
            midi = to_midi(pitch.hz)
            if pitch.note_id not in self._notes:
                self._notes = {
                    i: n for i, n in self._notes.items() if number - n[2] <= GAP_FRAMES + 1
                }
                self._notes[pitch.note_id] = [self._choose(midi, pitches), 0, number]
            note = self._notes[pitch.note_id]
            note[1:] = (min(note[1] + 1, 255), number)
            self._last_midi[note[0]] = midi
            level_db = max(min(round(pitch.level_db), 127), -127)
            points.append(
                (pitch.note_id, midi, note[0], note[1], round(100 * pitch.confidence), level_db)
            )
        return points

    def _choose(self, midi: float, sounding: Sequence[Pitch]) -> int:
        in_use = {self._notes[p.note_id][0] for p in sounding if p.note_id in self._notes}
        return min(
            range(COLOURS),
            key=lambda c: (
                c in in_use,
                7 if self._last_midi[c] == inf else abs(self._last_midi[c] - midi),
            ),
        )


class History:
    """The last `keep_s` of a stream. One thread may add while another reads."""

    def __init__(self, keep_s: float) -> None:
        self.keep_s = keep_s
        self._latest: Frame | None = None
        self._chunks: dict[int, NDArray[np.void]] = {}
        self._colours = _Colours()

    @property
    def end_s(self) -> float:
        return self._latest.time if self._latest else 0.0

    def add(self, frames: Sequence[Frame]) -> None:
        if not frames:
            return
        glow = np.minimum(
            np.sqrt(np.array([f.marginal for f in frames]) * (255**2 / FULL_MASS)), 255
        )
        for frame, levels in zip(frames, glow.astype(np.uint8), strict=True):
            chunk, at = divmod(number := round(frame.time * FRAME_RATE), _CHUNK)
            if chunk not in self._chunks:
                self._chunks = self._make_room(chunk) | {chunk: np.zeros(_CHUNK, ROW)}
            rows = self._chunks[chunk]
            rows["glow"][at] = levels
            rows["points"][at, : len(frame.pitches)] = self._colours.points(frame.pitches, number)
        self._latest = frames[-1]

    def _make_room(self, newest: int) -> dict[int, NDArray[np.void]]:
        """The chunks that stay in memory."""
        oldest = newest - 1 - self.keep_s * FRAME_RATE / _CHUNK
        return {i: rows for i, rows in self._chunks.items() if i >= oldest}

    def _chunk(self, number: int) -> NDArray[np.void] | None:
        return self._chunks.get(number)

    def rows(self, first: int, stop: int) -> NDArray[np.void]:
        """Frames by number; those never heard, or forgotten, are empty."""
        rows = np.zeros(stop - first, ROW)
        raw = rows.view(np.uint8).reshape(len(rows), ROW.itemsize)  # copying by field is far slower
        for chunk in range(first // _CHUNK, -(-stop // _CHUNK)):
            if (held := self._chunk(chunk)) is not None:
                part = held.view(np.uint8).reshape(_CHUNK, -1)
                part = part[max(first - chunk * _CHUNK, 0) : stop - chunk * _CHUNK]
                raw[max(chunk * _CHUNK - first, 0) :][: len(part)] = part
        return rows

    def points(self, start_s: float, stop_s: float | None = None) -> NDArray[np.void]:
        """Those of one frame, or of all from one time to another, in order."""
        first = round(start_s * FRAME_RATE)
        points = self.rows(first, (first if stop_s is None else round(stop_s * FRAME_RATE)) + 1)[
            "points"
        ]
        return points[points["age"] > 0]

    def frame_at(self, time_s: float) -> Frame | None:
        """A live history has only its latest in full."""
        return self._latest

    def voices_at(self, time_s: float) -> list[Voice]:
        """Low to high. A note lingers over a gap, but gives way to one struck in its place."""
        lately = self.points(time_s - _STEADYING_FRAMES / FRAME_RATE, time_s)
        latest = {
            point[0]: point
            for point in self.points(time_s - GAP_FRAMES / FRAME_RATE, time_s).tolist()
        }
        voices: list[tuple[float, int]] = []
        for note, _, colour, age, *_ in sorted(latest.values(), reverse=True):
            midi = float(lately["midi"][lately["note"] == note].mean())
            if age >= _SETTLED_FRAMES and all(abs(midi - other) > 0.6 for other, _ in voices):
                voices.append((midi, colour))
        return [Voice(to_hz(midi), colour) for midi, colour in sorted(voices)]


class _Records:
    """Numbered records of one size in a temporary file, for any thread. Unwritten ones are 0."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def write(self, first: int, records: bytes) -> None:
        with self._lock:
            self._file.seek(first * self._size)
            self._file.write(records)

    def read(self, number: int) -> bytes:
        with self._lock:
            self._file.seek(number * self._size)
            return self._file.read(self._size).ljust(self._size, b"\0")


class WholeHistory(History):
    """Every frame of a recording, in temporary files, so that memory does not grow with it."""

    def __init__(self) -> None:
        super().__init__(inf)
        self._spectra = _Records(2 * POINTS)
        self._past = _Records(_CHUNK * ROW.itemsize)
        self._recall = lru_cache(_RECALLED_CHUNKS)(self._past.read)
        self._newest = 0

    def _make_room(self, newest: int) -> dict[int, NDArray[np.void]]:
        for number, rows in self._chunks.items():
            self._past.write(number, rows.tobytes())
        self._newest = newest
        return {}

    def _chunk(self, number: int) -> NDArray[np.void] | None:
        held = self._chunks.get(number)
        if held is None and 0 <= number < self._newest:
            return np.frombuffer(self._recall(number), ROW)
        return held

    def add(self, frames: Sequence[Frame]) -> None:
        if frames:
            decibels = 20 * np.log10(np.array([frame.spectrum for frame in frames]) + 1e-9)
            levels = np.clip(np.round(2 * decibels) + 112, -128, 127).astype(np.int8)
            both = np.hstack((levels, [frame.destination for frame in frames]))
            self._spectra.write(round(frames[0].time * FRAME_RATE), both.tobytes())
        super().add(frames)

    def frame_at(self, time_s: float) -> Frame | None:
        number = round(time_s * FRAME_RATE)
        if self._latest is None or number > round(self.end_s * FRAME_RATE):
            return None
        levels, destination = np.frombuffer(self._spectra.read(number), np.int8).reshape(2, -1)
        pitches = (
            Pitch(to_hz(midi), percent / 100, level_db, note)
            for note, midi, _, _, percent, level_db in self.points(time_s).tolist()
        )
        marginal = FULL_MASS * (self.rows(number, number + 1)["glow"][0] / np.float32(255)) ** 2
        return Frame(
            number / FRAME_RATE,
            tuple(pitches),
            marginal,
            np.power(10, (levels - 112.0) / 40, dtype=np.float32),
            destination,
        )

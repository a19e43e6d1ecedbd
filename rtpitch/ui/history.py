"""What the views remember of past frames, and the colour that each note was given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtGui import QColor

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import HOP, PITCH_HZ, RATE
from rtpitch.tracking.settings import MOST_PITCHES
from rtpitch.tuning.system import to_midi
from rtpitch.ui.theme import VOICES

FRAME_RATE = RATE // HOP
FULL_MASS = 4.0  # of the marginal: a loud note with many partials
_CHUNK = 1000
_SETTLED_FRAMES = 3  # a note is named once it has lasted this long
_LINGER_S = 0.08

POINT = np.dtype([("note", "i4"), ("midi", "f4"), ("colour", "u1"), ("age", "u1")])
ROW = np.dtype([("glow", "u1", len(PITCH_HZ)), ("points", POINT, MOST_PITCHES)])
"""A frame. A point whose `age` is 0 is empty."""


@dataclass
class Voice:
    """A note that sounds now."""

    colour: int
    pitch: Pitch
    steady_hz: float  # smoothed, so that its cents can be read
    heard_at: float
    age: int = 0


class History:
    def __init__(self, keep_s: float) -> None:
        self.keep_s = keep_s
        self.latest: Frame | None = None
        self.voices: dict[int, Voice] = {}
        self.key_heard_at = np.full(128, -np.inf)
        self._chunks: dict[int, NDArray[np.void]] = {}
        self._colour_of_key: dict[int, int] = {}

    @property
    def end_s(self) -> float:
        return self.latest.time if self.latest else 0.0

    def sounding(self) -> list[Voice]:
        """Low to high."""
        settled = (voice for voice in self.voices.values() if voice.age >= _SETTLED_FRAMES)
        return sorted(settled, key=lambda voice: voice.steady_hz)

    def colours(self) -> list[QColor]:
        """One for each pitch of the latest frame."""
        pitches = self.latest.pitches if self.latest else ()
        return [VOICES[self.voices[pitch.note_id].colour] for pitch in pitches]

    def add(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            chunk, at = divmod(round(frame.time * FRAME_RATE), _CHUNK)
            if chunk not in self._chunks:
                oldest = chunk - 1 - self.keep_s * FRAME_RATE / _CHUNK
                self._chunks = {i: rows for i, rows in self._chunks.items() if i >= oldest}
                self._chunks[chunk] = np.zeros(_CHUNK, ROW)
            rows = self._chunks[chunk]
            rows["glow"][at] = np.minimum(np.sqrt(frame.marginal * (255**2 / FULL_MASS)), 255)
            self._drop_ended(frame)
            points = [self._point(pitch, frame.time) for pitch in frame.pitches]
            rows["points"][at, : len(points)] = points
            self.latest = frame

    def rows(self, first: int, stop: int) -> NDArray[np.void]:
        """Frames by number; those never heard, or forgotten, are empty."""
        rows = np.zeros(stop - first, ROW)
        for chunk in range(first // _CHUNK, -(-stop // _CHUNK)):
            if chunk in self._chunks:
                part = self._chunks[chunk][max(first - chunk * _CHUNK, 0) : stop - chunk * _CHUNK]
                rows[max(chunk * _CHUNK - first, 0) :][: len(part)] = part
        return rows

    def _drop_ended(self, frame: Frame) -> None:
        """A note lingers over a short gap, but gives way to one struck in its place."""
        present = {pitch.note_id for pitch in frame.pitches}
        for note_id in self.voices.keys() - present:
            voice = self.voices[note_id]
            replaced = any(abs(pitch.hz / voice.pitch.hz - 1) < 0.035 for pitch in frame.pitches)
            if replaced or frame.time - voice.heard_at > _LINGER_S:
                del self.voices[note_id]

    def _point(self, pitch: Pitch, time: float) -> tuple[int, float, int, int]:
        midi = to_midi(pitch.hz)
        if (voice := self.voices.get(pitch.note_id)) is None:
            voice = self.voices[pitch.note_id] = Voice(
                self._free_colour(round(midi)), pitch, pitch.hz, time
            )
        voice.pitch, voice.heard_at, voice.age = pitch, time, voice.age + 1
        voice.steady_hz += (pitch.hz - voice.steady_hz) * max(2 / (voice.age + 1), 0.08)
        if voice.age > 10:  # a blip does not move the range
            self.key_heard_at[round(midi)] = time
        return pitch.note_id, midi, voice.colour, min(voice.age, 255)

    def _free_colour(self, key: int) -> int:
        """That of the nearest key played lately, if no other note has it: a part keeps its colour."""
        in_use = {
            voice.colour
            for voice in self.voices.values()
            if abs(to_midi(voice.pitch.hz) - key) > 2.5 or voice.heard_at >= self.end_s
        }
        nearby = sorted(self._colour_of_key, key=lambda other: abs(other - key))
        choices = [self._colour_of_key[other] for other in nearby if abs(other - key) <= 5]
        unused = [c for c in range(len(VOICES)) if c not in self._colour_of_key.values()]
        colour = next(
            (c for c in (*choices, *unused, *range(len(VOICES))) if c not in in_use),
            key % len(VOICES),
        )
        self._colour_of_key = {k: c for k, c in self._colour_of_key.items() if c != colour} | {
            key: colour
        }
        return colour

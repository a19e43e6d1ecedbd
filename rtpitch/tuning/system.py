"""Names for pitches. A key is a whole MIDI number; middle C is C4, key 60."""

from dataclasses import dataclass
from math import log2
from typing import NamedTuple

_LETTERS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def to_midi(hz: float) -> float:
    return 69 + 12 * log2(hz / 440)


def to_hz(midi: float) -> float:
    return 440 * 2 ** ((midi - 69) / 12)


class Target(NamedTuple):
    name: str
    cents: float  # how far above it the pitch is


@dataclass(frozen=True, kw_only=True)
class TuningSystem:
    """Equal temperament at A4 = 440 Hz."""

    key_offset = 0.0

    def key_name(self, key: int) -> str:
        return f"{_LETTERS[key % 12]}{key // 12 - 1}"

    def nearest(self, hz: float) -> Target:
        midi = to_midi(hz)
        return Target(self.key_name(round(midi)), 100 * (midi - round(midi)))

"""The lines behind the notes: one on each note to aim at, with any scale picked out."""

from functools import lru_cache
from math import ceil, floor
from typing import NamedTuple

from PyQt6.QtGui import QPainter

from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Preferences
from rtpitch.ui import theme
from rtpitch.ui.plots.history.tiles import Strip
from rtpitch.ui.plots.keyboard import BLACK_KEYS
from rtpitch.units import to_hz, to_midi

# The scales that can be highlighted, as semitones above their tonic.
SCALES = {
    "major": (0, 2, 4, 5, 7, 9, 11),
    "natural minor": (0, 2, 3, 5, 7, 8, 10),
    "harmonic minor": (0, 2, 3, 5, 7, 8, 11),
    "melodic minor": (0, 2, 3, 5, 7, 9, 11),
    "major pentatonic": (0, 2, 4, 7, 9),
    "minor pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "phrygian": (0, 1, 3, 5, 7, 8, 10),
    "lydian": (0, 2, 4, 6, 7, 9, 11),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "whole tone": (0, 2, 4, 6, 8, 10),
}
_PROBES_PER_SEMITONE = 10  # finds every degree of a scale with steps of 10 cents or more
_MIN_RULED_PIXELS = 6  # with less for a semitone, only the strongest lines are drawn
_LINES = [theme.faded(theme.MUTED, share) for share in (0.05, 0.13, 0.28)]
_SCALE_LANES = [theme.faded(theme.ACCENT, share) for share in (0.07, 0.15)]


class HistoryStyle(NamedTuple):
    """All the preferences that the history's picture depends on."""

    system: TuningSystem
    tolerance_cents: float
    scale: tuple[int, ...]  # written pitch classes, the tonic first; or none
    marginal: bool  # these three say what is shown
    chords: bool
    cents: bool

    @classmethod
    def of(cls, preferences: Preferences, system: TuningSystem) -> "HistoryStyle":
        steps = SCALES.get(preferences.scale or "", ())
        scale = tuple((preferences.scale_tonic + step) % 12 for step in steps)
        shown = (layer not in preferences.hidden_layers for layer in ("glow", "chords", "cents"))
        return cls(system, preferences.tolerance_cents, scale, *shown)


class RuledLine(NamedTuple):
    """The line on one note of the tuning system."""

    midi: float
    name: str
    weight: int  # 2 for C or the scale's tonic, 1 for a white key or the scale's other notes, or 0


def ruled_lines(style: HistoryStyle, low: float, high: float) -> list[RuledLine]:
    """The lines between two pitches. They lie where the temperament puts each note."""
    return [line for line in _all_lines(style, floor(low), ceil(high)) if low <= line.midi <= high]


@lru_cache(4)
def _all_lines(style: HistoryStyle, low: int, high: int) -> list[RuledLine]:
    system = style.system
    probes = range(low * _PROBES_PER_SEMITONE, high * _PROBES_PER_SEMITONE + 1)
    targets = dict.fromkeys(system.nearest(to_hz(p / _PROBES_PER_SEMITONE)) for p in probes)
    strong = style.scale or tuple(step for step in range(12) if step not in BLACK_KEYS)
    found = []
    for name, hz in targets:
        pitch_class = round(to_midi(hz) - system.key_offset) % 12
        found.append(
            RuledLine(to_midi(hz), name, (pitch_class in strong) + (pitch_class == strong[0]))
        )
    return found


def draw_ruling(painter: QPainter, strip: Strip, style: HistoryStyle) -> None:
    """Draw the lines, and a lane on each note of the scale to highlight."""
    layout = strip.layout
    width = strip.right - strip.left
    semitone = layout.semitone_pixels
    for midi, _, weight in ruled_lines(style, layout.low - 1, layout.high + 1):
        y = layout.y_of(midi)
        if style.scale and weight:
            lane = _SCALE_LANES[weight - 1]
            painter.fillRect(strip.left, round(y - semitone / 2), width, round(semitone), lane)
        if semitone >= _MIN_RULED_PIXELS or weight == 2:
            painter.fillRect(strip.left, floor(y), width, 1, _LINES[weight])

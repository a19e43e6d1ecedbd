"""The lines behind the notes: one on each note to aim at, with any scale picked out."""

from functools import lru_cache
from math import ceil, floor
from typing import NamedTuple

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.practice.scales import SCALES
from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Preferences
from rtpitch.ui import theme
from rtpitch.ui.canvas import blank_image
from rtpitch.ui.pitches.tiles import TILE_PIXELS, Layout
from rtpitch.units import to_hz, to_midi

BLACK_KEYS = (1, 3, 6, 8, 10)
LAYERS = {
    "chords": ("Chord names", "The chord's name beside the cards, and along the history"),
    "glow": ("Glow", "Behind the notes: the evidence that there was for every pitch"),
    "marginal": ("Evidence now", "Beside the keyboard: the present evidence for each pitch"),
    "spectrum": ("Spectrum", "Below the history: the present overtones of each note"),
    "intonation": ("Intonation", "How in tune each note has been, and how the tuning has drifted"),
}
"""What can be hidden, by the name under which that is stored: its title, and what it is."""

_PROBES_PER_SEMITONE = 10  # finds every degree of a scale with steps of 10 cents or more
_MIN_RULED_PIXELS = 6  # with less for a semitone, only the strongest lines are drawn
_LINES = [theme.blend(theme.BACKGROUND, theme.MUTED, share) for share in (0.05, 0.13, 0.28)]
_SCALE_LANES = [theme.blend(theme.BACKGROUND, theme.ACCENT, share) for share in (0.07, 0.15)]


class Style(NamedTuple):
    """All the preferences that the history's picture depends on."""

    system: TuningSystem
    tolerance_cents: float
    scale: tuple[int, ...]  # written pitch classes, the tonic first; or none
    glow: bool

    @classmethod
    def of(cls, preferences: Preferences) -> "Style":
        steps = SCALES.get(preferences.scale or "", ())
        scale = tuple((preferences.scale_tonic + step) % 12 for step in steps)
        glow = "glow" not in preferences.hidden_layers
        return cls(preferences.system, preferences.tolerance_cents, scale, glow)


class Rule(NamedTuple):
    midi: float
    name: str
    weight: int  # 2 for C or the scale's tonic, 1 for a white key or the scale's other notes, or 0


def rules(style: Style, low: float, high: float) -> list[Rule]:
    """Where the temperament puts each note, which need not be on the keyboard's even steps."""
    return [rule for rule in _all_rules(style, floor(low), ceil(high)) if low <= rule.midi <= high]


@lru_cache(4)
def _all_rules(style: Style, low: int, high: int) -> list[Rule]:
    system = style.system
    probes = range(low * _PROBES_PER_SEMITONE, high * _PROBES_PER_SEMITONE + 1)
    targets = dict.fromkeys(system.nearest(to_hz(p / _PROBES_PER_SEMITONE)) for p in probes)
    strong = style.scale or tuple(step for step in range(12) if step not in BLACK_KEYS)
    found = []
    for name, hz in targets:
        pitch_class = round(to_midi(hz) - system.key_offset) % 12
        found.append(Rule(to_midi(hz), name, (pitch_class in strong) + (pitch_class == strong[0])))
    return found


def ruled_tile(style: Style, layout: Layout) -> QImage:
    """An empty tile."""
    image = blank_image(TILE_PIXELS, layout.height, layout.ratio)
    image.fill(theme.BACKGROUND)
    semitone = layout.semitone_pixels
    shown = rules(style, layout.low - 1, layout.high + 1)
    with QPainter(image) as painter:
        for midi, _, weight in shown if style.scale else ():
            if weight:
                lane = QRectF(0, layout.y_of(midi + 0.5), TILE_PIXELS, semitone)
                painter.fillRect(lane, _SCALE_LANES[weight - 1])
        for midi, _, weight in shown:
            if semitone >= _MIN_RULED_PIXELS or weight == 2:
                line = QRectF(0, floor(layout.y_of(midi)), TILE_PIXELS, 1)
                painter.fillRect(line, _LINES[weight])
    image.convertTo(QImage.Format.Format_RGB32)
    return image

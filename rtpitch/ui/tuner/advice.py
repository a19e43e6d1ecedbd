"""What all the tuner's views share: the scale of cents, and the words and colour for a reading."""

from math import atan
from typing import NamedTuple

from PyQt6.QtGui import QColor

from rtpitch.app.tuner_progress import in_tune
from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme

_FULL_SCALE_CENTS = 50
_EVEN_CENTS = 14  # the scale is even out to about this, and closes up beyond


def spread(cents: float) -> float:
    """From -1 to 1 over ±50 cents, with more room near zero."""
    shown = max(min(cents, _FULL_SCALE_CENTS), -_FULL_SCALE_CENTS)
    return atan(shown / _EVEN_CENTS) / atan(_FULL_SCALE_CENTS / _EVEN_CENTS)


class Advice(NamedTuple):
    text: str
    colour: QColor


def advice_for(reading: Reading, tolerance_cents: float) -> Advice:
    """Which way to turn. Only a fresh, certain reading is coloured, or called in tune."""
    if reading.cents is None:
        return Advice("not heard", theme.MUTED)
    if reading.held:
        return Advice("held", theme.MUTED)
    if in_tune(reading, tolerance_cents):
        return Advice("✓ in tune", theme.IN_TUNE)
    near = abs(reading.cents) <= tolerance_cents
    if reading.beat_hz and (near or not reading.certain):
        return Advice("≈ beating", theme.OFF)
    if near:
        return Advice("listening…", theme.MUTED)
    text = "▲ tune up" if reading.cents < 0 else "▼ tune down"
    return Advice(text, theme.OFF if reading.certain else theme.MUTED)

"""What all the tuner's views share: the scale, the gauge, and the words for a reading."""

from math import atan
from typing import NamedTuple

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from rtpitch.tuner import advice
from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme

_FULL_SCALE_CENTS = 50
_GAUGE_REACH = 0.46  # of its height, either way
_EVEN_CENTS = 14  # the scale is even out to about this, and closes up beyond


def spread(cents: float) -> float:
    """From -1 to 1 over ±50 cents, with more room near zero."""
    shown = max(min(cents, _FULL_SCALE_CENTS), -_FULL_SCALE_CENTS)
    return atan(shown / _EVEN_CENTS) / atan(_FULL_SCALE_CENTS / _EVEN_CENTS)


def row_of(area: QRectF, top: float, size: float) -> QRectF:
    """A band across `area`, by shares of its height."""
    return QRectF(area.x(), area.y() + top * area.height(), area.width(), size * area.height())


def gauge_y(gauge: QRectF, cents: float) -> float:
    return gauge.center().y() - spread(cents) * _GAUGE_REACH * gauge.height()


def draw_gauge(painter: QPainter, gauge: QRectF, tolerance_cents: float) -> None:
    """An upright gauge's ground, and its band of what is in tune."""
    band = QRectF(gauge)
    band.setTop(gauge_y(gauge, tolerance_cents))
    band.setBottom(gauge_y(gauge, -tolerance_cents))
    painter.fillRect(gauge, theme.PANEL)
    painter.fillRect(band, theme.blend(theme.PANEL, theme.IN_TUNE, 0.2))


def draw_mark(painter: QPainter, mark: QRectF, reading: Reading, colour: QColor) -> None:
    """Solid, or a dashed outline for a reading that was never certain."""
    if reading.certain or reading.held:
        painter.fillRect(mark, colour)
    else:
        painter.setPen(QPen(colour, 2, Qt.PenStyle.DashLine))
        painter.drawRect(mark)


class Advice(NamedTuple):
    text: str
    colour: QColor


def advice_for(reading: Reading, tolerance_cents: float) -> Advice:
    """Which way to turn. Only a fresh, certain reading is coloured, or called in tune."""
    if reading.cents is None:
        return Advice("not heard", theme.MUTED)
    if reading.held:
        return Advice("held", theme.MUTED)
    if advice.advise(reading, tolerance_cents) is advice.Advice.IN_TUNE:
        return Advice("✓ in tune", theme.IN_TUNE)
    near = abs(reading.cents) <= tolerance_cents
    if reading.beat_hz and (near or not reading.certain):
        return Advice("≈ beating", theme.OFF)
    if near:
        return Advice("listening…", theme.MUTED)
    text = "▲ tune up" if reading.cents < 0 else "▼ tune down"
    return Advice(text, theme.OFF if reading.certain else theme.MUTED)

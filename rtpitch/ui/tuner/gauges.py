"""What all the tuner's views share: the scale, the gauge, and the words for a reading."""

from math import atan
from typing import NamedTuple

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from rtpitch.tuner.advice import Advice
from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme

_FULL_SCALE_CENTS = 50
_GAUGE_REACH = 0.46  # of its height, either way
_EVEN_CENTS = 14  # the scale is even out to about this, and closes up beyond
_SIGNED = {
    Advice.TUNE_UP: "▲ tune up",
    Advice.TUNE_DOWN: "▼ tune down",
    Advice.IN_TUNE: "✓ in tune",
    Advice.BEATING: "≈ beating",
    Advice.LISTENING: "listening…",
}


def spread(cents: float) -> float:
    """Map cents to a place on a scale from -1 to 1, which has more room near zero."""
    shown = max(min(cents, _FULL_SCALE_CENTS), -_FULL_SCALE_CENTS)
    return atan(shown / _EVEN_CENTS) / atan(_FULL_SCALE_CENTS / _EVEN_CENTS)


def row_of(area: QRectF, top: float, size: float) -> QRectF:
    """A band across `area`, by shares of its height."""
    return QRectF(area.x(), area.y() + top * area.height(), area.width(), size * area.height())


def gauge_y(gauge: QRectF, cents: float) -> float:
    return gauge.center().y() - spread(cents) * _GAUGE_REACH * gauge.height()


def draw_gauge(painter: QPainter, gauge: QRectF, tolerance_cents: float) -> None:
    """Draw an upright gauge's ground, and its band of what is in tune."""
    band = QRectF(gauge)
    band.setTop(gauge_y(gauge, tolerance_cents))
    band.setBottom(gauge_y(gauge, -tolerance_cents))
    painter.fillRect(gauge, theme.PANEL)
    painter.fillRect(band, theme.blend(theme.PANEL, theme.IN_TUNE, 0.2))


def draw_mark(painter: QPainter, mark: QRectF, reading: Reading, colour: QColor) -> None:
    """Draw a solid mark, or a dashed outline for a reading that was never certain."""
    if reading.certain or reading.held:
        painter.fillRect(mark, colour)
    else:
        painter.setPen(QPen(colour, 2, Qt.PenStyle.DashLine))
        painter.drawRect(mark)


class ColouredText(NamedTuple):
    """Words, and the colour to write them in."""

    text: str
    colour: QColor


def show_advice(advice: Advice, reading: Reading) -> ColouredText:
    """The advice with its sign and its colour. Only a fresh, certain reading is coloured."""
    text = _SIGNED.get(advice, advice.value)
    if reading.heard:
        text = f"{text.replace('tune ', '')} to {reading.target.name}"
    if advice is Advice.IN_TUNE and reading.certain:
        return ColouredText(text, theme.IN_TUNE)
    beating = advice is Advice.BEATING and not reading.held
    return ColouredText(text, theme.OFF if reading.certain or beating else theme.MUTED)

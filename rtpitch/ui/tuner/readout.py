"""A note's name, its cents and its advice, each repainted only when it changes."""

from functools import lru_cache
from math import ceil, log2
from typing import NamedTuple

from PyQt6.QtCore import QPointF, QRect, QRectF
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PyQt6.QtWidgets import QWidget

from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.tuner.advice import Advice

_LINE_HEIGHT = 1.2  # of the type's size


class _Cell(NamedTuple):
    """Shares of the widget."""

    left: float
    top: float
    width: float
    height: float
    bold: bool


_CELLS = (
    _Cell(0.33, 0.0, 0.34, 1.0, True),  # the name
    _Cell(0.04, 0.18, 0.28, 0.44, True),  # cents
    _Cell(0.04, 0.66, 0.28, 0.2, False),  # hertz
    _Cell(0.68, 0.25, 0.28, 0.3, True),  # advice
    _Cell(0.68, 0.66, 0.28, 0.2, False),  # the target's hertz, or the beat
)
_WORDS = 0, 3  # the cells that hold no number
_UPDATES_PER_DIGITS = 3  # digits that change faster than this cannot be read
_Text = tuple[str, QColor]
_BLANK = "", theme.MUTED


@lru_cache(maxsize=256)
def _glyph(character: str, pixels: int, rgb: int, bold: bool, ratio: float) -> QPixmap:
    """Qt fills the outline of large type afresh each time that it is drawn."""
    area = QRectF(0, 0, theme.text_width(character, pixels, bold=bold), _LINE_HEIGHT * pixels)
    glyph = QPixmap(max(ceil(area.width() * ratio), 1), max(ceil(area.height() * ratio), 1))
    glyph.setDevicePixelRatio(ratio)
    glyph.fill(theme.BACKGROUND)
    with QPainter(glyph) as painter:
        theme.write(painter, area.adjusted(-1, 0, 1, 0), character, pixels, QColor(rgb), bold=bold)
    return glyph


def _texts(reading: Reading | None, advice: Advice) -> tuple[_Text, ...]:
    if reading is None or reading.hz is None:
        return (_BLANK,) * len(_CELLS)
    note = reading.heard or reading.target
    cents = f"{theme.signed(note.cents(reading.hz), 1)}¢"
    detail = f"aim {reading.target.hz:.2f} Hz", theme.MUTED
    if reading.heard and not reading.held:
        way = "▲ up" if reading.hz < reading.target.hz else "▼ down"
        advice = Advice(f"{way} to {reading.target.name}", advice.colour)
    elif reading.beat_hz:
        apart = 1200 * log2(1 + reading.beat_hz / reading.hz)
        rate = f"{reading.beat_hz:.{1 if reading.beat_hz >= 1 else 2}f}"
        detail = f"{rate} beats a second: {apart:.0f}¢ apart", advice.colour
    return (
        (note.name, theme.MUTED if advice.colour == theme.MUTED else theme.TEXT),
        (cents, theme.MUTED if reading.heard else advice.colour),
        (f"{reading.hz:.2f} Hz", theme.MUTED),
        advice,
        detail,
    )


class Readout(Canvas):
    def __init__(self) -> None:
        super().__init__("Reading")
        self.texts: tuple[_Text, ...] = (_BLANK,) * len(_CELLS)
        self._skipped = 0

    def show_reading(self, reading: Reading | None, advice: Advice, *, at_once: bool) -> None:
        before = self.texts
        texts = _texts(reading, advice)
        only_digits = all(texts[cell] == before[cell] for cell in _WORDS)
        self._skipped = self._skipped + 1 if only_digits else _UPDATES_PER_DIGITS
        if self._skipped < _UPDATES_PER_DIGITS and not at_once:
            return
        self._skipped = 0
        self.texts = texts
        if bool(before[0][0]) != bool(self.texts[0][0]):
            self.update()
        for cell, old, new in zip(_CELLS, before, self.texts, strict=True):
            if old != new:
                self.update(_area(self, cell))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        damaged = event.region() if event else self.visibleRegion()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.BACKGROUND)
            if not self.texts[0][0]:
                size = 0.22 * self.height()
                theme.write(painter, QRectF(self.rect()), "Play a note", size, theme.MUTED)
            for cell, (text, colour) in zip(_CELLS, self.texts, strict=True):
                area = _area(self, cell)
                if text and damaged.intersects(area):
                    self._write(painter, area, text, colour, cell.bold)

    def _write(self, painter: QPainter, area: QRect, text: str, colour: QColor, bold: bool) -> None:
        pixels = int(area.height() / _LINE_HEIGHT)
        if not bold:
            theme.write(painter, QRectF(area), text, pixels, colour)
            return
        natural = sum(theme.text_width(character, pixels, bold=True) for character in text)
        pixels = max(int(pixels * min(0.96 * area.width() / max(natural, 1), 1)), 1)
        widths = [round(theme.text_width(character, pixels, bold=True)) for character in text]
        left = area.center().x() - sum(widths) // 2
        top = area.y() + int(area.height() - _LINE_HEIGHT * pixels) // 2
        for character, width in zip(text, widths, strict=True):
            glyph = _glyph(character, pixels, colour.rgb(), True, self.devicePixelRatioF())
            painter.drawPixmap(QPointF(left, top), glyph)
            left += width


def _area(widget: QWidget, cell: _Cell) -> QRect:
    width = widget.width()
    height = widget.height()
    area = QRectF(cell.left * width, cell.top * height, cell.width * width, cell.height * height)
    return area.toRect()

"""The strobe under the needle: two rows of stripes that move with the beat against the target."""

from dataclasses import dataclass
from functools import lru_cache

from PyQt6.QtCore import QRect
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPixmap

from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas

_STRIPES = 6  # across the upper row
_MULTIPLES = (1, 4)
_FASTEST_TURNS_PER_S = 14  # any faster, and stripes seem to stand still or run backwards
_PHASE_PULL = 0.3  # of the way to each measured phase: less is smoother, and slower


@lru_cache(maxsize=8)
def _stripes(width: int, height: int, period: int, rgb: int) -> QPixmap:
    """A row of stripes, one period wider than the strobe, so that any part of it can be shown."""
    stripes = QPixmap(width + period, height)
    stripes.fill(theme.PANEL)
    with QPainter(stripes) as painter:
        for left in range(0, width + period, period):
            painter.fillRect(left, 0, period // 2, height, QColor(rgb))
    return stripes


@dataclass
class _StrobeRow:
    """One row of stripes."""

    multiple: int  # of the first partial's phase
    area: QRect
    period: int  # in pixels
    shift: int | None = None  # None while it is a blur


class Strobe(Canvas):
    """Stripes that stand still when the note is in tune, and drift right when it is sharp."""

    def __init__(self) -> None:
        super().__init__("Strobe", "Stands still in tune, and drifts right when sharp")
        self.turning = False
        self._colour: QColor | None = None
        self._beat_hz = 0.0
        self._phase = 0.0
        self._rows: list[_StrobeRow] = []

    def resizeEvent(self, _: object) -> None:
        width = self.width()
        each = max(self.height() // len(_MULTIPLES), 3)
        self._rows = [
            _StrobeRow(
                multiple, QRect(0, i * each, width, each - 2), max(width // _STRIPES // multiple, 2)
            )
            for i, multiple in enumerate(_MULTIPLES)
        ]

    def show_reading(self, reading: Reading | None, colour: QColor) -> None:
        self.turning = bool(reading and (reading.certain or reading.beat_hz) and not reading.held)
        if self.turning and reading and reading.hz and reading.phase is not None:
            self._beat_hz = reading.hz - reading.target.hz
            self._phase += _PHASE_PULL * ((reading.phase - self._phase + 0.5) % 1 - 0.5)
        self._colour = colour if reading else None
        self.update_for(self._colour)

    def advance(self, elapsed_s: float) -> None:
        if not self.turning:
            return
        self._phase = (self._phase + self._beat_hz * elapsed_s) % 1
        for row in self._rows:
            shift = None
            if row.multiple * abs(self._beat_hz) <= _FASTEST_TURNS_PER_S:
                shift = int(row.multiple * self._phase % 1 * row.period)
            if shift != row.shift:
                row.shift = shift
                self.update(row.area)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        damaged = event.rect() if event else self.rect()
        colour = self._colour
        with QPainter(self) as painter:
            if colour is None or not any(row.area.contains(damaged) for row in self._rows):
                painter.fillRect(damaged, theme.PANEL)
            for row in self._rows:
                if colour is None or not row.area.intersects(damaged):
                    continue
                if row.shift is None:  # as on a real strobe
                    painter.fillRect(row.area, theme.blend(theme.PANEL, colour, 0.35))
                else:
                    stripes = _stripes(
                        row.area.width(), row.area.height(), row.period, colour.rgb()
                    )
                    painter.drawPixmap(row.shift - row.period, row.area.y(), stripes)

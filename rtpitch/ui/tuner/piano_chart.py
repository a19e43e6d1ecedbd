"""A piano's 88 keys: the curve, where each key was last read, and which are done."""

from math import ceil

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPen, QPolygonF
from PyQt6.QtWidgets import QToolTip

from rtpitch.music.system import Target
from rtpitch.tuner.piano.piano import KeyRow
from rtpitch.tuner.piano.stretch import KEYS
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.widgets import Signal

_LEFT = 40  # pixels, for the scale
_NAMES = 14  # and for the octaves' names
_BLACK_KEYS = {1, 3, 6, 8, 10}
_AFTER_WHITE_KEYS = {0, 5}
_WHITE = QColor("#7d8696")
_RANGES_CENTS = (40, 60, 80, 120, 160, 240)


def _describe(row: KeyRow) -> str:
    text = f"{row.target.name}: aim {row.target.hz:.2f} Hz, {theme.signed(row.stretch_cents, 1)}¢"
    if row.read is None or row.cents is None:
        return f"{text} of stretch. Click to lock to it."
    beat = f", beating {row.read.beat_hz:.1f} times a second" if row.read.beat_hz else ""
    return f"{text} of stretch. Last read {theme.signed(row.cents, 1)}¢ from that{beat}."


class PianoChart(Canvas):
    clicked = Signal(int)  # a key's place from the lowest

    def __init__(self) -> None:
        super().__init__("Piano chart")
        self.rows: list[KeyRow] = []
        self._current: Target | None = None
        self._range_cents = _RANGES_CENTS[0]

    def show_keys(self, rows: list[KeyRow], current: Target | None) -> None:
        self.rows = rows
        self._current = current
        farthest = max(abs(row.stretch_cents + (row.cents or 0)) for row in rows)
        farthest = max(farthest, *(abs(row.stretch_cents) for row in rows))
        self._range_cents = next((r for r in _RANGES_CENTS if r >= farthest), _RANGES_CENTS[-1])
        marks = [(round(row.stretch_cents, 1), row.cents and round(row.cents * 2)) for row in rows]
        states = [(row.done, row.read and bool(row.read.beat_hz)) for row in rows]
        self.update_for((marks, states, current and current.name, rows[0].target.name))

    def _each(self) -> float:
        return (self.width() - _LEFT) / len(KEYS)

    def _index_at(self, x: float) -> int | None:
        index = int((x - _LEFT) // self._each())
        return index if 0 <= index < len(self.rows) else None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (index := self._index_at(event.position().x())) is not None:
            self.clicked.emit(index)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and (index := self._index_at(event.x())) is not None:
            QToolTip.showText(event.globalPos(), _describe(self.rows[index]), self)
            return True
        return super().event(event)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.BACKGROUND)
        if not self.rows:
            return
        keys_height = min(max(0.14 * height, 12), 36)
        keys = QRectF(_LEFT, height - _NAMES - keys_height, width - _LEFT, keys_height)
        plot = QRectF(_LEFT, 0, keys.width(), keys.top() - 2)
        painter.fillRect(plot, theme.LANE)
        self._draw_keys(painter, keys, plot)
        self._draw_scale(painter, plot)
        self._draw_readings(painter, plot)

    def _y(self, plot: QRectF, cents: float) -> float:
        share = max(min(cents / self._range_cents, 1), -1)
        return plot.center().y() - share * (plot.height() / 2 - 7)

    def _draw_keys(self, painter: QPainter, keys: QRectF, plot: QRectF) -> None:
        each = self._each()
        painter.fillRect(keys, _WHITE)
        for index, row in enumerate(self.rows):
            left = round(keys.left() + index * each)
            wide = round(keys.left() + (index + 1) * each) - left
            black = row.key % 12 in _BLACK_KEYS
            top = int(keys.top())
            tall = ceil(keys.height())
            if black or row.key % 12 in _AFTER_WHITE_KEYS:  # the gap between two white keys
                painter.fillRect(left + black * (wide // 2), top, 1, tall, theme.BACKGROUND)
            if black:
                tall = ceil(0.62 * tall)
                painter.fillRect(left, top, wide, tall, theme.BACKGROUND)
            if row.done:
                painter.fillRect(left + 1, top, wide - 2, tall - black, theme.IN_TUNE)
            if self._current and row.target.name == self._current.name:
                painter.fillRect(left, 0, wide - 1, int(plot.height()), theme.LINE)
                painter.fillRect(left, int(keys.bottom()) - 4, wide - 1, 5, theme.ACCENT)
            if row.key % 12 == 0:
                label = QRectF(min(left + wide / 2, self.width() - 10) - 20, keys.bottom(), 40, 14)
                theme.write(painter, label, row.target.name, 11, theme.MUTED)

    def _draw_scale(self, painter: QPainter, plot: QRectF) -> None:
        for share in (-1, -0.5, 0, 0.5, 1) if plot.height() > 90 else (-1, 0, 1):
            cents = share * self._range_cents
            y = round(self._y(plot, cents))
            painter.fillRect(QRectF(plot.left(), y, plot.width(), 1), theme.LINE)
            label = QRectF(0, y - 7, _LEFT - 4, 14)
            theme.write(painter, label, f"{theme.signed(cents)}¢", 11, theme.MUTED)
        done = f"{sum(row.done for row in self.rows)} of {len(self.rows)} done"
        theme.write(painter, QRectF(plot.left() + 4, 10, 100, 16), done, 13, theme.TEXT)

    def _draw_readings(self, painter: QPainter, plot: QRectF) -> None:
        """A key that is done is a dot; one that is off has a stem; one that beats is a ring."""
        each = self._each()
        xs = [plot.left() + (index + 0.5) * each for index in range(len(self.rows))]
        curve = [
            QPointF(x, self._y(plot, row.stretch_cents))
            for x, row in zip(xs, self.rows, strict=True)
        ]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(theme.ACCENT, 1))
        painter.drawPolyline(QPolygonF(curve))
        radius = min(max(0.4 * each, 2.5), 5)
        for aim, row in zip(curve, self.rows, strict=True):
            if row.read is None or row.cents is None:
                continue
            mark = QPointF(aim.x(), self._y(plot, row.stretch_cents + row.cents))
            colour = theme.IN_TUNE if row.done else theme.OFF
            painter.setPen(QPen(colour, 1))
            if not row.done:
                painter.drawLine(aim, mark)
            painter.setBrush(theme.LANE if row.read.beat_hz else colour)
            painter.drawEllipse(mark, radius, radius)
        painter.setBrush(Qt.BrushStyle.NoBrush)

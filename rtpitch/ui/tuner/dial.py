"""The tuner's view of one note: its name, a needle, a strobe band and a short history."""

from collections import deque
from math import atan, cos, floor, sin

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from rtpitch.tuner.readings import Reading, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.theme import write

IN_TUNE_CENTS = 1.5
_HISTORY_S = 8.0
_SWING = 0.62  # radians either side
_STRIPES = (6, 24)  # across the band, for the first partial's phase and for four times that
_FASTEST_TURNS_PER_S = 14  # any faster, and stripes seem to stand still or run backwards


def spread(cents: float) -> float:
    """From -1 to 1 over ±50 cents, with more room near zero."""
    return atan(max(min(cents, 50), -50) / 14) / atan(50 / 14)


def advice_for(reading: Reading, within_cents: float = IN_TUNE_CENTS) -> tuple[str, QColor]:
    """Which way to turn."""
    if reading.cents is None:
        return "not heard", theme.MUTED
    if abs(reading.cents) <= within_cents:
        text = "✓ in tune"
        colour = theme.IN_TUNE
    else:
        text = "▲ tune up" if reading.cents < 0 else "▼ tune down"
        colour = theme.OFF
    return text, colour if reading.certain else theme.MUTED


class Dial(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Tuner")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.reading: Reading | None = None
        self._past: deque[tuple[float, Reading | None]] = deque(maxlen=int(20 * _HISTORY_S))
        self._needle = self._phase = 0.0

    def show_update(self, update: TunerUpdate) -> None:
        self.reading = reading = update.readings[0] if update.readings else None
        self._past.append((update.time, reading))
        if reading and reading.certain and reading.phase is not None:
            self._phase += 0.3 * ((reading.phase - self._phase + 0.5) % 1 - 0.5)
        self.update()

    def advance(self, elapsed_s: float) -> None:
        """Between updates the needle eases on, and the stripes keep turning."""
        reading = self.reading
        distance = spread(reading.cents or 0 if reading else 0) - self._needle
        self._needle += distance * min(14 * elapsed_s, 1)
        if reading and reading.hz and reading.certain:
            self._phase = (self._phase + (reading.hz - reading.target.hz) * elapsed_s) % 1
        if reading or abs(distance) > 1e-3:
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter = QPainter(self)
        width = self.width()
        height = self.height()
        painter.fillRect(self.rect(), theme.BACKGROUND)
        advice, colour = advice_for(self.reading) if self.reading else ("", theme.MUTED)
        margin = 0.04 * width
        self._draw_strobe(
            painter, QRectF(margin, 0.72 * height, width - 2 * margin, 0.11 * height), colour
        )
        self._draw_history(
            painter, QRectF(margin, 0.85 * height, width - 2 * margin, 0.13 * height)
        )
        self._draw_scale(painter, width, height, colour)
        row = QRectF(0.33 * width, 0.37 * height, 0.34 * width, 0.34 * height)
        if not (reading := self.reading) or reading.hz is None:
            write(painter, row, "Play a note", 0.07 * height, theme.MUTED)
            return
        write(
            painter,
            row,
            reading.target.name,
            0.3 * height,
            theme.TEXT if reading.certain else colour,
            bold=True,
        )
        upper = QRectF(margin, 0.46 * height, 0.28 * width, 0.13 * height)
        lower = QRectF(margin, 0.59 * height, 0.28 * width, 0.07 * height)
        write(
            painter,
            upper,
            f"{theme.signed(reading.cents or 0, 1)}¢",
            0.12 * height,
            colour,
            bold=True,
        )
        write(painter, lower, f"{reading.hz:.2f} Hz", 0.05 * height, theme.MUTED)
        write(painter, upper.translated(0.64 * width, 0), advice, 0.075 * height, colour, bold=True)
        write(
            painter,
            lower.translated(0.64 * width, 0),
            f"aim {reading.target.hz:.2f} Hz",
            0.05 * height,
            theme.MUTED,
        )

    def _draw_scale(self, painter: QPainter, width: int, height: int, colour: QColor) -> None:
        radius = min(0.44 * width / sin(_SWING), 1.0 * height)

        def point(place: float, inset: float) -> QPointF:
            reach = radius - inset * height
            return QPointF(
                width / 2 + reach * sin(place * _SWING),
                0.09 * height + radius - reach * cos(place * _SWING),
            )

        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for cents in (*range(-50, -10, 5), *range(-10, 11), *range(15, 51, 5)):
            numbered = abs(cents) in (0, 5, 10, 20, 50)
            near = abs(cents) <= IN_TUNE_CENTS
            painter.setPen(
                QPen(theme.IN_TUNE if near else theme.MUTED, height / (170 if numbered else 400))
            )
            painter.drawLine(
                point(spread(cents), 0), point(spread(cents), 0.06 if numbered else 0.035)
            )
            if numbered:
                label = QRectF(0, 0, 0.12 * height, 0.05 * height)
                label.moveCenter(point(spread(cents), -0.035))
                write(painter, label, theme.signed(cents), 0.036 * height, theme.MUTED)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour if self.reading else theme.LINE)
        half = 0.011 * height / (radius - 0.27 * height) / _SWING
        corners = (-0.003, 0.01), (0.003, 0.01), (half, 0.27), (-half, 0.27)
        painter.drawPolygon(
            QPolygonF([point(self._needle + side, inset) for side, inset in corners])
        )

    def _draw_strobe(self, painter: QPainter, area: QRectF, colour: QColor) -> None:
        """The stripes stand still in tune, and drift right when sharp."""
        painter.fillRect(area, theme.PANEL)
        if not (self.reading and self.reading.hz):
            return
        beat_hz = abs(self.reading.hz - self.reading.target.hz)
        height = area.height() / len(_STRIPES)
        for row, stripes in enumerate(_STRIPES):
            multiple = stripes // _STRIPES[0]
            pitch = area.width() / stripes
            band = QRectF(area.x(), floor(area.y() + row * height), area.width(), floor(height) - 2)
            if multiple * beat_hz > _FASTEST_TURNS_PER_S:  # a blur, as on a real strobe
                painter.fillRect(band, theme.faded(colour, 0.35))
                continue
            for stripe in range(-1, stripes):
                left = area.x() + (stripe + multiple * self._phase % 1) * pitch
                painter.fillRect(
                    QRectF(left, band.y(), pitch / 2, band.height()).intersected(band), colour
                )

    def _draw_history(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area, theme.LANE)
        painter.fillRect(
            QRectF(area.x(), area.center().y(), area.width(), 1), theme.IN_TUNE.darker(170)
        )
        write(
            painter,
            QRectF(area.x() + 4, area.y() + 2, 56, 14),
            f"last {_HISTORY_S:.0f} s",
            11,
            theme.MUTED,
        )
        step = area.width() / (20 * _HISTORY_S)
        for time_s, reading in self._past:
            age_s = self._past[-1][0] - time_s
            if (
                reading
                and reading.certain
                and reading.cents is not None
                and 0 <= age_s < _HISTORY_S
            ):
                y = area.center().y() - spread(reading.cents) * (area.height() / 2 - 2)
                painter.fillRect(
                    QRectF(area.right() - (20 * age_s + 1) * step, y - 1, step + 1, 3), theme.TEXT
                )

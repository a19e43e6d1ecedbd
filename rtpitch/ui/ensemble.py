"""The tuner's views of several notes: a strum's strings, and a chord's intervals."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from rtpitch.tuning.readings import Reading, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.dial import spread, verdict
from rtpitch.ui.theme import write

_WITHIN_CENTS = 2.5  # as fine as several notes at once can be read
_MOST_INTERVALS = 10


class _Panel(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.shown = TunerUpdate(0, ())

    def show_update(self, update: TunerUpdate) -> None:
        if update.readings != self.shown.readings:
            self.shown = update
            self.update()

    def advance(self, elapsed_s: float) -> None:
        """Nothing moves between updates."""

    def _painter(self) -> QPainter:
        painter = QPainter(self)
        painter.fillRect(self.rect(), theme.BACKGROUND)
        return painter


class Strings(_Panel):
    def __init__(self) -> None:
        super().__init__("Strum")

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter, readings, height = self._painter(), self.shown.readings, self.height()
        heard = [reading for reading in readings if reading.hz]
        hint = (
            "Strum all the strings, and let them ring"
            if not heard
            else ""
            if all(r.certain for r in heard)
            else "Pluck an uncertain string alone, in Note"
        )
        write(painter, QRectF(0, 0, self.width(), 0.08 * height), hint, 0.04 * height, theme.MUTED)
        width = min(0.96 * self.width() / max(len(readings), 1), 0.45 * height)
        for i, reading in enumerate(readings):
            left = self.width() / 2 + (i - len(readings) / 2) * width
            self._draw_string(
                painter,
                reading,
                QRectF(left + 0.06 * width, 0.08 * height, 0.88 * width, 0.9 * height),
            )

    def _draw_string(self, painter: QPainter, reading: Reading, area: QRectF) -> None:
        (advice, colour), height = verdict(reading, _WITHIN_CENTS), area.height()

        def row(top: float, size: float) -> QRectF:
            return QRectF(area.x(), area.y() + top * height, area.width(), size * height)

        gauge = row(0, 0.62)
        middle, reach = gauge.center().y(), 0.46 * gauge.height()
        painter.fillRect(gauge, theme.PANEL)
        band = spread(_WITHIN_CENTS) * reach
        painter.fillRect(
            QRectF(gauge.x(), middle - band, gauge.width(), 2 * band),
            theme.faded(theme.IN_TUNE, 0.2),
        )
        write(painter, row(0.63, 0.17), reading.target.name, 0.15 * height, theme.TEXT, bold=True)
        if reading.cents is not None:
            mark = QRectF(
                gauge.x() + 2,
                middle - spread(reading.cents) * reach - 0.018 * height,
                gauge.width() - 4,
                0.036 * height,
            )
            if reading.certain:
                painter.fillRect(mark, colour)
            else:
                painter.setPen(QPen(colour, 2, Qt.PenStyle.DashLine))
                painter.drawRect(mark)
            cents = f"{theme.signed(reading.cents)}¢" if reading.certain else "?"
            write(painter, row(0.8, 0.11), cents, 0.095 * height, colour, bold=True)
        write(
            painter,
            row(0.92, 0.07),
            advice if reading.certain or not reading.hz else "uncertain",
            0.042 * height,
            colour,
        )


class Chord(_Panel):
    def __init__(self) -> None:
        super().__init__("Chord")

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter, readings, width, height = (
            self._painter(),
            self.shown.readings,
            self.width(),
            self.height(),
        )
        if not readings:
            write(painter, QRectF(self.rect()), "Hold a chord", 0.07 * height, theme.MUTED)
            return
        each = min(0.96 * width / len(readings), 0.4 * height)
        for i, reading in enumerate(readings):
            left = width / 2 + (i - len(readings) / 2) * each
            write(
                painter,
                QRectF(left + 8, 0.02 * height, each - 16, 0.17 * height),
                reading.target.name,
                0.14 * height,
                theme.TEXT,
                bold=True,
            )
            write(
                painter,
                QRectF(left, 0.18 * height, each, 0.08 * height),
                f"{theme.signed(reading.cents or 0)}¢",
                0.06 * height,
                verdict(reading, _WITHIN_CENTS)[1],
            )

        intervals = self.shown.intervals[:_MOST_INTERVALS]
        line = 0.62 * height / max(len(intervals), 5)
        for x, title in (0.38, "from pure"), (0.69, "from the temperament"):
            if intervals:
                write(
                    painter,
                    QRectF(x * width, 0.29 * height, 0.28 * width, 0.06 * height),
                    title,
                    0.036 * height,
                    theme.MUTED,
                )
        for i, interval in enumerate(intervals):
            top = 0.36 * height + i * line
            painter.fillRect(QRectF(0.02 * width, top, 0.96 * width, line - 4), theme.PANEL)
            write(
                painter,
                QRectF(0.03 * width, top, 0.18 * width, line - 4),
                f"{interval.low}–{interval.high}",
                0.45 * line,
                theme.TEXT,
                bold=True,
            )
            write(
                painter,
                QRectF(0.22 * width, top, 0.15 * width, line - 4),
                interval.name,
                0.34 * line,
                theme.MUTED,
            )
            for x, cents in (0.38, interval.from_pure), (0.69, interval.from_temperament):
                close = abs(cents) <= _WITHIN_CENTS
                word = "✓" if close else "wide" if cents > 0 else "narrow"
                text = f"{theme.signed(cents, 1)}¢ {word}"
                write(
                    painter,
                    QRectF(x * width, top, 0.28 * width, line - 4),
                    text,
                    0.45 * line,
                    theme.IN_TUNE if close else theme.OFF,
                    bold=True,
                )

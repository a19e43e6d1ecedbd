"""The tuner's views of several notes: a strum's strings, and a chord's intervals."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from rtpitch.tuner.readings import Reading, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.theme import write
from rtpitch.ui.tuner.dial import advice_for, spread

_WITHIN_CENTS = 2.5  # as fine as several notes at once can be read
_COLUMNS = (0.02, 0.19), (0.22, 0.15), (0.38, 0.28), (0.69, 0.29)  # left and width, as shares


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
        painter = self._painter()
        readings = self.shown.readings
        height = self.height()
        heard = [reading for reading in readings if reading.hz]
        hint = "" if heard else "Strum all the strings, and let them ring"
        if not all(reading.certain for reading in heard):
            hint = "Pluck an uncertain string alone, in Note"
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
        (advice, colour) = advice_for(reading, _WITHIN_CENTS)
        height = area.height()

        def row(top: float, size: float) -> QRectF:
            return QRectF(area.x(), area.y() + top * height, area.width(), size * height)

        gauge = row(0, 0.62)
        middle = gauge.center().y()
        reach = 0.46 * gauge.height()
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
        painter = self._painter()
        readings = self.shown.readings
        height = self.height()
        each = min(0.96 * self.width() / max(len(readings), 1), 0.4 * height)
        for i, reading in enumerate(readings):
            left = self.width() / 2 + (i - len(readings) / 2) * each
            area = QRectF(left + 8, 0, each - 16, 0.17 * height)
            write(painter, area, reading.target.name, 0.14 * height, theme.TEXT, bold=True)
            area = QRectF(left, 0.16 * height, each, 0.08 * height)
            colour = advice_for(reading, _WITHIN_CENTS)[1]
            write(painter, area, f"{theme.signed(reading.cents or 0)}¢", 0.06 * height, colour)
        if self.shown.intervals:
            self._draw_intervals(painter, self.width(), height)
        else:
            hint = "Add another note" if readings else "Hold a chord"
            write(painter, QRectF(self.rect()), hint, 0.07 * height, theme.MUTED)

    def _draw_intervals(self, painter: QPainter, width: float, height: float) -> None:
        line = 0.72 * height / (1 + max(len(self.shown.intervals), 6))
        size = min(0.75 * line, 0.05 * height)

        def cell(row: int, column: int) -> QRectF:
            left, span = _COLUMNS[column]
            return QRectF(left * width, 0.27 * height + (row + 1) * line, span * width, line - 2)

        for column, title in (2, "from pure"), (3, "from the temperament"):
            write(painter, cell(-1, column), title, 0.8 * size, theme.MUTED)
        for row, interval in enumerate(self.shown.intervals):
            painter.fillRect(cell(row, 0).united(cell(row, 3)), theme.PANEL)
            notes = f"{interval.low}–{interval.high}"
            write(painter, cell(row, 0), notes, size, theme.TEXT, bold=True)
            write(painter, cell(row, 1), interval.name, size, theme.MUTED)
            for column, cents in (2, interval.from_pure), (3, interval.from_temperament):
                close = abs(cents) <= _WITHIN_CENTS
                word = "✓" if close else "wide" if cents > 0 else "narrow"
                text = f"{theme.signed(cents, 1)}¢ {word}"
                colour = theme.IN_TUNE if close else theme.OFF
                write(painter, cell(row, column), text, size, colour, bold=True)

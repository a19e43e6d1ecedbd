"""The tuner's view of a chord: its name, and for each note a bar that says which way to move."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QButtonGroup, QHBoxLayout, QPushButton, QVBoxLayout

from rtpitch.app.tuner_progress import ChordHold
from rtpitch.tuner.readings import Interval, Reading, TunerSettings, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.theme import write
from rtpitch.ui.tuner.gauges import ColouredText, draw_gauge, draw_mark, gauge_y, row_of
from rtpitch.ui.widgets import described

_COLUMNS = (0.0, 0.24), (0.24, 0.22), (0.46, 0.27), (0.73, 0.27)  # left and width, as shares
_TABLE_SHARE = 0.5  # of the width
_BUTTONS = 36  # pixels kept clear for them


class ChordPanel(Canvas):
    """Shows a chord against a pure one or the temperament, with a table of its intervals."""

    def __init__(self) -> None:
        super().__init__("Chord")
        self.shown = TunerUpdate(0, ())
        self._hold = ChordHold()
        self._tolerance_cents = 0.0
        self.pure = described(
            QPushButton("Pure"), "Aim at a pure chord", "Aim at the chord that does not beat"
        )
        self.tempered = described(
            QPushButton("Temperament"), "Aim at the temperament", "Aim each note at its own pitch"
        )
        self.table = described(
            QPushButton("Intervals"), "Show the intervals", "Show a table of every two notes"
        )
        aims = QButtonGroup(self)
        row = QHBoxLayout()
        for button in self.pure, self.tempered, self.table:
            button.setCheckable(True)
            button.toggled.connect(lambda: self.update())
            row.addWidget(button)
        aims.addButton(self.pure)
        aims.addButton(self.tempered)
        self.pure.setChecked(True)
        row.insertStretch(2)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 0, 8, 6)
        column.addStretch()
        column.addLayout(row)

    def show_settings(self, _: TunerSettings, tolerance_cents: float) -> None:
        self._tolerance_cents = tolerance_cents
        self.update()

    def clear(self) -> None:
        self._hold = ChordHold()
        self.show_update(TunerUpdate(0, ()))

    def show_update(self, update: TunerUpdate) -> None:
        self.shown = self._hold.add(update)
        self.update_for(self.shown.readings)

    def _off_cents(self, reading: Reading) -> float:
        pure = self.pure.isChecked() and reading.from_pure is not None
        return (reading.from_pure if pure else reading.cents) or 0

    def advice(self, reading: Reading) -> ColouredText:
        if not (reading.certain or reading.held):
            return ColouredText("uncertain", theme.MUTED)
        cents = self._off_cents(reading)
        if abs(cents) <= self._tolerance_cents:
            return ColouredText("✓ stay", theme.MUTED if reading.held else theme.IN_TUNE)
        text = f"{'▲ up' if cents < 0 else '▼ down'} {max(abs(cents), 1):.0f}¢"
        return ColouredText(text, theme.MUTED if reading.held else theme.OFF)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.BACKGROUND)
        height -= _BUTTONS
        readings = self.shown.readings
        if not readings:
            write(painter, QRectF(0, 0, width, height), "Hold a chord", 0.07 * height, theme.MUTED)
            return
        bars = QRectF(0, 0, width, height)
        if self.table.isChecked():
            bars.setWidth((1 - _TABLE_SHARE) * width)
            table = QRectF(bars.right(), 0, _TABLE_SHARE * width - 8, height)
            self._draw_intervals(painter, table)
        self._draw_title(painter, QRectF(0, 0, bars.width(), 0.22 * height))
        each = min(0.96 * bars.width() / len(readings), 0.42 * height)
        for index, reading in enumerate(readings):
            left = bars.width() / 2 + (index - len(readings) / 2) * each
            area = QRectF(left + 0.06 * each, 0.24 * height, 0.88 * each, 0.76 * height)
            self._draw_note(painter, reading, area)

    def _draw_title(self, painter: QPainter, area: QRectF) -> None:
        shown = self.shown
        held = any(reading.held for reading in shown.readings)
        name = shown.intervals[0].name if len(shown.intervals) == 1 else ""
        if len(shown.readings) == 1:
            write(painter, area, "Add another note", 0.3 * area.height(), theme.MUTED)
            return
        colour = theme.MUTED if held else theme.TEXT
        name_area = QRectF(area.x(), 0, area.width(), 0.82 * area.height())
        write(painter, name_area, shown.chord or name, 0.72 * area.height(), colour, bold=True)
        if held:
            below = QRectF(area.x(), name_area.bottom(), area.width(), 0.2 * area.height())
            write(painter, below, "held", max(0.2 * area.height(), 12), theme.MUTED)

    def _draw_note(self, painter: QPainter, reading: Reading, area: QRectF) -> None:
        text, colour = self.advice(reading)
        height = area.height()
        gauge = row_of(area, 0, 0.68)
        draw_gauge(painter, gauge, self._tolerance_cents)
        bar = gauge.adjusted(0.2 * gauge.width(), 0, -0.2 * gauge.width(), 0)
        bar.setTop(gauge_y(gauge, max(self._off_cents(reading), 0)) - 2)
        bar.setBottom(gauge_y(gauge, min(self._off_cents(reading), 0)) + 2)
        draw_mark(painter, bar, reading, colour)
        name_colour = theme.TEXT if reading.certain else theme.MUTED
        name_area = row_of(area, 0.7, 0.16)
        write(painter, name_area, reading.target.name, 0.14 * height, name_colour, bold=True)
        write(painter, row_of(area, 0.87, 0.11), text, 0.08 * height, colour, bold=True)

    def interval_cell(self, interval: Interval, cents: float) -> tuple[str, QColor]:
        if not interval.certain:
            return "?", theme.MUTED
        close = abs(cents) <= self._tolerance_cents
        word = "✓" if close else "wide" if cents > 0 else "narrow"
        held = any(reading.held for reading in self.shown.readings)
        colour = theme.MUTED if held else theme.IN_TUNE if close else theme.TEXT
        return f"{theme.signed(cents, 1)}¢ {word}", colour

    def _draw_intervals(self, painter: QPainter, area: QRectF) -> None:
        intervals = self.shown.intervals
        line = area.height() / (1 + max(len(intervals), 10))
        size = min(0.7 * line, 0.034 * area.width())

        def cell(row: int, column: int) -> QRectF:
            left, span = _COLUMNS[column]
            top = area.y() + (row + 1) * line
            return QRectF(area.x() + left * area.width(), top, span * area.width(), line - 2)

        for column, title in (2, "from pure"), (3, "from tempered"):
            write(painter, cell(-1, column), title, size, theme.MUTED)
        for row, interval in enumerate(intervals):
            painter.fillRect(cell(row, 0).united(cell(row, 3)), theme.PANEL)
            write(painter, cell(row, 0), f"{interval.low}–{interval.high}", size, theme.TEXT)
            write(painter, cell(row, 1), interval.name, size, theme.MUTED)
            for column, cents in (2, interval.from_pure), (3, interval.from_temperament):
                text, colour = self.interval_cell(interval, cents)
                write(painter, cell(row, column), text, size, colour)

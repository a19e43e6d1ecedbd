"""The tuner's view of a strum: a gauge for each string."""

from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter

from rtpitch.tuner.advice import Advice, advise
from rtpitch.tuner.readings import Reading, TunerSettings, TunerUpdate
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.theme import write
from rtpitch.ui.tuner.gauges import (
    ColouredText,
    draw_gauge,
    draw_mark,
    gauge_y,
    row_of,
    show_advice,
)

_FINEST_CENTS = 2.5  # as fine as a strum can be read


class StrumPanel(Canvas):
    """Shows each string of a strum. One that is held keeps its advice, in grey."""

    def __init__(self) -> None:
        super().__init__("Strum")
        self.shown = TunerUpdate(0, ())
        self._tolerance_cents = _FINEST_CENTS

    def show_settings(self, settings: TunerSettings, tolerance_cents: float) -> None:
        self._tolerance_cents = max(tolerance_cents, _FINEST_CENTS)
        targets = settings.targets() if settings.mode == "strum" else []
        if targets != [reading.target for reading in self.shown.readings]:
            self.shown = TunerUpdate(0, tuple(Reading(target, None, False) for target in targets))
        self.update()

    def clear(self) -> None:
        unheard = (Reading(reading.target, None, False) for reading in self.shown.readings)
        self.show_update(TunerUpdate(0, tuple(unheard)))

    def show_update(self, update: TunerUpdate) -> None:
        if [r.target for r in update.readings] != [r.target for r in self.shown.readings]:
            return  # it answers earlier settings
        self.shown = update
        self.update_for(
            [(r.target, r.certain, r.held, r.cents and round(r.cents, 1)) for r in update.readings]
        )

    def advice(self, reading: Reading) -> ColouredText:
        """The words under a string's gauge."""
        if reading.hz and not (reading.certain or reading.held):
            return ColouredText("uncertain", theme.MUTED)
        advice = advise(reading, self._tolerance_cents)
        # A strum holds only the strings that were certain.
        return show_advice(Advice.IN_TUNE if advice is Advice.HELD else advice, reading)

    def _hint(self) -> str:
        heard = [reading for reading in self.shown.readings if reading.hz]
        if not heard:
            return "Strum all the strings, and let them ring"
        if not any(reading.certain for reading in heard):
            return "Held from the last strum" if any(r.held for r in heard) else ""
        if not all(reading.certain or reading.held for reading in heard):
            return "Pluck an uncertain string alone, in Note"
        return ""

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.BACKGROUND)
        readings = self.shown.readings
        write(painter, QRectF(0, 0, width, 0.08 * height), self._hint(), 0.04 * height, theme.MUTED)
        each = min(0.96 * width / max(len(readings), 1), 0.45 * height)
        for index, reading in enumerate(readings):
            left = width / 2 + (index - len(readings) / 2) * each
            area = QRectF(left + 0.06 * each, 0.08 * height, 0.88 * each, 0.9 * height)
            self._draw_string(painter, reading, area)

    def _draw_string(self, painter: QPainter, reading: Reading, area: QRectF) -> None:
        advice, colour = self.advice(reading)
        height = area.height()
        gauge = row_of(area, 0, 0.62)
        draw_gauge(painter, gauge, self._tolerance_cents)
        name_colour = theme.TEXT if reading.certain else theme.MUTED
        name_area = row_of(area, 0.63, 0.17)
        write(painter, name_area, reading.target.name, 0.15 * height, name_colour, bold=True)
        if reading.cents is not None:
            mark = QRectF(0, 0, gauge.width() - 4, 0.036 * height)
            mark.moveCenter(QPointF(gauge.center().x(), gauge_y(gauge, reading.cents)))
            draw_mark(painter, mark, reading, colour)
            cents = f"{theme.signed(reading.cents)}¢"
            if not (reading.certain or reading.held):
                cents = "?"
            write(painter, row_of(area, 0.8, 0.11), cents, 0.095 * height, colour, bold=True)
        write(painter, row_of(area, 0.92, 0.07), advice, 0.042 * height, colour)

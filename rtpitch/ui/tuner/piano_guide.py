"""The three steps of tuning a piano, with the keys to measure and a line that says what to do."""

from collections.abc import Mapping

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from rtpitch.tuner.piano.guide import KEYS_TO_MEASURE, PianoProgress, PianoStep
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas

_INSTRUCTIONS = {
    PianoStep.MEASURE: (
        "Hold each of these keys alone for two seconds, so that the curve fits this piano. "
        "A neighbour will do. Turn no pin yet."
    ),
    PianoStep.LOCK: (
        "Play more keys for a finer curve, or change its stretch. "
        "Then press Lock curve, so that the targets stay put."
    ),
    PianoStep.TUNE: (
        "Tune one string of each key to the needle, with the others muted. "
        "Then bring the others to it, until the beat has gone."
    ),
}
_SHARES = (0.54, 0.23, 0.23)  # of the width, for each step
_STEP_PIXELS = 26
_LINE_PIXELS = 22


class PianoGuide(Canvas):
    """Shows which step comes next, and ticks each key once it is measured."""

    def __init__(self) -> None:
        super().__init__("Steps")
        self.setFixedHeight(_STEP_PIXELS + _LINE_PIXELS)
        self.progress = PianoProgress(PianoStep.MEASURE, KEYS_TO_MEASURE)
        self.ticks: list[tuple[str, QColor]] = []

    def show_progress(self, progress: PianoProgress, names: Mapping[int, str]) -> None:
        """Show the step. `names` has each key's name."""
        self.progress = progress
        measuring = progress.step is PianoStep.MEASURE
        self.ticks = [
            (names[key], theme.TEXT if measuring else theme.MUTED)
            if key in progress.wanted
            else (f"✓ {names[key]}", theme.IN_TUNE)
            for key in KEYS_TO_MEASURE
        ]
        self.setAccessibleDescription(_INSTRUCTIONS[progress.step])
        self.update_for((progress, self.ticks))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.BACKGROUND)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        left = 0.0
        titles = "1  Measure", "2  Lock curve", "3  Tune"
        for step, title, share in zip(PianoStep, titles, _SHARES, strict=True):
            box = QRectF(left, 0, share * width, _STEP_PIXELS).adjusted(2, 1, -2, -1)
            left += share * width
            current = step is self.progress.step
            painter.setPen(theme.ACCENT if current else QColor(Qt.GlobalColor.transparent))
            painter.setBrush(theme.blend(theme.PANEL, theme.ACCENT, 0.15 if current else 0))
            painter.drawRoundedRect(box, 5, 5)
            if step is PianoStep.MEASURE:
                self._draw_ticks(painter, box.adjusted(0.28 * box.width(), 0, 0, 0))
                box.setWidth(0.28 * box.width())
            theme.write(painter, box, title, 14, theme.TEXT if current else theme.MUTED, bold=True)
        line = QRectF(0, _STEP_PIXELS, width, _LINE_PIXELS)
        theme.write(painter, line, _INSTRUCTIONS[self.progress.step], 13, theme.TEXT)

    def _draw_ticks(self, painter: QPainter, area: QRectF) -> None:
        each = area.width() / len(KEYS_TO_MEASURE)
        for index, (text, colour) in enumerate(self.ticks):
            cell = QRectF(area.x() + index * each, area.y(), each, area.height())
            theme.write(painter, cell, text, 14, colour)

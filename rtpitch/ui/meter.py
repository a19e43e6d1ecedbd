"""The input level, with a mark that holds after clipping."""

from math import log10

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from rtpitch.live.level import CLIPPING
from rtpitch.ui import theme

_RANGE_DB = 60
_FALL_DB_PER_S = 30
_CLIP_HOLD_S = 2.0
_MARK_WIDTH = 30


class Meter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(92, 16)
        self.setAccessibleName("Input level")
        self.setToolTip(f"Input level, from −{_RANGE_DB} dB to full scale. CLIP means too loud.")
        self.level_db = -float(_RANGE_DB)
        self.clipped_for_s = 0.0

    def show_level(self, peak: float, elapsed_s: float) -> None:
        before = round(self.level_db), self.clipped_for_s > 0
        fallen_db = self.level_db - _FALL_DB_PER_S * elapsed_s
        self.level_db = min(max(20 * log10(peak + 1e-9), fallen_db, -_RANGE_DB), 0)
        self.clipped_for_s = _CLIP_HOLD_S if peak >= CLIPPING else self.clipped_for_s - elapsed_s
        if (round(self.level_db), self.clipped_for_s > 0) != before:
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter = QPainter(self)
        clipped = self.clipped_for_s > 0
        bar = QRectF(0, 4, self.width() - _MARK_WIDTH - 3, self.height() - 8)
        painter.fillRect(bar, theme.BACKGROUND)
        bar.setWidth(bar.width() * (1 + self.level_db / _RANGE_DB))
        painter.fillRect(bar, theme.WARNING if self.level_db > -3 else theme.ACCENT)
        mark = QRectF(self.width() - _MARK_WIDTH, 0, _MARK_WIDTH, self.height())
        painter.fillRect(mark, theme.WARNING if clipped else theme.BACKGROUND)
        painter.setPen(theme.BACKGROUND if clipped else theme.LINE.lighter(140))
        painter.setFont(theme.font(9, bold=True))
        painter.drawText(mark, Qt.AlignmentFlag.AlignCenter, "CLIP")

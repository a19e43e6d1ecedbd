"""The input level, with a warning that holds after clipping."""

from math import log10

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter

from rtpitch.live.level import CLIPPING
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas

_RANGE_DB = 60
_STEP_DB = 3  # the bar is repainted only when it has moved this far
_LOUD_DB = -3
_FALL_DB_PER_S = 30
_CLIP_HOLD_S = 2.0


class Meter(Canvas):
    """A bar for the input's peak level, which falls slowly."""

    def __init__(self) -> None:
        tip = f"Input level, from −{_RANGE_DB} dB to full scale. CLIP means too loud."
        super().__init__("Input level", tip)
        self.setFixedSize(56, 14)
        self.level_db = -float(_RANGE_DB)
        self.clipped_for_s = 0.0

    def show_level(self, peak: float, elapsed_s: float) -> None:
        fallen_db = self.level_db - _FALL_DB_PER_S * elapsed_s
        self.level_db = min(max(20 * log10(peak + 1e-9), fallen_db, -_RANGE_DB), 0)
        self.clipped_for_s = _CLIP_HOLD_S if peak >= CLIPPING else self.clipped_for_s - elapsed_s
        self.update_for((round(self.level_db / _STEP_DB), self.clipped_for_s > 0))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        if self.clipped_for_s > 0:
            painter.fillRect(self.rect(), theme.WARNING)
            painter.setPen(theme.BACKGROUND)
            painter.setFont(theme.font(10, bold=True))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "CLIP")
            return
        painter.fillRect(self.rect(), theme.PANEL)
        painter.fillRect(0, 3, width, height - 6, theme.BACKGROUND)
        length = round(width * (1 + _STEP_DB * round(self.level_db / _STEP_DB) / _RANGE_DB))
        colour = theme.WARNING if self.level_db > _LOUD_DB else theme.ACCENT
        painter.fillRect(0, 3, length, height - 6, colour)

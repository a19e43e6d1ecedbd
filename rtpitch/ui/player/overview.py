"""The whole recording's waveform: click to seek, drag to loop."""

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.audio.files.spool import PEAK_S
from rtpitch.ui import theme
from rtpitch.ui.canvas import polygon
from rtpitch.ui.widgets import described

_DRAG_PIXELS = 4


class Overview(QWidget):
    """The part that has been analysed is brighter."""

    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        described(self, "Overview", "Click to go there; drag to loop")
        self.setFixedHeight(46)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._recording = recording
        self._drag: list[float] = []
        self._drawn: tuple[object, ...] = ()
        self._heights = np.zeros(0)
        self._heights_for = (0, 0, 0.0)

    def _x(self, time_s: float) -> float:
        return time_s / max(self._recording.spool.duration_s, 0.01) * self.width()

    def refresh(self) -> None:
        recording = self._recording
        times = (
            recording.player.time_s,
            recording.analysis.history.end_s,
            len(recording.spool.peaks) * PEAK_S,
        )
        state = (
            *(round(self._x(t)) for t in times),
            recording.player.cue.loop,
            recording.notes.markers,
        )
        if state != self._drawn:
            self._drawn = state
            self.update()

    def _waveform(self) -> np.ndarray:
        spool = self._recording.spool
        if self._heights_for != (wanted := (len(spool.peaks), self.width(), spool.duration_s)):
            peaks = np.append(np.array(spool.peaks[:]), 0)
            starts = np.arange(self.width()) / self._x(PEAK_S)
            columns = np.maximum.reduceat(peaks, np.minimum(starts.astype(int), len(peaks) - 1))
            self._heights = 0.5 + columns / (peaks.max() + 1e-6) * (self.height() / 2 - 3)
            self._heights_for = wanted
        return self._heights

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter = QPainter(self)
        recording = self._recording
        height = self.height()
        painter.fillRect(self.rect(), theme.BACKGROUND)
        heights = self._waveform()
        x = np.arange(self.width())
        painter.setPen(Qt.PenStyle.NoPen)
        analysed = round(self._x(recording.analysis.history.end_s + 0.01))
        for part, colour in (
            (slice(analysed), theme.GLOW),
            (slice(analysed, None), theme.LINE.lighter(130)),
        ):
            painter.setBrush(colour)
            painter.drawPolygon(
                polygon(
                    np.r_[x[part], x[part][::-1]],
                    height / 2 + np.r_[heights[part], -heights[part][::-1]],
                )
            )
        if loop := self._drag or [self._x(t) for t in recording.player.cue.loop or ()]:
            painter.fillRect(
                QRectF(loop[0], 0, loop[1] - loop[0], height).normalized(),
                theme.faded(theme.OFF, 0.3),
            )
        for marker in recording.notes.markers:
            painter.fillRect(QRectF(self._x(marker.time), 0, 1, height), theme.ACCENT)
        painter.fillRect(
            QRectF(min(self._x(recording.player.time_s), self.width() - 2), 0, 2, height),
            theme.TEXT,
        )

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._drag = [event.position().x()] * 2

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._drag:
            self._drag[1] = event.position().x()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self._drag:
            left, right = sorted((self._drag[0], event.position().x()))
            self._drag = []
            start_s = max(left, 0) / self._x(1)
            if right - left > _DRAG_PIXELS:
                self._recording.player.change(start_s=start_s, loop=(start_s, right / self._x(1)))
            else:
                self._recording.player.change(start_s=start_s)
            self.update()

"""The whole recording's waveform: click to seek, drag to loop."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.audio.files.spool import PEAK_S
from rtpitch.storage.study import Marker
from rtpitch.ui import theme
from rtpitch.ui.plots.plot import Plot

_DRAG_PIXELS = 4
_FAINTEST = 0.03  # of the loudest peak: silence is drawn as a thin line


class Overview(Plot):
    """The waveform with the loop, the markers and the playhead. What is analysed is brighter."""

    def __init__(self, recording: OpenRecording) -> None:
        super().__init__("Overview", "Click to go there; drag to loop")
        self.setFixedHeight(46)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self._recording = recording
        self._pressed_s: float | None = None
        self._peaks_drawn = 0
        self._markers_drawn: Sequence[Marker] = ()
        no_pen = pg.mkPen(None)
        self._waveform = self.add(
            pg.BarGraphItem(x0=[], y=0, width=0, height=0, pen=no_pen, brush=theme.GLOW)
        )
        self._unanalysed, self._loop = (
            self.add(pg.LinearRegionItem(brush=colour, pen=no_pen, movable=False))
            for colour in (theme.faded(theme.BACKGROUND, 0.65), theme.faded(theme.OFF, 0.3))
        )
        self._markers = self.add(pg.PlotCurveItem(pen=theme.ACCENT))
        self._playhead = self.add(pg.InfiniteLine(pen=pg.mkPen(theme.TEXT, width=2)))
        self.area.sigResized.connect(self._draw_waveform)

    def refresh(self) -> None:
        """Show the recording as it now is."""
        recording = self._recording
        if len(recording.spool.peaks) != self._peaks_drawn:
            self._draw_waveform()
        pixel_s = self._duration_s / max(self.width(), 1)
        self._playhead.setValue(round(recording.player.time_s / pixel_s) * pixel_s)
        self._unanalysed.setRegion((recording.analysis.history.end_s + 0.01, self._duration_s + 1))
        if (markers := recording.notes.markers) != self._markers_drawn:
            self._markers_drawn = markers
            times = np.repeat([marker.time for marker in markers], 2)
            self._markers.setData(times, np.tile((-1, 1), len(markers)), connect="pairs")
        if self._pressed_s is None:
            self._loop.setRegion(recording.player.state.loop or (0, 0))

    @property
    def _duration_s(self) -> float:
        return max(self._recording.spool.duration_s, 0.01)

    def _draw_waveform(self) -> None:
        """One bar for each column of pixels, as tall as the loudest peak in it."""
        peaks = np.append(np.array(self._recording.spool.peaks[:]), 0)
        self._peaks_drawn = len(peaks) - 1
        columns = max(self.width(), 1)
        starts_s, width_s = np.linspace(0, self._duration_s, columns, False, retstep=True)
        firsts = np.minimum((starts_s / PEAK_S).astype(int), len(peaks) - 1)
        heights = np.maximum.reduceat(peaks, firsts) / (peaks.max() + 1e-6)
        self._waveform.setOpts(x0=starts_s, width=width_s, height=np.maximum(heights, _FAINTEST))
        self.area.setRange(xRange=(0, self._duration_s), yRange=(-0.56, 0.56))

    def _time_at(self, event: QMouseEvent) -> float:
        return max(self.value_at(event.position()).x(), 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_s = self._time_at(event)

    mouseDoubleClickEvent = mousePressEvent

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_s is not None:
            self._loop.setRegion((self._pressed_s, self._time_at(event)))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_s is None:
            return
        start_s, end_s = sorted((self._pressed_s, self._time_at(event)))
        self._pressed_s = None
        if (end_s - start_s) / self._duration_s * self.width() > _DRAG_PIXELS:
            self._recording.player.change(start_s=start_s, loop=(start_s, end_s))
        else:
            self._recording.player.change(start_s=start_s)
        self.refresh()

"""The present spectrum, each partial in the colour of the pitch that the plan sends it to."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import frequency_grid
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, polygon
from rtpitch.ui.widgets import described

_HZ = frequency_grid()
_RANGE_DB = 62
_HEADROOM_PIXELS = 14  # for the tallest partial's number
_LOBE_HZ = 24  # half the width of a partial's peak


def _warp(hz: np.ndarray) -> np.ndarray:
    """Between linear, which crowds the bass, and logarithmic, which crowds the upper partials."""
    return np.log(hz + 250)


class _Partials(Canvas):
    frame: Frame | None = None
    colours: list[QColor]
    top_db = -50.0

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        painter.fillRect(QRectF(0, 0, width, height), theme.LANE)
        if self.frame is not None:
            below_db = self.top_db - 20 * np.log10(self.frame.spectrum + 1e-9)
            x = self.x_of(_warp(_HZ))
            y = np.interp(below_db, (0, _RANGE_DB), (_HEADROOM_PIXELS, height))
            self._fill(painter, x, y, height, theme.LINE.lighter(125))
            self._draw_partials(painter, self.frame, x, y, height)
        painter.setPen(theme.MUTED)
        painter.setFont(theme.font(11))
        painter.drawText(QRectF(0, 3, width - 6, 16), Qt.AlignmentFlag.AlignRight, "partials")

    def _fill(
        self, painter: QPainter, x: np.ndarray, y: np.ndarray, base: float, colour: QColor
    ) -> None:
        outline = polygon(x, y)
        outline.append(QPointF(x[-1], base))
        outline.append(QPointF(x[0], base))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(outline)

    def _draw_partials(
        self, painter: QPainter, frame: Frame, x: np.ndarray, y: np.ndarray, base: float
    ) -> None:
        # Each owned row belongs to the peak that it lies on, which spans from valley to valley.
        valleys = np.r_[0, np.flatnonzero((y[1:-1] >= y[:-2]) & (y[1:-1] >= y[2:])) + 1, len(y) - 1]
        owned = np.flatnonzero(frame.destination >= 0)
        owned = owned[np.argsort(-y[owned])]
        lobes = np.clip(np.searchsorted(valleys, owned), 1, len(valleys) - 1)
        painter.setFont(theme.font(10))
        highest_rows = dict(zip(lobes.tolist(), owned.tolist(), strict=True))
        numbers = []
        for lobe, f in highest_rows.items():
            hz = float(_HZ[f])
            pitch = int(frame.destination[f])
            first, last = np.searchsorted(_HZ, (hz - _LOBE_HZ, hz + _LOBE_HZ)).tolist()
            part = slice(max(valleys[lobe - 1], first - 1), min(valleys[lobe], last) + 1)
            colour = self.colours[pitch]
            self._fill(painter, x[part], y[part], base, colour)
            order = round(hz / frame.pitches[pitch].hz)
            if 1 <= order <= 9 and y[f] < 0.7 * base:
                numbers.append((float(y[part].min()) - 3, float(x[f]) - 3, order, pitch))
        numbers.sort()
        for i, (top, left, order, pitch) in enumerate(numbers):
            if not any(top - other[0] < 10 and abs(left - other[1]) < 8 for other in numbers[:i]):
                painter.setPen(self.colours[pitch])
                painter.drawText(QPointF(left, top), str(order))


class Spectrum(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        described(self, "Spectrum", "Each partial has the colour of its note, and its number in it")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        view = self.addViewBox(0, 0, enableMenu=False, enableMouse=False, defaultPadding=0)
        view.setRange(xRange=_warp(_HZ[[0, -1]]), yRange=(0, 1))
        ticks = {100: "100 Hz", 200: "200", 300: "300", 500: "500", 700: "700"}
        ticks |= {1000: "1 kHz", 1500: "1.5", 2000: "2", 3000: "3", 4000: "4"}
        axis = pg.AxisItem("bottom", linkView=view, maxTickLength=3, pen=theme.LINE)
        axis.setTicks([list(zip(_warp(np.array(list(ticks))), ticks.values(), strict=True))])
        axis.setStyle(tickFont=theme.font(11))
        axis.setHeight(20)
        self.addItem(axis, 1, 0)
        self._partials = _Partials(view)

    def show_frame(self, frame: Frame | None, colours: list[QColor]) -> None:
        partials = self._partials
        partials.frame = frame
        partials.colours = colours
        if frame is not None:  # the scale rises at once, and falls slowly
            partials.top_db = max(
                20 * np.log10(frame.spectrum.max() + 1e-9), partials.top_db - 0.15, -60
            )
        partials.update()

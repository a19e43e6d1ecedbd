"""The present spectrum, each partial in the colour of the pitch that the plan sends it to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QImage, QPainter

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import frequency_grid
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, blank_image, image_over
from rtpitch.ui.pitches.axes import RULER_PIXELS

_HZ = frequency_grid()
_RANGE_DB = 62
_LOWEST_TOP_DB = -60.0
_FALL_DB = 0.2  # of the scale's top, for each frame shown; it rises at once
_HEADROOM_PIXELS = 16  # for the tallest partial's number
_LOBE_HZ = 28  # half the width of a partial's peak
_UNOWNED = theme.LINE.lighter(125)
_CAPTION = "overtones now, numbered, in their notes’ colours"
_TICKS = {100: "100 Hz", 200: "200", 300: "300", 500: "500", 700: "700", 1000: "1 kHz"}
_TICKS |= {1500: "1.5", 2000: "2", 3000: "3", 4000: "4"}


def _across(hz: Any) -> Any:
    """From 0 to 1: between linear, which crowds the bass, and logarithmic, which crowds the top."""
    bend_hz = 250
    return np.log((hz + bend_hz) / (_HZ[0] + bend_hz)) / np.log(
        (_HZ[-1] + bend_hz) / (_HZ[0] + bend_hz)
    )


_ACROSS = _across(_HZ)


def _partials(frame: Frame) -> tuple[NDArray[np.uint8], list[int]]:
    """Each frequency's pitch, counted from 1, or 0; and the partials' peaks, loudest first.

    A peak spans from valley to valley, and belongs to the pitch that owns its highest owned point.
    """
    levels = frame.spectrum
    valleys = np.zeros(len(levels), bool)
    valleys[1:-1] = (levels[1:-1] <= levels[:-2]) & (levels[1:-1] <= levels[2:])
    lobes = valleys.cumsum()
    owned = np.flatnonzero(frame.destination >= 0)
    owned = owned[np.argsort(levels[owned])]
    peaks = np.full(lobes[-1] + 1, -1)
    peaks[lobes[owned]] = owned
    peak_of = peaks[lobes]
    near = (peak_of >= 0) & (np.abs(_HZ - _HZ[peak_of]) < _LOBE_HZ)
    owners = np.where(near, frame.destination[peak_of] + 1, 0).astype(np.uint8)
    return owners, owned[peaks[lobes[owned]] == owned][::-1].tolist()


class Spectrum(Canvas):
    def __init__(self) -> None:
        tip = "Each overtone has the colour of its note, and its number in it. Grey ones have none."
        super().__init__("Spectrum", tip)
        self._frame: Frame | None = None
        self._colours: list[QColor] = []
        self._top_db = _LOWEST_TOP_DB
        self._axis = QImage()

    def show_frame(self, frame: Frame | None, colours: list[QColor]) -> None:
        if frame is self._frame:
            return
        self._frame = frame
        self._colours = colours
        if frame is not None:
            peak_db = 20 * np.log10(frame.spectrum.max() + 1e-9)
            self._top_db = max(peak_db, self._top_db - _FALL_DB, _LOWEST_TOP_DB)
        self.update(0, 0, self.width(), self.height() - RULER_PIXELS)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        base = max(height - RULER_PIXELS, 1)
        if self._frame is None:
            painter.fillRect(0, 0, width, base, theme.LANE)
        else:
            below_db = self._top_db - 20 * np.log10(self._frame.spectrum + 1e-9)
            y = np.interp(below_db, (0, _RANGE_DB), (_HEADROOM_PIXELS, base))
            owners, peaks = _partials(self._frame)
            self._draw_peaks(painter, y, owners, base)
            self._draw_numbers(painter, self._frame, y, peaks, base)
        painter.setPen(theme.MUTED)
        painter.setFont(theme.font(10))
        painter.drawText(QPointF(width - theme.text_width(_CAPTION, 10) - 6, 12), _CAPTION)
        painter.drawImage(0, base, self._axis_image(width))

    def _draw_peaks(
        self, painter: QPainter, y: NDArray[np.float64], owners: NDArray[np.uint8], base: int
    ) -> None:
        """As one image with a palette, which is several times quicker than a polygon for each."""
        ratio = self.devicePixelRatioF()
        across = np.linspace(0, 1, -(-round(self.width() * ratio) // 4) * 4)
        tops = (np.interp(across, _ACROSS, y) * ratio).astype(np.int16)
        rows = np.interp(across, _ACROSS, np.arange(len(_HZ)) + 0.5).astype(int)
        below = np.arange(round(base * ratio), dtype=np.int16)[:, None] >= tops
        pixels = below.view(np.uint8) * (owners[rows] + 1)
        image = image_over(pixels, QImage.Format.Format_Indexed8)
        image.setColorTable([colour.rgb() for colour in (theme.LANE, _UNOWNED, *self._colours)])
        image.setDevicePixelRatio(ratio)
        painter.drawImage(0, 0, image)

    def _draw_numbers(
        self, painter: QPainter, frame: Frame, y: NDArray[np.float64], peaks: list[int], base: int
    ) -> None:
        painter.setFont(theme.font(10))
        drawn: list[tuple[float, float]] = []
        for peak in peaks:
            pitch = int(frame.destination[peak])
            order = round(_HZ[peak] / frame.pitches[pitch].hz)
            left = float(_ACROSS[peak]) * self.width() - 3
            top = float(y[peak]) - 3
            crowded = any(abs(top - at_y) < 10 and abs(left - at_x) < 8 for at_x, at_y in drawn)
            if 1 <= order <= 9 and top < 0.7 * base and not crowded:
                drawn.append((left, top))
                painter.setPen(self._colours[pitch])
                painter.drawText(QPointF(left, top), str(order))

    def _axis_image(self, width: int) -> QImage:
        ratio = self.devicePixelRatioF()
        if self._axis.devicePixelRatio() != ratio or abs(self._axis.width() - width * ratio) >= 1:
            self._axis = blank_image(width, RULER_PIXELS, ratio)
            self._axis.fill(theme.BACKGROUND)
            with QPainter(self._axis) as painter:
                for hz, text in _TICKS.items():
                    x = round(_across(hz) * width)
                    painter.fillRect(x, 0, 1, 3, theme.LINE)
                    theme.write(
                        painter, QRectF(x - 30, 2, 60, RULER_PIXELS - 2), text, 11, theme.MUTED
                    )
        return self._axis

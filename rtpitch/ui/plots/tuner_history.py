"""A plot of the tuner's certain readings over the last few seconds."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtWidgets import QGraphicsRectItem

from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme
from rtpitch.ui.plots.plot import Axis, Plot, Text, Texts

_SECONDS = 8
_UPDATES_PER_S = 20
_UPDATES_PER_PICTURE = 8
_TICKS_CENTS = (-20, 0, 20)
_SCALE_PIXELS = 34
_MARGIN = 1.06


class TunerHistory(Plot):
    """A plot of the tuner's recent readings, in cents against time.

    `scale` maps cents to the range from -1 to 1, as on the needle.
    """

    def __init__(self, scale: Callable[[float], float]) -> None:
        axis = Axis("left", _SCALE_PIXELS)
        axis.setTicks([[(scale(cents), f"{theme.signed(cents)}¢") for cents in _TICKS_CENTS]])
        tip = f"The certain readings of the last {_SECONDS} seconds"
        super().__init__("History", tip, left=axis, ground=theme.LANE)
        self.setInteractive(False)
        self._to_height = scale
        self._times = np.linspace(-_SECONDS, 0, _SECONDS * _UPDATES_PER_S)
        self._heights = np.full(len(self._times), np.nan)
        self._waiting: list[float] = []
        self._target_name = ""
        self.area.setRange(xRange=(-_SECONDS, 0), yRange=(-_MARGIN, _MARGIN))
        self._band = self.add(QGraphicsRectItem())
        self._band.setPen(pg.mkPen(None))
        self._band.setBrush(theme.blend(theme.LANE, theme.IN_TUNE, 0.25))
        label = Text(-_SECONDS, 1, f" last {_SECONDS} s", theme.MUTED, (0, 0))
        self.add(Texts()).show_texts([label])
        self.curve = self.add(pg.PlotCurveItem(pen=pg.mkPen(theme.TEXT, width=2)))

    def show_tolerance(self, cents: float) -> None:
        """Shade what is in tune."""
        height = self._to_height(cents)
        self._band.setRect(QRectF(-_SECONDS, -height, _SECONDS, 2 * height))

    def clear(self) -> None:
        self._heights[:] = np.nan
        self._waiting.clear()
        self.curve.setData([], [])

    def add_reading(self, reading: Reading | None) -> None:
        """Take the next update's reading. The line breaks at a gap, and at another note."""
        height = np.nan
        if reading and reading.cents is not None and reading.certain and not reading.heard:
            if reading.target.name == self._target_name:
                height = self._to_height(reading.cents)
            self._target_name = reading.target.name
        self._waiting.append(height)
        if len(self._waiting) < _UPDATES_PER_PICTURE:
            return
        heights = np.concatenate((self._heights, self._waiting))
        self._heights = heights[len(self._waiting) :]
        self._waiting.clear()
        if not np.isnan(heights).all():
            self.curve.setData(self._times, self._heights, connect="finite")

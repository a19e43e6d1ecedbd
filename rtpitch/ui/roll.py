"""The pitch history with its keyboard and marginal: their layout, zoom, pan and following."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, pyqtSignal

from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.tuning.system import TuningSystem
from rtpitch.ui import theme
from rtpitch.ui.history import History
from rtpitch.ui.keyboard import Keyboard, Marginal
from rtpitch.ui.trace import Trace

_SECONDS, _PITCHES = (-10.0, 0.0), (45.0, 81.0)
_LEAST_FOLLOWED_SPAN = 24
_MARGIN = 4


class _View(pg.ViewBox):
    """The wheel zooms pitch, or time with Ctrl held."""

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        timewise = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, axis if axis is not None else 0 if timewise else 1)


class _Seconds(pg.AxisItem):
    def tickStrings(self, values: list[float], *_: float) -> list[str]:
        return [f"{value:.4g} s".replace("-", "−") if value else "" for value in values]


class Roll(pg.GraphicsLayoutWidget):
    moved_by_hand = pyqtSignal()

    def __init__(self, history: History, system: TuningSystem) -> None:
        super().__init__()
        self.setAccessibleName("Pitch history")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        self.following = True
        self._history, self._target = history, _PITCHES
        self.view, keys, mass = (_View(enableMenu=False, defaultPadding=0) for _ in range(3))
        for column, view in enumerate((self.view, keys, mass)):
            self.addItem(view, 0, column)
            view.disableAutoRange()
            view.setMouseEnabled(x=view is self.view, y=view is self.view)
            self.view.sigYRangeChanged.connect(
                lambda _, span, view=view: view is self.view or view.setYRange(*span)
            )
        self.ci.layout.setColumnFixedWidth(1, 58)
        self.ci.layout.setColumnFixedWidth(2, 96)
        axis = _Seconds("bottom", linkView=self.view, maxTickLength=3, pen=theme.LINE)
        axis.setStyle(tickFont=theme.font(11), maxTickLevel=0)
        axis.setHeight(20)
        self.addItem(axis, 1, 0)
        self.addLabel("plan’s marginal", 1, 1, colspan=2, size="8pt", justify="right")
        self.trace, self._keyboard, self._marginal = (
            Trace(self.view, history, system),
            Keyboard(keys, system),
            Marginal(mass),
        )
        self.view.setLimits(
            xMin=-history.keep_s,
            xMax=0,
            minXRange=1,
            maxXRange=120,
            yMin=LOWEST_MIDI - 2,
            yMax=HIGHEST_MIDI + 2,
            minYRange=3,
        )
        self.view.setRange(xRange=_SECONDS, yRange=_PITCHES)
        self.view.sigRangeChangedManually.connect(self._on_hand)

    def reset(self, history: History, system: TuningSystem) -> None:
        self._history, self._keyboard.system = history, system
        self.trace.reset(history, system)
        self._keyboard.update()

    def _on_hand(self, axes: list[bool]) -> None:
        if axes[1]:
            self.moved_by_hand.emit()

    def zoom(self, time: float = 1, pitch: float = 1) -> None:
        """Scale the ranges, keeping the right edge and the middle pitch."""
        (_, stop), (low, high) = self.view.viewRange()
        self.view.scaleBy((time, pitch), center=(stop, (low + high) / 2))
        self._on_hand([time != 1, pitch != 1])

    def pan(self, time: float = 0, pitch: float = 0) -> None:
        """Move by shares of what is shown."""
        (start, stop), (low, high) = self.view.viewRange()
        self.view.translateBy(x=time * (stop - start), y=pitch * (high - low))
        self._on_hand([time != 0, pitch != 0])

    def follow(self, on: bool) -> None:
        self.following = on
        if on:
            start, stop = self.view.viewRange()[0]
            self.view.setXRange(start - stop, 0)

    def advance(self, elapsed_s: float) -> None:
        """Scroll on the screen's clock, and draw towards the audio's, which arrives in steps."""
        history, trace = self._history, self.trace
        behind_s = history.end_s - (trace.now_s + elapsed_s)
        trace.now_s += elapsed_s + behind_s * (0.15 if abs(behind_s) < 0.1 else 1)
        if self.following:
            self._ease_range(elapsed_s)
        trace.update()
        self._keyboard.light([(v.steady_hz, theme.VOICES[v.colour]) for v in history.sounding()])
        self._marginal.show_frame(history.latest, history.colours())

    def _ease_range(self, elapsed_s: float) -> None:
        (start_s, _), shown = self.view.viewRange()
        keys = np.flatnonzero(self._history.key_heard_at > self._history.end_s + start_s)
        if len(keys):
            low, high = self._target
            span = max(keys[-1] - keys[0] + 2 * _MARGIN, _LEAST_FOLLOWED_SPAN)
            if keys[0] < low + 1.5 or keys[-1] > high - 1.5 or span < 0.6 * (high - low):
                span = min(span, HIGHEST_MIDI - LOWEST_MIDI + 4)
                low = np.clip(
                    (keys[0] + keys[-1] - span) / 2, LOWEST_MIDI - 2, HIGHEST_MIDI + 2 - span
                )
                self._target = float(low), float(low + span)
        distance = np.subtract(self._target, shown)
        if (farthest := np.abs(distance).max()) > 1e-6:
            self.view.setYRange(
                *(shown + distance * (min(12 * elapsed_s, 1) if farthest > 0.1 else 1))
            )

"""The pitch history with its keyboard and marginal: their layout, zoom, pan and following."""

from math import inf
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QRegion

from rtpitch.app.history import History
from rtpitch.export.summary import clock
from rtpitch.music.names import to_hz
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui import theme
from rtpitch.ui.pitches.keyboard import Keyboard, Marginal
from rtpitch.ui.pitches.trace import Trace
from rtpitch.ui.widgets import Signal

_SECONDS = 10.0
_PITCHES = (45.0, 81.0)
_BOTTOM = LOWEST_MIDI - 2
_TOP = HIGHEST_MIDI + 2
_MIN_FOLLOWED_SPAN = 24
_MARGIN = 4
_FOLLOWED_S = 12.0  # either side of the present
_AIM_EVERY_S = 0.1
_BLIP_FRAMES = 10  # a shorter note does not move the range


class _View(pg.ViewBox):
    """The wheel zooms pitch, or time with Ctrl held."""

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        timewise = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        super().wheelEvent(event, axis if axis is not None else 0 if timewise else 1)


class _Seconds(pg.AxisItem):
    def tickStrings(self, values: list[float], *_: float) -> list[str]:
        return [f"{theme.signed(value, 1).removesuffix('.0')} s" for value in values]


class Roll(pg.GraphicsLayoutWidget):
    """Time is relative to the present, or to a recording's playhead, so the axis stands still."""

    moved_by_hand = Signal()
    clicked = Signal(float)  # at a time

    def __init__(self, history: History, system: TuningSystem) -> None:
        super().__init__()
        self.setAccessibleName("Pitch history")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.viewport().setAutoFillBackground(False)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        self.following = True
        self._target = _PITCHES
        self._since_aimed_s = 0.0
        self._history: History | None = None
        self._pointer: QPointF | None = None
        self.view, *sides = (_View(enableMenu=False, defaultPadding=0) for _ in range(3))
        for column, view in enumerate((self.view, *sides)):
            self.addItem(view, 0, column)
            view.disableAutoRange()
        for side, width in zip(sides, (58, 96), strict=True):
            side.setMouseEnabled(False, False)
            side.setFixedWidth(width)
            self.view.sigYRangeChanged.connect(lambda _, span, side=side: side.setYRange(*span))
        axis = _Seconds("bottom", linkView=self.view, maxTickLength=3, pen=theme.LINE)
        axis.setStyle(tickFont=theme.font(11), maxTickLevel=0)
        axis.setHeight(20)
        self.addItem(axis, 1, 0)
        caption = self.addLabel("plan’s marginal", 1, 1, colspan=2, size="8pt", justify="right")
        for item in caption, sides[1]:
            item.setToolTip("The evidence for each pitch: how much of the spectrum is sent to it")
        self.trace = Trace(self.view, history, system)
        self.keyboard = Keyboard(sides[0], system)
        self.marginal = Marginal(sides[1])
        self.view.setLimits(minXRange=1, maxXRange=120, yMin=_BOTTOM, yMax=_TOP, minYRange=3)
        self.view.setYRange(*_PITCHES)
        self.view.sigRangeChangedManually.connect(self._on_hand)
        self.sceneObj.sigMouseClicked.connect(self._on_click)
        self.sceneObj.sigMouseMoved.connect(lambda position: setattr(self, "_pointer", position))

    def reset(self, history: History, system: TuningSystem) -> None:
        before = self._history
        self._history = history
        self.keyboard.system = system
        self.trace.reset(history, system)
        self.keyboard.update()
        if before is None or before.keep_s != history.keep_s:
            self.view.setLimits(
                xMin=-min(history.keep_s, 1e6), xMax=1e6 if history.keep_s == inf else 0
            )
            self._recentre(_SECONDS)

    def drawBackground(self, painter: QPainter, exposed: QRectF) -> None:
        """Not behind the trace, which covers itself: that would add a tenth to every picture."""
        covered = self.trace.sceneBoundingRect().toRect().adjusted(1, 1, -1, -1)
        painter.save()
        painter.setClipRegion(QRegion(exposed.toAlignedRect()).subtracted(QRegion(covered)))
        painter.fillRect(exposed, theme.BACKGROUND)
        painter.restore()

    def leaveEvent(self, event: QEvent | None) -> None:
        self._pointer = None
        super().leaveEvent(event)

    def hovered(self) -> str:
        """The time under the pointer, and the pitch nearest to it."""
        if not (
            self._history
            and self._pointer
            and self.view.sceneBoundingRect().contains(self._pointer)
        ):
            return ""
        at = self.view.mapSceneToView(self._pointer)
        if (time_s := self.trace.now_s + at.x()) < 0:
            return ""
        near = [p for p in self._history.points(time_s) if abs(p["midi"] - at.y()) < 1]
        if not near:
            return f"{clock(time_s, 2)}   {self.keyboard.system.nearest(to_hz(at.y())).name}"
        point = min(near, key=lambda p: abs(p["midi"] - at.y()))
        name, cents = self.keyboard.system.describe(hz := to_hz(float(point["midi"])))
        pitch = f"{name} {theme.signed(cents)}¢   {hz:.1f} Hz"
        return f"{clock(time_s, 2)}   {pitch}   confidence {point['percent']}%"

    def _on_click(self, event: Any) -> None:
        if self.view.sceneBoundingRect().contains(event.scenePos()):
            self.clicked.emit(self.trace.now_s + self.view.mapSceneToView(event.scenePos()).x())

    def _on_hand(self, axes: list[bool]) -> None:
        if axes[1]:
            self.moved_by_hand.emit()

    def zoom(self, time: float = 1, pitch: float = 1) -> None:
        """Scale the ranges, about the middle pitch and the time nearest to the present."""
        (start, stop), (low, high) = self.view.viewRange()
        self.view.scaleBy((time, pitch), center=(min(max(start, 0), stop), (low + high) / 2))
        self._on_hand([time != 1, pitch != 1])

    def pan(self, time: float = 0, pitch: float = 0) -> None:
        """Move by shares of what is shown."""
        (start, stop), (low, high) = self.view.viewRange()
        self.view.translateBy(x=time * (stop - start), y=pitch * (high - low))
        self._on_hand([time != 0, pitch != 0])

    def follow(self, on: bool) -> None:
        self.following = on
        if on:
            self.recentre()

    def recentre(self) -> None:
        self._recentre(self.view.viewRect().width())

    def _recentre(self, span_s: float) -> None:
        ahead_s = 0.55 * span_s if self._history and self._history.keep_s == inf else 0
        self.view.setXRange(ahead_s - span_s, ahead_s)

    def advance(self, elapsed_s: float, playhead_s: float | None) -> None:
        if (history := self._history) is None:
            return
        now_s = playhead_s
        if now_s is None:  # scroll on the screen's clock, drawn towards the audio's steps
            behind_s = history.end_s - (self.trace.now_s + elapsed_s)
            now_s = history.end_s - behind_s * (0.85 if abs(behind_s) < 0.1 else 0)
        self.trace.move_to(now_s)
        if not self.following:
            return
        self._since_aimed_s += elapsed_s
        if self._since_aimed_s > _AIM_EVERY_S:
            self._since_aimed_s = 0
            self._aim(history, now_s)
        shown = self.view.viewRange()[1]
        distance = np.subtract(self._target, shown)
        if (farthest := np.abs(distance).max()) > 1e-6:
            self.view.setYRange(
                *(shown + distance * (min(15 * elapsed_s, 1) if farthest > 0.2 else 1))
            )

    def _aim(self, history: History, now_s: float) -> None:
        """Move only when a note nears the edge, or when most of the range has gone unused."""
        points = history.points(
            *(now_s + np.clip(self.view.viewRange()[0], -_FOLLOWED_S, _FOLLOWED_S))
        )
        if not len(held := points["midi"][points["age"] > _BLIP_FRAMES]):
            return
        (low, high) = self._target
        lowest = float(held.min())
        highest = float(held.max())
        span = min(max(highest - lowest + 2 * _MARGIN, _MIN_FOLLOWED_SPAN), _TOP - _BOTTOM)
        if lowest < low + 1.5 or highest > high - 1.5 or span < 0.6 * (high - low):
            low = min(max((lowest + highest - span) / 2, _BOTTOM), _TOP - span)
            self._target = low, low + span

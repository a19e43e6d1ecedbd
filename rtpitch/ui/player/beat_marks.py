"""The beats and bars on the history, with a handle on each along the top edge."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QMenu

from rtpitch.app.player.rhythm import RhythmEditor
from rtpitch.app.viewmodel.model import ALL_TIME
from rtpitch.music.rhythm.beats import Beats
from rtpitch.ui import theme
from rtpitch.ui.player.navigator import Navigator
from rtpitch.ui.player.overlay import Run
from rtpitch.ui.plots.history.roll import REACH_PIXELS, Overlay, Pointer, Roll
from rtpitch.ui.plots.history.tiles import Strip

_HANDLE_PIXELS = 16  # the height of the strip in which a beat can be grabbed
_DRAG_PIXELS = 3
_MIN_BEAT_PIXELS = 9  # nearer beats are not drawn, and nearer bar lines are thinned
_MIN_NUMBER_PIXELS = 34
_BEAT_LINE = theme.faded(theme.MUTED, 0.16)
_BAR_LINE = theme.faded(theme.TEXT, 0.36)


class BeatMarks(Overlay):
    """Draws the beats behind the notes, and lets the mouse drag them, until `close`."""

    def __init__(self, rhythm: RhythmEditor, navigator: Navigator, roll: Roll, run: Run) -> None:
        self._rhythm = rhythm
        self._navigator = navigator
        self._roll = roll
        self._run = run
        self._beats: Beats | None = None
        self._times = np.zeros(0)
        self._bars = np.zeros(0, int)  # the number of the bar that each beat begins, or 0
        self._pinned = np.zeros(0, bool)
        self._grabbed: tuple[int, Pointer] | None = None
        self._dragged = roll.add(pg.InfiniteLine(pen=pg.mkPen(theme.ACCENT, width=2)))
        self._dragged.hide()
        roll.notes.underlays.append(self._draw)
        roll.overlays.insert(0, self)

    def show_beats(self, shown: bool) -> None:
        """Draw the beats as they now are, or none."""
        beats = self._rhythm.beats if shown else None
        times = np.array(beats.times if beats else ())
        pinned = np.isin(times, self._rhythm.pins)
        if beats is self._beats and np.array_equal(pinned, self._pinned):
            return
        self.cancel_drag()
        downbeats = np.array(beats.places if beats else ()) == 1
        self._beats = beats
        self._times = times
        self._bars = downbeats * downbeats.cumsum()
        self._pinned = pinned
        self._roll.redraw(ALL_TIME)

    def close(self) -> None:
        self._roll.notes.underlays.remove(self._draw)
        self._roll.overlays.remove(self)
        self._roll.remove(self._dragged)
        self._roll.redraw(ALL_TIME)

    def _draw(self, painter: QPainter, strip: Strip) -> None:
        if self._beats is None:
            return
        beat_pixels = strip.layout.pixels_per_s * 60 / self._beats.tempo
        bar_pixels = beat_pixels * self._beats.metre.beats
        lined_every, numbered_every = (
            2 ** max(int(np.ceil(np.log2(least / bar_pixels))), 0)
            for least in (_MIN_BEAT_PIXELS, _MIN_NUMBER_PIXELS)
        )
        for i in range(*self._times.searchsorted(strip.span(_MIN_NUMBER_PIXELS))):
            x = round(strip.x_of(self._times[i]))
            bar = int(self._bars[i])
            if bar and (bar - 1) % lined_every == 0:
                painter.fillRect(x, 0, 1, strip.layout.height, _BAR_LINE)
            elif beat_pixels >= _MIN_BEAT_PIXELS:
                painter.fillRect(x, 0, 1, strip.layout.height, _BEAT_LINE)
            if beat_pixels >= _MIN_BEAT_PIXELS:
                colour = theme.ACCENT if self._pinned[i] else theme.TEXT if bar else theme.MUTED
                painter.fillRect(x - 1, 0, 3, _HANDLE_PIXELS - (2 if bar else 8), colour)
            if bar and (bar - 1) % numbered_every == 0:
                painter.setFont(theme.font(11))
                painter.setPen(theme.MUTED)
                painter.drawText(QPointF(x + 5, _HANDLE_PIXELS - 4), str(bar))

    def _handle_at(self, at: Pointer) -> int | None:
        """The number of the beat whose handle is under the pointer."""
        view = self._roll.view
        if self._beats is None or not 0 <= at.y - view.y_of(view.high) <= _HANDLE_PIXELS:
            return None
        if view.pixels_per_s * 60 / self._beats.tempo < _MIN_BEAT_PIXELS:
            return None
        distances = np.abs(self._times - at.time_s) * view.pixels_per_s
        return int(distances.argmin()) if distances.min() <= REACH_PIXELS + 1 else None

    def hover(self, at: Pointer) -> Qt.CursorShape | None:
        return None if self._handle_at(at) is None else Qt.CursorShape.SplitHCursor

    def press(self, at: Pointer) -> bool:
        number = self._handle_at(at)
        if number is None:
            return False
        if at.button == Qt.MouseButton.RightButton:
            menu = QMenu(self._roll)
            menu.aboutToHide.connect(menu.deleteLater)
            menu.addAction("The bar starts here", partial(self._start_bar, self._times[number]))
            menu.popup(self._roll.mapToGlobal(QPoint(round(at.x), round(at.y))))
            return True
        if at.button == Qt.MouseButton.LeftButton:
            self._grabbed = number, at
        return self._grabbed is not None

    def drag(self, at: Pointer) -> None:
        if not self._grabbed:
            return
        number, pressed = self._grabbed
        if self._dragged.isVisible() or abs(at.x - pressed.x) >= _DRAG_PIXELS:
            self._dragged.setPos(self._times[number] + at.time_s - pressed.time_s)
            self._dragged.show()

    def release(self, at: Pointer) -> None:
        self.drag(at)
        if not self._grabbed:
            return
        number = self._grabbed[0]
        was_dragged = self._dragged.isVisible()
        self.cancel_drag()
        if was_dragged:
            self._run(partial(self._rhythm.move, number, self._dragged.value()))
        else:
            self._navigator.seek(float(self._times[number]))

    def double_click(self, at: Pointer) -> bool:
        number = self._handle_at(at)
        if number is None or at.button != Qt.MouseButton.LeftButton:
            return False
        self._start_bar(self._times[number])
        return True

    def cancel_drag(self) -> bool:
        """Give up any drag that is under way, and return whether there was one."""
        dragging = self._grabbed is not None
        self._grabbed = None
        self._dragged.hide()
        return dragging

    def _start_bar(self, time_s: float) -> None:
        self._run(partial(self._rhythm.start_bar, time_s))

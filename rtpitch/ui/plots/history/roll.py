"""The pitch history as a widget: it scrolls, takes the mouse, and describes what is pointed at."""

from collections.abc import Container
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent, QPaintEvent
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsLineItem, QGraphicsRectItem, QLabel

from rtpitch.app.history import TimeSpan
from rtpitch.app.viewmodel.model import Changes, ViewModel, describe_note
from rtpitch.clock import clock
from rtpitch.music.system import Target
from rtpitch.storage.study import View
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.plots.history.painting import CHORD_ROW_PIXELS
from rtpitch.ui.plots.history.picture import ChordsItem, NotesItem
from rtpitch.ui.plots.history.ruling import HistoryStyle
from rtpitch.ui.plots.history.viewport import BOTTOM_MIDI, TOP_MIDI, Viewport
from rtpitch.ui.plots.marginal import describe_mass
from rtpitch.ui.plots.plot import Plot
from rtpitch.ui.widgets import Signal
from rtpitch.units import to_hz, to_midi

REACH_PIXELS = 5  # by which the pointer may miss
_REDRAWN_MARGIN_PIXELS = 12  # a tile is drawn again from a little before each change
_TIP_OFFSET = (14, 22)  # from the pointer, in pixels
_Item = TypeVar("_Item", bound=QGraphicsItem)


class Pointer(NamedTuple):
    """Where the mouse is: in the history's time and pitch, and in pixels."""

    time_s: float
    midi: float
    x: float
    y: float
    button: Qt.MouseButton
    modifiers: Qt.KeyboardModifier


class Overlay:
    """A handler that gets the history's mouse events first. Add one to `Roll.overlays`."""

    def press(self, at: Pointer) -> bool:
        """Handle a press, and return True to take its drag. If no overlay does, the drag pans."""
        return False

    def drag(self, at: Pointer) -> None:
        """Handle a move of the mouse, after a `press` that this overlay took."""

    def release(self, at: Pointer) -> None:
        """Handle the button's release, after a `press` that this overlay took."""

    def double_click(self, at: Pointer) -> bool:
        """Handle a double click, and return True to take it. If none does, it counts as a press."""
        return False

    def hover(self, at: Pointer) -> Qt.CursorShape | None:
        """The cursor to show here, or None for the usual one."""
        return None


class Roll(Plot):
    """The piano roll of live input or a recording.

    There are two ways to show more on it. `add` takes any pyqtgraph item, which is painted over
    the notes for every picture. A function in `notes.underlays` draws behind the notes, into the
    tiles, and costs nothing until `redraw` is called.
    """

    clicked = Signal(float)  # at a time, where no overlay took the press

    def __init__(self, model: ViewModel, style: HistoryStyle) -> None:
        self.view = Viewport()
        super().__init__("Pitch history", area=self.view.area)
        self.model = model
        self.overlays: list[Overlay] = []
        self.is_covered = False  # by an item that does not scroll with the tiles
        self.held = False  # whether a mouse button is down
        self.notes = NotesItem(self.view, model, style)
        self._chords = ChordsItem(self.view, model)
        self._chords.setZValue(1)  # over any item that reaches above the area
        self.grid.layout.addItem(self._chords, 0, 1)
        self._timeline = super().add(QGraphicsRectItem())
        self._timeline.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        # A plain line, since an `InfiniteLine` would add a fifth to the cost of each picture.
        self._playhead = super().add(QGraphicsLineItem(0, BOTTOM_MIDI, 0, TOP_MIDI))
        self._playhead.setPen(pg.mkPen(theme.MUTED.lighter(135), width=2))
        self.drone = super().add(_drone_line())
        self.tip = QLabel(self)  # about the note under the pointer
        self.tip.setStyleSheet(f"background: {theme.LINE.name()}; padding: 4px 6px")
        self.tip.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.tip.hide()
        self._holder: Overlay | None = None
        self._left = 0  # the view's left edge as it was last shown, in pixels from time 0
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that the keys leave the toolbar
        self._paint_only_what_shows()
        self.scene().sigMouseClicked.connect(self._click)
        self.show_model(model, style)

    def _paint_only_what_shows(self) -> None:
        """Make each repaint cheaper, by turning off the background and the area's clipping.

        The tiles cover the background, and the widget does the clipping.
        """
        self.setBackground(None)
        self.viewport().setAutoFillBackground(False)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setViewportUpdateMode(self.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.scene().setItemIndexMethod(self.scene().ItemIndexMethod.NoIndex)
        self.area.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape, False)
        self.area.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        self.area.borderRect.hide()
        self.area.sigRangeChanged.connect(lambda: self.viewport().update())

    def add(self, item: _Item) -> _Item:
        """Show an item whose x is the history's time in seconds, and whose y is MIDI pitch."""
        QGraphicsItem.setParentItem(item, self._timeline)
        self.advance()
        return item

    def remove(self, item: QGraphicsItem) -> None:
        """Take off an item that was added."""
        self.scene().removeItem(item)

    def redraw(self, span: TimeSpan) -> None:
        """Draw a span of time again, because an underlay has changed there."""
        self.notes.tiles.invalidate(span)
        self.viewport().update()

    def show_model(self, model: ViewModel, style: HistoryStyle) -> None:
        """Draw everything afresh, for another source or other preferences."""
        self.model = model
        self.notes.show_model(model, style)
        self._chords.show_model(model)
        self._chords.setVisible(style.chords)
        self._chords.setMinimumHeight(CHORD_ROW_PIXELS if style.chords else 0)
        self._chords.setMaximumHeight(CHORD_ROW_PIXELS if style.chords else 0)
        self.tip.hide()
        self.advance()
        self.viewport().update()

    def show_drone(self, drone: Target | None) -> None:
        """Rule a line at the drone's pitch, or take it away."""
        self.drone.setVisible(drone is not None)
        self.viewport().update()
        if drone:
            self.drone.setValue(to_midi(drone.hz))
            self.drone.label.setFormat(f"drone {drone.name}")

    def revise(self, changes: Changes) -> None:
        """Redraw the notes and chords that the view model says have changed."""
        if changes.notes:
            self.notes.revise(changes.notes)
        if changes.chords:
            self._chords.revise(changes.chords)
        view = self.view
        for span in filter(None, changes):
            if not view.live and span[0] < view.stop_s and span[1] > view.start_s:
                self.viewport().update()

    def advance(self) -> None:
        """Paint the next picture, now that the view's present has moved."""
        view = self.view
        has_items = bool(self._timeline.childItems())
        has_playhead = not view.live or view.future > 0
        if has_items:
            self._timeline.setX(-view.origin_s)
        self._playhead.setVisible(has_playhead)
        self._playhead.setX(0 if view.live else view.now_s)
        left = round(view.start_s * view.pixels_per_s)
        starts, ends = zip(
            self.notes.tiles.take_changed(), self._chords.tiles.take_changed(), strict=True
        )
        is_covered = has_items or self.is_covered or self.drone.isVisible() or self.tip.isVisible()
        if is_covered or not view.live or min(starts) < view.start_s or self.notes.ratio % 1:
            self.viewport().update()
        else:  # shift the pixels that are there, and paint only around the present and the changes
            shift = self._left - left
            self.viewport().scroll(shift, 0)
            margin = _REDRAWN_MARGIN_PIXELS + abs(shift)
            first = int(view.x_of(min(*starts, view.origin_s, view.stop_s))) - margin
            last = int(view.x_of(min(max(*ends, view.origin_s), view.stop_s))) + margin
            self.viewport().update(first, 0, last - first, self.height())
        self._left = left

    def paintEvent(self, event: QPaintEvent) -> None:
        self.notes.ratio = self._chords.ratio = self.devicePixelRatioF()
        super().paintEvent(event)

    def note_at(self, at: Pointer, preferred: Container[Note] = ()) -> Note | None:
        """The note whose body or curve is under the pointer. Where two meet, a `preferred` one."""
        view = self.view
        reach_s = REACH_PIXELS / view.pixels_per_s
        reach_pixels = max(view.semitone_pixels / 2, REACH_PIXELS)
        nearest = None
        least = inf
        for note in self.model.notes(at.time_s - reach_s, at.time_s + reach_s):
            curve_hz = float(np.interp(at.time_s, note.times, note.curve_hz))
            body_hz = self.model.system.nearest(note.named_hz).hz
            dy = min(abs(view.y_of(to_midi(hz)) - at.y) for hz in (body_hz, curve_hz))
            dx = max(note.start - at.time_s, at.time_s - note.end, 0) * view.pixels_per_s
            distance = dy if note in preferred else dy + dx + 1
            if dy <= reach_pixels and distance < least:
                nearest = note
                least = distance
        return nearest

    def hovered(self) -> str:
        """The time, the pitch and the marginal under the pointer. It also shows or hides `tip`."""
        if self.pointer is None or self.held:
            self.tip.hide()
            return ""
        at = self._at(self.pointer)
        note = self.note_at(at)
        self._show_tip(note, at)
        system = self.model.system
        parts = [] if self.model.live or at.time_s < 0 else [clock(at.time_s, 2)]
        hz = note.hz if note else to_hz(at.midi)
        target = system.nearest(note.named_hz if note else hz)
        if note and not note.is_measured:
            parts.append(target.name)
        else:
            parts += [f"{target.name} {theme.signed(target.cents(hz))}¢", f"{hz:.1f} Hz"]
        if note and note.is_measured:
            parts.append(f"confidence {note.confidence:.0%}")
        marginal = self.model.history.marginal(at.time_s, at.time_s)[0]
        return "   ".join([*parts, describe_mass(marginal, at.midi)])

    def _show_tip(self, note: Note | None, at: Pointer) -> None:
        self.tip.setVisible(note is not None)
        if note:
            self.tip.setText("\n".join(describe_note(note, self.model.system)))
            self.tip.adjustSize()
            across, down = _TIP_OFFSET
            top = at.y + down
            if top + self.tip.height() > self.height():
                top = at.y - down - self.tip.height()
            self.tip.move(round(min(at.x + across, self.width() - self.tip.width())), round(top))

    def reveal(self, start_s: float, stop_s: float, midi: float | None = None) -> None:
        """Bring a span of time and a pitch into view, if they are not."""
        self.view.reveal(start_s, stop_s, midi)

    def restore(self, state: View) -> None:
        """Restore the range of time and pitch that a study was saved with."""
        self.view.restore(state)

    def fit(self) -> None:
        """Zoom out to the whole recording, or to all the live input that is kept."""
        self.view.fit()

    def follow(self, on: bool) -> None:
        """Go back to the present and keep the notes in view, or stop doing so."""
        self.view.follow(on)

    def _at(self, pixel: QPointF, event: QMouseEvent | None = None) -> Pointer:
        value = self.value_at(pixel)
        button = event.button() if event else Qt.MouseButton.NoButton
        modifiers = event.modifiers() if event else Qt.KeyboardModifier.NoModifier
        time_s = value.x() + self.view.origin_s
        return Pointer(time_s, value.y(), pixel.x(), pixel.y(), button, modifiers)

    def _click(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self._at(event.scenePos()).time_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.held:
            return
        at = self._at(event.position(), event)
        self.tip.hide()
        self.held = at.button != Qt.MouseButton.RightButton  # whose release a menu would take
        self._holder = None
        alt = at.modifiers & Qt.KeyboardModifier.AltModifier
        if at.button != Qt.MouseButton.MiddleButton and not alt:
            self._holder = next((overlay for overlay in self.overlays if overlay.press(at)), None)
        if self.held and self._holder is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = self._at(event.position(), event)
        if not self.held:
            cursors = (overlay.hover(at) for overlay in self.overlays)
            self.viewport().setCursor(next(filter(None, cursors), Qt.CursorShape.ArrowCursor))
            self.point_at(event.position())
        elif self._holder:
            self._holder.drag(at)
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self.held or event.buttons():
            return
        self.held = False
        if self._holder:
            self._holder.release(self._at(event.position(), event))
        else:
            super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at = self._at(event.position(), event)
        if not any(overlay.double_click(at) for overlay in self.overlays):
            self.mousePressEvent(event)


def _drone_line() -> Any:
    pen = pg.mkPen(theme.faded(theme.ACCENT, 0.7), width=2, style=Qt.PenStyle.DashLine)
    label = {"position": 0.01, "color": theme.ACCENT, "anchors": [(0, 1), (0, 1)]}
    line = pg.InfiniteLine(angle=0, pen=pen, label="drone", labelOpts=label)
    line.hide()
    return line

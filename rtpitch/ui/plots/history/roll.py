"""The pitch history: it scrolls, zooms and pans, and describes what is pointed at."""

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent

from rtpitch.app.viewmodel.model import ViewModel, describe_note
from rtpitch.app.viewport import Viewport, ViewState
from rtpitch.export.summary import clock
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.pitches.overlay import Overlay, Pointer
from rtpitch.ui.pitches.picture import Picture
from rtpitch.ui.pitches.ruling import Style
from rtpitch.ui.widgets import Signal
from rtpitch.units import to_hz, to_midi

_DRAG_PIXELS = 4  # a press that moves less is a click
_AIM_PIXELS = 7  # how near a note the pointer must be
_ZOOM_PER_NOTCH = 0.8
_PAN_PER_NOTCH = 0.1  # of the span
_NOTCH = 120  # of a wheel, in Qt's eighths of a degree
_PLAYHEAD = theme.faded(theme.TEXT, 0.7)
_TIP_FONT_PIXELS = 12
_TIP_LINE_PIXELS = 17
_KEYS = Qt.KeyboardModifier


class Roll(Canvas):
    moved = Signal()  # by hand
    pointed = Signal()  # somewhere else
    clicked = Signal(float)  # at a time

    def __init__(self, score: ViewModel, style: Style) -> None:
        super().__init__("Pitch history")
        self.setMouseTracking(True)
        self.view = Viewport()
        self.picture = Picture(score, style, self.view)
        self.overlays: list[Overlay] = []
        self.tip: list[str] = []  # about the note under the pointer
        self._tip_note: Note | None = None
        self._pointer: QPointF | None = None
        self._holder: Overlay | None = None
        self._pressed_at: QPointF | None = None
        self._panning = False

    @property
    def held(self) -> bool:
        """Whether a drag is under way."""
        return self._pressed_at is not None

    def show_score(self, score: ViewModel, style: Style) -> None:
        self.picture = Picture(score, style, self.view)
        self._tip_note = None
        self.tip = []
        self.update()

    def note_at(self, time_s: float, midi: float) -> Note | None:
        slack_s = 2 / self.view.pixels_per_s

        def distance(note: Note) -> float:
            at = min(int(note.times.searchsorted(time_s)), len(note.times) - 1)
            return min(abs(to_midi(hz) - midi) for hz in (note.hz, note.curve_hz[at]))

        notes = self.picture.score.notes(time_s - slack_s, time_s + slack_s)
        nearest = min(notes, key=distance, default=None)
        reach = max(_AIM_PIXELS / self.view.semitone_pixels, 0.5)
        return nearest if nearest and distance(nearest) <= reach else None

    def hovered(self) -> str:
        """The time and pitch under the pointer. It also brings `tip` up to date."""
        if self._pointer is None or self.held:
            self._point_at(None)
            return ""
        time_s = self.view.time_at(self._pointer.x())
        midi = self.view.midi_at(self._pointer.y())
        note = self.note_at(time_s, midi)
        self._point_at(note)
        system = self.picture.style.system
        when = "" if self.picture.score.live or time_s < 0 else f"{clock(time_s, 2)}   "
        if note is None:
            return when + system.nearest(to_hz(midi)).name
        name, cents = system.describe(note.hz)
        pitch = f"{name} {theme.signed(cents)}¢   {note.hz:.1f} Hz"
        return f"{when}{pitch}   confidence {note.confidence:.0%}"

    def zoom(self, time: float = 1, pitch: float = 1) -> None:
        if time != 1:
            self.view.zoom_time(time)
        if pitch != 1:
            self.view.zoom_pitch(pitch)
        self._show_move()

    def pan(self, time: float = 0, pitch: float = 0) -> None:
        """By shares of what is shown."""
        view = self.view
        view.pan(seconds=time * view.span_s, semitones=pitch * (view.high - view.low))
        self._show_move()

    def fit(self) -> None:
        self.view.fit()
        self._show_move()

    def follow(self, on: bool) -> None:
        self.view.follow(on)
        self._show_move()

    def reveal(self, start_s: float, stop_s: float, midi: float | None = None) -> None:
        self.view.reveal(start_s, stop_s, midi)
        self._show_move()

    def restore(self, state: ViewState) -> None:
        self.view.restore(state)
        self._show_move()

    def advance(self) -> None:
        """For each picture of live input: shift what is on the screen, and paint what is new."""
        picture = self.picture
        view = self.view
        ratio = self.devicePixelRatioF()
        before = picture.left
        changed = picture.prepare(ratio)
        # Nothing may stand still over it, and its pixels must map onto the screen's.
        if changed is None or self.tip or ratio % 1 or view.target != (view.low, view.high):
            self.update()
            return
        if picture.left != before:
            self.scroll(before - picture.left, 0)
        for area in changed:
            self.update(area)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if event is None:
            return
        area = event.rect()
        if area == self.rect():  # a smaller area is asked for only by `advance`, or is unchanged
            self.picture.prepare(self.devicePixelRatioF())
            if self.picture.unfinished:
                self.update()
        with QPainter(self) as painter:
            self.picture.show(painter, area)
            self.draw(painter, self.width(), self.height())

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        """What lies over the picture."""
        for overlay in self.overlays:
            painter.save()
            overlay.paint(painter, self.view)
            painter.restore()
        if not self.picture.score.live:
            x = self.view.x_of(self.view.now_s)
            painter.fillRect(QRectF(round(x) - 1, 0, 2, height), _PLAYHEAD)
        if self.tip and self._pointer:
            self._draw_tip(painter, self._pointer)

    def _draw_tip(self, painter: QPainter, pointer: QPointF) -> None:
        width = max(theme.text_width(line, _TIP_FONT_PIXELS) for line in self.tip) + 16
        height = _TIP_LINE_PIXELS * len(self.tip) + 8
        left = max(min(pointer.x() + 14, self.width() - width - 2), 0)
        top = pointer.y() + 22
        if top + height > self.height():
            top = pointer.y() - 22 - height
        box = QRectF(round(left), round(top), width, height)
        painter.fillRect(box, theme.LINE)
        painter.setFont(theme.font(_TIP_FONT_PIXELS))
        painter.setPen(theme.TEXT)
        for row, line in enumerate(self.tip, 1):
            painter.drawText(box.topLeft() + QPointF(8, row * _TIP_LINE_PIXELS), line)

    def _point_at(self, note: Note | None) -> None:
        if note != self._tip_note:
            self._tip_note = note
            self.tip = describe_note(note, self.picture.style.system) if note else []
            self.update()

    def _show_move(self) -> None:
        self.update()
        self.moved.emit()

    def _at(self, event: QMouseEvent) -> Pointer:
        x = event.position().x()
        y = event.position().y()
        view = self.view
        return Pointer(view.time_at(x), view.midi_at(y), x, y, event.button(), event.modifiers())

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        self.view.resize(max(self.width(), 1), max(self.height(), 1))
        self.moved.emit()

    def leaveEvent(self, _: QEvent | None) -> None:
        self._pointer = None
        self.pointed.emit()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None or self.held:
            return
        at = self._at(event)
        self._point_at(None)
        self._pointer = event.position()
        self._panning = False
        pans = at.button == Qt.MouseButton.MiddleButton or at.modifiers & _KEYS.AltModifier
        self._holder = None if pans else next((o for o in self.overlays if o.press(at)), None)
        if at.button != Qt.MouseButton.RightButton:  # whose release a menu would take
            self._pressed_at = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        position = event.position()
        if self._pressed_at is None:
            at = self._at(event)
            cursors = (overlay.hover(at) for overlay in self.overlays)
            self.setCursor(next(filter(None, cursors), Qt.CursorShape.ArrowCursor))
            self._pointer = position
            self.pointed.emit()
            if self.tip:
                self.update()
        elif self._holder:
            self._holder.drag(self._at(event))
        elif self._panning or (position - self._pressed_at).manhattanLength() > _DRAG_PIXELS:
            self._drag_to(position, self._pressed_at)

    def _drag_to(self, position: QPointF, pressed_at: QPointF) -> None:
        """A drag along time that strays a little does not end the following of pitch."""
        self._panning = True
        step = position - (self._pointer or position)
        self._pointer = position
        view = self.view
        upright = not view.following or abs(position.y() - pressed_at.y()) > 6 * _DRAG_PIXELS
        semitones = step.y() / view.semitone_pixels if upright else 0
        view.pan(seconds=-step.x() / view.pixels_per_s, semitones=semitones)
        self._show_move()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event is None or not self.held:
            return
        self._pressed_at = None
        at = self._at(event)
        if self._holder:
            self._holder.release(at)
        elif not self._panning and at.button == Qt.MouseButton.LeftButton:
            self.clicked.emit(at.time_s)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if event and not any(overlay.double_click(self._at(event)) for overlay in self.overlays):
            self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None:
            return
        view = self.view
        sideways = event.angleDelta().x() / _NOTCH
        notches = event.angleDelta().y() / _NOTCH
        if event.modifiers() & _KEYS.ControlModifier:
            view.zoom_time(_ZOOM_PER_NOTCH**notches, view.time_at(event.position().x()))
        elif event.modifiers() & _KEYS.ShiftModifier or abs(sideways) > abs(notches):
            view.pan(seconds=-(sideways or notches) * _PAN_PER_NOTCH * view.span_s)
        elif notches:
            view.zoom_pitch(_ZOOM_PER_NOTCH**notches, view.midi_at(event.position().y()))
        self._show_move()

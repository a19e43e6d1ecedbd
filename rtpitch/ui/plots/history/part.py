"""Draws the part that is being practised on the history, behind the player's own notes."""

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from PyQt6.QtWidgets import QGraphicsWidget, QLabel

from rtpitch.app.parts.rehearsal import Rehearsal
from rtpitch.app.parts.runs import Run
from rtpitch.app.parts.shown import BarLine, Shape, ShownPartNote, settled_shapes, shapes_to_come
from rtpitch.app.viewmodel.model import ALL_TIME
from rtpitch.music.parts.marks import Verdict
from rtpitch.ui import theme
from rtpitch.ui.plots.history.painting import body_pixels
from rtpitch.ui.plots.history.roll import Roll
from rtpitch.ui.plots.history.tiles import TILE_PIXELS, Layout, Strip
from rtpitch.ui.plots.history.viewport import Viewport

_FUTURE = 0.55  # of the history's width
_FRAME_PIXELS = 2  # by which a note of the part shows all round the player's
_WORD_PIXELS = 15
_NAME_PIXELS = 11
_SIGN_PIXELS = 10
_REACH_PIXELS = 140  # how far a note's words may run past its start
_MIN_PIXELS_PER_S = 12  # with fewer, there is no room for words or signs
_COLOURS = {
    None: theme.MUTED,
    Verdict.RIGHT: theme.IN_TUNE,
    Verdict.SHARP: theme.OFF,
    Verdict.FLAT: theme.OFF,
    Verdict.WRONG: theme.RECORDING,
    Verdict.MISSED: theme.RECORDING,
}
# Each sign's strokes within a unit square. A missed note's is a ring.
_SIGNS: dict[Verdict, list[list[tuple[float, float]]]] = {
    Verdict.RIGHT: [[(0, 0.55), (0.35, 0.95), (1, 0.05)]],
    Verdict.SHARP: [[(0, 0.9), (0.5, 0.1), (1, 0.9), (0, 0.9)]],
    Verdict.FLAT: [[(0, 0.1), (0.5, 0.9), (1, 0.1), (0, 0.1)]],
    Verdict.WRONG: [[(0, 0), (1, 1)], [(0, 1), (1, 0)]],
}
_BAR_LINE = theme.blend(theme.BACKGROUND, theme.MUTED, 0.4)


class PartLayer:
    """Keeps the history in step with a rehearsal.

    What scrolls with the history is drawn into its tiles, and costs nothing for each picture.
    """

    def __init__(self, rehearsal: Rehearsal, roll: Roll) -> None:
        self._rehearsal = rehearsal
        self._roll = roll
        self._drawn: set[Shape] = set()
        self._watched_to_s = 0.0
        self._was_open = False
        self._floating = FloatingNotes(roll.view)
        self.count_in = QLabel(roll)
        self.count_in.setFont(theme.font(64, bold=True))
        self.count_in.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.count_in.hide()
        roll.notes.underlays.append(self._draw)

    def refresh(self) -> None:
        """Redraw the whole part, after a change of part, source or tuning."""
        is_open = self._rehearsal.choice is not None
        if is_open != self._was_open:
            self._roll.view.show_future(_FUTURE if is_open else 0)
        if is_open or self._was_open:
            self._roll.redraw(ALL_TIME)
            self.keep_up()
        self._was_open = is_open

    def keep_up(self) -> None:
        """Draw again whatever has moved, or has been marked."""
        rehearsal, view = self._rehearsal, self._roll.view
        runs, rules = rehearsal.runs, rehearsal.rules
        reach_s = _REACH_PIXELS / view.pixels_per_s
        margin_s = reach_s + TILE_PIXELS / view.pixels_per_s
        watched = view.start_s - margin_s, view.stop_s + margin_s
        shapes = set(settled_shapes(runs, rules, *watched))
        is_scrolling = view.live and abs(watched[1] - self._watched_to_s) < margin_s / 2
        for shape in shapes ^ self._drawn:
            end_s = shape.start if isinstance(shape, BarLine) else shape.end
            if is_scrolling and not (watched[0] < end_s and shape.start < self._watched_to_s):
                continue  # it has only scrolled into the margin, or out of it
            has_words = isinstance(shape, BarLine) or shape.lyric
            words_s = reach_s if has_words else reach_s / 3
            span = shape.start - reach_s / 10, max(end_s, shape.start + words_s)
            if view.live:  # whose next picture copies what has changed
                self._roll.notes.tiles.invalidate(span)
            else:
                self._roll.redraw(span)
        self._drawn = shapes
        self._watched_to_s = watched[1]
        run = runs[-1] if runs and runs[-1].floats and not runs[-1].is_over else None
        floating: list[Shape] = []
        if run:  # placed as if the next note began at 0
            ahead_s = view.stop_s - view.now_s
            floating = list(shapes_to_come(run, rules, -run.next_start_s, 0, ahead_s))
        self._floating.show_shapes(run, floating)
        self._roll.is_covered = bool(floating)
        visible = [shape for shape in shapes if view.start_s - 1 < shape.start] + floating
        pitches = [shape.midi for shape in visible if isinstance(shape, ShownPartNote)]
        if pitches or not rehearsal.is_running:
            view.include = (min(pitches), max(pitches)) if pitches else None
        self._show_count(rehearsal.beats_to_go(view.now_s))

    def _show_count(self, beats: int) -> None:
        label, view = self.count_in, self._roll.view
        label.setVisible(beats > 0)
        if beats:
            label.setNum(beats)
            label.adjustSize()
            label.move(round(view.x_of(view.now_s)) - label.width() - 16, 30)

    def _draw(self, painter: QPainter, strip: Strip) -> None:
        rehearsal = self._rehearsal
        if rehearsal.choice:
            shapes = settled_shapes(rehearsal.runs, rehearsal.rules, *strip.span(_REACH_PIXELS))
            draw_shapes(painter, shapes, strip.layout, strip.x_of)


class FloatingNotes(QGraphicsWidget):
    """Draws the upcoming notes of a waiting run or a preview.

    They are one image, which stops at the present.
    """

    def __init__(self, view: Viewport) -> None:
        super().__init__(view.area)
        self._view = view
        self._run: Run | None = None
        self._shapes: list[Shape] = []
        self._picture: tuple[Layout, QPixmap] | None = None
        self.hide()
        view.area.sigResized.connect(lambda: self.setGeometry(view.area.rect()))

    def show_shapes(self, run: Run | None, shapes: list[Shape]) -> None:
        """Show a run's upcoming shapes, whose times are from the start of its next note."""
        self._run = run
        if shapes != self._shapes:
            self._shapes = shapes
            self._picture = None
            self.setVisible(bool(shapes))
            self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:  # type: ignore[override]
        view, run, device = self._view, self._run, painter.device()
        if run is None or device is None:
            return
        ratio = device.devicePixelRatioF()
        layout = Layout(view.pixels_per_s, view.height, ratio, view.low, view.high)
        if self._picture is None or self._picture[0] != layout:
            self._picture = layout, self._draw(layout)
        left = view.x_of(run.origin_s(view.now_s) + run.next_start_s)
        painter.drawPixmap(round(left), 0, self._picture[1])

    def _draw(self, layout: Layout) -> QPixmap:
        view = self._view
        width = max(view.width - view.x_of(view.now_s), 1)
        picture = QPixmap(round(width * layout.ratio), round(layout.height * layout.ratio))
        picture.setDevicePixelRatio(layout.ratio)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            draw_shapes(painter, self._shapes, layout, lambda time_s: time_s * layout.pixels_per_s)
        return picture


def draw_shapes(
    painter: QPainter, shapes: Iterable[Shape], layout: Layout, x_of: Callable[[float], float]
) -> None:
    """Draw bar lines, and each note as a frame with its sign and its words under it."""
    is_detailed = layout.pixels_per_s >= _MIN_PIXELS_PER_S
    height = body_pixels(layout) + 2 * _FRAME_PIXELS
    painter.save()
    for shape in sorted(shapes, key=lambda each: isinstance(each, ShownPartNote)):
        left = round(x_of(shape.start))
        if isinstance(shape, ShownPartNote):
            top = round(layout.y_of(shape.midi) - height / 2)
            frame = QRectF(left, top, max(round(x_of(shape.end)) - left - 2, 2), height)
            _draw_frame(painter, frame, shape.verdict)
            if is_detailed:
                _draw_captions(painter, frame, shape)
        elif is_detailed:
            painter.fillRect(left - 1, 0, 1, layout.height, _BAR_LINE)
            _write(painter, left + 3, layout.height - 5, shape.name, _NAME_PIXELS, theme.MUTED)
    painter.restore()


def _draw_frame(painter: QPainter, frame: QRectF, verdict: Verdict | None) -> None:
    colour = _COLOURS[verdict]
    is_missed = verdict is Verdict.MISSED
    if not is_missed:
        painter.fillRect(frame, theme.blend(theme.BACKGROUND, colour, 0.3))
    style = Qt.PenStyle.DashLine if is_missed else Qt.PenStyle.SolidLine
    painter.setPen(QPen(colour, _FRAME_PIXELS, style, join=Qt.PenJoinStyle.MiterJoin))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(frame.adjusted(1, 1, -1, -1))


def _draw_captions(painter: QPainter, frame: QRectF, note: ShownPartNote) -> None:
    left = frame.left() + 2
    baseline = frame.bottom() + _WORD_PIXELS
    fits = theme.text_width(note.name, _NAME_PIXELS) + 8 < frame.width()
    is_named = fits and frame.height() > _NAME_PIXELS + 2
    if is_named:
        middle = frame.center().y() + _NAME_PIXELS * 0.36
        _write(painter, left + 3, middle, note.name, _NAME_PIXELS, theme.TEXT)
    if note.verdict:
        corner = QPointF(left, baseline - _SIGN_PIXELS)
        _draw_sign(painter, corner, note.verdict, _COLOURS[note.verdict])
        left += _SIGN_PIXELS + 5
    if note.lyric:
        painter.setFont(theme.font(_WORD_PIXELS))
        room = _REACH_PIXELS - 2 * _SIGN_PIXELS
        words = painter.fontMetrics().elidedText(note.lyric, Qt.TextElideMode.ElideRight, room)
        _write(painter, left, baseline, words, _WORD_PIXELS, theme.TEXT)
    elif fits and not is_named and note.verdict in (None, Verdict.WRONG, Verdict.MISSED):
        _write(painter, left, baseline - 2, note.name, _NAME_PIXELS, theme.MUTED)


def _draw_sign(painter: QPainter, corner: QPointF, verdict: Verdict, colour: QColor) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(colour, 2, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin))
    if verdict is Verdict.MISSED:
        painter.drawEllipse(QRectF(corner.x(), corner.y(), _SIGN_PIXELS, _SIGN_PIXELS))
    for stroke in _SIGNS.get(verdict, ()):
        points = QPolygonF([corner + QPointF(x, y) * _SIGN_PIXELS for x, y in stroke])
        if stroke[0] == stroke[-1]:
            painter.setBrush(colour)
            painter.drawPolygon(points)
        else:
            painter.drawPolyline(points)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def _write(painter: QPainter, x: float, y: float, text: str, pixels: int, colour: QColor) -> None:
    painter.setFont(theme.font(pixels))
    painter.setPen(colour)
    painter.drawText(QPointF(round(x), round(y)), text)

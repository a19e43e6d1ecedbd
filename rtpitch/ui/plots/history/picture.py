"""The two items that paint the history from tiles: the notes, and the row of chords above them."""

from math import inf
from typing import Any

from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QGraphicsWidget

from rtpitch.app.history import FRAME_RATE, TimeSpan
from rtpitch.app.viewmodel.model import ALL_TIME, ViewModel
from rtpitch.tracking.frames import Frame
from rtpitch.ui import theme
from rtpitch.ui.plots.history import painting
from rtpitch.ui.plots.history.labels import Labels
from rtpitch.ui.plots.history.ruling import HistoryStyle, draw_ruling
from rtpitch.ui.plots.history.tiles import (
    REACH_PIXELS,
    TILE_PIXELS,
    DrawStrip,
    Layout,
    Strip,
    Tiles,
)
from rtpitch.ui.plots.history.viewport import Viewport
from rtpitch.units import SAME_NOTE_SEMITONES, to_midi

_GUESS_PIXELS = 2
_NO_NOTE = theme.MUTED.rgb()  # a pitch that is not yet part of any note


class NotesItem(QGraphicsWidget):
    """The notes, with their labels, over the marginal and the ruled lines.

    The tiles hold the notes as the decoder last gave them. At the newest edge of live input the
    tracker's own guesses are added frame by frame, and the next `revise` draws over them.

    Attributes:
        underlays: each draws something of its own into every strip, behind the notes.
        ratio: the screen's pixels to each of Qt's.
    """

    def __init__(self, view: Viewport, model: ViewModel, style: HistoryStyle) -> None:
        super().__init__(view.area)
        self._view = view
        self.tiles = Tiles(self._draw)
        self.underlays: list[DrawStrip] = []
        self.ratio = 1.0
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)  # for `exposedRect`
        self.show_model(model, style)
        self.setZValue(-1)  # behind the area's other items
        view.area.sigResized.connect(lambda: self.setGeometry(view.area.rect()))

    def show_model(self, model: ViewModel, style: HistoryStyle) -> None:
        """Draw everything afresh."""
        self._model = model
        self._style = style
        self.labels = Labels(Layout(1, 1, 1), style)
        self._guesses: list[tuple[float, Frame]] = []
        self._sounding: list[tuple[float, float, int]] = []  # the pitch, the target and the colour

    def revise(self, span: TimeSpan) -> None:
        """Have the notes of a span drawn again, with any labels that they change."""
        view = self._view
        labels = self.labels
        margin_s = labels.reach_s + TILE_PIXELS / view.pixels_per_s
        labels.keep_only((view.start_s - margin_s, view.stop_s + margin_s))
        if self._model.live:  # a note that has just ended may only now have room for its label
            recent = span[0] - labels.reach_s, span[1]
            for stale in labels.revise(self._model.shown_notes(*recent), recent, self._edge_s):
                self.tiles.invalidate(stale)
            self.tiles.invalidate(span)
        else:
            labels.revise([], span, inf)
            self.tiles.invalidate((span[0], span[1] + labels.reach_s))
        self._guesses = []
        self._sounding = [
            (to_midi(note.curve_hz[-1]), to_midi(target.hz), colour)
            for note, colour, target in reversed(self._model.provisional)
        ]

    def add_guesses(self, frames: list[Frame], offset_s: float) -> None:
        """Show these frames' pitches until the next `revise`. Their times lack `offset_s`."""
        self._guesses += [(frame.time + offset_s, frame) for frame in frames]
        self.tiles.note_change((frames[0].time + offset_s, frames[-1].time + offset_s))

    @property
    def _edge_s(self) -> float:
        """The time at which the picture is cut off, and which no label may cross."""
        return self._view.now_s if self._model.live and not self._view.future else inf

    def paint(self, painter: Any, option: Any, _: Any = None) -> None:
        view = self._view
        layout = Layout(view.pixels_per_s, view.height, self.ratio, *view.target)
        if layout != self.labels.layout:
            self.labels = Labels(layout, self._style)
            self.tiles.invalidate(ALL_TIME)
        self.tiles.prepare(layout, view.start_s, view.width)
        if self._guesses:
            self._draw_guesses(painting.body_pixels(layout))
        glide = layout._replace(low=view.low, high=view.high) if view.gliding else None
        self.tiles.show(painter, option.exposedRect, glide)
        if self.tiles.unfinished:
            self.update()

    def _draw(self, painter: QPainter, strip: Strip) -> None:
        model = self._model
        layout = strip.layout
        detailed = layout.pixels_per_s >= painting.MIN_DETAILED_PIXELS_PER_S
        painter.fillRect(strip.left, 0, strip.right - strip.left, layout.height, theme.BACKGROUND)
        if detailed and self._style.marginal:
            painting.draw_marginal(painter, strip, model.history)
        draw_ruling(painter, strip, self._style)
        for underlay in self.underlays:
            underlay(painter, strip)
        start_s, stop_s = strip.span(REACH_PIXELS)
        if detailed:
            notes = model.shown_notes(start_s - self.labels.reach_s, stop_s)
            painting.draw_notes(painter, strip, notes, self._style.tolerance_cents)
            self.labels.draw(painter, strip, notes, self._edge_s)
        else:
            painting.draw_dashes(painter, strip, model.notes(start_s, stop_s))

    def _draw_guesses(self, body_pixels: int) -> None:
        """Extend each sounding note's body and curve, and draw any other pitch as a dash."""
        for time_s, frame in self._guesses:
            span = time_s - 1 / FRAME_RATE, time_s
            for pitch in frame.pitches:
                midi = to_midi(pitch.hz)
                rgb = _NO_NOTE
                for last_midi, target_midi, colour in self._sounding:
                    if abs(last_midi - midi) < SAME_NOTE_SEMITONES:
                        self.tiles.fill(
                            span, target_midi, body_pixels, painting.BODIES[colour].rgb()
                        )
                        rgb = theme.VOICES[colour].rgb()
                        break
                self.tiles.fill(span, midi, _GUESS_PIXELS, rgb)
        self._guesses = []


class ChordsItem(QGraphicsWidget):
    """The row of chords' names along the top of the history."""

    def __init__(self, view: Viewport, model: ViewModel) -> None:
        super().__init__()
        self._view = view
        self.tiles = Tiles(lambda painter, strip: painting.draw_chords(painter, strip, self._model))
        self.ratio = 1.0
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)  # for `exposedRect`
        self.show_model(model)

    def show_model(self, model: ViewModel) -> None:
        """Draw everything afresh."""
        self._model = model
        self.tiles.invalidate(ALL_TIME)

    def revise(self, span: TimeSpan) -> None:
        """Have the chords of a span drawn again."""
        start_s, stop_s = span
        if self._model.live:  # a chord that began a moment ago may now fit its name
            name_s = painting.CHORD_NAME_PIXELS / self._view.pixels_per_s
            begun = [chord.start for chord in self._model.chords(start_s - 0.01, start_s)]
            start_s = max(min([start_s, *begun]), start_s - name_s)
        self.tiles.invalidate((start_s, stop_s))

    def paint(self, painter: Any, option: Any, _: Any = None) -> None:
        view = self._view
        layout = Layout(view.pixels_per_s, painting.CHORD_ROW_PIXELS, self.ratio)
        self.tiles.prepare(layout, view.start_s, view.width)
        self.tiles.show(painter, option.exposedRect)

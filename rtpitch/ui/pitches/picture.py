"""The history's picture, kept up to date by drawing only what has changed."""

from math import ceil, floor, inf

from PyQt6.QtCore import QRect
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.history import FRAME_RATE
from rtpitch.app.notes import Span
from rtpitch.app.viewmodel.model import Changes, ShownNote, ViewModel
from rtpitch.app.viewport import Viewport
from rtpitch.tracking.frames import Frame
from rtpitch.ui import theme
from rtpitch.ui.pitches import trace
from rtpitch.ui.pitches.labels import MAX_LABEL_WIDTH, Label, Labels
from rtpitch.ui.pitches.ruling import Style, ruled_tile
from rtpitch.ui.pitches.tiles import REACH_PIXELS, TILE_PIXELS, Layout, Strip, Tiles
from rtpitch.units import to_midi

_SAME_NOTE_SEMITONES = 0.8
_GUESS = theme.MUTED.rgb()  # a pitch that is not yet part of any note


class Picture:
    """Three things lie over one another at the newest edge of live input.

    The tiles hold the notes as the decoder last saw them. Beyond that are dashes for the tracker's
    own guesses, which the next `revise` draws over. The labels of notes that may still change float
    above both, and join the tiles once they are final.

    Attributes:
        left: the view's left edge, in whole pixels from time 0, as of the last `prepare`.
        unfinished: whether that left some of the picture for the next.
    """

    def __init__(self, score: ViewModel, style: Style, view: Viewport) -> None:
        self.score = score
        self.style = style
        self.left = 0
        self.unfinished = False
        self._view = view
        self._notes = Tiles(self._draw_notes)
        self._chords = Tiles(lambda painter, strip: trace.draw_chords(painter, strip, score))
        self._labels = Labels(score, Layout(1, 1, 1), style.tolerance_cents)
        self._prepared_for: object = None
        self._ruled = QImage()
        self._unlabelled: list[ShownNote] = []
        self._floating: list[Label] = []
        self._changes: list[Changes] = []
        self._guesses: list[Frame] = []
        self._offset_s = 0.0
        self._sounding: list[tuple[float, int]] = []
        self._tidied_at_s = 0.0

    def revise(self, changes: Changes) -> None:
        notes, chords = changes
        if notes:
            self._notes.invalidate(notes if self.score.live else self._labels.forget(notes))
            self._guesses = []
        if chords and self.score.live:  # a chord that began a moment ago may now fit its name
            name_s = trace.CHORD_NAME_PIXELS / self._view.pixels_per_s
            begun = [span.start for span in self.score.chords(chords[0] - 0.01, chords[0])]
            chords = max(min([chords[0], *begun]), chords[0] - name_s), chords[1]
        if chords:
            self._chords.invalidate(chords)
        if notes or chords:
            self._changes = [*self._changes[-1:], Changes(notes, chords)]

    def add_guesses(self, frames: list[Frame], offset_s: float) -> None:
        self._guesses += frames
        self._offset_s = offset_s

    def prepare(self, ratio: float) -> list[QRect] | None:
        """Bring it up to date. Returns what has changed besides `left`, or None if all may have."""
        view = self._view
        scale = view.pixels_per_s
        self.left = left = round(view.start_s * scale)
        shape = (scale, view.height, view.top, view.target, ratio)
        tiles = (left // TILE_PIXELS, (left + view.width) // TILE_PIXELS)
        changed: list[QRect] | None = []
        if self._changes or self.unfinished or (shape, tiles) != self._prepared_for:
            self._prepared_for = shape, tiles
            changed = self._redraw(ratio)
        if guesses := self._guesses:
            self._guesses = []
            self._plot(guesses)
            first_s = guesses[0].time + self._offset_s - 1 / FRAME_RATE
            if changed is not None:
                changed.append(self._area((first_s, inf), 0, view.height))
        return changed

    def show(self, painter: QPainter, area: QRect) -> None:
        view = self._view
        self._notes.show(painter, area, self.left, view.top, view)
        if area.top() < view.top:
            self._chords.show(painter, area, self.left, 0)
        if view.target == (view.low, view.high):
            scale = view.pixels_per_s
            for start_s, stop_s, top, image in self._floating:
                if stop_s * scale - self.left >= area.left():
                    painter.drawImage(round(start_s * scale) - self.left, view.top + top, image)

    def _area(self, span: Span, top: int, height: int) -> QRect:
        scale = self._view.pixels_per_s
        left = floor(max(span[0] * scale - self.left - REACH_PIXELS, 0))
        right = ceil(min(span[1] * scale - self.left + REACH_PIXELS, self._view.width))
        return QRect(left, top, max(right - left, 0), height)

    def _redraw(self, ratio: float) -> list[QRect] | None:
        view = self._view
        layout = Layout(
            round(view.pixels_per_s, 9), max(view.height - view.top, 1), ratio, *view.target
        )
        everything = self.unfinished or len(self._changes) > 1
        if layout != self._labels.layout:
            everything = True
            self._labels = Labels(self.score, layout, self.style.tolerance_cents)
            self._ruled = ruled_tile(self.style, layout)
            self._notes.invalidate((-inf, inf))
            self._unlabelled = []
        self.unfinished = self._notes.prepare(layout, self.left, view.width)
        if view.top:
            self._chords.prepare(
                Layout(layout.pixels_per_s, view.top, ratio), self.left, view.width
            )
        changed = [
            self._area((label.start_s, label.stop_s), view.top + label.top, self._labels.height)
            for label in self._label_notes()
        ]
        for notes, chords in self._changes:
            if notes:
                changed.append(self._area(notes, view.top, layout.height))
            if chords:
                changed.append(self._area(chords, 0, view.top))
        self._changes = []
        return None if everything else changed

    def _draw_notes(self, painter: QPainter, strip: Strip) -> None:
        painter.drawImage(0, 0, self._ruled)
        span = strip.span(REACH_PIXELS)
        if strip.layout.pixels_per_s < trace.MIN_DETAILED_PIXELS_PER_S:
            trace.draw_dashes(painter, strip, self.score.notes(*span))
            return
        if self.style.glow:
            trace.draw_glow(painter, strip, self.score.history)
        marks = self.score.shown_notes(*span)
        trace.draw_notes(painter, strip, marks, self.style.tolerance_cents)
        self._labels.draw(painter, strip)
        self._unlabelled += marks

    def _label_notes(self) -> list[Label]:
        """Those that have been drawn since the last call. Returns the labels that came or went."""
        view = self._view
        margin_s = (TILE_PIXELS + MAX_LABEL_WIDTH) / view.pixels_per_s
        kept = view.start_s - margin_s, view.stop_s + margin_s
        if abs(view.start_s - self._tidied_at_s) > margin_s:
            self._tidied_at_s = view.start_s
            self._labels.keep_only(kept)
        provisional = self.score.provisional
        open_starts = {(note.start, note.hz) for note, *_ in provisional}
        final = {
            key: mark
            for mark in (*self._unlabelled,)
            if (key := (mark.note.start, mark.note.hz)) not in open_starts and key[0] >= kept[0]
        }
        edge_s = view.now_s if self.score.live else inf
        new, self._unlabelled = self._labels.place((final[key] for key in sorted(final)), edge_s)
        if new:
            span = min(label.start_s for label in new), max(label.stop_s for label in new)
            for painter, strip in self._notes.touch_up(span):
                self._labels.draw(painter, strip, new)
        before = self._floating
        self._floating = self._labels.float_before(self._unlabelled + provisional, edge_s)
        self._sounding = [
            (to_midi(note.curve_hz[-1]), theme.VOICES[colour].rgb())
            for note, colour, _ in reversed(provisional)
        ]
        old = {(*label[:3], id(label.image)): label for label in before}
        shown = {(*label[:3], id(label.image)): label for label in (*new, *self._floating)}
        return [(old | shown)[key] for key in old.keys() ^ shown.keys()]

    def _plot(self, guesses: list[Frame]) -> None:
        for frame in guesses:
            dots = []
            for pitch in frame.pitches:
                midi = to_midi(pitch.hz)
                colour = _GUESS
                for note_midi, rgb in self._sounding:
                    if abs(note_midi - midi) < _SAME_NOTE_SEMITONES:
                        colour = rgb
                        break
                dots.append((midi, colour))
            self._notes.plot(frame.time + self._offset_s - 1 / FRAME_RATE, 1 / FRAME_RATE, dots)

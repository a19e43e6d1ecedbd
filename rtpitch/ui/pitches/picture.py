"""The history's picture, kept up to date by drawing only what has changed."""

from math import inf

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.history import FRAME_RATE
from rtpitch.app.score.score import Changes, Mark, Score
from rtpitch.app.viewport import Viewport
from rtpitch.music.names import to_midi
from rtpitch.tracking.frames import Frame
from rtpitch.ui import theme
from rtpitch.ui.pitches import trace
from rtpitch.ui.pitches.labels import MAX_WIDTH, Label, Labels
from rtpitch.ui.pitches.ruling import Style, ruled_tile
from rtpitch.ui.pitches.tiles import TILE_PIXELS, Layout, Strip, Tiles

_SAME_NOTE_SEMITONES = 0.8
_GUESS = theme.MUTED.rgb()  # a pitch that is not yet part of any note


class Picture:
    """Three things lie over one another at the newest edge of live input.

    The tiles hold the notes as the decoder last saw them. Beyond that are dashes for the tracker's
    own guesses, which the next `revise` draws over. The labels of notes that may still change float
    above both, and join the tiles once they are final.
    """

    def __init__(self, score: Score, style: Style, view: Viewport) -> None:
        self.score = score
        self.style = style
        self._view = view
        self._notes = Tiles(self._draw_notes)
        self._chords = Tiles(lambda painter, strip: trace.draw_chords(painter, strip, score))
        self._labels = Labels(Layout(1, 1, 1), style.tolerance_cents)
        self._ruled = QImage()
        self._unlabelled: list[Mark] = []
        self._floating: list[Label] = []
        self._revised = False
        self._guesses: list[tuple[float, Frame]] = []
        self._sounding: list[tuple[float, int]] = []
        self._tidied_at_s = 0.0

    def revise(self, changes: Changes) -> None:
        if span := changes.notes:
            self._notes.invalidate(span if self.score.live else self._labels.forget(span))
            self._guesses = []
            self._revised = True
        if span := changes.chords:
            name_s = trace.CHORD_NAME_PIXELS / self._view.pixels_per_s
            begun = self.score.chords(span[0] - 0.01, span[0]) if self.score.live else []
            naming = [start for start, *_ in begun if start > span[0] - name_s]  # may now fit
            self._chords.invalidate((min([span[0], *naming]), span[1]))

    def add_guesses(self, frames: list[Frame], offset_s: float) -> None:
        self._guesses += [(frame.time + offset_s, frame) for frame in frames if frame.pitches]

    def paint(self, painter: QPainter, ratio: float) -> bool:
        """Returns whether it needs another turn to finish."""
        view = self._view
        height = max(view.height - view.top, 1)
        layout = Layout(round(view.pixels_per_s, 9), height, ratio, *view.target)
        if layout != self._labels.layout:
            self._labels = Labels(layout, self.style.tolerance_cents)
            self._ruled = ruled_tile(self.style, layout)
            self._notes.invalidate((-inf, inf))
            self._unlabelled = []
            self._revised = True
        unfinished = self._notes.prepare(layout, view.start_s, view.width)
        if self._revised:
            self._label_new_notes()
        for time_s, frame in self._guesses:
            self._plot_guess(time_s, frame)
        self._guesses = []
        self._notes.show(painter, view.top, view)
        if view.target == (view.low, view.high):
            self._show_floating_labels(painter, ratio)
        if view.top:
            chord_row = Layout(layout.pixels_per_s, view.top, ratio)
            self._chords.prepare(chord_row, view.start_s, view.width)
            self._chords.show(painter, 0)
        return unfinished

    def _draw_notes(self, painter: QPainter, strip: Strip) -> None:
        painter.drawImage(0, 0, self._ruled)
        span = strip.span(3)
        if strip.layout.pixels_per_s < trace.MIN_DETAILED_PIXELS_PER_S:
            trace.draw_dashes(painter, strip, self.score.notes(*span))
            return
        if self.style.glow:
            trace.draw_glow(painter, strip, self.score.history)
        marks = self.score.marks(*span)
        trace.draw_notes(painter, strip, marks, self.style.tolerance_cents)
        self._labels.draw(painter, strip)
        self._unlabelled += marks
        self._revised = True

    def _label_new_notes(self) -> None:
        view = self._view
        self._revised = False
        margin_s = (TILE_PIXELS + MAX_WIDTH) / view.pixels_per_s
        kept = view.start_s - margin_s, view.stop_s + margin_s
        if abs(view.start_s - self._tidied_at_s) > margin_s:
            self._tidied_at_s = view.start_s
            self._labels.keep_only(kept)
        provisional = self.score.provisional
        open_notes = {mark.note for mark in provisional}
        final = {
            mark.note: mark
            for mark in (*self._unlabelled, *self.score.just_final)
            if mark.note not in open_notes and mark.note.start >= kept[0]
        }
        edge_s = self.score.history.end_s if self.score.live else inf
        in_order = sorted(final.values(), key=lambda mark: mark.note.start)
        new, self._unlabelled = self._labels.place(in_order, edge_s)
        if new:
            span = min(label.start_s for label in new), max(label.stop_s for label in new)
            for painter, strip in self._notes.touch_up(span):
                self._labels.draw(painter, strip, new)
        floating = sorted(self._unlabelled + provisional, key=lambda mark: mark.note.start)
        self._floating = self._labels.float_within(floating, (view.start_s, edge_s))
        self._sounding = [
            (to_midi(note.curve_hz[-1]), theme.VOICES[colour].rgb())
            for note, colour, _ in reversed(provisional)
        ]

    def _show_floating_labels(self, painter: QPainter, ratio: float) -> None:
        view = self._view
        scale = view.pixels_per_s
        left = round(view.start_s * scale)
        newest_x = int(view.x_of(view.now_s))
        for start_s, _, top, image in self._floating:
            x = min(max(round(start_s * scale) - left, 2), newest_x - image.width() / ratio)
            painter.drawImage(QPointF(x, view.top + top), image)

    def _plot_guess(self, time_s: float, frame: Frame) -> None:
        dots = []
        for pitch in frame.pitches:
            midi = to_midi(pitch.hz)
            colour = _GUESS
            for note_midi, rgb in self._sounding:
                if abs(note_midi - midi) < _SAME_NOTE_SEMITONES:
                    colour = rgb
                    break
            dots.append((midi, colour))
        self._notes.plot(time_s - 1 / FRAME_RATE, 1 / FRAME_RATE, dots)

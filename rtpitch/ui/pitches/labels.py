"""Each note's name and cents on the history, placed so that no two collide."""

from collections.abc import Iterable
from functools import lru_cache
from math import inf
from typing import NamedTuple

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.notes import Span
from rtpitch.app.score.score import Mark
from rtpitch.music.names import to_midi
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.canvas import blank_image
from rtpitch.ui.pitches.tiles import Layout, Strip

MAX_LABEL_WIDTH = 110
LABEL_HEIGHT = 13
_OVERLAP_PIXELS = 3  # of their heights, which the letters do not fill
_FONT_PIXELS = 11
_IN_TUNE = theme.blend(theme.MUTED, theme.IN_TUNE, 0.55)  # quieter than what needs attention
_MIN_PIXELS_PER_S = 30
_MIN_SEMITONE_PIXELS = 3.5
_MIN_NOTE_S = 0.12
_CLEARANCE_SEMITONES = 0.45  # leaves room for a vibrato
_CLEARANCE_PIXELS = (2, 24)


class Label(NamedTuple):
    start_s: float
    stop_s: float
    top: int
    image: QImage


@lru_cache(600)
def _image(name: str, colour: int, cents: str, in_tune: bool, ratio: float) -> QImage:
    name_width = theme.text_width(name, _FONT_PIXELS, bold=True) + 3
    image = blank_image(name_width + theme.text_width(cents, _FONT_PIXELS) + 2, LABEL_HEIGHT, ratio)
    with QPainter(image) as painter:
        painter.setFont(theme.font(_FONT_PIXELS, bold=True))
        painter.setPen(theme.VOICES[colour])
        painter.drawText(QPointF(0, LABEL_HEIGHT - 3), name)
        painter.setFont(theme.font(_FONT_PIXELS))
        painter.setPen(_IN_TUNE if in_tune else theme.OFF)
        painter.drawText(QPointF(name_width, LABEL_HEIGHT - 3), cents)
    return image


class Labels:
    """A label that is placed stays where it is, so that the tiles that share it agree."""

    def __init__(self, layout: Layout, tolerance_cents: float) -> None:
        self.layout = layout
        self._tolerance_cents = tolerance_cents
        self._placed: dict[Note, Label | None] = {}
        self._roomy = (
            layout.pixels_per_s >= _MIN_PIXELS_PER_S
            and layout.semitone_pixels >= _MIN_SEMITONE_PIXELS
        )

    def draw(self, painter: QPainter, strip: Strip, labels: Iterable[Label | None] = ()) -> None:
        """These or, by default, all that have been placed."""
        start_s, stop_s = strip.span()
        for label in labels or self._placed.values():
            if label and label.stop_s > start_s and label.start_s < stop_s:
                painter.drawImage(QPointF(round(strip.x_of(label.start_s)), label.top), label.image)

    def place(self, marks: Iterable[Mark], edge_s: float) -> tuple[list[Label], list[Mark]]:
        """Returns the labels that are new, and the notes whose labels would cross `edge_s`."""
        new = []
        waiting = []
        for mark in marks:
            if mark.note in self._placed:
                continue
            label = self._find_room(mark, inf, [])
            if label and label.stop_s > edge_s:
                waiting.append(mark)
                continue
            self._placed[mark.note] = label
            if label:
                new.append(label)
        return new, waiting

    def float_before(self, marks: Iterable[Mark], edge_s: float) -> list[Label]:
        """Labels for this moment only. Each shows as much as fits whole before `edge_s`."""
        floating: list[Label] = []
        for mark in marks:
            if label := self._find_room(mark, edge_s, floating):
                floating.append(label)
        return floating

    def forget(self, span: Span) -> Span:
        """Those of the notes that start in a span. Returns the span that they may have covered."""
        self._placed = {
            note: label
            for note, label in self._placed.items()
            if not span[0] <= note.start <= span[1]
        }
        return span[0], span[1] + MAX_LABEL_WIDTH / self.layout.pixels_per_s

    def keep_only(self, span: Span) -> None:
        self._placed = {
            note: label for note, label in self._placed.items() if span[0] <= note.start <= span[1]
        }

    def _find_room(self, mark: Mark, edge_s: float, floating: list[Label]) -> Label | None:
        """Above the note, or else below it, or else without its cents."""
        note, colour, target = mark
        if not self._roomy or note.end - note.start < _MIN_NOTE_S:
            return None
        layout = self.layout
        cents = round(mark.cents)
        in_tune = abs(cents) <= self._tolerance_cents
        least, most = _CLEARANCE_PIXELS
        clearance = min(max(_CLEARANCE_SEMITONES * layout.semitone_pixels, least), most)
        y = layout.y_of(to_midi(target.hz))
        tops = round(y - clearance) - LABEL_HEIGHT + 1, round(y + clearance)
        others = [
            other
            for other in (*self._placed.values(), *floating)
            if other and other.stop_s > note.start
        ]
        for text in theme.signed(cents), "":
            image = _image(target.name, colour, text, in_tune, layout.ratio)
            stop_s = note.start + image.width() / layout.ratio / layout.pixels_per_s
            for top in tops:
                label = Label(note.start, stop_s, top, image)
                fits = 0 <= top <= layout.height - LABEL_HEIGHT and stop_s <= edge_s
                if fits and not any(_collide(label, other) for other in others):
                    return label
        return None


def _collide(a: Label, b: Label) -> bool:
    level = abs(a.top - b.top) < LABEL_HEIGHT - _OVERLAP_PIXELS
    return level and a.start_s < b.stop_s and b.start_s < a.stop_s

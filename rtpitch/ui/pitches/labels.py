"""Each note's name and cents on the history, placed clear of the lines and of one another."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.notes import Span
from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.canvas import blank_image
from rtpitch.ui.pitches.tiles import Layout, Strip
from rtpitch.units import to_midi

MAX_LABEL_WIDTH = 130
_USUAL_WIDTH = 7  # times the font's size, with a sharp and two digits, in any language
_OVERLAP_PIXELS = 3  # of their heights, which the letters do not fill
_FONT_PIXELS = 11
_LARGE_FONT_PIXELS = 13
_LARGE_FROM_PIXELS = 700  # of the history's height
_IN_TUNE = theme.blend(theme.MUTED, theme.IN_TUNE, 0.55)  # quieter than what needs attention
_MIN_PIXELS_PER_S = 30
_MIN_SEMITONE_PIXELS = 3.5
_MIN_NOTE_S = 0.1
_ALWAYS_LABELLED_S = 0.5  # a note this long gets its label even over another's line
_NEARBY_SEMITONES = 3  # how far a note's curve may stray from its pitch
_TOUCHING_S = 0.03  # a note that ends this soon after another starts is not in its label's way
_CLEARANCE_SEMITONES = 0.45  # leaves room for a vibrato
_CLEARANCE_PIXELS = (2, 24)


class Label(NamedTuple):
    start_s: float
    stop_s: float
    top: int
    image: QImage


@lru_cache(600)
def _image(name: str, colour: int, cents: str, in_tune: bool, pixels: int, ratio: float) -> QImage:
    name_width = theme.text_width(name, pixels, bold=True) + 3
    image = blank_image(name_width + theme.text_width(cents, pixels) + 2, pixels + 2, ratio)
    with QPainter(image) as painter:
        painter.setFont(theme.font(pixels, bold=True))
        painter.setPen(theme.VOICES[colour])
        painter.drawText(QPointF(0, pixels - 1), name)
        painter.setFont(theme.font(pixels))
        painter.setPen(_IN_TUNE if in_tune else theme.OFF)
        painter.drawText(QPointF(name_width, pixels - 1), cents)
    return image


class Labels:
    """A label that is placed stays where it is, so that the tiles that share it agree."""

    def __init__(self, score: ViewModel, layout: Layout, tolerance_cents: float) -> None:
        self._score = score
        self.layout = layout
        self._tolerance_cents = tolerance_cents
        self._font_pixels = (
            _FONT_PIXELS if layout.height < _LARGE_FROM_PIXELS else _LARGE_FONT_PIXELS
        )
        self.height = self._font_pixels + 2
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

    def place(
        self, marks: Iterable[ShownNote], edge_s: float
    ) -> tuple[list[Label], list[ShownNote]]:
        """Returns the labels that are new, and the notes that are too near `edge_s` as yet."""
        new = []
        waiting = []
        for mark in marks:
            if mark.note in self._placed:
                continue
            if (
                mark.note.start + _USUAL_WIDTH * self._font_pixels / self.layout.pixels_per_s
                > edge_s
            ):
                waiting.append(mark)
                continue
            label = self._find_room(mark, edge_s, [])
            self._placed[mark.note] = label
            if label:
                new.append(label)
        return new, waiting

    def float_before(self, marks: Iterable[ShownNote], edge_s: float) -> list[Label]:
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

    def _find_room(self, mark: ShownNote, edge_s: float, floating: list[Label]) -> Label | None:
        note = mark.note
        if not self._roomy or note.end - note.start < _MIN_NOTE_S:
            return None
        others = [
            other
            for other in (*self._placed.values(), *floating)
            if other and other.stop_s > note.start
        ]
        over_a_line = None
        for label in self._choices(mark, edge_s):
            if not any(self._collide(label, other) for other in others):
                if not self._covers_a_line(label, note):
                    return label
                over_a_line = over_a_line or label
        return over_a_line if note.end - note.start >= _ALWAYS_LABELLED_S else None

    def _choices(self, mark: ShownNote, edge_s: float) -> Iterator[Label]:
        """Above the note, or else below it; and then the same without its cents."""
        note, colour, target = mark
        layout = self.layout
        cents = round(mark.cents)
        in_tune = abs(cents) <= self._tolerance_cents
        least, most = _CLEARANCE_PIXELS
        clearance = min(max(_CLEARANCE_SEMITONES * layout.semitone_pixels, least), most)
        y = layout.y_of(to_midi(target.hz))
        for text in theme.signed(cents), "":
            image = _image(target.name, colour, text, in_tune, self._font_pixels, layout.ratio)
            stop_s = note.start + image.width() / layout.ratio / layout.pixels_per_s
            if stop_s > edge_s:
                continue
            highest, lowest = self._rows(note, note.start, stop_s)
            above = round(min(y - clearance, highest - least)) - self.height + 1
            below = round(max(y + clearance, lowest + least))
            for top in above, below:
                if 0 <= top <= layout.height - self.height:
                    yield Label(note.start, stop_s, top, image)

    def _covers_a_line(self, label: Label, own: Note) -> bool:
        reach = _NEARBY_SEMITONES * self.layout.semitone_pixels + self.height
        for note in self._score.notes(label.start_s + _TOUCHING_S, label.stop_s):
            if note != own and abs(self.layout.y_of(to_midi(note.hz)) - label.top) < reach:
                highest, lowest = self._rows(note, label.start_s, label.stop_s)
                if highest < label.top + self.height - 2 and lowest > label.top + 1:
                    return True
        return False

    def _rows(self, note: Note, start_s: float, stop_s: float) -> tuple[float, float]:
        """The least and the greatest y of a note's line between two times."""
        first, stop = note.times.searchsorted((start_s, stop_s)).tolist()
        curve = note.curve_hz[first:stop].tolist() or [note.hz]
        return self.layout.y_of(to_midi(max(curve))), self.layout.y_of(to_midi(min(curve)))

    def _collide(self, a: Label, b: Label) -> bool:
        level = abs(a.top - b.top) < self.height - _OVERLAP_PIXELS
        return level and a.start_s < b.stop_s and b.start_s < a.stop_s

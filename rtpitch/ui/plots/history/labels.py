"""Each note's name and cents on the history, placed clear of the notes and of one another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QPainter

from rtpitch.app.history import TimeSpan
from rtpitch.app.viewmodel.model import ShownNote
from rtpitch.app.viewmodel.voices import NoteKey, key_of
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.plots.history.painting import body_pixels
from rtpitch.ui.plots.history.ruling import HistoryStyle
from rtpitch.ui.plots.history.tiles import Layout, Strip
from rtpitch.units import to_midi

MAX_LABEL_PIXELS = 130
_GAP_PIXELS = 3  # between the name and the cents
_OVERLAP_PIXELS = 3  # of their heights, which the letters do not fill
_FONT_PIXELS = 11
_LARGE_FONT_PIXELS = 13
_LARGE_FROM_PIXELS = 700  # of the history's height
_IN_TUNE = theme.blend(theme.MUTED, theme.IN_TUNE, 0.55)  # quieter than what needs attention
_MIN_PIXELS_PER_S = 30
_MIN_SEMITONE_PIXELS = 3.5
_MIN_NOTE_S = 0.1
_ALWAYS_LABELLED_S = 0.5  # a note this long gets its label even over another note
_TOUCHING_S = 0.03  # a note that ends this soon after another starts is not in its label's way
_MAX_CLEARANCE_PIXELS = 24  # from the middle of the body; a taller body has its label inside


class _Wording(NamedTuple):
    """What a note's label should say. The name or the cents are "" if there is no room as yet."""

    name: str
    cents: str
    in_tune: bool
    colour: int
    insists: bool  # whether it may lie over another note


class Label(NamedTuple):
    """A label in its place."""

    start_s: float
    stop_s: float
    top: int
    wording: _Wording


class _Entry(NamedTuple):
    note: Note
    wanted: _Wording
    label: Label | None


class Labels:
    """The labels for one layout. Each stays where it is put, so the tiles that share it agree."""

    def __init__(self, layout: Layout, style: HistoryStyle) -> None:
        self.layout = layout
        self._style = style
        self._pixels = _FONT_PIXELS if layout.height < _LARGE_FROM_PIXELS else _LARGE_FONT_PIXELS
        self._height = self._pixels + 2
        self._entries: dict[NoteKey, _Entry] = {}
        self.reach_s = MAX_LABEL_PIXELS / layout.pixels_per_s

    @property
    def placed(self) -> list[Label]:
        return [entry.label for entry in self._entries.values() if entry.label]

    def draw(
        self, painter: QPainter, strip: Strip, notes: Sequence[ShownNote], edge_s: float
    ) -> None:
        """Draw a strip's labels, first placing those that are new. None goes beyond `edge_s`.

        `notes` must include all that begin up to `reach_s` before the strip.
        """
        layout = self.layout
        if layout.pixels_per_s < _MIN_PIXELS_PER_S or layout.semitone_pixels < _MIN_SEMITONE_PIXELS:
            return
        start_s, stop_s = strip.span()
        for shown in notes:
            if shown.note.start < start_s - self.reach_s:
                continue
            key = key_of(shown.note)
            if key not in self._entries:
                wanted = self._word(shown, edge_s)
                self._entries[key] = _Entry(shown.note, wanted, self._place(shown, wanted, notes))
            label = self._entries[key].label
            if label and label.stop_s > start_s and label.start_s < stop_s:
                self._write(painter, round(strip.x_of(label.start_s)), label)

    def revise(self, notes: Sequence[ShownNote], span: TimeSpan, edge_s: float) -> list[TimeSpan]:
        """Drop the labels that no longer suit the `notes` of a span. Returns what to draw again."""
        stale = []
        now = {key_of(shown.note): shown for shown in notes}
        for key, (note, wanted, label) in list(self._entries.items()):
            if key not in now and not (span[0] <= note.start <= span[1]):
                continue
            wording = self._word(now[key], edge_s) if key in now else None
            if wording != wanted:
                del self._entries[key]
                new_stop_s = note.start + self._seconds(wording) if wording else note.start
                stale.append((note.start, max(new_stop_s, label.stop_s if label else 0)))
        return stale

    def keep_only(self, span: TimeSpan) -> None:
        """Forget the labels of the notes that start outside a span."""
        self._entries = {
            key: entry
            for key, entry in self._entries.items()
            if span[0] <= entry.note.start <= span[1]
        }

    def _write(self, painter: QPainter, x: float, label: Label) -> None:
        name, cents, in_tune, colour, _ = label.wording
        baseline = label.top + self._pixels - 1
        painter.setFont(theme.font(self._pixels, bold=True))
        painter.setPen(theme.VOICES[colour])
        painter.drawText(QPointF(x, baseline), name)
        if cents:
            x += theme.text_width(name, self._pixels, bold=True) + _GAP_PIXELS
            painter.setFont(theme.font(self._pixels))
            painter.setPen(_IN_TUNE if in_tune else theme.OFF)
            painter.drawText(QPointF(x, baseline), cents)

    def _seconds(self, wording: _Wording) -> float:
        """The width of a label, as a time."""
        width = theme.text_width(wording.name, self._pixels, bold=True) + _GAP_PIXELS
        width += theme.text_width(wording.cents, self._pixels) + 2
        return width / self.layout.pixels_per_s

    def _word(self, shown: ShownNote, edge_s: float) -> _Wording:
        """As much of a note's name and cents as fits whole before `edge_s`."""
        note = shown.note
        cents = round(shown.cents)
        wording = _Wording(
            shown.target.name,
            theme.signed(cents) if self._style.cents and note.is_measured else "",
            abs(cents) <= self._style.tolerance_cents,
            shown.colour,
            note.end - note.start >= _ALWAYS_LABELLED_S,
        )
        room_s = min(edge_s - note.start, self.reach_s)
        if self._seconds(wording) > room_s:
            wording = wording._replace(cents="")
        if self._seconds(wording) > room_s or note.end - note.start < _MIN_NOTE_S:
            wording = wording._replace(name="", cents="")
        return wording

    def _place(self, shown: ShownNote, wanted: _Wording, near: Sequence[ShownNote]) -> Label | None:
        if not wanted.name:
            return None
        others = [other for other in self.placed if other.stop_s > shown.note.start]
        over_a_note = None
        for label in self._choices(shown, wanted):
            if not any(self._collide(label, other) for other in others):
                if not any(self._covers(label, other) for other in near if other is not shown):
                    return label
                over_a_note = over_a_note or label
        return over_a_note if wanted.insists else None

    def _choices(self, shown: ShownNote, wanted: _Wording) -> Iterator[Label]:
        """Yield the possible places for a note's label, the best first.

        They are above the note's body and curve, or else below; and then the same without its
        cents.
        """
        note = shown.note
        y = self.layout.y_of(to_midi(shown.target.hz))
        clearance = min(body_pixels(self.layout) / 2 + 1, _MAX_CLEARANCE_PIXELS)
        for wording in wanted, wanted._replace(cents=""):
            stop_s = note.start + self._seconds(wording)
            curve_hz = note.curve_hz[: note.times.searchsorted(stop_s) + 1].tolist()
            above = min(y - clearance, self.layout.y_of(to_midi(max(curve_hz))) - 1)
            below = max(y + clearance, self.layout.y_of(to_midi(min(curve_hz))) + 1)
            for top in round(above) - self._height + 1, round(below):
                if 0 <= top <= self.layout.height - self._height:
                    yield Label(note.start, stop_s, top, wording)

    def _covers(self, label: Label, other: ShownNote) -> bool:
        if other.note.end < label.start_s + _TOUCHING_S or other.note.start > label.stop_s:
            return False
        apart = abs(self.layout.y_of(to_midi(other.target.hz)) - label.top - self._height / 2)
        return bool(apart < (body_pixels(self.layout) + self._height) / 2 - _OVERLAP_PIXELS)

    def _collide(self, a: Label, b: Label) -> bool:
        level = abs(a.top - b.top) < self._height - _OVERLAP_PIXELS
        return level and a.start_s < b.stop_s and b.start_s < a.stop_s

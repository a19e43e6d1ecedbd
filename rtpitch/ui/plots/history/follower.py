"""Keeps the notes within the history's range of pitch."""

from collections.abc import Sequence

from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.tracking.notes.note import Note
from rtpitch.ui.plots.history.viewport import BOTTOM_MIDI, MARGIN_SEMITONES, TOP_MIDI, Viewport
from rtpitch.units import to_midi

_AIM_EVERY_S = 0.5
_MIN_NOTE_S = 0.12  # a shorter note does not move the range, unless the tracker is sure of it
_SURE = 0.7
_WIDE_S = 200.0  # a wider view holds so many notes that it is aimed only after a change
_MIN_SEMITONES = 20  # fewer show cents better, and make the range move more often
_EDGE_SEMITONES = 1.5  # a note nearer than this to an edge moves the range
_MIN_USED_SHARE = 0.65  # of the range; when the notes use less, it closes in


def _counts(note: Note) -> bool:
    return note.end - note.start >= _MIN_NOTE_S or note.confidence >= _SURE


class RangeFollower:
    """Chooses the range of pitch that a following view glides to.

    The range moves only when a note nears its edge, or when much of it goes unused. It closes in
    only while the view moves in time, so that no edit makes it jump.
    """

    def __init__(self, model: ViewModel, view: Viewport) -> None:
        self._model = model
        self._view = view
        self._aimed_at_s = -_AIM_EVERY_S
        self._aimed_for: tuple[float, float] | None = None
        self._notes_changed = False

    def aim(
        self,
        clock_s: float,
        sounding: Sequence[ShownNote],
        also: Sequence[float],
        *,
        notes_changed: bool,
    ) -> None:
        """Set the view's `target` twice a second, and at once for a sounding note at its edge.

        The MIDI pitches in `also` are kept in view with the notes.
        """
        view = self._view
        self._notes_changed |= notes_changed
        escaping = any(
            _counts(note) and self._at_edge(to_midi(note.named_hz)) for note, *_ in sounding
        )
        if clock_s - self._aimed_at_s < _AIM_EVERY_S and not escaping:
            return
        self._aimed_at_s = clock_s
        moved = (view.start_s, view.span_s) != self._aimed_for
        if view.span_s > _WIDE_S and not (moved or self._notes_changed):
            return
        self._aimed_for = view.start_s, view.span_s
        self._notes_changed = False
        notes = self._model.notes(view.start_s, view.stop_s)
        pitches = [to_midi(note.named_hz) for note in notes if _counts(note)]
        pitches += [*also, *(view.include or ())]
        if pitches:
            self._frame(min(pitches), max(pitches), may_shrink=moved)

    def _at_edge(self, midi: float) -> bool:
        low, high = self._view.target
        return not low + _EDGE_SEMITONES <= midi <= high - _EDGE_SEMITONES

    def _frame(self, lowest: float, highest: float, *, may_shrink: bool) -> None:
        low, high = self._view.target
        semitones = max(highest - lowest + 2 * MARGIN_SEMITONES, _MIN_SEMITONES)
        semitones = min(semitones, TOP_MIDI - BOTTOM_MIDI)
        unused = may_shrink and semitones < _MIN_USED_SHARE * (high - low)
        if unused or self._at_edge(lowest) or self._at_edge(highest):
            low = min(max((lowest + highest - semitones) / 2, BOTTOM_MIDI), TOP_MIDI - semitones)
            self._view.target = low, low + semitones

"""Keeps the notes within the history's range of pitch."""

from collections.abc import Sequence

from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.app.viewport import Viewport
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

_AIM_EVERY_S = 0.5
_MIN_NOTE_S = 0.12  # a shorter note does not move the range, unless the tracker is sure of it
_SURE = 0.7
_WIDE_S = 200.0  # a wider view holds so many notes that it is aimed only after a change


def _counts(note: Note) -> bool:
    return note.end - note.start >= _MIN_NOTE_S or note.confidence >= _SURE


class RangeFollower:
    """The range closes in only while the view moves in time, so that no edit makes it jump."""

    def __init__(self, score: ViewModel, view: Viewport) -> None:
        self._score = score
        self._view = view
        self._aimed_at_s = -_AIM_EVERY_S
        self._aimed_for: tuple[float, float] | None = None
        self._notes_changed = False

    def aim(self, clock_s: float, sounding: Sequence[ShownNote], *, notes_changed: bool) -> None:
        """Now and then, and at once for a sounding note at the edge."""
        view = self._view
        self._notes_changed |= notes_changed
        escaping = any(
            _counts(note) and view.is_near_edge(to_midi(note.hz)) for note, *_ in sounding
        )
        if clock_s - self._aimed_at_s < _AIM_EVERY_S and not escaping:
            return
        self._aimed_at_s = clock_s
        moved = (view.start_s, view.span_s) != self._aimed_for
        if view.span_s > _WIDE_S and not (moved or self._notes_changed):
            return
        self._aimed_for = view.start_s, view.span_s
        self._notes_changed = False
        notes = self._score.notes(view.start_s, view.stop_s)
        if held := [note.hz for note in notes if _counts(note)]:
            view.aim(to_midi(min(held)), to_midi(max(held)), may_shrink=moved)

"""A recording's notes and markers, as the analysis brings them and as the user corrects them."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from rtpitch.app.player.note_index import NoteIndex
from rtpitch.storage.study import CorrectedNote, CorrectionMask, Marker, Span, Study
from rtpitch.tracking.notes.note import Note

_LOGGED_CHANGES = 256  # a view that has missed more than this draws everything again


@dataclass(frozen=True, eq=False)
class Edit:
    """One step that can be undone. `name` completes "Undo ..."."""

    name: str
    removed: tuple[Note, ...]
    added: tuple[Note, ...]
    markers_before: tuple[Marker, ...]
    markers_after: tuple[Marker, ...]

    def inverse(self) -> "Edit":
        return Edit(self.name, self.added, self.removed, self.markers_after, self.markers_before)


class Transcription:
    """Any thread may read it, one analysis adds to it, and the window's thread edits it.

    Attributes:
        revision: rises with every change to the notes.
        analysis: the number of the analysis whose notes are accepted.
        analysed_until: how far that has come, or None when it has ended.
        on_edit: called after each edit, undo and redo.
    """

    def __init__(self, study: Study | None = None) -> None:
        self._lock = threading.RLock()
        self._notes = NoteIndex(study.notes if study else ())
        self._removed = Counter(study.removed if study else ())
        self._done: list[Edit] = []
        self._undone: list[Edit] = []
        self._changes: deque[tuple[float, float]] = deque(maxlen=_LOGGED_CHANGES)
        self.markers = study.markers if study else ()
        self.revision = 0
        self.analysis = 0
        self.analysed_until = study.analysed_until if study else 0.0
        self.on_edit: Callable[[], None] = lambda: None
        self._resumed_at_s = self.analysed_until or 0.0
        self._kept = set(self._notes)  # those that did not come from the present analysis
        self._mask: CorrectionMask | None = None

    def __len__(self) -> int:
        return len(self._notes)

    def __contains__(self, note: Note) -> bool:
        return note in self._notes

    def __iter__(self) -> Iterator[Note]:
        with self._lock:
            return iter(list(self._notes))

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        with self._lock:
            return self._notes.between(start_s, stop_s)

    def after(self, place: tuple[float, ...]) -> Note | None:
        with self._lock:
            return self._notes.after(place)

    def before(self, place: tuple[float, ...]) -> Note | None:
        with self._lock:
            return self._notes.before(place)

    def changed_since(self, revision: int) -> tuple[float, float]:
        """The times between which notes have come or gone."""
        with self._lock:
            missed = self.revision - revision
            if not 0 <= missed <= len(self._changes):
                return -inf, inf
            spans = list(self._changes)[len(self._changes) - missed :]
        return min((s[0] for s in spans), default=inf), max((s[1] for s in spans), default=-inf)

    def snapshot(self) -> tuple[tuple[Note, ...], tuple[Span, ...], float | None]:
        """A study's `notes`, `removed` and `analysed_until`, all of one instant."""
        with self._lock:
            return tuple(self._notes), tuple(sorted(+self._removed)), self.analysed_until

    @property
    def last_edit(self) -> Edit | None:
        """What `undo` would take back."""
        return self._done[-1] if self._done else None

    @property
    def next_edit(self) -> Edit | None:
        """What `redo` would do again."""
        return self._undone[-1] if self._undone else None

    def edit(
        self,
        name: str,
        removed: Iterable[Note] = (),
        added: Iterable[Note] = (),
        markers: Iterable[Marker] | None = None,
    ) -> None:
        """Replace some notes with others, or the markers. An edit that changes nothing is none."""
        with self._lock:
            going = dict.fromkeys(note for note in removed if note in self._notes)
            coming = dict.fromkeys(added)
            edit = Edit(
                name,
                tuple(note for note in going if note not in coming),
                tuple(note for note in coming if note not in self._notes),
                self.markers,
                self.markers if markers is None else tuple(sorted(markers)),
            )
            if not (edit.removed or edit.added or edit.markers_after != self.markers):
                return
            self._done.append(edit)
            self._undone.clear()
            self._apply(edit)
        self.on_edit()

    def undo(self) -> Edit | None:
        """Returns the change that was made, which is the inverse of the last edit."""
        return self._step(self._done, self._undone, Edit.inverse)

    def redo(self) -> Edit | None:
        return self._step(self._undone, self._done, lambda edit: edit)

    def _step(
        self, source: list[Edit], target: list[Edit], change_for: Callable[[Edit], Edit]
    ) -> Edit | None:
        if not source:
            return None
        with self._lock:
            target.append(source.pop())
            change = change_for(target[-1])
            self._apply(change)
        self.on_edit()
        return change

    def _apply(self, edit: Edit) -> None:
        self._notes.discard(edit.removed)
        self._notes.add(edit.added)
        self._kept.difference_update(edit.removed)
        self._kept.update(edit.added)
        self._removed.update(_tracked_spans(edit.removed))
        self._removed.subtract(_tracked_spans(edit.added))
        self._mask = None
        self.markers = edit.markers_after
        self._log(edit.removed + edit.added)

    def _log(self, changed: Sequence[Note]) -> None:
        if changed:
            self._changes.append((min(n.start for n in changed), max(n.end for n in changed)))
            self.revision += 1

    def restart_analysis(self) -> None:
        """Drop the tracker's notes for those of a new analysis. Edits stay, and can be undone."""
        with self._lock:
            to_redo = {note for edit in self._undone for note in edit.removed}
            notes = list(self._notes)
            self._kept = {n for n in notes if isinstance(n, CorrectedNote) or n in to_redo}
            self._notes = NoteIndex(self._kept)
            self._mask = None
            self._resumed_at_s = 0.0
            self.analysed_until = 0.0
            self.analysis += 1
            self._log(notes)

    def accept(self, analysis: int, found: Sequence[Note], until_s: float | None) -> None:
        """Take the notes that an analysis has found up to a time, or with None, its last ones."""
        with self._lock:
            if analysis != self.analysis or self.analysed_until is None:
                return
            if self._mask is None:
                self._mask = CorrectionMask(self._kept, +self._removed, self._resumed_at_s)
            admitted = list(filter(self._mask.admits, found))
            self._notes.add(admitted)
            self.analysed_until = None if until_s is None else max(until_s, self._resumed_at_s)
            self._log(admitted)


def _tracked_spans(notes: Iterable[Note]) -> list[Span]:
    return [Span.of(note) for note in notes if not isinstance(note, CorrectedNote)]

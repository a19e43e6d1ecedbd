"""The one store of an open recording's notes and annotations, with its history for undo."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from rtpitch.export.study_notes import Findings, NoteSearch
from rtpitch.storage.study import Annotations, Marker, Study
from rtpitch.tracking.notes.corrected import CorrectedNote, CorrectedNotes
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings

_LOGGED_CHANGES = 256  # a view that has missed more than this draws everything again


@dataclass(frozen=True, eq=False)
class Edit:
    """One step that can be undone. `name` completes "Undo: ...".

    `removed` and `added` are the notes that it changed, which undoing and redoing select.
    """

    name: str
    removed: tuple[Note, ...] = ()
    added: tuple[Note, ...] = ()


@dataclass(frozen=True)
class _Version:
    """A snapshot of all that can be undone, as `edit` left it."""

    edit: Edit | None
    search: NoteSearch
    notes: CorrectedNotes
    annotations: Annotations


class Transcription:
    """An open recording's corrected notes, by start, and its annotations.

    Each edit makes a new version of the whole, which shares what did not change, and undoing goes
    back to the version before. Finding the notes again is such an edit, so a correction is always
    undone on the notes that it was made on.

    Any thread may read it. The window's thread edits it, and an analysis adds notes to it.

    Attributes:
        revision: rises with every change to the notes.
        generation: rises whenever one analysis's notes take the place of another's.
        on_edit: is called after each edit, undo and redo.
        on_found: is called on an analysis's thread, after it has brought notes.
    """

    def __init__(self, study: Study) -> None:
        notes = CorrectedNotes.of(study.notes, study.removed)
        search = NoteSearch(Findings(notes.found, study.settings, study.analysed_until))
        self._now = _Version(None, search, notes, study.annotations)
        self._earlier: list[_Version] = []
        self._undone: list[_Version] = []
        self._lock = threading.RLock()
        self._changed_spans: deque[tuple[float, float]] = deque(maxlen=_LOGGED_CHANGES)
        self._run = 0
        self.revision = 0
        self.generation = 0
        self.on_edit: Callable[[], None] = lambda: None
        self.on_found: Callable[[], None] = lambda: None

    def __len__(self) -> int:
        return len(self._now.notes)

    def __contains__(self, note: Note) -> bool:
        return note in self._now.notes

    def __iter__(self) -> Iterator[Note]:
        return iter(self._now.notes)

    def between(self, start_s: float, stop_s: float) -> list[Note]:
        """The notes that sound at some time from `start_s` to `stop_s`, in order."""
        return self._now.notes.between(start_s, stop_s)

    @property
    def corrected(self) -> Iterable[Note]:
        """The notes that the user made or changed."""
        return self._now.notes.added

    @property
    def annotations(self) -> Annotations:
        return self._now.annotations

    @property
    def markers(self) -> tuple[Marker, ...]:
        return self._now.annotations.markers

    @property
    def search(self) -> NoteSearch:
        """The search for the tracker's notes. It has the settings that are in force."""
        return self._now.search

    @property
    def analysed_until(self) -> float | None:
        """How far into the recording the notes reach, or None if they reach its end."""
        return self._now.search.findings.until_s

    @property
    def last_edit(self) -> Edit | None:
        """What `undo` would take back."""
        return self._now.edit

    @property
    def next_edit(self) -> Edit | None:
        """What `redo` would do again."""
        return self._undone[-1].edit if self._undone else None

    def work_mark(self, *, with_analysis: bool) -> object:
        """A value that is equal at two times if the user's work is the same, as after an undo.

        `with_analysis` counts finding the notes again as work.
        """
        with self._lock:
            now = self._now
            analysis = (now.search, now.search.is_replacing) if with_analysis else None
            return now.notes.added, now.notes.removed, now.annotations, analysis

    def changed_since(self, revision: int) -> tuple[float, float]:
        """The times between which notes have come or gone."""
        with self._lock:
            missed = self.revision - revision
            if not 0 <= missed <= len(self._changed_spans):
                return -inf, inf
            spans = list(self._changed_spans)[len(self._changed_spans) - missed :]
        return min((s[0] for s in spans), default=inf), max((s[1] for s in spans), default=-inf)

    def put_into(self, study: Study) -> Study:
        """The study with the notes that are shown now, their settings and the annotations."""
        with self._lock:
            now = self._now
            findings = now.search.findings
        return replace(
            study,
            notes=now.notes,
            removed=now.notes.removed,
            settings=findings.settings,
            analysed_until=findings.until_s,
            annotations=now.annotations,
        )

    def edit(
        self, name: str, removed: Iterable[Note] = (), added: Iterable[CorrectedNote] = ()
    ) -> None:
        """Replace some notes with others. An edit that changes nothing is not a step."""
        going = tuple(removed)
        coming = tuple(added)
        if set(going) != set(coming):
            with self._lock:
                notes = self._now.notes.edited(going, coming)
                self._do(Edit(name, going, coming), notes=notes)
            self.on_edit()

    def annotate(self, name: str, **changes: Any) -> None:
        """Replace fields of the annotations, as one step that can be undone."""
        annotations = replace(self.annotations, **changes)
        if annotations != self.annotations:
            with self._lock:
                self._do(Edit(name), annotations=annotations)
            self.on_edit()

    def find_again(self, settings: TrackerSettings) -> None:
        """Begin a new search, as one step. The present notes stay until it has found others."""
        with self._lock:
            search = NoteSearch(self.search.findings, settings)
            self._do(Edit("find the notes again"), search=search)
        self.on_edit()

    def undo(self) -> Edit | None:
        """Take back the last edit, and return it."""
        with self._lock:
            edit = self.last_edit
            if edit:
                self._undone.append(self._now)
                self._show(self._earlier.pop(), edit)
        self.on_edit()
        return edit

    def redo(self) -> Edit | None:
        """Make the edit that was last undone, and return it."""
        with self._lock:
            edit = self.next_edit
            if edit:
                self._earlier.append(self._now)
                self._show(self._undone.pop(), edit)
        self.on_edit()
        return edit

    def begin_analysis(self) -> Callable[[Sequence[Note], float | None], None]:
        """Return the function to which a new analysis gives its notes, as `NoteSearch.accept`.

        From now on, what any earlier analysis gives is ignored.
        """
        with self._lock:
            self._run += 1
            run = self._run
            search = self.search
            search.restart()

        def accept(found: Sequence[Note], until_s: float | None) -> None:
            with self._lock:
                if run != self._run or search.is_complete:
                    return
                was_replacing = search.is_replacing
                search.accept(found, until_s)
                if search is not self.search or search.is_replacing:
                    return
                self._now = replace(self._now, notes=self._now.notes.over(search.findings.notes))
                if was_replacing:
                    self._log_replacement()
                else:
                    self._log_notes(found)
            self.on_found()

        return accept

    def _do(self, edit: Edit, **changes: Any) -> None:
        self._earlier.append(self._now)
        self._undone.clear()
        self._show(replace(self._now, edit=edit, **changes), edit)

    def _show(self, version: _Version, edit: Edit) -> None:
        """Make a version the present one, with any notes that its search has found since."""
        before = self._now
        notes = version.notes.over(version.search.findings.notes)
        self._now = replace(version, notes=notes)
        if notes.found is not before.notes.found:
            self._log_replacement()
            return
        changed = [*edit.removed, *edit.added]
        if notes.hidden is not before.notes.hidden:
            changed += notes.hidden ^ before.notes.hidden
        self._log_notes(changed)

    def _log_replacement(self) -> None:
        self.generation += 1
        self._log(-inf, inf)

    def _log_notes(self, notes: Sequence[Note]) -> None:
        if notes:
            self._log(min(note.start for note in notes), max(note.end for note in notes))

    def _log(self, start_s: float, stop_s: float) -> None:
        self._changed_spans.append((start_s, stop_s))
        self.revision += 1

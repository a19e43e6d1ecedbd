"""The notes that the tracker finds in a recording, as they come in from an analysis."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from rtpitch.tracking.notes.corrected import NoteMatcher
from rtpitch.tracking.notes.index import NoteIndex
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings

_RESUME_MARGIN_S = 1.0  # notes are decoded a little out of order, so a resumed analysis looks back


class Findings(NamedTuple):
    """The tracker's notes of a recording.

    Attributes:
        settings: those that they were found with.
        until_s: how far into the recording they reach, or None if they reach its end.
    """

    notes: NoteIndex
    settings: TrackerSettings
    until_s: float | None = 0.0


class NoteSearch:
    """The search for a recording's notes with one choice of settings. It can stop and resume.

    If it is to replace earlier notes, `findings` are those until the new notes reach as far. So a
    search that fails part of the way loses nothing.
    """

    def __init__(self, findings: Findings, new_settings: TrackerSettings | None = None) -> None:
        self.findings = findings
        self.settings = new_settings or findings.settings
        self.is_replacing = new_settings is not None
        self.restart()

    @property
    def is_complete(self) -> bool:
        return not self.is_replacing and self.findings.until_s is None

    def restart(self) -> None:
        """Get ready for an analysis that begins at the recording's start."""
        self._new = Findings(NoteIndex(), self.settings) if self.is_replacing else self.findings
        self._settled_s = _reach_s(self._new.until_s) - _RESUME_MARGIN_S
        self._known = NoteMatcher(self._new.notes.between(self._settled_s, inf))

    def accept(self, found: Sequence[Note], until_s: float | None) -> None:
        """Take the notes that the analysis has found up to a time; or with None, its last ones."""
        if self.is_complete:
            return
        unsettled = (note for note in found if note.end > self._settled_s)
        unknown = [note for note in unsettled if not self._known.matches(note)]
        until_s = max(until_s, self._new.until_s, key=_reach_s)
        self._new = Findings(self._new.notes.changed(added=unknown), self.settings, until_s)
        if _reach_s(until_s) >= _reach_s(self.findings.until_s):
            self.findings = self._new
            self.is_replacing = False


def _reach_s(until_s: float | None) -> float:
    return inf if until_s is None else until_s

"""Finds the tracker's notes for a study, whether it is open in the player or being exported."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import NamedTuple

from rtpitch.audio.files.decode import Recording
from rtpitch.export.analysis import track_recording
from rtpitch.storage.study import Study
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.corrected import CorrectedNotes, NoteMatcher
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


def frames_and_notes(
    recording: Recording, settings: TrackerSettings, channel: int | None
) -> Iterator[tuple[list[Frame], list[Note]]]:
    """About a second of frames at a time, with the notes that have ended.

    The last pair, and only that, has no frames.
    """
    collector = NoteCollector()
    for frames in track_recording(recording, settings, channel):
        if frames:
            yield frames, collector.extend(frames)
    yield [], collector.flush()


def study_notes(
    study: Study, settings: TrackerSettings, progress: Callable[[float], None] = lambda _: None
) -> list[Note]:
    """A study's corrected notes, by start.

    The recording is analysed only if the study was saved before its analysis ended, or if
    `settings` are not the study's. Either way, the user's corrections are kept, and `progress`
    is given the share done.
    """
    saved = list(study.notes)
    if settings == study.settings and study.analysed_until is None:
        return saved
    notes = CorrectedNotes.of(saved, study.removed)
    findings = Findings(notes.found, study.settings, study.analysed_until)
    search = NoteSearch(findings, None if settings == study.settings else settings)
    with Recording(study.recording, study.track) as recording:
        for frames, found in frames_and_notes(recording, settings, study.channel):
            search.accept(found, frames[-1].time if frames else None)
            if frames:
                progress(min(frames[-1].time / (recording.duration_s or inf), 1))
    return list(notes.over(search.findings.notes))

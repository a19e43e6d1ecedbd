"""Finds the notes of a recording for a study, and gives the notes that a study exports."""

from collections.abc import Callable, Iterator
from math import inf

from rtpitch.audio.files.decode import Recording
from rtpitch.export.analysis import track_recording
from rtpitch.storage.study import Study
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.corrected import CorrectedNotes
from rtpitch.tracking.notes.findings import Findings, NoteSearch
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings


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

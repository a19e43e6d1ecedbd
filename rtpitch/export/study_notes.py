"""The notes that a study exports."""

from collections.abc import Callable
from math import inf

from rtpitch.audio.files.decode import Recording
from rtpitch.export.analysis import track_recording
from rtpitch.storage.study import CorrectedNote, CorrectionMask, Study, note_order
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings


def study_notes(
    study: Study, settings: TrackerSettings, progress: Callable[[float], None] = lambda _: None
) -> list[Note]:
    """Its saved notes, by start.

    The recording is analysed only if the study was saved before its analysis ended, or if
    `settings` are not the study's. Either way, the user's corrections are kept, and `progress`
    is given the share done.
    """
    if settings != study.settings:
        kept: list[Note] = [note for note in study.notes if isinstance(note, CorrectedNote)]
        mask = CorrectionMask(kept, study.removed)
    elif study.analysed_until is not None:
        kept = list(study.notes)
        mask = CorrectionMask(kept, study.removed, study.analysed_until)
    else:
        return list(study.notes)
    collector = NoteCollector()
    with Recording(study.recording, study.track) as recording:
        for frames in track_recording(recording, settings, study.channel):
            kept += filter(mask.admits, collector.extend(frames))
            if frames:
                progress(min(frames[-1].time / (recording.duration_s or inf), 1))
    kept += filter(mask.admits, collector.flush())
    return sorted(kept, key=note_order)

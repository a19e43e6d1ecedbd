"""Analyses an open recording in the background, ahead of the playhead."""

import threading
from pathlib import Path

from rtpitch.app.history import WholeHistory
from rtpitch.app.player.transcription import Transcription
from rtpitch.audio.files.decode import Recording
from rtpitch.audio.files.spool import no_room
from rtpitch.errors import explain
from rtpitch.export.analysis import track_recording
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import prepare


class Analysis(threading.Thread):
    """Fills `history`, and gives `notes` what it finds unless they are complete already.

    Raises `RtpitchError` if the temporary folder is full.
    """

    def __init__(
        self, path: Path, settings: TrackerSettings, channel: int | None, track: int | None
    ) -> None:
        super().__init__(name="rtpitch analysis", daemon=True)
        self._path = path
        self._channel = channel
        self._track = track
        self._cancelled = False
        self.settings = settings
        self.compiled: float | None = None
        self.problem = ""
        try:
            self.history = WholeHistory()
        except OSError as error:
            raise no_room("analysis", error) from error

    def begin(self, notes: Transcription) -> None:
        self._notes = notes
        self._number = notes.analysis
        self.start()

    def close(self) -> None:
        self._cancelled = True
        self.history.close()

    def run(self) -> None:
        try:
            prepare(lambda share: setattr(self, "compiled", share))
            self.compiled = None
            with Recording(self._path, self._track) as recording:
                self._analyse(recording)
            self.problem = self.problem or f"{recording.warning} {recording.remark}".strip()
        except Exception as error:
            self.problem = explain(error)

    def _analyse(self, recording: Recording) -> None:
        collector = NoteCollector()
        for frames in track_recording(recording, self.settings, self._channel):
            if self._cancelled:
                return
            if frames and self._notes.analysed_until is not None:
                self._notes.accept(self._number, collector.extend(frames), frames[-1].time)
            try:
                if not self.problem:
                    self.history.add(frames)
            except OSError as error:  # the notes need no disk, so they carry on
                self.problem = str(no_room("analysis", error))
        self._notes.accept(self._number, collector.flush(), None)

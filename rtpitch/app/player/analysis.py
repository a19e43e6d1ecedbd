"""Analyses an open recording in the background, ahead of the playhead."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rtpitch.app.history import WholeHistory
from rtpitch.app.player.transcription import Transcription
from rtpitch.audio.devices.speaker import RATE
from rtpitch.audio.files.decode import Recording
from rtpitch.audio.files.spool import Spool, no_room
from rtpitch.errors import AudioFileError, explain
from rtpitch.export.study_notes import frames_and_notes
from rtpitch.export.survey import Known, Survey
from rtpitch.music.performance import Performance
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import prepare

_SHORT_BY_S = 0.5  # an analysis that ends this long before the sound that plays has lost its file


class Analysis(threading.Thread):
    """One pass of the tracker over a recording, which fills `history` and finds the notes.

    The file is opened at once, so that a failure is known before anything is changed.

    Attributes:
        compiled: the share of the tracker that is compiled, or None unless it is compiling.
        problem: what has gone wrong, or "".

    Raises:
        RtpitchError: if the file cannot be read, or the temporary folder is full.
    """

    def __init__(self, path: Path, channel: int | None, track: int | None, spool: Spool) -> None:
        super().__init__(name="rtpitch analysis", daemon=True)
        self._channel = channel
        self._track = track
        self._spool = spool
        self._cancelled = False
        self.compiled: float | None = None
        self.problem = ""
        with ExitStack() as on_failure:
            self._recording = on_failure.enter_context(Recording(path, track))
            try:
                self.history = WholeHistory()
            except OSError as error:
                raise no_room("analysis", error) from error
            on_failure.pop_all()

    def begin(self, notes: Transcription, on_end: Callable[[Survey], None]) -> None:
        """Start the thread, which carries out the present search of `notes`.

        Once it has heard the whole recording, it gives `on_end` a survey for the beats and the key.
        """
        self._notes = notes
        self._on_end = on_end
        self._settings = notes.search.settings
        self._accept = notes.begin_analysis()
        self.start()

    def close(self) -> None:
        self._cancelled = True
        self.history.close()

    def run(self) -> None:
        try:
            with self._recording as recording:
                prepare(self._note_compiled)
                self.compiled = None
                self._analyse(recording)
            self.problem = self.problem or f"{recording.warning} {recording.remark}".strip()
        except Exception as error:
            self.problem = explain(error)

    def _note_compiled(self, share: float) -> None:
        self.compiled = share

    def _analyse(self, recording: Recording) -> None:
        until_s = 0.0
        heard = Performance()
        for frames, found in frames_and_notes(recording, self._settings, self._channel):
            if self._cancelled:
                return
            heard.add(frames, [])
            if not frames:
                if until_s < self._spool.samples / RATE - _SHORT_BY_S:
                    raise AudioFileError(
                        f"{recording.path.name} could not be read to its end, so the notes that "
                        "it had are kept."
                    )
                self._accept(found, None)
                heard.add([], self._notes)  # with their corrections, as an export would have them
                self._survey(heard, recording.path)
                return
            until_s = frames[-1].time
            self._accept(found, until_s)
            try:
                if not self.problem:
                    self.history.add(frames)
            except OSError as error:  # the notes need no disk, so they carry on
                self.problem = str(no_room("analysis", error))

    def _survey(self, heard: Performance, path: Path) -> None:
        """Give `on_end` a survey of all that was heard, from which to find the beats and the key.

        If only the melody was tracked, the whole band is analysed too, as it has the beat and the
        key.
        """
        band = None
        if self._settings.instrument == "melody":
            band = Performance()
            with Recording(path, self._track) as recording:
                for frames, found in frames_and_notes(recording, TrackerSettings(), self._channel):
                    if self._cancelled:
                        return
                    band.add(frames, found)
        if not self._cancelled:
            self._on_end(Survey(heard, TuningSystem(), Known(), band))

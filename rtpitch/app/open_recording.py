"""An open recording: its player, and its analysis running ahead in the background."""

import threading
from pathlib import Path

from rtpitch.app.history import WholeHistory
from rtpitch.audio.files.decode import Recording
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.player import Notes, Player
from rtpitch.errors import explain
from rtpitch.export.analysis import track_recording
from rtpitch.export.summary import Summary
from rtpitch.music.names import to_hz
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import prepare


class Analysis(threading.Thread):
    def __init__(
        self, path: Path, settings: TrackerSettings, system: TuningSystem, channel: int | None
    ) -> None:
        super().__init__(name="rtpitch analysis", daemon=True)
        self._path = path
        self._channel = channel
        self.settings = settings
        self.history = WholeHistory()
        self.summary = Summary(system)
        self.compiled: float | None = None
        self.problem = ""
        self.cancelled = False
        self.start()

    def run(self) -> None:
        try:
            prepare(lambda share: setattr(self, "compiled", share))
            self.compiled = None
            with Recording(self._path) as recording:
                for frames in track_recording(recording, self.settings, self._channel):
                    if self.cancelled:
                        return
                    self.history.add(frames)
                    self.summary.add(frames)
            self.problem = recording.warning
        except Exception as error:
            self.problem = explain(error)


class OpenRecording:
    """Raises `AudioFileError` if the file cannot be read; otherwise it starts to play."""

    def __init__(
        self, path: Path, settings: TrackerSettings, system: TuningSystem, channel: int | None
    ) -> None:
        self.path = path
        self.channel = channel
        self.spool = Spool(path, channel)
        self.analysis = Analysis(path, settings, system, channel)
        self.player = Player(self.spool, self._notes_at)
        self.player.change(playing=True)

    def reanalyse(self, settings: TrackerSettings, system: TuningSystem) -> None:
        self.analysis.summary.system = system
        if settings != self.analysis.settings:
            self.analysis.cancelled = True
            self.analysis = Analysis(self.path, settings, system, self.channel)

    def describe(self) -> list[str]:
        analysis = self.analysis
        state = str(self.analysis.summary)
        if analysis.compiled is not None:
            state = f"compiling the tracker, once: {analysis.compiled:.0%}"
        elif analysis.is_alive():
            state = (
                f"analysing: {min(analysis.history.end_s / max(self.spool.duration_s, 1), 1):.0%}"
            )
        return [self.path.name, state]

    @property
    def problem(self) -> str:
        return self.spool.problem or self.analysis.problem or self.player.problem

    def close(self) -> None:
        self.analysis.cancelled = True
        self.player.close()
        self.spool.close()

    def _notes_at(self, time_s: float) -> Notes:
        """Levels are compressed, so that a quiet note can be heard beside a loud one."""
        points = self.analysis.history.points(time_s).tolist()
        return {
            note: (to_hz(midi), 0.2 * 10 ** (min(level_db, -10) / 50))
            for note, midi, *_, level_db in points
        }

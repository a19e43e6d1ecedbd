"""An open recording: its player, its analysis, its notes, and the study that keeps them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rtpitch.app.player.analysis import Analysis
from rtpitch.app.player.document import Document, Opened, load
from rtpitch.app.player.editor import Editor
from rtpitch.app.player.playhead_tuner import PlayheadTuner
from rtpitch.app.player.summary import SummaryLine
from rtpitch.app.player.transcription import Transcription
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.player import Player
from rtpitch.audio.playback.tones import Tones, tones_at
from rtpitch.errors import RtpitchError
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import Study, View
from rtpitch.storage.study_names import study_beside
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings


def _remove_with_folder(path: Path) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
        path.parent.rmdir()


class OpenRecording:
    """`path` is a recording or a study. Raises `RtpitchError` if it cannot be opened; else plays.

    A study brings its own `settings`, `system`, `channel` and `track`. `opened` is what `load`
    gives for the path, if the caller has that already. A `temporary` sound is alone in a folder,
    which is removed on closing. `notes` are taken in place of those that the analysis would find.

    Attributes:
        path: the recording's.
        view: what the window shows, which the window keeps up to date for the study.
        recovered: whether it was opened with unsaved work that a crash had left.
    """

    def __init__(
        self,
        path: Path,
        settings: TrackerSettings,
        system: TuningSystem,
        channel: int | None,
        *,
        track: int | None = None,
        opened: Opened | None = None,
        temporary: bool = False,
        notes: Sequence[Note] | None = None,
    ) -> None:
        with ExitStack() as self._resources:
            if temporary:
                self._resources.callback(_remove_with_folder, path)
            opened = opened or load(path)
            study = opened.study
            self.path = opened.recording
            self.temporary = temporary or opened.temporary
            self.recovered = opened.recovered_from is not None
            self.system = study.system if study else system
            self.channel = study.channel if study else channel
            self.track = study.track if study else track
            self.view: View | None = study.view if study else None
            self.spool = Spool(self.path, self.channel, self.track)
            self._resources.callback(self.spool.close)
            self.analysis = self._new_analysis(study.settings if study else settings)
            self._resources = self._resources.pop_all()
        self.notes = Transcription(study)
        if notes is not None:
            self.notes.accept(self.notes.analysis, notes, None)
        self.editor = Editor(self.notes, lambda: self.spool.duration_s)
        self.document = Document(opened)
        self.player = Player(self.spool, self._tones_at)
        self._tuner: PlayheadTuner | None = None
        self._summary = SummaryLine(self.notes)
        self._problem = ""
        self._discarding = False
        self._closed = False
        self._prepared_for: int | None = None
        differs_from_file = self.recovered or (study is not None and study.recording != self.path)
        self._saved_state = None if differs_from_file else self._state()
        self._copied_state: object = None
        self.notes.on_edit = self._update_copy
        self.analysis.begin(self.notes)
        if study:
            self.player.change(start_s=study.playhead, speed=study.speed)
            self.player.change(loop=study.loop)
        self.player.change(playing=True)

    @property
    def settings(self) -> TrackerSettings:
        return self.analysis.settings

    @property
    def title(self) -> str:
        return (self.document.path or self.path).name + "*" * self.unsaved

    @property
    def problem(self) -> str:
        parts = self.document, self.spool, self.analysis, self._tuner, self.player
        return self._problem or next((part.problem for part in parts if part and part.problem), "")

    def describe(self) -> list[str]:
        analysis = self.analysis
        if analysis.compiled is not None:
            return [self.path.name, f"compiling the tracker, once: {analysis.compiled:.0%}"]
        if analysis.is_alive():
            share = min(analysis.history.end_s / max(self.spool.duration_s, 1), 1)
            return [self.path.name, f"analysing: {share:.0%}"]
        return [self.path.name, self._summary.text(self.system, self.spool.duration_s)]

    def reanalyse(self, settings: TrackerSettings, system: TuningSystem) -> None:
        """Take up these settings. If the tracker's have changed, its notes are found again."""
        self.system = system
        if settings != self.settings:
            self.find_notes_again(settings)

    def find_notes_again(self, settings: TrackerSettings) -> None:
        """The user's corrections are kept."""
        try:
            analysis = self._new_analysis(settings)
        except RtpitchError as error:
            self._problem = str(error)
            return
        self._problem = ""
        self.analysis.close()
        self.analysis = analysis
        self.notes.restart_analysis()
        analysis.begin(self.notes)

    def _new_analysis(self, settings: TrackerSettings) -> Analysis:
        return Analysis(self.path, settings, self.channel, self.track)

    def feed_tuner(self, feed: TunerFeed) -> None:
        self._tuner = PlayheadTuner(self.spool, self.player, feed)
        self._resources.callback(self._tuner.close)

    def poll(self) -> None:
        """Call now and then."""
        self.player.poll()
        if self.notes.analysed_until is None and self._prepared_for != self.notes.analysis:
            self._prepared_for = self.notes.analysis
            self.document.prepare(list(self.notes))
        self._update_copy()

    def _tones_at(self, time_s: float) -> Tones:
        return tones_at(self.notes.between(time_s, time_s), time_s)

    def _state(self) -> tuple[object, ...]:
        """Changes with whatever is worth asking about. Settings count once a study has them."""
        if self.document.path is None:
            return (self.notes.last_edit,)
        return self.notes.last_edit, self.notes.analysis, self.system

    @property
    def unsaved(self) -> bool:
        return self._state() != self._saved_state and not self._discarding

    def study(self) -> Study:
        notes, removed, analysed_until = self.notes.snapshot()
        return Study(
            recording=self.path,
            track=self.track,
            channel=self.channel,
            settings=self.settings,
            system=self.system,
            notes=notes,
            removed=removed,
            analysed_until=analysed_until,
            loop=self.player.cue.loop,
            speed=self.player.cue.speed,
            playhead=self.player.time_s,
            markers=self.notes.markers,
            view=self.view,
        )

    @property
    def study_path(self) -> Path:
        """Where the study is saved, unless the user chooses another place."""
        return self.document.path or study_beside(self.path)

    def save(self, path: Path) -> None:
        """Raises `RtpitchError` if it cannot; the work is then still unsaved and recoverable."""
        self.document.save(path, self.study())
        self._saved_state = self._state()
        self._copied_state = None

    def save_place(self) -> None:
        """Keep a new loop or speed in a saved study, as these are not worth a question.

        A stray click can end a loop, so only saving on request removes one from the study.
        """
        document = self.document
        saved = document.saved
        if not (saved and document.path) or self._state() != self._saved_state:
            return
        loop = self.player.cue.loop or saved.loop
        was_unfinished = saved.analysed_until is not None
        changed = was_unfinished or (loop, self.player.cue.speed) != (saved.loop, saved.speed)
        if changed and document.is_free(document.path) and document.is_recording_unchanged():
            with suppress(RtpitchError):
                document.save(document.path, replace(self.study(), loop=loop))

    def sound_saved(self, path: Path) -> None:
        """A temporary sound has been copied to `path`, which is the recording from here on."""
        self.path = path.absolute()
        self.temporary = False
        self.document.sound_moved(path)
        self.document.drop_copy()
        self._copied_state = None
        self._update_copy()

    def _update_copy(self) -> None:
        if self._closed or self._discarding:
            return
        cue = self.player.cue
        finished = self.notes.analysed_until is None
        state = (self._state(), self.settings, finished, cue.loop, cue.speed)
        if state != self._copied_state:
            self._copied_state = state
            if self.unsaved:
                self.document.keep_copy(self.study(), with_sound=self.temporary)
            else:
                self.document.drop_copy()

    @contextmanager
    def discarding(self) -> Iterator[None]:
        """Unsaved work is given up if it is closed within this block, and otherwise kept."""
        self._discarding = True
        try:
            yield
        finally:
            self._discarding = False

    def close(self) -> None:
        """Unsaved work stays in a recovery copy."""
        self._update_copy()
        self._closed = True
        self.document.close(keep_copy=self.unsaved)
        self.analysis.close()
        self.player.close()
        self._resources.close()

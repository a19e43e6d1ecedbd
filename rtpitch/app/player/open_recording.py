"""An open recording: its playback, its analysis, its notes, and the study that keeps them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rtpitch.app.announcer import Topic
from rtpitch.app.history import History
from rtpitch.app.player.analysis import Analysis
from rtpitch.app.player.document import Document, Opened, file_stamp
from rtpitch.app.player.editor import Editor
from rtpitch.app.player.playhead_tuner import PlayheadTuner
from rtpitch.app.player.recovery import temporary_sound
from rtpitch.app.player.rhythm import RhythmEditor
from rtpitch.app.player.summary import SummaryLine
from rtpitch.app.player.transcription import Transcription
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.recording import RecordingPlayback
from rtpitch.audio.playback.tones import Tones, tones_at
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import Study
from rtpitch.storage.study_names import study_beside
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings


class OpenRecording:
    """A recording in the player, which starts playing at once.

    A study brings its own `settings`, `system`, `channel` and `track`. A `temporary` sound is alone
    in a folder, which is removed on closing. `notes` are taken in place of those that the analysis
    would find. `announce` is told of changes, as `Announcer.announce` is.

    Attributes:
        path: the recording's.
        view: what the window shows, which the window keeps up to date for the study.
        recovered: whether it was opened with unsaved work that a crash had left.

    Raises:
        RtpitchError: if it cannot be opened.
    """

    def __init__(
        self,
        opened: Opened,
        settings: TrackerSettings,
        system: TuningSystem,
        *,
        channel: int | None = None,
        track: int | None = None,
        temporary: bool = False,
        notes: Sequence[Note] | None = None,
        announce: Callable[[Topic], None] = lambda _: None,
    ) -> None:
        study = opened.study or Study(
            recording=opened.recording,
            channel=channel,
            track=track,
            settings=settings,
            system=system,
            notes=notes or (),
            analysed_until=0.0 if notes is None else None,
        )
        self.path = opened.recording
        self.temporary = temporary or opened.temporary
        self.recovered = opened.recovered_from is not None
        self.system = study.system
        self.channel = study.channel
        self.track = study.track
        self.view = study.view
        self._announce = announce
        self._file_stamp = file_stamp(self.path)
        with ExitStack() as self._resources:
            if temporary:
                self._resources.enter_context(temporary_sound(self.path))
            self.spool = Spool(self.path, self.channel, self.track)
            self._resources.callback(self.spool.close)
            self.analysis = self._new_analysis()
            self._resources = self._resources.pop_all()
        self.notes = Transcription(study)
        self.editor = Editor(self.notes, self, on_select=lambda: announce(Topic.SELECTION))
        self.rhythm = RhythmEditor(self.notes, self.system, on_change=lambda: announce(Topic.NOTES))
        self.document = Document(opened)
        self.player = RecordingPlayback(self.spool, self._tones_at, self.rhythm.clicks)
        self._tuner: PlayheadTuner | None = None
        self._summary = SummaryLine(self.notes)
        self._next_analysis: Analysis | None = None
        self._problem = ""
        self._discarding = False
        self._closed = False
        differs_from_file = self.recovered or study.recording != self.path
        self._saved_work = None if differs_from_file else self._work()
        self._copied_state: object = None
        self._analysed_search = self.notes.search
        self.notes.on_edit = self._after_edit
        self.notes.on_found = lambda: announce(Topic.NOTES)
        self.analysis.begin(self.notes, self.rhythm.take)
        self.player.change(start_s=study.playhead, speed=study.speed)
        self.player.change(loop=study.loop)
        self.player.change(playing=True)

    @property
    def settings(self) -> TrackerSettings:
        """The tracker's settings: those of the notes, or of the notes that are on their way."""
        return self.notes.search.settings

    @property
    def naming(self) -> TuningSystem:
        """The system by which notes are named, which has the key if its accidentals are "auto"."""
        return self.system.in_key(self.rhythm.key)

    @property
    def duration_s(self) -> float:
        """The length, which is uncertain until the recording has been decoded."""
        return self.spool.duration_s

    @property
    def history(self) -> History:
        """The frames of the newest analysis."""
        return self.analysis.history

    @property
    def title(self) -> str:
        """The name of the study or else the recording, with a star if there is unsaved work."""
        name = (self.document.path or self.path).name
        return f"{name}*" if self.unsaved else name

    @property
    def problem(self) -> str:
        """The most serious thing that is wrong, or ""."""
        parts = self.document, self.spool, self.analysis, self._tuner, self.player
        return self._problem or next((part.problem for part in parts if part and part.problem), "")

    def describe(self) -> list[str]:
        """The words for the status line: the name, and the analysis's progress or its summary."""
        analysis = self.analysis
        if analysis.compiled is not None:
            return [self.path.name, f"compiling the tracker, once: {analysis.compiled:.0%}"]
        if analysis.is_alive():
            share = min(analysis.history.end_s / max(self.duration_s, 1), 1)
            doing = "finding the notes again" if self.notes.search.is_replacing else "analysing"
            return [self.path.name, f"{doing}: {share:.0%}"]
        return [self.path.name, self._summary.text(self.naming, self.duration_s)]

    def use_settings(self, settings: TrackerSettings, system: TuningSystem) -> None:
        """Apply these settings. If the tracker's have changed, call `find_notes_again`."""
        if system != self.system:
            self.system = system
            self.rhythm.retune(system)
            self._announce(Topic.NOTES)
        if settings != self.settings:
            self.find_notes_again(settings)

    def find_notes_again(self, settings: TrackerSettings | None = None) -> None:
        """Analyse the recording again, in a step that can be undone. The corrections are kept.

        Raises:
            RtpitchError: having changed nothing, if the recording can no longer be read.
        """
        try:
            self._next_analysis = self._new_analysis()
        except RtpitchError as error:
            raise RtpitchError(f"{error} The notes are left as they are.") from error
        self.notes.find_again(settings or self.settings)

    def _new_analysis(self) -> Analysis:
        if file_stamp(self.path) not in (None, self._file_stamp):
            raise AudioFileError(
                f"{self.path.name} has changed on disk: open it again to analyse it."
            )
        return Analysis(self.path, self.channel, self.track, self.spool)

    def _after_edit(self) -> None:
        if self.notes.search is not self._analysed_search:
            self._analysed_search = self.notes.search
            self._restart_analysis()
            self._announce(Topic.PREFERENCES)
        self._update_copy()
        self._announce(Topic.NOTES)

    def _restart_analysis(self) -> None:
        """Start a new analysis, because the search for notes has changed.

        Even a search that is complete needs one, as its frames have to be drawn.
        """
        try:
            analysis = self._next_analysis or self._new_analysis()
        except RtpitchError as error:
            self._problem = "" if self.notes.search.is_complete else str(error)
            return
        self._next_analysis = None
        self._problem = ""
        self.analysis.close()
        self.analysis = analysis
        analysis.begin(self.notes, self.rhythm.take)

    def feed_tuner(self, feed: TunerFeed) -> None:
        """Let the tuner hear the recording at the playhead."""
        self._tuner = PlayheadTuner(self.spool, self.player, feed)
        self._resources.callback(self._tuner.close)

    def poll(self) -> None:
        """Notice the end of playback, and keep the recovery copy up to date. Call it often."""
        self.player.poll()
        self._update_copy()

    def _tones_at(self, time_s: float) -> Tones:
        return tones_at(self.notes.between(time_s, time_s), time_s)

    def _work(self) -> object:
        """A value that changes whenever the user's work does, to tell whether any is unsaved.

        It covers all that is worth asking about before it is lost.

        The settings count only once there is a study to keep them.
        """
        if self.document.path is None:
            return self.notes.work_mark(with_analysis=False)
        return self.notes.work_mark(with_analysis=True), self.system

    @property
    def unsaved(self) -> bool:
        return self._work() != self._saved_work and not self._discarding

    def study(self) -> Study:
        """The study as it would be saved now."""
        study = Study(
            recording=self.path,
            track=self.track,
            channel=self.channel,
            system=self.system,
            loop=self.player.state.loop,
            speed=self.player.state.speed,
            playhead=self.player.time_s,
            view=self.view,
        )
        return self.notes.put_into(study)

    @property
    def study_path(self) -> Path:
        """Where the study is saved, unless the user chooses another place."""
        return self.document.path or study_beside(self.path)

    def save(self, path: Path) -> None:
        """Write the study. If that raises `RtpitchError`, the work is unsaved and recoverable."""
        work = self.notes.work_mark(with_analysis=True), self.system  # before new notes can come
        self.document.save(path, self.study())
        self._saved_work = work
        self._copied_state = None
        self._announce(Topic.NOTES)

    def save_place(self) -> None:
        """Write a new loop or speed to a saved study without asking.

        Neither is worth a question.

        A stray click can end a loop, so only saving on request removes one from the study.
        """
        document = self.document
        saved = document.saved
        if not (saved and document.path) or self._work() != self._saved_work:
            return
        loop = self.player.state.loop or saved.loop
        was_unfinished = saved.analysed_until is not None
        changed = was_unfinished or (loop, self.player.state.speed) != (saved.loop, saved.speed)
        is_there = document.path.exists() and document.is_free(document.path)
        if changed and is_there and document.is_recording_unchanged():
            with suppress(RtpitchError):
                document.save(document.path, replace(self.study(), loop=loop))

    def sound_saved(self, path: Path) -> None:
        """Take `path`, to which a temporary sound has been copied, as the recording."""
        self.path = path.absolute()
        self._file_stamp = file_stamp(self.path)
        self.temporary = False
        self.document.sound_moved(path)
        self.document.drop_copy()
        self._copied_state = None
        self._update_copy()
        self._announce(Topic.SOURCE)

    def _update_copy(self) -> None:
        if self._closed or self._discarding:
            return
        playback = self.player.state
        notes = self.notes.work_mark(with_analysis=True), self.notes.analysed_until is None
        state = notes, self.system, playback.loop, playback.speed
        if state != self._copied_state:
            self._copied_state = state
            if self.unsaved:
                self.document.keep_copy(self.study(), with_sound=self.temporary)
            else:
                self.document.drop_copy()

    @contextmanager
    def discarding(self) -> Iterator[None]:
        """Give up any unsaved work if the recording is closed within this block."""
        self._discarding = True
        try:
            yield
        finally:
            self._discarding = False

    def close(self) -> None:
        """Stop everything. Unsaved work stays in a recovery copy."""
        self._update_copy()
        self._closed = True
        self.document.close(keep_copy=self.unsaved)
        self.analysis.close()
        self.player.close()
        self._resources.close()

"""Opens recordings and studies: by dialog, from the recent files, or from a recovery copy."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QMenu, QWidget

from rtpitch.app.player import recovery
from rtpitch.app.player.document import can_recover, load, study_to_offer
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.storage.study_file import RecordingGone, RecordingOnNetwork, StudyError
from rtpitch.storage.study_names import SUFFIX
from rtpitch.ui.dialogs import Answers, ask, ask_for_file, last_folder

_SOUNDS = "wav flac aif aiff caf ogg opus mp3 m4a mp4 mov webm"
_PATTERNS = " ".join(f"*.{suffix} *.{suffix.upper()}" for suffix in _SOUNDS.split())
_ALL = "All files (*)"


class Opening:
    """The commands that open a file. `recent` is the menu of recent files and unsaved work."""

    def __init__(self, session: Session, window: QWidget) -> None:
        self._session = session
        self._window = window
        self.recent = QMenu("Open recent", window)
        self.recent.aboutToShow.connect(self._list_recent)

    def ask_to_open(self) -> None:
        filters = [f"Sound, video and studies ({_PATTERNS} *{SUFFIX})", _ALL]
        folder = last_folder(self._session.preferences)
        ask_for_file(self._window, "Open a recording or a study", filters, self.open, folder=folder)

    def open(self, path: Path, *, moved_to: Path | None = None, **options: Any) -> None:
        """Open a file, after asking about unsaved work and about a recording that has gone.

        `options` are those of `Session.open`.
        """
        self._session.guard(partial(self._open, path, moved_to, options))

    def _open(self, path: Path, moved_to: Path | None, options: dict[str, Any]) -> None:
        try:
            opened = load(path, moved_to)
        except RecordingGone as error:
            self._ask_where(path, error)
        except StudyError as error:
            self._session.notify(str(error))
            self._listen_if_idle()
        else:
            if not self._session.open(opened, **options):
                self._listen_if_idle()

    def _ask_where(self, path: Path, error: RecordingGone) -> None:
        gone = error.recording
        find = partial(
            ask_for_file,
            self._window,
            f"Find {gone.name}",
            [f"Sound and video ({_PATTERNS})", _ALL],
            lambda found: self.open(path, moved_to=found),
            folder=path.absolute().parent,
            on_cancel=self._listen_if_idle,
        )
        answers: Answers = {"&Find it…": find}
        detail = f"{path.name} is a study of {gone}, which is not there any more."
        if isinstance(error, RecordingOnNetwork):
            answers["Open it from the &network"] = partial(self.open, path, moved_to=gone)
            detail = f"{path.name} says that it is {gone}. Open that only if you know the computer."
        if recovery.is_copy(path):
            answers["&Discard the corrections"] = partial(self._discard, path)
        ask(
            self._window, f"Where is {gone.name}?", detail, answers, on_refusal=self._listen_if_idle
        )

    def _listen_if_idle(self) -> None:
        """Listen, if the window was started on a file that did not open and so has no source."""
        if not (self._session.worker or self._session.recording):
            self._session.listen(None)

    def welcome(self, recording: OpenRecording) -> None:
        """Add a newly opened file to the recent ones, and offer any earlier work on it."""
        if not recording.temporary:
            self._session.remember_file(recording.document.path or recording.path)
        if recording.recovered:
            otherwise = "" if recording.temporary else ", or choose File > Revert"
            self._session.notify(
                "Corrections that were never saved have been recovered. "
                f"Save to keep them{otherwise}."
            )
        elif not (recording.document.path or recording.temporary):
            self._offer_study(recording.path)

    def _offer_study(self, recording: Path) -> None:
        try:
            study = study_to_offer(recording)
        except StudyError as error:
            self._session.notify(str(error))
            return
        if study:
            ask(
                self._window,
                f"Carry on with the study of {recording.name}?",
                f"{study.name} has its corrections, loop, speed and markers.",
                {"&Open the study": partial(self.open, study, moved_to=recording)},
                refusal="Only the &recording",
            )

    def mention_abandoned_work(self) -> None:
        """Tell the user of the recovery copies. One that cannot be recovered is mentioned once."""
        recovery.remove_expired()
        copies = recovery.abandoned_copies()
        worth_it = [copy for copy in copies if recovery.mark_mentioned(copy) or can_recover(copy)]
        if names := ", ".join(copy.stem for copy in worth_it):
            self._session.notify(
                f"Corrections to {names} were never saved. File > Open recent recovers or discards "
                f"them. They are deleted {recovery.KEPT_DAYS} days after the first such message."
            )

    def _ask_to_discard(self, copy: Path) -> None:
        ask(
            self._window,
            f"Discard the corrections to {copy.stem} that were never saved?",
            "They are deleted, with any sound from the microphone that was kept with them.",
            {"&Discard": partial(self._discard, copy)},
            loses_work=True,
        )

    def _discard(self, copy: Path) -> None:
        recovery.discard_copy(copy)
        self._listen_if_idle()

    def _list_recent(self) -> None:
        self.recent.clear()
        copies = recovery.abandoned_copies()
        for copy in copies:
            self._add(f"Recover {copy.stem}", partial(self.open, copy))
        for copy in copies:
            self._add(f"Discard unsaved work on {copy.stem}…", partial(self._ask_to_discard, copy))
        self.recent.addSeparator()
        for path in map(Path, self._session.preferences.recent_files):
            self._add(f"{path.name}  –  {path.parent.name}", partial(self.open, path))
        if self._session.preferences.recent_files:
            self.recent.addSeparator()
            self._add("Clear the list", partial(self._session.change, recent_files=()))
        elif empty := self.recent.isEmpty() and self.recent.addAction("No files yet"):
            empty.setEnabled(False)

    def _add(self, text: str, act: Callable[[], None]) -> None:
        if action := self.recent.addAction(text.replace("&", "&&")):
            action.triggered.connect(lambda: act())

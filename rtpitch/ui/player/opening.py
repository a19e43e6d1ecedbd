"""Opens recordings and studies: by dialog, from the recent files, or from a recovery copy."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QMenu, QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.player.document import load, study_to_offer
from rtpitch.app.player.recent import last_folder, remember
from rtpitch.app.player.recovery import abandoned_copies
from rtpitch.app.session import Session
from rtpitch.storage.study_file import RecordingGone, StudyError
from rtpitch.storage.study_names import SUFFIX
from rtpitch.ui.player.question import ask
from rtpitch.ui.widgets import ask_for_file

_SOUNDS = "wav flac aif aiff caf ogg opus mp3 m4a mp4 mov webm"
_PATTERNS = " ".join(f"*.{suffix} *.{suffix.upper()}" for suffix in _SOUNDS.split())
_ALL = "All files (*)"


class Opening:
    def __init__(self, session: Session, window: QWidget) -> None:
        self._session = session
        self._window = window
        self.recent = QMenu("Open recent", window)
        self.recent.aboutToShow.connect(self._list_recent)

    def ask_to_open(self) -> None:
        filters = [f"Sound, video and studies ({_PATTERNS} *{SUFFIX})", _ALL]
        folder = last_folder(self._session)
        ask_for_file(self._window, "Open a recording or a study", filters, self.open, folder=folder)

    def open(self, path: Path, *, moved_to: Path | None = None, **options: Any) -> None:
        """First it asks about unsaved work, and about a study whose recording has gone.

        `options` are those of `OpenRecording`.
        """
        self._session.guard(partial(self._open, path, moved_to, options))

    def _open(self, path: Path, moved_to: Path | None, options: dict[str, Any]) -> None:
        try:
            opened = load(path, moved_to)
        except RecordingGone as error:
            self._ask_where(path, error.recording)
        except StudyError as error:
            self._session.notify(str(error))
        else:
            self._session.open(path, opened=opened, **options)

    def _ask_where(self, path: Path, gone: Path) -> None:
        find = partial(
            ask_for_file,
            self._window,
            f"Find {gone.name}",
            [f"Sound and video ({_PATTERNS})", _ALL],
            lambda found: self.open(path, moved_to=found),
            folder=path.absolute().parent,
            on_cancel=self._listen_if_idle,
        )
        ask(
            self._window,
            f"Where is {gone.name}?",
            f"{path.name} is a study of {gone}, which is not there any more.",
            {"&Find it…": find},
            on_refusal=self._listen_if_idle,
        )

    def _listen_if_idle(self) -> None:
        """A window that was started on the study would otherwise be left empty."""
        if not (self._session.worker or self._session.recording):
            self._session.listen(None)

    def welcome(self, recording: OpenRecording) -> None:
        """Remember a file that has just been opened, and offer the work that was done on it."""
        if not recording.temporary:
            remember(self._session, recording.document.path or recording.path)
        if recording.recovered:
            self._session.notify(
                "Corrections that were never saved have been recovered. "
                "Save to keep them, or choose File > Revert."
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
        if names := ", ".join(copy.stem for copy in abandoned_copies()):
            self._session.notify(
                f"Corrections to {names} were never saved. File > Open recent recovers them."
            )

    def _list_recent(self) -> None:
        self.recent.clear()
        for copy in abandoned_copies():
            self._add(f"Recover {copy.stem}", partial(self.open, copy))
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

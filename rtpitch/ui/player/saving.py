"""Saves the open recording's study, and asks before anything could be lost."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QProgressDialog, QWidget

from rtpitch.app.player.document import load
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.app.takes import folder_for_takes, save_sound
from rtpitch.app.tasks import Task
from rtpitch.errors import RtpitchError
from rtpitch.storage.study_file import StudyError, read_study
from rtpitch.storage.study_names import SUFFIX
from rtpitch.ui.dialogs import SOUND_KINDS, Answers, ask, ask_where_to_save

_WAIT_MS = 50

Then = Callable[[], object]
"""A callback to run once saving is done. It is not called if the user cancels."""


def _nothing() -> None:
    pass


def confirm_writing_ends(session: Session, window: QWidget, proceed: Then) -> None:
    """Call `proceed`, to quit, when no file is being written or the user has given that up."""
    tasks = session.tasks.writing()
    if not tasks:
        proceed()
        return
    names = " and ".join(task.writes for task in tasks)
    answers: Answers = {"&Wait, then quit": partial(_wait_for, tasks, names, window, proceed)}
    detail = "rtpitch can quit once that is done."
    if any(task.stoppable for task in tasks):
        answers["&Stop the export and quit"] = proceed
        detail = "If you stop an export, its file is not written."
    ask(window, f"Still writing {names}.", detail, answers)


def _wait_for(tasks: list[Task], names: str, window: QWidget, proceed: Then) -> None:
    """Call `proceed` when the tasks have ended, unless one fails or the user cancels."""
    dialog = QProgressDialog(f"Writing {names}…", "Do not quit", 0, 0, window)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle("rtpitch")
    timer = QTimer(dialog)

    def check() -> None:
        if any(task.is_alive() for task in tasks):
            return
        dialog.close()
        if not any(task.failed for task in tasks):  # or its message would never be seen
            proceed()

    timer.timeout.connect(check)
    dialog.canceled.connect(timer.stop)
    dialog.finished.connect(timer.stop)
    timer.start(_WAIT_MS)
    dialog.open()


class Saving:
    """The commands that save and revert. `report` puts a few words in the status line."""

    def __init__(
        self,
        recording: OpenRecording,
        session: Session,
        window: QWidget,
        report: Callable[[str], None],
    ) -> None:
        self._recording = recording
        self._session = session
        self._window = window
        self._report = report

    def confirm_leaving(self, proceed: Then) -> None:
        """Call `proceed` once there is no unsaved work, or the user has discarded it."""
        recording = self._recording
        saved_as = recording.document.path
        has_gone = saved_as is not None and not saved_as.exists()
        if not (recording.unsaved or has_gone):
            recording.save_place()
            proceed()
            return
        question = f"Save your work on {recording.path.name}?"
        if has_gone:
            question = f"{recording.study_path.name} is no longer where it was. {question}"
        ask(
            self._window,
            question,
            f"It goes into {recording.study_path.name}. If you discard it, it is lost.",
            {"&Save": partial(self.save, proceed), "&Discard": partial(self._discard, proceed)},
        )

    def _discard(self, proceed: Then) -> None:
        with self._recording.discarding():
            proceed()

    def revert(self) -> None:
        path = self._recording.document.path or self._recording.path
        ask(
            self._window,
            f"Go back to {path.name} as it is on disk?",
            "The changes that you have not saved are lost.",
            {"&Revert": partial(self._discard, partial(self._reopen, path))},
            loses_work=True,
        )

    def _reopen(self, path: Path) -> None:
        recording = self._recording
        try:
            opened = load(path, moved_to=recording.path, recover=False)
        except StudyError as error:
            self._session.notify(str(error))
            return
        self._session.open(
            opened, settings=recording.settings, channel=recording.channel, track=recording.track
        )

    def save(self, then: Then = _nothing) -> None:
        if self._recording.temporary:
            self.save_sound_as(partial(self.save, then))
        else:
            self._save_to(self._recording.study_path, then)

    def save_as(self, then: Then = _nothing, suggested: Path | None = None) -> None:
        if self._recording.temporary:
            self.save(then)
            return

        def chosen(path: Path) -> None:
            self._write(path, then)

        suggested = suggested or self._recording.study_path
        ask_where_to_save(self._window, "Save the study as", {"Study": SUFFIX}, suggested, chosen)

    def _save_to(self, path: Path, then: Then) -> None:
        document = self._recording.document
        if document.is_free(path):
            self._write(path, then)
            return
        another_name = path.with_stem(f"{path.stem} 2")
        answers: Answers = {"Save under &another name…": partial(self.save_as, then, another_name)}
        try:
            owner = read_study(path).recording
        except StudyError as error:
            detail = str(error)
        else:
            answers["&Replace it"] = partial(self._write, path, then)
            detail = f"It holds other work on {owner.name}, which replacing it would lose."
        state = "has been changed elsewhere" if path == document.path else "already exists"
        ask(self._window, f"{path.name} {state}.", detail, answers)

    def _write(self, path: Path, then: Then) -> None:
        try:
            self._recording.save(path)
        except RtpitchError as error:
            folder = path.parent if os.access(path.parent, os.W_OK) else Path.home()
            elsewhere = partial(self.save_as, then, folder / path.name)
            ask(
                self._window, "The study is not saved.", str(error), {"Save &elsewhere…": elsewhere}
            )
        else:
            self._session.remember_file(path, in_place_of=self._recording.path)
            self._report(f"saved {path.name}")
            then()

    def save_sound_as(self, then: Then = _nothing) -> None:
        """Ask where to keep a temporary sound, and copy it there."""
        suggested = folder_for_takes(self._session) / self._recording.path.name
        write = partial(self._write_sound, then=then)
        ask_where_to_save(self._window, "Save the sound as", SOUND_KINDS, suggested, write)

    def _write_sound(self, path: Path, then: Then) -> None:
        try:
            save_sound(self._recording.path, path)
        except RtpitchError as error:
            elsewhere = partial(self.save_sound_as, then)
            ask(
                self._window, "The sound is not saved.", str(error), {"Save &elsewhere…": elsewhere}
            )
        else:
            self._recording.sound_saved(path)
            self._session.remember_file(path)
            self._session.change(takes_folder=os.path.abspath(path.parent))
            self._report(f"saved {path.name}")
            then()

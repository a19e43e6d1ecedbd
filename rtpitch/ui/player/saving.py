"""Saves the open recording's study, and asks before anything could be lost."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.player.recent import last_folder, remember
from rtpitch.app.session import Session
from rtpitch.app.takes import save_sound
from rtpitch.errors import RtpitchError
from rtpitch.storage.study_file import StudyError, read_study
from rtpitch.storage.study_names import SUFFIX, is_study
from rtpitch.ui.player.question import Answers, ask
from rtpitch.ui.widgets import ask_for_file

Then = Callable[[], object]
"""What to do once it is saved. It is not called if the user gives up."""


def _nothing() -> None:
    pass


class Saving:
    """`report` puts a few words in the status line."""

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
        recording = self._recording
        if not recording.unsaved:
            recording.save_place()
            proceed()
            return
        ask(
            self._window,
            f"Save your work on {recording.path.name}?",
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
            {"&Revert": partial(self._discard, partial(self._session.open, path))},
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
            if is_study(path):  # the dialog has asked about replacing it
                self._write(path, then)
            else:
                self._save_to(path.with_name(path.name + SUFFIX), then)

        suggested = suggested or self._recording.study_path
        ask_for_file(self._window, "Save the study as", [f"Study (*{SUFFIX})"], chosen, suggested)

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
            remember(self._session, path, in_place_of=self._recording.path)
            self._report(f"saved {path.name}")
            then()

    def save_sound_as(self, then: Then = _nothing) -> None:
        ask_for_file(
            self._window,
            "Save the sound as",
            ["WAV (*.wav)", "FLAC (*.flac)"],
            partial(self._write_sound, then=then),
            last_folder(self._session) / self._recording.path.name,
        )

    def _write_sound(self, path: Path, then: Then) -> None:
        try:
            if path.suffix.lower() not in (".wav", ".flac"):
                raise RtpitchError(f"{path.name} must end in .wav or .flac.")
            save_sound(self._recording.path, path)
        except RtpitchError as error:
            elsewhere = partial(self.save_sound_as, then)
            ask(
                self._window, "The sound is not saved.", str(error), {"Save &elsewhere…": elsewhere}
            )
        else:
            self._recording.sound_saved(path)
            remember(self._session, path)
            self._report(f"saved {path.name}")
            then()

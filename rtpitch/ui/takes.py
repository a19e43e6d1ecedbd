"""Recording at the press of a button, and hearing the last minutes again."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from rtpitch.app import takes
from rtpitch.app.session import Session
from rtpitch.audio.files.take import move_take
from rtpitch.errors import RtpitchError
from rtpitch.ui.dialogs import SOUND_KINDS, ask_where_to_save
from rtpitch.ui.widgets import Signal


class Takes(QObject):
    """The commands for takes. A take is on disk from its first second, and is named afterwards.

    `open_file` is `Opening.open`.
    """

    _finished = Signal(Path)
    _named = Signal(Path)

    def __init__(self, session: Session, window: QWidget, open_file: Callable[..., None]) -> None:
        super().__init__()
        self._session = session
        self._window = window
        self._open_file = open_file
        self._unnamed = False  # a take that the command line began has its name already
        self._finished.connect(self._ask_for_name)
        self._named.connect(self._open)

    def toggle_recording(self) -> None:
        if takes.recorded_s(self._session) is None:
            self._unnamed = True
            takes.start_take(self._session)
        else:
            then = self._finished if self._unnamed else self._named
            takes.finish_take(self._session, then.emit)

    def toggle_replay(self, shown: tuple[float, float]) -> None:
        """Replay the recent input from the first note within `shown`, or go back to listening."""
        session = self._session
        if session.recording:
            session.resume()
        elif takes.recorded_s(session) is not None:
            session.notify("Stop recording first.")
        else:
            takes.hear_again(session, shown)

    def _ask_for_name(self, take: Path) -> None:
        if self._session.closing:
            return
        ask_where_to_save(
            self._window,
            "Name the take",
            SOUND_KINDS,
            takes.folder_for_takes(self._session) / take.stem,
            partial(self._start_moving, take),
            on_cancel=lambda: self._session.notify(f"The take is kept as {take}."),
        )

    def _start_moving(self, take: Path, name: Path) -> None:
        self._session.change(takes_folder=os.path.abspath(name.parent))
        self._session.tasks.start(partial(self._move, take, name), writes=name.name)

    def _move(self, take: Path, name: Path) -> None:
        try:
            move_take(take, name)
        except RtpitchError:
            self._finished.emit(take)  # to ask for another name
            raise
        self._named.emit(name)

    def _open(self, take: Path) -> None:
        """Open a take with the settings that it was played with."""
        if not self._session.closing:
            self._open_file(take, settings=self._session.own_preferences.tracker)

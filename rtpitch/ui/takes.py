"""Recording at the press of a button, and hearing the last minutes again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from rtpitch.app import takes
from rtpitch.app.session import Session
from rtpitch.app.viewport import Viewport
from rtpitch.errors import RtpitchError
from rtpitch.live.recorder import move_take
from rtpitch.ui.widgets import Signal, ask_for_file


class Takes(QObject):
    """A take is safe on disk from its first second, and is named afterwards."""

    _finished = Signal(Path)
    _named = Signal(Path)

    def __init__(
        self, session: Session, window: QWidget, open_file: Callable[[Path], None]
    ) -> None:
        super().__init__()
        self._session = session
        self._window = window
        self._unnamed = False  # a take that the command line began has its name already
        self._finished.connect(self._ask_for_name)
        self._named.connect(open_file)

    def toggle_recording(self) -> None:
        if takes.recorded_s(self._session) is None:
            self._unnamed = True
            takes.start_take(self._session)
        else:
            then = self._finished if self._unnamed else self._named
            takes.finish_take(self._session, then.emit)

    def toggle_replay(self, view: Viewport) -> None:
        """Play from the first note in view, or go back to listening."""
        session = self._session
        if session.recording:
            session.resume()
        elif takes.recorded_s(session) is not None:
            session.notify("Stop recording first.")
        else:
            takes.hear_again(session, (view.start_s, view.stop_s))

    def _ask_for_name(self, take: Path) -> None:
        last_folder = self._session.preferences.last_folder
        ask_for_file(
            self._window,
            "Name the take",
            ["WAV (*.wav)", "FLAC (*.flac)"],
            lambda name: self._session.in_background(partial(self._move, take, name)),
            Path(last_folder or take.parent, take.stem),
            on_cancel=lambda: self._session.notify(f"The take is kept as {take}."),
        )

    def _move(self, take: Path, name: Path) -> None:
        try:
            move_take(take, name)
        except RtpitchError as error:
            self._session.notify(str(error))
            self._finished.emit(take)
        else:
            self._named.emit(name)

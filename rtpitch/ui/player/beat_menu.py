"""The Beat menu, which has the tempo, the bars, the metre, the key and the click."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.player.editor import Refused
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.music.keys import KEYS, Key
from rtpitch.music.rhythm.metre import Metre
from rtpitch.ui.menus import make_action
from rtpitch.ui.player.overlay import Run

_METRES = ("2/4", "3/4", "4/4", "5/4", "7/4", "2/2", "3/2", "3/8", "6/8", "9/8", "12/8")
_Command = Callable[[OpenRecording], object]


class BeatMenu(QMenu):
    """The Beat menu, with the commands that show and correct the beats, the metre and the key.

    They work on the session's open recording, and are disabled with none.

    Attributes:
        lines: the action that says whether the beats are drawn.
    """

    def __init__(self, session: Session, window: QWidget, run: Run) -> None:
        super().__init__("&Beat", window)
        self._session = session
        self._run = run
        self.lines = self._add(self, "Show the beats", "", lambda _: self._announce())
        self.lines.setCheckable(True)
        self.lines.setChecked(True)
        self._click = self._add(self, "Click on the beats", "Shift+C", _toggle_click)
        self._click.setCheckable(True)
        self.addSeparator()
        self._add(self, "Half the tempo", "/", lambda r: r.rhythm.halve())
        self._add(self, "Double the tempo", "*", lambda r: r.rhythm.double())
        self._add(self, "The bar starts here", "Shift+B", _start_bar)
        self._add(self, "Tap the beat", "Y", _tap).setAutoRepeat(False)
        metres = self._submenu("Metre")
        self._metres = {
            metre: self._add(metres, str(metre), "", partial(_set_metre, metre))
            for metre in map(Metre.parse, _METRES)
        }
        self._forget = self._add(
            self, "Back to the beats that were found", "", lambda r: r.rhythm.forget_corrections()
        )
        self.addSeparator()
        majors, minors = self._submenu("Major key"), self._submenu("Minor key")
        self._keys = {
            key: self._add(minors if key.minor else majors, "", "", partial(self._set_key, key))
            for key in KEYS.values()
        }
        self._forget_key = self._add(
            self, "Back to the key that was found", "", partial(self._set_key, None)
        )
        for action in *self._metres.values(), *self._keys.values():
            action.setCheckable(True)

    def _submenu(self, title: str) -> QMenu:
        menu = QMenu(title, self)
        self.addAction(menu.menuAction())
        return menu

    def _add(self, menu: QMenu, text: str, keys: str, command: _Command) -> QAction:
        def run() -> None:
            if recording := self._session.recording:
                self._run(partial(command, recording))
            self.show_state()  # a refused choice must not keep its tick

        menu.addAction(action := make_action(self, text, keys, run))
        return action

    def _announce(self) -> None:
        self._session.changes.announce(Topic.NOTES)

    def _set_key(self, key: Key | None, recording: OpenRecording) -> None:
        recording.rhythm.set_key(key)
        if key:  # whoever chooses a key wants to read the notes in it
            self._session.change(system=replace(recording.system, accidentals="auto"))

    def show_state(self) -> None:
        """Tick the metre and the key, and enable what can be used."""
        recording = self._session.recording
        for action in self.actions():
            action.setEnabled(recording is not None and not self._session.tuner_shown)
        if recording is None:
            return
        beats = recording.rhythm.beats
        self._click.setChecked(recording.player.state.click)
        self._forget.setEnabled(recording.notes.annotations.beats is not None)
        self._forget_key.setEnabled(recording.notes.annotations.key is not None)
        for metre, action in self._metres.items():
            action.setChecked(beats is not None and metre == beats.metre)
        for key, action in self._keys.items():
            action.setText(key.name(recording.system.names))
            action.setChecked(key == recording.rhythm.key)


def _toggle_click(recording: OpenRecording) -> None:
    recording.player.change(click=not recording.player.state.click)


def _start_bar(recording: OpenRecording) -> None:
    recording.rhythm.start_bar(recording.player.time_s)


def _set_metre(metre: Metre, recording: OpenRecording) -> None:
    recording.rhythm.set_metre(metre)


def _tap(recording: OpenRecording) -> None:
    if not recording.player.state.playing:
        raise Refused("Tap while the recording plays.")
    recording.rhythm.tap(recording.player.time_s)

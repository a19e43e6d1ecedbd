"""The window's commands: their menus and keys, and which of them are on."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMainWindow, QMenu, QStackedWidget

from rtpitch.app.session import Session
from rtpitch.app.takes import recorded_s
from rtpitch.clock import clock
from rtpitch.errors import RtpitchError
from rtpitch.ui import help_pages
from rtpitch.ui.dialogs import ask_where_to_save, last_folder
from rtpitch.ui.menus import Entry, make_action
from rtpitch.ui.midi_menu import MidiMenu
from rtpitch.ui.parts.panel import PartPanel
from rtpitch.ui.pitches.view import LAYERS
from rtpitch.ui.player.panel import PlayerPanel
from rtpitch.ui.plots.history.viewport import Viewport
from rtpitch.ui.plots.picture_file import PICTURE_KINDS, save_picture
from rtpitch.ui.takes import Takes
from rtpitch.ui.toolbar.toolbar import Toolbar
from rtpitch.ui.tuner.view import TunerView

_ZOOM = 1.25
_RECORD = "● Record"


class WindowCommands:
    """Builds the window's menus, and keeps their check marks and texts true.

    The actions that also have a button are attributes.
    """

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        pages: QStackedWidget,
        view: Viewport,
        player: PlayerPanel,
        parts: PartPanel,
        tuner: TunerView,
    ) -> None:
        self._window = window
        self._session = session
        self._pages = pages
        self._view = view
        self._player = player
        self._parts = parts
        self._tuner = tuner
        self._takes = takes = Takes(session, window, player.files.open)
        self._checks: dict[QAction, Callable[[], bool]] = {}
        action = partial(make_action, window)
        self.pitches = self._switch(
            ("Pitches", "1", partial(session.show_tuner, False), "Every note that sounds"),
            lambda: not (session.tuner_shown or session.transport_shown),
        )
        self.tuner = self._switch(
            (
                "Tuner",
                "2",
                partial(session.show_tuner, True),
                "Exact readings of a note or a chord",
            ),
            lambda: session.tuner_shown,
        )
        tip = "The transport plan: how the spectrum is shared out among the pitches"
        self.transport = self._switch(
            ("Transport", "4", partial(session.show_transport, True), tip),
            lambda: session.transport_shown,
        )
        self.follow = self._switch(
            ("Follow", "F", lambda: view.follow(not view.following), "Keep the notes in view"),
            lambda: view.following,
        )
        self.freeze = self._switch(
            ("Freeze", "Space", self._toggle_pause, "Hold the picture"), self._is_paused
        )
        tip = "Record from now on, and name the take afterwards"
        self.record = self._switch(
            ("Record", "Ctrl+R", takes.toggle_recording, tip),
            lambda: recorded_s(session) is not None,
        )
        self.record.setIconText(_RECORD)
        tip = "Play back the last five minutes, or go back to listening"
        self.replay = action(
            "Hear it again", "R", lambda: takes.toggle_replay((view.start_s, view.stop_s)), tip
        )
        self.layers = {layer: self._layer_switch(layer) for layer in LAYERS}
        self._locks = [
            action("Lock to this note, or unlock", "Ctrl+L", lambda: tuner.lock.toggle()),
            action("Lock the next note up", "Ctrl+Up", lambda: tuner.lock.step(1)),
            action("Lock the next note down", "Ctrl+Down", lambda: tuner.lock.step(-1)),
        ]

    def _switch(
        self, command: tuple[str, str, Callable[[], object], str], is_on: Callable[[], bool]
    ) -> QAction:
        """An action with a check mark, from its text, keys, effect and tooltip."""
        action = make_action(self._window, *command)
        action.setCheckable(True)
        self._checks[action] = is_on
        return action

    def _layer_switch(self, layer: str) -> QAction:
        title, tip = LAYERS[layer]
        return self._switch(
            (title, "3" if layer == "intonation" else "", partial(self._toggle_layer, layer), tip),
            lambda: layer not in self._session.preferences.hidden_layers,
        )

    def menus(self, toolbar: Toolbar) -> dict[str, list[Entry] | QMenu]:
        """Each menu's entries, by its title."""
        window = self._window
        players = self._player.menus()
        return {
            "&File": [
                *players.pop("&File"),
                None,
                self.record,
                ("Save picture…", "Ctrl+P", self._ask_to_save_picture),
                None,
                ("Quit", "Ctrl+Q Ctrl+W", window.close),
            ],
            "&Edit": players.pop("&Edit"),
            "&Listen": self._listen_menu(toolbar),
            **players,
            "&Beat": self._player.beat_menu,
            "P&art": self._parts.menu(),
            "&View": self._view_menu(),
            "&MIDI": MidiMenu(self._session, window),
            "&Help": [
                ("Keys", "F1", partial(help_pages.show_keys, window)),
                ("What the display shows", "", partial(help_pages.show_parts, window)),
            ],
        }

    def _listen_menu(self, toolbar: Toolbar) -> list[Entry]:
        session = self._session
        return [
            ("Choose the input", "I", toolbar.inputs.showPopup),
            ("Play the demo", "D", session.play_demo),
            self.replay,
            None,
            ("Less sensitive", "[", partial(toolbar.tracker.step_sensitivity, -1)),
            ("More sensitive", "]", partial(toolbar.tracker.step_sensitivity, 1)),
            self._switch(
                ("The sound is not music", "", toolbar.tracker.toggle_plain_readout, ""),
                lambda: session.preferences.tracker.readout == "plain",
            ),
            ("Reference pitch and note names…", "A", toolbar.system.button.click),
            self._switch(
                ("Drone", "O", toolbar.practice.toggle_drone, ""),
                lambda: session.drone.hz is not None,
            ),
            None,
            ("Next tuner mode", "M", self._tuner.next_mode),
            ("Reference tone", "T", self._tuner.toggle_tone),
            *self._locks,
        ]

    def _view_menu(self) -> list[Entry]:
        view = self._view
        return [
            self.pitches,
            self.tuner,
            self.transport,
            None,
            *self.layers.values(),
            self._switch(("Pitch in Hz", "Z", self._toggle_hz, ""), self._is_in_hz),
            None,
            self.freeze,
            self.follow,
            ("Zoom in on pitch", "+ =", partial(view.zoom_pitch, 1 / _ZOOM)),
            ("Zoom out on pitch", "-", partial(view.zoom_pitch, _ZOOM)),
            ("Zoom in on time", "Ctrl++ Ctrl+=", partial(view.zoom_time, 1 / _ZOOM)),
            ("Zoom out on time", "Ctrl+-", partial(view.zoom_time, _ZOOM)),
            ("Show it all", "Ctrl+0", view.fit),
            ("Pan up", "Shift+Up", partial(self._pan, 0, 0.1)),
            ("Pan down", "Shift+Down", partial(self._pan, 0, -0.1)),
            ("Pan back", "Shift+Left", partial(self._pan, -0.2, 0)),
            ("Pan on", "Shift+Right", partial(self._pan, 0.2, 0)),
            None,
            ("Full screen", "F11", self.toggle_full_screen),
        ]

    def refresh(self) -> None:
        """Make the actions' texts and check marks agree with the session."""
        session = self._session
        for action, is_on in self._checks.items():
            action.setChecked(is_on())
        for action in self._locks:  # the player has the same keys
            action.setEnabled(session.tuner_shown)
        take_s = recorded_s(session)
        self.record.setIconText(_RECORD if take_s is None else f"■ {clock(int(take_s))}")
        self.record.setText("Record" if take_s is None else "Stop recording")
        self.freeze.setText("Pause" if session.recording else "Freeze")
        self.replay.setText("Back to listening" if session.recording else "Hear it again")

    def toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _is_paused(self) -> bool:
        recording = self._session.recording
        return not recording.player.state.playing if recording else self._session.frozen

    def _toggle_pause(self) -> None:
        session = self._session
        if session.recording:
            self._player.toggle_pause()
        elif self._parts.rehearsal.choice and not session.tuner_shown:
            self._parts.rehearsal.start_or_stop()
        else:
            session.frozen = not session.frozen

    def _pan(self, time: float, pitch: float) -> None:
        """Move the view by these shares of what it shows."""
        view = self._view
        view.pan(seconds=time * view.span_s, semitones=pitch * (view.high - view.low))

    def _is_in_hz(self) -> bool:
        return self._session.preferences.pitch_axis == "hz"

    def _toggle_hz(self) -> None:
        self._session.change(pitch_axis="names" if self._is_in_hz() else "hz")

    def _toggle_layer(self, layer: str) -> None:
        session = self._session
        hidden = {*session.preferences.hidden_layers} ^ {layer}
        session.change(hidden_layers=tuple(sorted(hidden)))
        if layer not in hidden and session.tuner_shown:
            session.show_tuner(False)

    def _ask_to_save_picture(self) -> None:
        recording = self._session.recording
        name = recording.path.stem if recording else "rtpitch"
        suggested = last_folder(self._session.preferences) / name
        ask_where_to_save(
            self._window, "Save picture", PICTURE_KINDS, suggested, self._save_picture
        )

    def _save_picture(self, path: Path) -> None:
        try:
            save_picture(self._pages.currentWidget() or self._pages, path)
        except RtpitchError as error:
            self._session.notify(str(error))
        else:
            self._player.report(f"saved {path.name}")

"""The window's commands: their menus and keys, and which of them are on."""

from dataclasses import dataclass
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
from rtpitch.ui.menus import Entry
from rtpitch.ui.midi_menu import MidiMenu
from rtpitch.ui.pitches.view import LAYERS
from rtpitch.ui.player.panel import PlayerPanel
from rtpitch.ui.plots.history.roll import Roll
from rtpitch.ui.plots.picture_file import PICTURE_FILTERS, save_picture
from rtpitch.ui.takes import Takes
from rtpitch.ui.toolbar.toolbar import Toolbar
from rtpitch.ui.tuner.view import TunerView
from rtpitch.ui.widgets import ask_for_file

_ZOOM = 1.25
_TIPS = {
    "Pitches": "Every note that sounds (1)",
    "Tuner": "Exact readings of a note, a strum or a chord (2)",
    "Transport": "The transport plan: how the spectrum is shared out among the pitches (4)",
    "Follow": "Keep the notes in view (F)",
    "Freeze": "Hold the picture (Space)",
    "Record": "Record from now on, and name the take afterwards (Ctrl+R)",
    "Open…": "Open a recording or a study (Ctrl+O)",
    "Hear it again": "Play back the last five minutes, or go back to listening (R)",
    "Intonation": f"{LAYERS['intonation'][1]} (3)",
}
_LOCKS = "Lock to this note, or unlock", "Lock the next note up", "Lock the next note down"
_PLAIN = "The sound is not music (plain read-out)"
_IN_HZ = "Pitch in Hz"
_RECORD = "● Record"


@dataclass
class WindowCommands:
    """The parts of the window that the commands act on, and the tables of those commands."""

    window: QMainWindow
    session: Session
    toolbar: Toolbar
    roll: Roll
    tuner: TunerView
    player: PlayerPanel
    takes: Takes
    views: QStackedWidget

    def menus(self) -> dict[str, list[Entry] | QMenu]:
        players = self.player.menus()
        return {
            "&File": [
                *players.pop("&File"),
                None,
                ("Record", "Ctrl+R", self.takes.toggle_recording),
                ("Save picture…", "Ctrl+P", self._ask_to_save_picture),
                None,
                ("Quit", "Ctrl+Q Ctrl+W", self.window.close),
            ],
            "&Edit": players.pop("&Edit"),
            "&Listen": self._listening(),
            **players,
            "&View": self._viewing(),
            "&MIDI": MidiMenu(self.session, self.window),
            "&Help": [
                ("Keys", "F1", partial(help_pages.show_keys, self.window)),
                ("What the display shows", "", partial(help_pages.show_parts, self.window)),
            ],
        }

    def _listening(self) -> list[Entry]:
        toolbar = self.toolbar
        return [
            ("Choose the input", "I", toolbar.inputs.showPopup),
            ("Play the demo", "D", self.session.play_demo),
            ("Hear it again", "R", partial(self.takes.toggle_replay, self.roll.view)),
            None,
            ("Less sensitive", "[", partial(toolbar.tracker.step_sensitivity, -1)),
            ("More sensitive", "]", partial(toolbar.tracker.step_sensitivity, 1)),
            (_PLAIN, "", toolbar.tracker.toggle_plain_readout),
            ("Reference pitch and note names…", "A", toolbar.system.button.click),
            ("Drone", "O", toolbar.practice.toggle_drone),
            None,
            ("Next tuner mode", "M", self.tuner.next_mode),
            ("Reference tone", "T", self.tuner.toggle_tone),
            (_LOCKS[0], "Ctrl+L", lambda: self.tuner.lock.toggle()),
            (_LOCKS[1], "Ctrl+Up", lambda: self.tuner.lock.step(1)),
            (_LOCKS[2], "Ctrl+Down", lambda: self.tuner.lock.step(-1)),
        ]

    def _viewing(self) -> list[Entry]:
        view = self.roll.view
        layers = [
            (title, "3" if layer == "intonation" else "", partial(self._toggle_layer, layer))
            for layer, (title, _) in LAYERS.items()
        ]
        return [
            ("Pitches", "1", partial(self.session.show_tuner, False)),
            ("Tuner", "2", partial(self.session.show_tuner, True)),
            ("Transport", "4", partial(self.session.show_transport, True)),
            None,
            *layers,
            (_IN_HZ, "Z", self._toggle_hz),
            None,
            ("Freeze", "Space", self.toggle_pause),
            ("Follow", "F", lambda: view.follow(not view.following)),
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

    def toggle_pause(self) -> None:
        if self.session.recording:
            self.player.toggle_pause()
        else:
            self.session.frozen = not self.session.frozen

    def toggle_full_screen(self) -> None:
        self.window.setWindowState(self.window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _pan(self, time: float, pitch: float) -> None:
        """Move the view by these shares of what it shows."""
        view = self.roll.view
        view.pan(seconds=time * view.span_s, semitones=pitch * (view.high - view.low))

    def _toggle_hz(self) -> None:
        in_hz = self.session.preferences.pitch_axis == "hz"
        self.session.change(pitch_axis="names" if in_hz else "hz")

    def _ask_to_save_picture(self) -> None:
        recording = self.session.recording
        folder = Path(self.session.preferences.last_folder or Path.home())
        name = recording.path.stem if recording else "rtpitch"
        ask_for_file(
            self.window, "Save picture", PICTURE_FILTERS, self._save_picture, folder / name
        )

    def _save_picture(self, path: Path) -> None:
        try:
            save_picture(self.views.currentWidget() or self.views, path)
        except RtpitchError as error:
            self.session.notify(str(error))
        else:
            self.player.report(f"saved {path.name}")

    def _toggle_layer(self, layer: str) -> None:
        hidden = {*self.session.preferences.hidden_layers} ^ {layer}
        self.session.change(hidden_layers=tuple(sorted(hidden)))
        if layer not in hidden and self.session.tuner_shown:
            self.session.show_tuner(False)

    def describe(self, actions: dict[str, QAction]) -> None:
        """Give the actions their tooltips and check marks. Call it once, when they are made."""
        for name in self._checks():
            actions[name].setCheckable(True)
        for name, tip in _TIPS.items():
            actions[name].setToolTip(tip)
        actions["Record"].setIconText(_RECORD)
        actions["Open…"].setIconText("Open")

    def refresh(self, actions: dict[str, QAction]) -> None:
        """Make the actions' texts and check marks agree with the session."""
        for name, on in self._checks().items():
            actions[name].setChecked(on)
        for name in _LOCKS:  # the player has the same keys
            actions[name].setEnabled(self.session.tuner_shown)
        recording = self.session.recording
        take_s = recorded_s(self.session)
        actions["Record"].setIconText(_RECORD if take_s is None else f"■ {clock(int(take_s))}")
        actions["Record"].setText("Record" if take_s is None else "Stop recording")
        actions["Freeze"].setText("Pause" if recording else "Freeze")
        actions["Hear it again"].setText("Back to listening" if recording else "Hear it again")

    def _checks(self) -> dict[str, bool]:
        session = self.session
        recording = session.recording
        hidden = session.preferences.hidden_layers
        return {
            "Pitches": not (session.tuner_shown or session.transport_shown),
            "Transport": session.transport_shown,
            _IN_HZ: session.preferences.pitch_axis == "hz",
            "Tuner": session.tuner_shown,
            "Follow": self.roll.view.following,
            "Freeze": not recording.player.cue.playing if recording else session.frozen,
            "Record": recorded_s(session) is not None,
            _PLAIN: session.preferences.tracker.readout == "plain",
            "Drone": session.drone.hz is not None,
            **{title: layer not in hidden for layer, (title, _) in LAYERS.items()},
        }

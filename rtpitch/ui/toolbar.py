"""The toolbar: the views, the input, and the settings that matter to what is shown."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QLabel, QSizePolicy, QToolBar, QToolButton, QWidget

from rtpitch.app.session import Session
from rtpitch.ui.controls import InputChooser, TrackerControls
from rtpitch.ui.meter import Meter
from rtpitch.ui.system_controls import SystemControls

_TOGGLES = {
    "Pitches": "Every note that sounds (1)",
    "Tuner": "Exact readings of a note, a strum or a chord (2)",
    "Follow": "Keep the notes in view (F)",
    "Freeze": "Hold the picture (Space)",
}


class Toolbar(QToolBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._session = session
        self.inputs = InputChooser(session)
        self.meter = Meter()
        self.tracker = TrackerControls(session)
        self.system = SystemControls(session)
        self._caption = QLabel("Sensitivity")
        self._follow = QToolButton()
        self._freeze = QToolButton()

    def lay_out(self, commands: dict[str, QAction]) -> None:
        self._commands = commands
        tracker = self.tracker
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for name, tip in _TOGGLES.items():
            commands[name].setCheckable(True)
            commands[name].setToolTip(tip)
        self._follow.setDefaultAction(commands["Follow"])
        self._freeze.setDefaultAction(commands["Freeze"])
        self.addActions([commands["Pitches"], commands["Tuner"]])
        left = self.inputs, self.meter, tracker.preset, self._caption, tracker.sensitivity
        right = tracker.more, gap, self.system.button, self._follow, self._freeze
        self._tools = {widget: self.addWidget(widget) for widget in (*left, *right)}

    def refresh(self, *, following: bool, frozen: bool) -> None:
        session = self._session
        recording = self._session.recording
        tuner_shown = self._session.tuner_shown
        self.inputs.show_source(recording.path.name if recording else session.status.source)
        paused = not recording.player.cue.playing if recording else frozen
        for name, on in zip(
            _TOGGLES, (not tuner_shown, tuner_shown, following, paused), strict=True
        ):
            self._commands[name].setChecked(on)
        self._commands["Freeze"].setText("Pause" if recording else "Freeze")
        hidden = {
            self.meter: recording,
            self.tracker.preset: tuner_shown,
            self.tracker.more: tuner_shown,
            self._caption: not (recording or tuner_shown) and self.width() < 940,
            self._follow: tuner_shown or (not recording and self.width() < 860),
            self._freeze: recording,  # the player has a button of its own
        }
        for widget, hide in hidden.items():
            if tool := self._tools[widget]:
                tool.setVisible(not hide)

"""The toolbar: the views, the input, the settings that matter to what is shown, and the files."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QLabel, QSizePolicy, QToolBar, QToolButton, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.ui import theme
from rtpitch.ui.toolbar.listening import InputChooser, TrackerControls
from rtpitch.ui.toolbar.meter import Meter
from rtpitch.ui.toolbar.practice import PracticeControls
from rtpitch.ui.toolbar.system import SystemControls
from rtpitch.ui.widgets import button_for, described

_CAPTION_FROM_PIXELS = 1100  # the window's width from which there is room for the slider's name
_BUTTONS_FROM_PIXELS = 930  # and for the Transport and Open buttons


class Toolbar(QToolBar):
    """The row of controls at the top. Those that do not apply to the view are hidden."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._session = session
        self.inputs = InputChooser(session)
        self.meter = Meter()
        self.tracker = TrackerControls(session)
        self.system = SystemControls(session)
        self.practice = PracticeControls(session)
        self._caption = QLabel("Sensitivity")
        self._tools: dict[QWidget, QAction | None] = {}
        session.changes.subscribe(Topic.SOURCE | Topic.MODE, self._show_tools)

    def lay_out(
        self, pitches: QAction, tuner: QAction, transport: QAction, record: QAction
    ) -> None:
        """Add the controls, once the window's commands exist."""
        tracker = self.tracker
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.record = button_for(record)
        self.record.setStyleSheet(f":checked {{ background: {theme.RECORDING.name()} }}")
        self.record.ensurePolished()
        self.record.setFixedWidth(self.record.sizeHint().width())  # its clock does not move others
        self.open = described(QToolButton(), "Open", "Open a recording or a study (Ctrl+O)")
        self.open.setText("Open")
        self.addActions([pitches, tuner])
        self._transport = button_for(transport)
        left = self.inputs, self.meter, tracker.preset, self._caption, tracker.sensitivity
        right = self.system.button, self.practice.button, self.record, self.open
        widgets = (self._transport, *left, tracker.more, gap, *right)
        for widget in self.inputs, tracker.preset, tracker.sensitivity:
            widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so a click leaves them no keys
        self._tools = {widget: self.addWidget(widget) for widget in widgets}

    def resizeEvent(self, _: object) -> None:
        self._show_tools()

    def _show_tools(self) -> None:
        tuner_shown = self._session.tuner_shown
        hidden = {
            self.meter: self._session.recording is not None,
            self.tracker.preset: tuner_shown,
            self.tracker.more: tuner_shown,
            self.practice.button: tuner_shown,
            self._transport: self.width() < _BUTTONS_FROM_PIXELS,
            self.open: self.width() < _BUTTONS_FROM_PIXELS,
            self._caption: not tuner_shown and self.width() < _CAPTION_FROM_PIXELS,
        }
        for widget, hide in hidden.items():
            if tool := self._tools.get(widget):
                tool.setVisible(not hide)

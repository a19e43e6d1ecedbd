"""The main window: its layout, and the clock that brings the views up to date with the session."""

import signal
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QStackedWidget, QVBoxLayout, QWidget

from rtpitch.app.history import History
from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.live.worker import Phase
from rtpitch.ui.file_actions import FileActions
from rtpitch.ui.menus import Entry, add_menus
from rtpitch.ui.midi_menu import MidiMenu
from rtpitch.ui.notice import Notice
from rtpitch.ui.pitches.view import LiveView
from rtpitch.ui.player.transport import Transport
from rtpitch.ui.status import Banner, StatusLine, describe
from rtpitch.ui.toolbar import Toolbar
from rtpitch.ui.tuner.view import TunerView
from rtpitch.ui.widgets import ENTER, press

_KEEP_S = 300
_DRAWING_MS = 16
_IDLE_MS = 250
_REFRESH_S = 0.09  # for text and buttons


class Window(QMainWindow):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.resize(1200, 780)
        self.setMinimumSize(780, 480)
        self.setAcceptDrops(True)
        self.session = session
        self.frozen = False
        self._frames = session.frames
        self._history = History(_KEEP_S)
        self.live = LiveView(self._history, session.preferences.system)
        self.tuner = TunerView(session)
        self.notice = Notice()
        self.banner = Banner()
        self.status_line = StatusLine()
        self.toolbar = Toolbar(session)
        self.files = FileActions(session, self)
        self.transport: Transport | None = None
        self.commands = add_menus(self, _entries(self), self.refresh)
        if bar := self.menuBar():
            bar.addMenu(MidiMenu(session, bar))
        self._lay_out()
        self.notice.demo.clicked.connect(lambda: session.play_demo())
        self.notice.retry.clicked.connect(lambda: session.listen(session.device))
        self.live.roll.moved_by_hand.connect(lambda: self.live.roll.follow(False))
        self.live.roll.clicked.connect(self.seek)
        self._ticked_at = self._refreshed_at = time.monotonic()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self.refresh()

    def _lay_out(self) -> None:
        self._pages = QStackedWidget()
        centre = QWidget()
        for page in self.notice, self.live, self.tuner:
            self._pages.addWidget(page)
        self._column = QVBoxLayout(centre)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addWidget(self.banner)
        self._column.addWidget(self._pages, 1)
        self.toolbar.lay_out(self.commands)
        self.addToolBar(self.toolbar)
        self.setCentralWidget(centre)
        self.setStatusBar(self.status_line)
        self._pages.setFocus()

    def show_tuner(self, shown: bool) -> None:
        self.session.tuner_shown = shown
        self.frozen = False
        if shown and self.session.recording:
            self.session.listen(self.session.device)
        self.session.apply()

    def toggle_pause(self) -> None:
        if self.transport:
            self.transport.play.click()
        else:
            self.frozen = not self.frozen

    def seek(self, time_s: float | None = None, *, by_s: float = 0) -> None:
        if recording := self.session.recording:
            recording.player.change(
                start_s=(recording.player.time_s if time_s is None else time_s) + by_s
            )
            self.live.roll.recentre()

    def _tick(self) -> None:
        session = self.session
        now = time.monotonic()
        elapsed_s = now - self._ticked_at
        self._ticked_at = now
        shown = session.recording.analysis.history if session.recording else self._history
        stale = session.frames is not self._frames or shown is not self.live.history
        if stale or now - self._refreshed_at > _REFRESH_S:
            self.refresh()
        frames = self._frames.take()
        if not self.frozen:
            self._history.add(frames)
        if session.worker:
            self.toolbar.meter.show_level(session.worker.level.take_peak(), elapsed_s)
        if not self._drawing():
            return
        if self._pages.currentWidget() is self.tuner:
            self.tuner.advance(elapsed_s)
        else:
            self.live.advance(
                elapsed_s, session.recording.player.time_s if session.recording else None
            )

    def _exposed(self) -> bool:
        return bool((handle := self.windowHandle()) and handle.isExposed())

    def _drawing(self) -> bool:
        return (
            self._exposed() and not self.frozen and self._pages.currentWidget() is not self.notice
        )

    def refresh(self) -> None:
        """Make all but the moving pictures agree with the session."""
        session = self.session
        status = self.session.status
        recording = self.session.recording
        self._refreshed_at = time.monotonic()
        if session.frames is not self._frames:  # another source, with its own clock
            self._frames = session.frames
            self._history = History(_KEEP_S)
            self.frozen = False
        shown = (
            recording.analysis.history if recording else self._history,
            session.preferences.system,
        )
        if shown != (self.live.history, self.live.system):
            self.live.reset(*shown)
        self._show_transport(recording)
        if recording or status.phase in (Phase.LISTENING, Phase.FINISHED):
            self._pages.setCurrentWidget(self.tuner if session.tuner_shown else self.live)
        else:
            self.notice.show_status(status)
            self._pages.setCurrentWidget(self.notice)
        self.toolbar.refresh(following=self.live.roll.following, frozen=self.frozen)
        record = "Stop recording, and open it" if self.files.recording else "Record…"
        self.commands["Record"].setText(record)
        self.tuner.refresh()
        self.banner.show_news(
            [*session.messages.take(), *session.outlets.news()],
            recording.problem if recording else status.hint,
        )
        parts = [
            *(recording.describe() if recording else [describe(status)]),
            *session.outlets.open,
            self.files.progress,
            "frozen" * self.frozen,
        ]
        self.status_line.show_parts(parts, self.live.roll.hovered())
        starting = not recording and status.phase is Phase.PREPARING and status.compiled is None
        interval = _DRAWING_MS if self._drawing() or starting else _IDLE_MS
        if session.worker:  # nobody is looking, and nothing else is listening
            unseen = self.frozen or not self._exposed()
            session.worker.resting = unseen and not session.outlets.open
        if interval != self._timer.interval():
            self._timer.start(interval)
        if session.seconds is not None and status.phase in (Phase.FINISHED, Phase.FAILED):
            self.close()

    def _show_transport(self, recording: OpenRecording | None) -> None:
        if self.transport and self.transport.recording is not recording:
            self.files.progress = ""
            self.transport.deleteLater()
            self.transport = None
        if recording:
            if self.transport is None:
                self.transport = Transport(recording)
                self._column.addWidget(self.transport)
            recording.player.poll()
            self.transport.refresh()
        for name in PLAYER_COMMANDS:  # which also leaves the arrows to the control in focus
            self.commands[name].setEnabled(recording is not None)
        self.setWindowTitle(f"{recording.path.name} – rtpitch" if recording else "rtpitch")

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Space is taken for freezing, so Enter presses whatever has the focus."""
        if event and event.key() in ENTER:
            press(self.focusWidget())
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and (data := event.mimeData()) and data.urls() and data.urls()[0].isLocalFile():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (data := event.mimeData()):
            path = Path(data.urls()[0].toLocalFile())
            if path.suffix.lower() == ".scl":
                self.toolbar.system.load_scala(path)
            else:
                self.session.open(path)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self.session.close()
        super().closeEvent(event)


PLAYER_COMMANDS: dict[str, tuple[str, Callable[["Window", Transport], object]]] = {
    "Play or pause": ("P", lambda _, bar: bar.play.click()),
    "Back 5 seconds": ("Left", lambda window, _: window.seek(by_s=-5)),
    "On 5 seconds": ("Right", lambda window, _: window.seek(by_s=5)),
    "Back one frame": (",", lambda window, _: window.seek(by_s=-0.01)),
    "On one frame": (".", lambda window, _: window.seek(by_s=0.01)),
    "To the start": ("Home", lambda window, _: window.seek(0)),
    "Loop": ("L", lambda _, bar: bar.loop.click()),
    "Speed…": ("S", lambda _, bar: bar.speed.showPopup()),
    "Hear the recording or tones…": ("H", lambda _, bar: bar.mix.showPopup()),
}


def _to_the_player(window: "Window", act: Callable[["Window", Transport], object]) -> None:
    if window.transport:
        act(window, window.transport)


def _entries(window: "Window") -> dict[str, list[Entry]]:
    roll = window.live.roll
    toolbar = window.toolbar
    files = window.files
    slider = toolbar.tracker.sensitivity
    full_screen = Qt.WindowState.WindowFullScreen
    return {
        "&File": [
            ("Open…", "Ctrl+O", files.ask_to_open),
            ("Record", "Ctrl+R", files.toggle_recording),
            ("Export…", "Ctrl+E", files.ask_to_export),
            None,
            ("Quit", "Ctrl+Q Ctrl+W", window.close),
        ],
        "&Listen": [
            ("Choose the input", "I", toolbar.inputs.showPopup),
            ("Play the demo", "D", window.session.play_demo),
            ("Less sensitive", "[", lambda: slider.setValue(slider.value() - 1)),
            ("More sensitive", "]", lambda: slider.setValue(slider.value() + 1)),
            ("Reference pitch and note names…", "A", toolbar.system.button.click),
            ("Next tuner mode", "M", window.tuner.next_mode),
            ("Reference tone", "T", window.tuner.toggle_tone),
        ],
        "&Player": [
            (text, keys, partial(_to_the_player, window, act))
            for text, (keys, act) in PLAYER_COMMANDS.items()
        ],
        "&View": [
            ("Pitches", "1", lambda: window.show_tuner(False)),
            ("Tuner", "2", lambda: window.show_tuner(True)),
            None,
            ("Freeze", "Space", window.toggle_pause),
            ("Follow", "F", lambda: roll.follow(not roll.following)),
            ("Zoom in on pitch", "+ =", lambda: roll.zoom(pitch=0.8)),
            ("Zoom out on pitch", "-", lambda: roll.zoom(pitch=1.25)),
            ("Zoom in on time", "Ctrl++ Ctrl+=", lambda: roll.zoom(time=0.8)),
            ("Zoom out on time", "Ctrl+-", lambda: roll.zoom(time=1.25)),
            ("Pan up", "Shift+Up", lambda: roll.pan(pitch=0.1)),
            ("Pan down", "Shift+Down", lambda: roll.pan(pitch=-0.1)),
            ("Pan back", "Shift+Left", lambda: roll.pan(time=-0.2)),
            ("Pan on", "Shift+Right", lambda: roll.pan(time=0.2)),
            None,
            (
                "Full screen",
                "F11",
                lambda: window.setWindowState(window.windowState() ^ full_screen),
            ),
        ],
    }


def run(application: QApplication, window: Window, stop_signals: list[int]) -> None:
    """Show the window until it is closed, or the process is interrupted."""
    for number in stop_signals:  # handled whenever the timer runs Python
        signal.signal(number, lambda *_: application.exit())
    window.show()
    application.exec()

"""The main window: the toolbar, the keys, and the clock that moves frames from worker to views."""

import signal
import time
from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QAction, QCloseEvent, QKeySequence
from PyQt6.QtWidgets import (
    QApplication,
    QLabel,
    QMainWindow,
    QMessageBox,
    QSizePolicy,
    QStackedWidget,
    QStatusBar,
    QToolBar,
    QWidget,
)

from rtpitch.audio.worker import Phase, Status
from rtpitch.tuning.system import TuningSystem
from rtpitch.ui.controls import InputChooser, TrackerControls
from rtpitch.ui.history import History
from rtpitch.ui.live_view import LiveView
from rtpitch.ui.meter import Meter
from rtpitch.ui.notice import Notice
from rtpitch.ui.session import Session

_KEEP_S = 300
_DRAWING_MS, _IDLE_MS = 16, 250


class Window(QMainWindow):
    def __init__(self, session: Session, system: TuningSystem) -> None:
        super().__init__()
        self.setWindowTitle("rtpitch")
        self.resize(1200, 780)
        self.setMinimumSize(760, 460)
        self._session, self._system = session, system
        self._mailbox, self._shown = session.mailbox, Status(Phase.FINISHED)
        self.live, self.notice = LiveView(History(_KEEP_S), system), Notice()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.notice)
        self._pages.addWidget(self.live)
        self.setCentralWidget(self._pages)
        self.notice.demo.clicked.connect(session.play_demo)
        self.notice.retry.clicked.connect(lambda: session.listen(session.device))
        self.inputs, self.meter, self.controls = (
            InputChooser(session),
            Meter(),
            TrackerControls(session),
        )
        self.status_line = QLabel()
        bar = QStatusBar()
        bar.addWidget(self.status_line, 1)
        bar.addPermanentWidget(QLabel("F1 keys"))
        self.setStatusBar(bar)
        self._add_keys()
        self._add_toolbar()
        self._ticked_at = time.monotonic()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_DRAWING_MS)
        self._pages.setFocus()

    def _key(self, text: str, keys: str, act: Callable[[], object]) -> QAction:
        action = QAction(text, self)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.setToolTip(f"{text} ({keys.split()[0]})")
        action.triggered.connect(lambda: act())
        self.addAction(action)
        return action

    def _add_keys(self) -> None:
        roll, slider = self.live.roll, self.controls.sensitivity
        self.freeze = self._key("Freeze", "Space", self._tick)
        self.follow = self._key("Follow", "F", lambda: None)
        for action in self.freeze, self.follow:
            action.setCheckable(True)
        self.follow.setChecked(True)
        self.follow.toggled.connect(roll.follow)
        roll.moved_by_hand.connect(lambda: self.follow.setChecked(False))
        self._key("Zoom in on pitch", "+ =", lambda: roll.zoom(pitch=0.8))
        self._key("Zoom out on pitch", "-", lambda: roll.zoom(pitch=1.25))
        self._key("Zoom in on time", "Ctrl++ Ctrl+=", lambda: roll.zoom(time=0.8))
        self._key("Zoom out on time", "Ctrl+-", lambda: roll.zoom(time=1.25))
        self._key("Pan up", "Shift+Up", lambda: roll.pan(pitch=0.1))
        self._key("Pan down", "Shift+Down", lambda: roll.pan(pitch=-0.1))
        self._key("Pan back", "Shift+Left", lambda: roll.pan(time=-0.2))
        self._key("Pan on", "Shift+Right", lambda: roll.pan(time=0.2))
        self._key("Less sensitive", "[", lambda: slider.setValue(slider.value() - 1))
        self._key("More sensitive", "]", lambda: slider.setValue(slider.value() + 1))
        self._key("Choose the input", "I", self.inputs.showPopup)
        self._key("Play the demo", "D", self._session.play_demo)
        self._key(
            "Full screen",
            "F11",
            lambda: self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen),
        )
        self._key("List the keys", "F1 ?", self._list_keys)
        self._key("Quit", "Ctrl+Q Ctrl+W", self.close)

    def _list_keys(self) -> None:
        native = QKeySequence.SequenceFormat.NativeText
        rows = [(a.shortcut().toString(native), a.text()) for a in self.actions()]
        rows += [("Wheel", "Zoom pitch, or time with Ctrl"), ("Drag", "Pan")]
        table = "".join(
            f"<tr><td align=right><b>{key}</b>&nbsp;&nbsp;</td><td>{text}</td></tr>"
            for key, text in rows
        )
        QMessageBox(
            QMessageBox.Icon.NoIcon, "rtpitch keys", f"<table>{table}</table>", parent=self
        ).open()

    def _add_toolbar(self) -> None:
        toolbar, gap, controls = QToolBar(), QWidget(), self.controls
        toolbar.setMovable(False)
        toolbar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for widget in (
            self.inputs,
            self.meter,
            controls.preset,
            QLabel(" Sensitivity"),
            controls.sensitivity,
            controls.more,
            gap,
        ):
            toolbar.addWidget(widget)
        toolbar.addActions([self.follow, self.freeze])
        self.addToolBar(toolbar)

    def _tick(self) -> None:
        session, now = self._session, time.monotonic()
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        status, frozen = session.status, self.freeze.isChecked()
        if session.mailbox is not self._mailbox:  # another source, with its own clock
            self._mailbox, frozen = session.mailbox, False
            self.freeze.setChecked(False)
            self.live.reset(History(_KEEP_S), self._system)
        frames = self._mailbox.take()
        if not frozen:
            self.live.history.add(frames)
        if status != self._shown:
            self._show_status(status)
        handle = self.windowHandle()
        drawing = (
            status.phase is Phase.LISTENING and not frozen and bool(handle and handle.isExposed())
        )
        if drawing:
            self.live.advance(elapsed_s)
        if session.worker:
            self.meter.show_level(*session.worker.take_level(), elapsed_s)
        starting = status.phase is Phase.PREPARING and status.compiled is None
        if (interval := _DRAWING_MS if drawing or starting else _IDLE_MS) != self._timer.interval():
            self._timer.setInterval(interval)
        if session.seconds is not None and status.phase in (Phase.FINISHED, Phase.FAILED):
            self.close()

    def _show_status(self, status: Status) -> None:
        if status.source != self._shown.source:
            self.inputs.show_source(status.source)
        self._shown = status
        listening = status.phase in (Phase.LISTENING, Phase.FINISHED)
        self._pages.setCurrentWidget(self.live if listening else self.notice)
        if not listening:
            self.notice.show_status(status)
        parts = [
            status.source,
            f"{status.sample_rate / 1000:g} kHz",
            f"delay {1000 * status.delay_s:.0f} ms",
            f"load {status.load:.1%} of one core",
        ]
        if status.dropped_s:
            parts.append(f"fell behind: {status.dropped_s:.1f} s dropped")
        self.status_line.setText("   ·   ".join(parts) if listening else "")

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self._session.stop()
        super().closeEvent(event)


def run(application: QApplication, window: Window) -> None:
    """Show the window until it is closed, or the process is interrupted."""
    for number in signal.SIGINT, signal.SIGTERM:  # handled whenever the timer runs Python
        signal.signal(number, lambda *_: application.quit())
    window.show()
    application.exec()

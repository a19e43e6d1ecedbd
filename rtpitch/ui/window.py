"""The main window: its layout, and the clock that brings the views up to date with the session."""

import signal
import time
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QStackedWidget, QVBoxLayout, QWidget

from rtpitch.audio.worker import Phase
from rtpitch.ui.file_actions import FileActions
from rtpitch.ui.history import History
from rtpitch.ui.live_view import LiveView
from rtpitch.ui.menus import PLAYER_COMMANDS, add_menus
from rtpitch.ui.notice import Notice
from rtpitch.ui.session import Session
from rtpitch.ui.status import Banner, StatusLine, describe
from rtpitch.ui.study import Study
from rtpitch.ui.toolbar import Toolbar
from rtpitch.ui.transport import Transport
from rtpitch.ui.tuner_view import TunerView
from rtpitch.ui.widgets import ENTER, press

_KEEP_S = 300
_DRAWING_MS, _IDLE_MS = 16, 250
_REFRESH_S = 0.09  # for text and buttons


class Window(QMainWindow):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.resize(1200, 780)
        self.setMinimumSize(780, 480)
        self.setAcceptDrops(True)
        self.session, self.frozen = session, False
        self._frames, self._history = session.frames, History(_KEEP_S)
        self.live = LiveView(self._history, session.preferences.system)
        self.tuner = TunerView(session)
        self.notice, self.banner, self.status_line = Notice(), Banner(), StatusLine()
        self.toolbar, self.files = Toolbar(session), FileActions(session, self)
        self.transport: Transport | None = None
        self.commands = add_menus(self)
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
        self._pages, centre = QStackedWidget(), QWidget()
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
        self.session.tuning, self.frozen = shown, False
        if shown and self.session.study:
            self.session.listen(self.session.device)
        self.session.apply()

    def toggle_pause(self) -> None:
        if self.transport:
            self.transport.play.click()
        else:
            self.frozen = not self.frozen

    def seek(self, time_s: float | None = None, *, by_s: float = 0) -> None:
        if study := self.session.study:
            study.player.change(start_s=(study.player.time_s if time_s is None else time_s) + by_s)
            self.live.roll.recentre()

    def _tick(self) -> None:
        session, now = self.session, time.monotonic()
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        shown = session.study.analysis.history if session.study else self._history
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
            self.live.advance(elapsed_s, session.study.player.time_s if session.study else None)

    def _exposed(self) -> bool:
        return bool((handle := self.windowHandle()) and handle.isExposed())

    def _drawing(self) -> bool:
        return (
            self._exposed() and not self.frozen and self._pages.currentWidget() is not self.notice
        )

    def refresh(self) -> None:
        """Make all but the moving pictures agree with the session."""
        session, status, study = self.session, self.session.status, self.session.study
        self._refreshed_at = time.monotonic()
        if session.frames is not self._frames:  # another source, with its own clock
            self._frames, self._history, self.frozen = session.frames, History(_KEEP_S), False
        shown = study.analysis.history if study else self._history, session.preferences.system
        if shown != (self.live.history, self.live.system):
            self.live.reset(*shown)
        self._show_transport(study)
        if study or status.phase in (Phase.LISTENING, Phase.FINISHED):
            self._pages.setCurrentWidget(self.tuner if session.tuning else self.live)
        else:
            self.notice.show_status(status)
            self._pages.setCurrentWidget(self.notice)
        self.toolbar.refresh(following=self.live.roll.following, frozen=self.frozen)
        record = "Stop recording, and open it" if self.files.recording else "Record…"
        self.commands["Record"].setText(record)
        self.tuner.refresh()
        self.banner.show_news(
            [*session.messages.take(), *session.outlets.news()],
            study.problem if study else status.hint,
        )
        parts = [
            study.describe() if study else describe(status),
            *session.outlets.open,
            self.files.progress,
            "frozen" * self.frozen,
        ]
        self.status_line.show_parts(parts, self.live.roll.hovered())
        starting = not study and status.phase is Phase.PREPARING and status.compiled is None
        interval = _DRAWING_MS if self._drawing() or starting else _IDLE_MS
        if session.worker:  # nobody is looking, and nothing else is listening
            unseen = self.frozen or not self._exposed()
            session.worker.resting = unseen and not session.outlets.open
        if interval != self._timer.interval():
            self._timer.start(interval)
        if session.seconds is not None and status.phase in (Phase.FINISHED, Phase.FAILED):
            self.close()

    def _show_transport(self, study: Study | None) -> None:
        if self.transport and self.transport.study is not study:
            self.files.progress = ""
            self.transport.deleteLater()
            self.transport = None
        if study:
            if self.transport is None:
                self.transport = Transport(study)
                self._column.addWidget(self.transport)
            study.player.poll()
            self.transport.refresh()
        for name in PLAYER_COMMANDS:  # which also leaves the arrows to the control in focus
            self.commands[name].setEnabled(study is not None)
        self.setWindowTitle(f"{study.path.name} – rtpitch" if study else "rtpitch")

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


def run(application: QApplication, window: Window, stop_signals: list[int]) -> None:
    """Show the window until it is closed, or the process is interrupted."""
    for number in stop_signals:  # handled whenever the timer runs Python
        signal.signal(number, lambda *_: application.exit())
    window.show()
    application.exec()

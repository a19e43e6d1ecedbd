"""The main window: its layout, and the clock that brings the views up to date with the session."""

import signal
import time
from functools import partial
from importlib import import_module
from pathlib import Path

from PyQt6.QtCore import QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QStackedWidget, QVBoxLayout, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.live.worker import Phase
from rtpitch.ui.commands import WindowCommands
from rtpitch.ui.menus import add_menus
from rtpitch.ui.notice import Notice
from rtpitch.ui.parts.panel import PartPanel
from rtpitch.ui.pitches.view import LiveView
from rtpitch.ui.player.panel import PlayerPanel
from rtpitch.ui.status import Banner, StatusLine, describe, describe_load
from rtpitch.ui.toolbar.toolbar import Toolbar
from rtpitch.ui.tuner.view import TunerView
from rtpitch.ui.widgets import ENTER, press

_MOVING_MS = 16
_STILL_MS = 50  # while nothing moves: the first note after a silence can be this late
_UNSEEN_MS = 250
_POLL_S = 0.025  # so every other picture takes in what was heard, and what has changed
_METER_S = 0.09
_REFRESH_LIVE_S = 0.45  # for text and buttons
_REFRESH_PLAYER_S = 0.09
_LOAD_LATER_MS = 1500  # by then the window is up, and the tracker is listening
_USUAL_SIZE = (1200, 780)
_SMALLEST_SIZE = (780, 420)
_FRAME_PIXELS = (16, 48)  # left on the screen for the title bar and the borders


class Window(QMainWindow):
    """The main window: the toolbar, one of the views, the player's bar and the status line."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._fit_screen(QSize(*(session.preferences.window_size or _USUAL_SIZE)))
        self._first_size = self.size()
        self.setAcceptDrops(True)
        self.session = session
        self.live = LiveView(session)
        self.tuner = TunerView(session)
        self.player = PlayerPanel(session, self.live, self)
        self.notice = Notice()
        self.status_line = StatusLine()
        self.toolbar = Toolbar(session)
        self.parts = PartPanel(session, self.live.roll)
        self._pages = QStackedWidget()
        self._commands = WindowCommands(
            self, session, self._pages, self.live.roll.view, self.player, self.parts, self.tuner
        )
        self.commands = add_menus(self, self._commands.menus(self.toolbar), self.refresh)
        self._lay_out()
        self.banner = Banner(self._pages)
        self.notice.demo.clicked.connect(lambda: session.play_demo())
        self.notice.retry.clicked.connect(lambda: session.listen(session.device))
        self.live.roll.clicked.connect(self.seek)
        self.live.pointed.connect(self._show_status)
        self._page: QWidget = self.notice
        self._seen = False
        self._refreshed_at = 0.0
        self._polled_at = 0.0
        self._ticked_at = time.perf_counter()
        self._metered_at = self._ticked_at
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_MOVING_MS)
        session.changes.subscribe(Topic.SOURCE | Topic.STATUS | Topic.MODE, self._show_page)
        session.changes.subscribe(~Topic(0), self._refresh_soon)
        self.refresh()
        # SciPy's optimisers take a moment to load, which would stall the picture of a first chord.
        QTimer.singleShot(_LOAD_LATER_MS, self._load_optimisers)

    def _load_optimisers(self) -> None:
        self.session.in_background(partial(import_module, "scipy.optimize"))

    def _fit_screen(self, wanted: QSize) -> None:
        """Take the size that is wanted, or as much of it as the screen has room for."""
        screen = self.screen()
        room = screen.availableSize() - QSize(*_FRAME_PIXELS) if screen else wanted
        self.setMinimumSize(QSize(*_SMALLEST_SIZE).boundedTo(room))
        self.resize(wanted.boundedTo(room))

    def _lay_out(self) -> None:
        for page in self.notice, self.live, self.tuner:
            self._pages.addWidget(page)
        centre = QWidget()
        column = QVBoxLayout(centre)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.parts)
        column.addWidget(self._pages, 1)
        column.addWidget(self.player)
        commands = self._commands
        self.toolbar.lay_out(commands.pitches, commands.tuner, commands.transport, commands.record)
        self.toolbar.open.clicked.connect(lambda: self.player.files.ask_to_open())
        self.status_line.add_button(commands.replay)
        self._history_buttons = [
            self.status_line.add_button(action)
            for action in (commands.layers["intonation"], commands.follow)
        ]
        self._freeze_button = self.status_line.add_button(commands.freeze)
        self.addToolBar(self.toolbar)
        self.setCentralWidget(centre)
        self.setStatusBar(self.status_line)
        self._pages.setFocus()

    def show_tuner(self, shown: bool) -> None:
        self.session.show_tuner(shown)

    def seek(self, time_s: float) -> None:
        """Put the playhead at a time, if a recording is open."""
        if recording := self.session.recording:
            recording.player.change(start_s=time_s)

    def _is_exposed(self) -> bool:
        return bool((handle := self.windowHandle()) and handle.isExposed())

    def _tick(self) -> None:
        """Advance the visible view by one repaint, and choose when the next is due."""
        session = self.session
        now = time.perf_counter()
        elapsed_s = now - self._ticked_at
        self._ticked_at = now
        polling = now - self._polled_at > _POLL_S
        if polling:
            self._polled_at = now
            session.changes.deliver()
        refresh_s = _REFRESH_PLAYER_S if session.recording else _REFRESH_LIVE_S
        if now - self._refreshed_at > refresh_s or not self._seen:
            self.refresh()
        shown = self._page if self._seen else None
        interval = _STILL_MS if self._seen else _UNSEEN_MS
        if shown is self.live:
            self.live.advance(elapsed_s, session.hear() if polling else [])
            interval = _STILL_MS if self.live.idle else _MOVING_MS
        elif shown is self.tuner and not session.frozen:
            self.tuner.advance(elapsed_s)
            interval = _STILL_MS if self.tuner.idle else _MOVING_MS
        if session.worker and now - self._metered_at > _METER_S:
            self.toolbar.meter.show_level(session.worker.level.take_peak(), now - self._metered_at)
            self._metered_at = now
        if interval != self._timer.interval():
            self._timer.start(interval)

    def _refresh_soon(self) -> None:
        self._refreshed_at = 0.0

    def _show_page(self) -> None:
        session = self.session
        self._page = self.tuner if session.tuner_shown else self.live
        if not session.recording and session.status.phase not in (Phase.LISTENING, Phase.FINISHED):
            self._page = self.notice
        self._pages.setCurrentWidget(self._page)
        for button in self._history_buttons:
            button.setVisible(not session.tuner_shown)
        self._freeze_button.setVisible(session.recording is None)  # the player has its own

    def refresh(self) -> None:
        """Bring the words and buttons up to date: after any change, and as time passes."""
        session = self.session
        session.changes.deliver()
        status = session.status
        recording = session.recording
        self._refreshed_at = time.perf_counter()
        self._seen = self._is_exposed()
        if self._page is self.notice:
            self.notice.show_status(status)
        if self._page is not self.live or not self._seen:  # which would take it as it came
            session.hear()
        self.live.refresh()
        self.player.refresh()
        if problem := session.drone.problem:
            session.notify(problem)
            session.sound_drone(False)
        self._commands.refresh()
        self.setWindowTitle(f"{recording.title} – rtpitch" if recording else "rtpitch")
        news = [*session.messages.take(), *session.sinks.news()]
        self.banner.show_news(news, session.problem)
        self.status_line.setToolTip(describe_load(status))
        self._show_status()
        session.direct_worker()
        if session.worker:  # nobody is looking, and nothing else is listening
            unseen = session.frozen or not self._seen
            session.worker.resting = unseen and not session.sinks
        if session.seconds is not None and status.phase in (Phase.FINISHED, Phase.FAILED):
            self.close()

    def _show_status(self) -> None:
        session = self.session
        recording = session.recording
        source = recording.describe() if recording else [describe(session.status)]
        frozen = "frozen" if session.frozen else ""
        parts = [self.player.status, frozen, *(sink.name for sink in session.sinks), *source]
        self.status_line.show_parts(parts, self.live.hovered())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Handle Enter, which presses the focused control, and Esc, which cancels.

        Enter does that because Space is taken for freezing. Esc ends a drag or the selection, or
        else leaves full screen.
        """
        if event and event.key() in ENTER:
            press(self.focusWidget())
        elif event and event.key() == Qt.Key.Key_Escape:
            if not self.player.escape() and self.isFullScreen():
                self._commands.toggle_full_screen()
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
            elif not self.parts.open_score(path):
                self.player.files.open(path)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if not self.session.closing:
            self.tuner.confirm_quit(partial(self.player.confirm_quit, self._quit))
        if event:
            event.setAccepted(self.session.closing)

    def _quit(self) -> None:
        self._timer.stop()
        if not (self.isMaximized() or self.isFullScreen()) and self.size() != self._first_size:
            self.session.change(window_size=(self.width(), self.height()))
        self.session.close()
        QTimer.singleShot(0, self.close)  # in case the user was asked first


def run(application: QApplication, window: Window, stop_signals: list[int]) -> None:
    """Show the window until it is closed, or the process is interrupted."""
    for number in stop_signals:  # handled whenever the timer runs Python
        signal.signal(number, lambda *_: application.exit())
    window.show()
    application.exec()

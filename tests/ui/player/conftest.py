"""A user of the real window, who has only the mouse, the keyboard and the dialogs."""

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent, QKeySequence
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

from rtpitch.live.sinks import Sinks
from rtpitch.storage.preferences import Store
from tests.signals import RATE, cents, hz, silence, tone

LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier
PATIENCE_MS = 30_000


def surface(widget):
    """What takes a widget's mouse events."""
    return widget.viewport() if hasattr(widget, "viewport") else widget


class User:
    def __init__(self, qtbot):
        from rtpitch.app.session import Session
        from rtpitch.ui.window import Window

        store = Store(print)
        self._qtbot = qtbot
        self.session = Session(store, store.load(), Sinks())
        self.window = Window(self.session)
        self.roll = self.window.live.roll
        qtbot.addWidget(self.window, before_close_func=lambda _: self.session.close())
        self.window.show()
        self._activate()

    def _activate(self):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)

    def wait(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    @property
    def recording(self):
        return self.session.recording

    @property
    def bar(self):
        return self.window.player.parts.bar

    def keys_shown(self):
        return [round(69 + cents(note.named_hz, 440) / 100) for note in self.recording.notes]

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        self.window.refresh()

    def open(self, path, *answers):
        """Drop it on the window, wait for its analysis, and pause at the start or the loop's."""
        self.drop(path)
        for answer in answers:
            self.answer(answer)
        self.wait(lambda: not self.recording.analysis.is_alive() and self.recording.spool.done)
        self.recording.player.park((self.recording.player.state.loop or (0,))[0])
        self.window.refresh()
        assert self.recording.analysis.problem == ""

    def press(self, keys):
        self._activate()
        for each in keys.split():
            QTest.keySequence(self.window, QKeySequence(each))

    def press_where_the_focus_is(self, key):
        self._activate()
        QTest.keyClick(QApplication.focusWidget() or self.window, key)

    def wait_for_notes(self):
        self.wait(lambda: self.recording.notes.search.is_complete)
        self.window.refresh()

    def choose(self, command):
        self.window.refresh()
        assert self.window.commands[command].isEnabled()
        self.window.commands[command].trigger()

    def point(self, time_s, key):
        """Once the range of pitches has come to rest around it."""
        view = self.roll.view
        self.roll.reveal(time_s, time_s, key)
        self.roll.follow(False)
        self.wait(lambda: (view.low, view.high) == view.target)
        return QPoint(round(view.x_of(time_s)), round(view.y_of(key)))

    def click(self, time_s, key, modifiers=PLAIN, button=LEFT):
        QTest.mouseClick(surface(self.roll), button, modifiers, self.point(time_s, key))

    def double_click(self, time_s, key):
        QTest.mouseClick(surface(self.roll), LEFT, PLAIN, at := self.point(time_s, key))
        QTest.mouseDClick(surface(self.roll), LEFT, PLAIN, at)

    def drag(self, start, end, widget=None):
        QTest.mousePress(surface(widget or self.roll), LEFT, PLAIN, start)
        QTest.mouseMove(surface(widget or self.roll), (start + end) / 2)
        (widget or self.roll).repaint()
        QTest.mouseRelease(surface(widget or self.roll), LEFT, PLAIN, end)

    def loop(self, start_s, end_s):
        overview = self.bar.overview
        pixels_per_s = overview.width() / self.recording.spool.duration_s
        self.drag(*(QPoint(round(t * pixels_per_s), 10) for t in (start_s, end_s)), overview)

    def dialog(self, kind):
        self.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
        return QApplication.activeModalWidget()

    def is_asked(self):
        return QApplication.activeModalWidget() is not None

    def answer(self, words):
        """Click the button with these words. Returns the question."""
        box = self.dialog(QMessageBox)
        question = box.text()
        (button,) = (each for each in box.buttons() if words in each.text().replace("&", ""))
        QTest.mouseClick(button, LEFT)
        self.window.refresh()
        return question

    def name_file(self, path=None):
        """In a file dialog; None takes what it suggests."""
        dialog = self.dialog(QFileDialog)
        field = dialog.findChild(QLineEdit, "fileNameEdit")
        if path:
            field.setText(str(path))
        dialog.accept()
        self.window.refresh()

    def export(self, kind, path=None, wait=True, **controls):
        from rtpitch.ui.player.export_dialog import ExportDialog

        self.press("Ctrl+E")
        dialog = self.dialog(ExportDialog)
        if kind:
            dialog.kind.setCurrentIndex(dialog.kind.findText(kind))
        for name, value in controls.items():
            control = getattr(dialog, name)
            (control.setChecked if isinstance(value, bool) else control.setValue)(value)
        QTest.keyClick(dialog, Qt.Key.Key_Return)
        self.name_file(path)
        if wait:
            self.wait(lambda: "exported" in self.window.status_line.text)

    def is_told(self, words):
        self.wait(lambda: words in self.window.banner.text())


@pytest.fixture
def new_user(qtbot, session):
    """Each starts the program anew, on the same settings. `session` keeps devices away."""
    yield lambda: User(qtbot)
    session.close()


@pytest.fixture
def user(new_user):
    return new_user()


@pytest.fixture
def melody(tmp_path):
    def write(keys, name="take.flac"):
        """A note begins at each half second past the whole, and lasts 0.7 s."""
        notes = (np.r_[tone(hz(key), 0.7), silence(0.3)] for key in keys)
        path = tmp_path / "music" / name
        path.parent.mkdir(exist_ok=True)
        soundfile.write(path, np.concatenate([silence(0.5), *notes]), RATE)
        return path

    return write


@pytest.fixture
def take(melody):
    return melody([60, 64, 67])

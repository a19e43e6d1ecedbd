import pytest
import soundfile
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QSlider,
    QTextBrowser,
    QToolButton,
)

from rtpitch import TEMPERAMENTS
from rtpitch.ui.tuner.editor import TuningEditor
from tests.signals import RATE, chord

CONTROLS = QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit, QSlider


def controls(window):
    return [
        widget
        for widget in window.findChildren(CONTROLS)
        if not widget.objectName().startswith("qt_")  # Qt's own parts
    ]


def has_a_key(widget):
    return isinstance(widget, QToolButton) and widget.defaultAction() is not None


@pytest.fixture(params=["pitches", "tuner", "player"])
def view(request, qtbot, window, session, feed, tmp_path):
    feed.send(chord([57], 0.2))
    qtbot.waitUntil(window.live.isVisible)
    if request.param == "player":
        soundfile.write(tmp_path / "a.wav", chord([57]), RATE)
        session.open(tmp_path / "a.wav")
    window.show_tuner(request.param == "tuner")
    window.resize(800, 500)
    window.refresh()
    qtbot.wait(100)
    return window


def test_every_control_says_what_it_is(view, session):
    TuningEditor(session, view)
    labelled = {label.buddy() for label in view.findChildren(QLabel)}
    for widget in controls(view):
        assert widget.toolTip() or widget in labelled or widget.text(), widget


def test_tab_reaches_every_control_in_a_small_window(qtbot, view):
    reached = set()
    for _ in range(40):
        qtbot.keyClick(view.focusWidget() or view, Qt.Key.Key_Tab)
        reached.add(view.focusWidget())
    for widget in controls(view):
        if widget.isVisible() and widget.isEnabled() and widget not in view.tuner.modes.buttons():
            assert widget in reached or (has_a_key(widget) and widget.defaultAction().shortcuts())
    assert not view.toolbar.findChild(QToolButton, "qt_toolbar_ext_button").isVisible()


def test_enter_presses_the_control_that_has_the_focus(qtbot, window, session, feed):
    feed.send(chord([57], 0.2))
    qtbot.waitUntil(window.live.isVisible)

    def type_keys(*keys):
        for key in keys:
            qtbot.keyClick(QApplication.focusWidget(), key)

    window.toolbar.tracker.more.setFocus()
    type_keys(Qt.Key.Key_Return, Qt.Key.Key_Tab, Qt.Key.Key_Tab, Qt.Key.Key_Down, Qt.Key.Key_Escape)
    assert session.preferences.tracker.max_pitches == 11 and not QApplication.activePopupWidget()
    qtbot.waitUntil(window.isActiveWindow)
    type_keys("a", *"442", Qt.Key.Key_Tab, Qt.Key.Key_Down, Qt.Key.Key_Return)
    system = session.preferences.system
    assert system.a4 == 442 and system.temperament == TEMPERAMENTS["just"]
    assert not QApplication.activePopupWidget()
    window.show_tuner(True)
    qtbot.waitUntil(window.tuner.isVisible)
    (strum := window.tuner.modes.button(1)).setFocus()
    qtbot.keyClick(strum, Qt.Key.Key_Return)
    assert session.preferences.tuner_mode == "strum"


def test_looking_for_devices_first_ends_the_reference_tone(qtbot, window, session):
    session.sound_tone(True)
    tone, sounding = session.tone.thread, []
    session.start(lambda: sounding.append(tone.is_alive()))
    qtbot.waitUntil(lambda: sounding == [False])


def test_no_two_commands_share_a_key(view):
    enabled = [action for action in view.commands.values() if action.isEnabled()]
    keys = [keys.toString() for action in enabled for keys in action.shortcuts()]
    assert len(keys) == len(set(keys))


def test_help_lists_every_key(qtbot, window):
    qtbot.keyClick(window, Qt.Key.Key_F1)
    text = window.findChild(QTextBrowser).toPlainText()
    for action in window.commands.values():
        assert not action.shortcuts() or action.text() in text


def test_escape_leaves_full_screen(qtbot, window):
    qtbot.keyClick(window, Qt.Key.Key_F11)
    assert window.isFullScreen()
    qtbot.keyClick(window, Qt.Key.Key_Escape)
    assert not window.isFullScreen()

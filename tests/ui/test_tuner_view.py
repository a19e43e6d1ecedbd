import numpy as np
import pytest
from PyQt6.QtCore import Qt

from rtpitch import INSTRUMENTS, TEMPERAMENTS
from rtpitch.storage.preferences import Store
from rtpitch.ui import theme
from rtpitch.ui.tuner.editor import TuningEditor
from tests.screen import count_pixels
from tests.signals import chord, hz, silence, string


@pytest.fixture
def tuner(qtbot, window, feed):
    qtbot.keyClick(window, Qt.Key.Key_2)
    feed.send(silence(0.1))
    qtbot.waitUntil(window.tuner.isVisible)
    qtbot.wait(100)
    return window.tuner


@pytest.mark.parametrize(("off", "colour"), [(-20, theme.OFF), (0.3, theme.IN_TUNE)])
def test_the_dial_shows_a_string(qtbot, tuner, feed, off, colour):
    feed.send(string(hz(45 + off / 100), 1))
    qtbot.waitUntil(lambda: count_pixels(tuner.dial, [colour])[0] > 10_000)
    assert (tuner.dial.reading.target.name, tuner.dial.reading.cents) == (
        "A2",
        pytest.approx(off, abs=0.1),
    )


def test_strum_and_chord_are_a_key_away(qtbot, window, tuner, feed):
    qtbot.keyClick(window, Qt.Key.Key_M)
    qtbot.waitUntil(tuner.strings.isVisible)
    feed.send(sum(string(hz(key + 0.1), 1.5, seed=key) for key in (40, 45, 50)))
    qtbot.waitUntil(
        lambda: [r.certain for r in tuner.strings.shown.readings[:4]] == [True, True, True, False]
    )
    qtbot.keyClick(window, Qt.Key.Key_M)
    qtbot.waitUntil(tuner.chord.isVisible)
    feed.send(chord([60, 67]))
    qtbot.waitUntil(lambda: [interval.name for interval in tuner.chord.shown.intervals] == ["5th"])
    qtbot.waitUntil(lambda: count_pixels(tuner.chord, [theme.IN_TUNE])[0] > 500)


def test_choices_apply_in_every_view_and_are_kept(qtbot, window, feed):
    controls = window.toolbar.system
    controls.a4.setValue(415)
    qtbot.keyClicks(controls.temperament, "v")
    qtbot.keyClicks(controls.names, "g")
    feed.send(np.r_[string(415 * 2 ** (2 / 12), 1)])
    qtbot.waitUntil(lambda: [card.name for card in window.live.cards.cards] == ["H4"])
    saved = Store(print).load().system
    assert (saved.a4, saved.temperament, saved.names) == (415, TEMPERAMENTS["vallotti"], "german")


def test_a_tuning_of_ones_own(qtbot, tuner, session, feed):
    editor = TuningEditor(session, tuner)
    editor.strings.setPlainText("D2\nQ3")
    editor.save()
    assert "line 2" in editor.error.text()
    editor.strings.setPlainText("D2\nF#3 -14")
    editor.save()
    qtbot.waitUntil(lambda: tuner.instrument.currentText() == "My guitar")
    feed.send(string(hz(53.86), 1))
    qtbot.waitUntil(lambda: tuner.dial.reading is not None and abs(tuner.dial.reading.cents) < 0.1)
    saved = Store(print).load()
    assert saved.tunings == (saved.instrument,) and saved.instrument not in INSTRUMENTS.values()


def test_a_preset_for_the_display_hides_no_string(qtbot, window, tuner, feed):
    qtbot.keyClicks(window.toolbar.tracker.preset, "v")
    feed.send(string(hz(28), 1.2))
    qtbot.waitUntil(
        lambda: tuner.dial.reading is not None and tuner.dial.reading.target.name == "E1"
    )


def test_the_controls_stay_true_while_frozen(qtbot, window, tuner):
    qtbot.keyClicks(tuner.instrument, "b")
    qtbot.waitUntil(tuner.lock.isEnabled)
    qtbot.keyClick(window, Qt.Key.Key_Space)
    tuner.instrument.activated.emit(0)
    qtbot.waitUntil(lambda: tuner.lock.count() == 1)

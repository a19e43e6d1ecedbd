import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtWidgets import QInputDialog, QMessageBox

from rtpitch import INSTRUMENTS, TEMPERAMENTS, Interval
from rtpitch.storage.pianos import load_piano
from rtpitch.storage.preferences import Store
from rtpitch.ui import theme
from rtpitch.ui.tuner.editor import TuningEditor
from tests.feed import Feed
from tests.screen import count_pixels, pixels
from tests.signals import RATE, chord, hz, silence, string, tone
from tests.tuner.pianos import struck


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
    qtbot.waitUntil(lambda: tuner.lock.choice.count() == 1 + 4)
    qtbot.keyClick(window, Qt.Key.Key_Space)
    tuner.instrument.activated.emit(0)
    qtbot.waitUntil(lambda: tuner.lock.choice.count() == 1 + 88)


def texts(tuner):
    return [text for text, _ in tuner.dial.readout.texts]


def test_the_editor_shows_what_was_typed_as_it_was_typed(tuner, session):
    editor = TuningEditor(session, tuner)
    editor.strings.setPlainText("<h1>E2</h1>")
    editor.save()
    assert "<h1>" in editor.error.text() and editor.error.textFormat() == Qt.TextFormat.PlainText


def test_strings_are_ticked_within_the_tolerance_that_is_set(qtbot, tuner, session, feed):
    def ticked():
        return sorted(target.name for target in tuner.dial.string_row.tuned)

    session.change(instrument=INSTRUMENTS["guitar"])
    tuner.tolerance.setValue(4)
    feed.send(np.concatenate([string(hz(key), 1.5) for key in (45.03, 50.06, 55)]))
    qtbot.waitUntil(lambda: ticked() == ["A2", "G3"])
    feed.send(np.r_[silence(0.2), string(hz(44.8), 1.5)])
    qtbot.waitUntil(lambda: ticked() == ["G3"])
    assert Store(print).load().tuner_tolerance_cents == 4


def test_a_far_note_is_named_and_a_held_one_looks_held(qtbot, tuner, session, feed):
    session.change(instrument=INSTRUMENTS["guitar"])
    feed.send(string(hz(33), 1.2))
    qtbot.waitUntil(lambda: texts(tuner)[0] == "A1" and texts(tuner)[3] == "▲ up to E2")
    feed.send(np.r_[silence(0.3), string(hz(45), 1.2), silence(0.6)])
    qtbot.waitUntil(lambda: texts(tuner)[0] == "A2" and texts(tuner)[3] == "held")
    qtbot.waitUntil(lambda: count_pixels(tuner.dial.readout, [theme.IN_TUNE, theme.TEXT]) == [0, 0])


def test_a_unison_shows_its_beat(qtbot, tuner, feed):
    feed.send((tone(440, 2) + 0.9 * tone(444, 2, seed=1))[:-2000])
    qtbot.waitUntil(lambda: texts(tuner)[3:] == ["≈ beating", "4.0 beats a second: 16¢ apart"])


def test_repainting_in_parts_leaves_the_whole_picture_right(qtbot, window, tuner, feed):
    for key in 44.6, 57.4, 64.02:
        feed.send(string(hz(key), 0.8))
        qtbot.wait(60)
    feed.send(silence(0.5))
    qtbot.waitUntil(lambda: texts(tuner)[0] == "E4" and texts(tuner)[4].startswith("held"))

    def same_when_repainted():
        before = pixels(tuner.dial)
        tuner.dial.repaint()
        qtbot.wait(30)
        return (before == pixels(tuner.dial)).all()

    qtbot.waitUntil(lambda: not feed.ring.written - feed.ring.position)
    shown = [pixels(tuner.dial)]
    qtbot.waitUntil(
        lambda: (
            qtbot.wait(150) or shown.append(pixels(tuner.dial)) or (shown[-1] == shown[-2]).all()
        )
    )
    assert same_when_repainted()


def test_any_note_is_locked_and_stepped_from_the_keyboard(qtbot, window, tuner, session, feed):
    def press(key):
        qtbot.keyClick(window, key, Qt.KeyboardModifier.ControlModifier)
        return session.tuner_settings.key

    feed.send(string(hz(52), 1))
    qtbot.waitUntil(lambda: texts(tuner)[0] == "E3")
    assert [press(key) for key in (Qt.Key.Key_L, Qt.Key.Key_Up, Qt.Key.Key_Up)] == [52, 53, 54]
    qtbot.waitUntil(lambda: tuner.lock.choice.currentText() == "Only F#3")
    assert [press(key) for key in (Qt.Key.Key_Down, Qt.Key.Key_L)] == [53, None]


def test_a_piano_is_charted_named_locked_and_exported(qtbot, tuner, session, feed, tmp_path):
    chart, bar = tuner.dial.chart, tuner.dial.piano_bar
    qtbot.keyClicks(tuner.instrument, "p")
    qtbot.waitUntil(chart.isVisible)
    feed.send(np.r_[struck(69), struck(40, 25)])
    qtbot.waitUntil(
        lambda: [(row.key, row.done) for row in chart.rows if row.read] == [(40, False), (69, True)]
    )
    qtbot.waitUntil(lambda: min(count_pixels(chart, [theme.IN_TUNE, theme.OFF])) > 10)

    top_key = chart.area.mapViewToScene(QPointF(108, 0)).toPoint()
    qtbot.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=top_key)
    assert session.tuner_settings.key == 108
    bar.keep_as("Hall")
    qtbot.waitUntil(lambda: bar.pianos.currentText() == "Hall")
    bar.stretch.setValue(120)
    bar.locked.click()
    bar.export(tmp_path / "hall.csv")
    session.close()
    kept = load_piano(Store(print).load().piano)
    assert (kept.stretch, kept.locked, list(kept.measured)) == (1.2, True, [40, 69])
    assert (tmp_path / "hall.csv").read_text() == kept.table()


def test_a_chord_says_who_should_move_and_is_held(qtbot, tuner, session, feed):
    def advice():
        return [tuner.chord.advice(reading).text for reading in tuner.chord.shown.readings]

    session.change(tuner_mode="chord", tuner_tolerance_cents=3)
    voices = [
        np.r_[tone(hz(key), s, seed=key), silence(2.2 - s)]
        for key, s in ((57, 2), (60, 1.8), (64, 2.2))
    ]
    feed.send(np.r_[sum(voices), silence(3)])
    qtbot.waitUntil(lambda: [r.held for r in tuner.chord.shown.readings] == [True] * 3)
    assert tuner.chord.shown.chord == "Am" and advice() == ["✓ stay", "▲ up 14¢", "✓ stay"]
    tuner.chord.tempered.click()
    assert advice() == ["✓ stay"] * 3


def test_an_uncertain_interval_is_not_ticked(tuner):
    assert tuner.chord.interval_cell(Interval("C4", "G4", "5th", 0, 0, False), 0)[0] == "?"


def test_a_held_strum_keeps_its_advice(qtbot, tuner, session, feed):
    session.change(tuner_mode="strum")
    strum = sum(string(hz(key), 1.5, seed=i) for i, key in enumerate((39.8, 45, 50.2)))
    feed.send(np.r_[strum, silence(1)])
    qtbot.waitUntil(lambda: [r.held for r in tuner.strings.shown.readings[:3]] == [True] * 3)
    advice = [tuner.strings.advice(r).text for r in tuner.strings.shown.readings[:3]]
    assert advice == ["▲ tune up", "✓ in tune", "▼ tune down"]


def test_the_history_draws_the_certain_readings(qtbot, tuner, feed):
    feed.send(np.r_[string(hz(45.2), 1.2), silence(0.5), string(hz(44.8), 1.2)])

    def heights():
        return set(np.sign(np.nan_to_num(tuner.dial.history.curve.getData()[1])))

    qtbot.waitUntil(lambda: heights() == {-1, 0, 1})


def test_a_piano_is_measured_then_locked_then_tuned(qtbot, tuner, session, feed):
    dial = tuner.dial

    def ticked():
        return [text for text, _ in dial.guide.ticks if "✓" in text]

    session.change(piano="")
    qtbot.waitUntil(lambda: dial.readout.prompt.shown.text == "Hold A0")
    feed.send(np.r_[struck(22, seconds=1), struck(69, -20, seconds=1)])
    qtbot.waitUntil(lambda: ticked() == ["✓ A0", "✓ A4"] and texts(tuner)[3] == "✓ measured")
    assert dial.readout.prompt.shown.text == "Hold A1"
    feed.send(np.concatenate([struck(key, seconds=1) for key in (33, 45, 57, 81)]))
    qtbot.waitUntil(lambda: dial.readout.prompt.shown.text == "Now press Lock curve")
    dial.piano_bar.locked.click()
    feed.send(struck(69, -20, seconds=1))
    qtbot.waitUntil(lambda: texts(tuner)[0] == "A4" and texts(tuner)[3] == "▲ tune up")


@pytest.mark.parametrize("answer", ["Cancel", "Discard", "Keep as…"])
def test_quitting_asks_about_a_piano_that_is_not_kept(qtbot, window, tuner, session, feed, answer):
    session.change(piano="")
    feed.send(struck(57, seconds=1))
    session.change(piano=None)  # it is asked about even when another instrument has been chosen
    window.close()
    assert not session.closing
    buttons = window.findChild(QMessageBox).buttons()
    next(button for button in buttons if button.text() == answer).click()
    if answer == "Keep as…":
        dialog = window.findChild(QInputDialog)
        dialog.setTextValue("Hall")
        dialog.accept()
    assert session.closing == (answer != "Cancel")
    assert list(load_piano("Hall").measured) == ([57] if answer == "Keep as…" else [])
    session.close()


def test_one_click_turns_from_a_recording_to_the_microphone(
    qtbot, window, session, tmp_path, monkeypatch
):
    microphone = Feed()
    monkeypatch.setattr("rtpitch.app.tuner_source.MicrophoneOpener", lambda *_: lambda: microphone)
    for patience in "_STALL_S", "_FIRST_STALL_S":
        monkeypatch.setattr(f"rtpitch.live.worker.{patience}", 99)
    soundfile.write(tmp_path / "a.wav", string(hz(45), 2), RATE)
    session.open(tmp_path / "a.wav")
    recording, tuner = session.recording, window.tuner
    recording.player.change(start_s=1)
    session.show_tuner(True)
    qtbot.waitUntil(lambda: texts(tuner)[0] == "A2")
    assert tuner.source_label.text() == "Reading a.wav at the playhead, not the microphone."

    tuner.switch_source.click()
    qtbot.waitUntil(lambda: "Reading the microphone" in tuner.source_label.text())
    microphone.send(string(hz(50), 1))
    qtbot.waitUntil(lambda: texts(tuner)[0] == "D3")

    tuner.switch_source.click()
    qtbot.waitUntil(lambda: texts(tuner)[0] == "A2" and microphone.closed)
    assert session.recording is recording


def test_the_demo_is_read_but_changes_nothing_in_a_kept_piano(qtbot, tuner, session, feed):
    session.change(piano="")
    feed.send(struck(57, seconds=1))
    qtbot.waitUntil(lambda: list(session.tuner_settings.piano.measured) == [57])
    tuner.dial.piano_bar.keep_as("Hall")
    qtbot.waitUntil(lambda: tuner.dial.piano_bar.pianos.currentText() == "Hall")
    session.play_demo(audible=False)
    qtbot.waitUntil(lambda: len(session.tuner.settings.piano.measured) > 1, timeout=60_000)
    session.close()
    assert list(load_piano("Hall").measured) == [57]

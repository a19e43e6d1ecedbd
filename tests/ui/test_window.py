import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QLineEdit

from rtpitch import PRESETS
from rtpitch.audio.devices.inputs import choose_input
from rtpitch.ui import theme
from rtpitch.ui.midi_menu import MidiMenu
from tests.midi import Port, played
from tests.screen import pixels
from tests.signals import RATE, chord, hz, tone


def names(window):
    return [card.name for card in window.live.cards.cards]


def test_a_note_is_drawn_at_its_pitch_for_its_length(qtbot, window, feed):
    feed.send(tone(hz(57.2), 2))
    qtbot.waitUntil(
        lambda: names(window) == ["A3"] and window.live.cards.cards[0].cents in (19, 20, 21)
    )
    view, colour = window.live.roll.view, theme.VOICES[window.live.cards.cards[0].colour]

    def drawn():
        y = int(view.y_of(57.2))
        rows = pixels(window.live.roll)[y - 1 : y + 2]
        x = np.flatnonzero((rows == colour.rgb() & 0xFFFFFF).any(axis=0))
        assert len(x) == pytest.approx(1.96 * view.pixels_per_s, rel=0.05)

    qtbot.waitUntil(drawn)


def test_the_range_follows_until_it_is_moved_by_hand(qtbot, window, feed):
    view = window.live.roll.view
    feed.send(tone(hz(96), 0.6))
    qtbot.waitUntil(lambda: view.high > 98)
    qtbot.keyClick(window, Qt.Key.Key_Plus)
    qtbot.waitUntil(lambda: not window.commands["Follow"].isChecked())
    by_hand = view.low, view.high
    feed.send(tone(hz(33), 0.6))
    qtbot.waitUntil(lambda: names(window) == ["A1"])
    assert (view.low, view.high) == by_hand
    qtbot.keyClick(window, Qt.Key.Key_F)
    qtbot.waitUntil(lambda: view.low < 32)


def test_freeze_holds_the_picture(qtbot, window, feed):
    feed.send(chord([48, 64]))
    qtbot.waitUntil(lambda: names(window) == ["C3", "E4"])
    qtbot.keyClick(window, Qt.Key.Key_Space)
    qtbot.wait(300)
    frozen = pixels(window.live)
    feed.send(chord([71]))
    qtbot.wait(400)
    assert np.array_equal(pixels(window.live), frozen)
    qtbot.keyClick(window, Qt.Key.Key_Space)
    qtbot.waitUntil(lambda: not window.session.worker.resting)
    feed.send(chord([71]))
    qtbot.waitUntil(lambda: names(window) == ["B4"])


def test_the_controls_reach_the_tracker(qtbot, window, session, feed):
    qtbot.keyClicks(window.toolbar.tracker.preset, "v")
    assert session.preferences.tracker == PRESETS["voice"]
    qtbot.keyClick(window, Qt.Key.Key_BracketRight)
    assert session.preferences.tracker.sensitivity == pytest.approx(
        PRESETS["voice"].sensitivity + 0.05
    )
    feed.send(chord([48, 64, 67]))
    qtbot.waitUntil(lambda: len(names(window)) == 1)


def test_the_meter_marks_clipping_and_the_status_line_gives_the_delay(qtbot, window, feed):
    feed.send(tone(220, 0.3, [1]))
    qtbot.waitUntil(lambda: -26 < window.toolbar.meter.level_db < -19)
    assert window.toolbar.meter.clipped_for_s <= 0
    qtbot.wait(300)
    feed.send(np.clip(tone(220, 0.3, level=3), -1, 1))
    qtbot.waitUntil(
        lambda: window.toolbar.meter.clipped_for_s > 0 and "delay 0" not in window.status_line.text
    )


def test_with_no_input_it_says_so_and_offers_the_demo(qtbot, window, session):
    session.start(lambda: choose_input([], None))
    qtbot.waitUntil(window.notice.demo.isVisible)
    assert "No audio input" in window.notice.message.text()
    qtbot.mouseClick(window.notice.demo, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: names(window) == ["C3", "G4", "E5"], timeout=20_000)
    assert window.toolbar.inputs.currentText() == "Demo"


def test_an_error_in_the_worker_replaces_the_display(qtbot, window, feed):
    feed.send(chord([48], 0.3))
    qtbot.waitUntil(window.live.isVisible)
    feed.error = ZeroDivisionError("oops")
    qtbot.waitUntil(lambda: window.notice.isVisible() and "oops" in window.notice.message.text())


def test_midi_plays_on_when_frozen_and_a_change_of_port_ends_its_notes(
    qtbot, window, session, feed, monkeypatch
):
    ports = {"one": Port(), "two": Port()}
    monkeypatch.setattr("rtpitch.live.midi.open_port", ports.get)
    monkeypatch.setattr("rtpitch.live.sinks._SILENT_S", 99)
    menu = window.findChild(MidiMenu)
    menu.choose("one", mpe=False)
    qtbot.waitUntil(lambda: "MIDI" in window.status_line.text)
    qtbot.keyClick(window, Qt.Key.Key_Space)
    feed.send(chord([57], 0.5))
    qtbot.waitUntil(lambda: played(ports["one"].sent) == ([57], {(0, 57)}))
    menu.choose("two", mpe=False)
    qtbot.waitUntil(lambda: played(ports["one"].sent) == ([57], set()))


def test_midi_started_from_the_tuner_keeps_to_the_preset(qtbot, window, session, feed, monkeypatch):
    port = Port()
    monkeypatch.setattr("rtpitch.live.midi.open_port", lambda _: port)
    session.change(tracker=PRESETS["bass"])
    qtbot.keyClick(window, Qt.Key.Key_2)
    window.findChild(MidiMenu).choose("one", mpe=False)
    qtbot.waitUntil(lambda: "MIDI" in window.status_line.text)
    feed.send(np.r_[chord([81], 0.5), chord([45], 0.5)])
    qtbot.waitUntil(lambda: 45 in played(port.sent)[0])
    assert 81 not in played(port.sent)[0]


def test_a_file_opened_while_frozen_is_shown(qtbot, window, session, feed, tmp_path):
    soundfile.write(tmp_path / "a.wav", chord([60], 5), RATE)
    feed.send(chord([48]))
    qtbot.waitUntil(lambda: names(window) == ["C3"])
    qtbot.keyClick(window, Qt.Key.Key_Space)
    session.open(tmp_path / "a.wav")
    qtbot.waitUntil(lambda: names(window) == ["C4"])
    assert "frozen" not in window.status_line.text


def test_the_ruler_counts_back_from_now_or_on_from_a_files_start(
    qtbot, window, session, feed, tmp_path
):
    feed.send(chord([48], 0.2))
    qtbot.waitUntil(window.live.isVisible)
    ruler = window.live.ruler
    qtbot.waitUntil(lambda: ruler.axis.labels.get(-1) == "−1 s")
    soundfile.write(tmp_path / "a.wav", np.zeros(130 * 8000), 8000)
    session.open(tmp_path / "a.wav")
    window.refresh()
    qtbot.keyClick(window, Qt.Key.Key_0, Qt.KeyboardModifier.ControlModifier)
    qtbot.waitUntil(lambda: ruler.axis.labels.get(120) == "2:00")
    assert ruler.axis.labels[0] == "0:00"
    view = window.live.roll.view
    assert ruler.axis.range == pytest.approx([view.start_s, view.stop_s])
    assert (ruler.x(), ruler.width()) == (window.live.roll.x(), view.width)


@pytest.mark.parametrize("named", [True, False], ids=["named", "cancelled"])
def test_record_starts_at_once_and_asks_for_a_name_afterwards(
    qtbot, window, session, feed, tmp_path, settings_folder, named
):
    qtbot.mouseClick(window.toolbar.record, Qt.MouseButton.LeftButton)
    assert window.findChild(QFileDialog) is None
    feed.send(sound := chord([55, 71], 2.2))
    qtbot.waitUntil(lambda: "0:02" in window.toolbar.record.text())
    qtbot.waitUntil(lambda: session.practice.end_s > 2.14)
    qtbot.mouseClick(window.toolbar.record, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: window.findChild(QFileDialog) is not None)
    dialog = window.findChild(QFileDialog)
    if named:
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / "scales"))
        dialog.accept()
        qtbot.waitUntil(lambda: "scales.wav" in window.windowTitle() and feed.closed)
        take = tmp_path / "scales.wav"
    else:
        dialog.reject()
        (take,) = (settings_folder / "takes").iterdir()
        qtbot.waitUntil(lambda: str(take) in window.banner.text())
    assert soundfile.read(take)[0] == pytest.approx(sound, abs=1e-6)


def test_one_key_plays_it_again_and_the_same_key_goes_back(qtbot, window, session, feed):
    feed.send(chord([48, 64], 3))
    qtbot.waitUntil(lambda: session.practice.end_s > 2.9)
    qtbot.keyClick(window, Qt.Key.Key_R)
    assert session.recording.player.state.playing and window.player.isVisible()
    qtbot.waitUntil(lambda: names(window) == ["C3", "E4"] and feed.closed)
    qtbot.keyClick(window, Qt.Key.Key_R)
    assert session.recording is None
    assert [mark.target.name for mark in window.live.model.shown_notes(1, 2)] in (
        ["C3", "E4"],
        ["E4", "C3"],
    )


def test_a_banner_moves_nothing_and_a_click_dismisses_it(qtbot, window, session, feed):
    feed.send(chord([48], 0.2))
    qtbot.waitUntil(lambda: names(window) == ["C3"])
    before = window.live.geometry(), window.live.roll.geometry()
    session.notify("Something long has happened. " * 8)
    qtbot.waitUntil(window.banner.isVisible)
    qtbot.wait(50)
    assert (window.live.geometry(), window.live.roll.geometry()) == before
    qtbot.mouseClick(window.banner, Qt.MouseButton.LeftButton)
    assert not window.banner.isVisible()


def test_a_drone_with_no_output_says_so(qtbot, window, session, feed):
    qtbot.keyClick(window, Qt.Key.Key_O)
    qtbot.waitUntil(lambda: "no output to play the drone" in window.banner.text())
    assert not window.commands["Drone"].isChecked()


def test_no_voice_has_a_colour_that_means_in_tune_or_out():
    for voice in theme.VOICES:
        for signal in theme.IN_TUNE, theme.OFF:
            degrees = abs((voice.hue() - signal.hue() + 180) % 360 - 180)
            assert degrees > 25 or voice.saturation() < signal.saturation() / 3, voice.name()

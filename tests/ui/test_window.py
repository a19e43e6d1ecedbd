import numpy as np
import pytest
from PyQt6.QtCore import Qt

from rtpitch import PRESETS, analyze
from rtpitch.app.history import History, WholeHistory
from rtpitch.audio.devices.portaudio import choose_input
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
    trace, colour = window.live.roll.trace, theme.VOICES[window.live.cards.cards[0].colour]

    def drawn():
        row = pixels(window.live.roll)[int(trace.y_of(57.2)), : int(trace.x_of(0))]
        x = np.flatnonzero(row == colour.rgb() & 0xFFFFFF)
        assert len(x) == pytest.approx(trace.x_of(0) - trace.x_of(-1.96), rel=0.05)

    qtbot.waitUntil(drawn)


def test_the_range_follows_until_it_is_moved_by_hand(qtbot, window, feed):
    view = window.live.roll.view
    feed.send(tone(hz(96), 0.6))
    qtbot.waitUntil(lambda: view.viewRange()[1][1] > 98)
    qtbot.keyClick(window, Qt.Key.Key_Plus)
    qtbot.waitUntil(lambda: not window.commands["Follow"].isChecked())
    by_hand = list(view.viewRange()[1])
    feed.send(tone(hz(33), 0.6))
    qtbot.waitUntil(lambda: names(window) == ["A1"])
    assert view.viewRange()[1] == by_hand
    qtbot.keyClick(window, Qt.Key.Key_F)
    qtbot.waitUntil(lambda: view.viewRange()[1][0] < 32)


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
        lambda: (
            window.toolbar.meter.clipped_for_s > 0
            and "delay 0" not in window.status_line.label.text()
        )
    )


def test_with_no_input_it_says_so_and_offers_the_demo(qtbot, window, session):
    session.start(lambda: choose_input([], None))
    qtbot.waitUntil(window.notice.demo.isVisible)
    assert "No audio input" in window.notice.message.text()
    qtbot.mouseClick(window.notice.demo, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: names(window) == ["C3", "G4", "E5"], timeout=20_000)
    assert window.toolbar.inputs.currentText() == "Demo"


def test_notes_that_sound_together_differ_in_colour_and_the_past_is_forgotten():
    history = History(keep_s=10)
    history.add(analyze(chord([43, 59, 62, 65]), RATE)[:80])
    assert len({voice.colour for voice in history.voices_at(0.7)}) == 4
    history.add(analyze(np.zeros(45 * 8000), 8000)[4000:])
    assert not history.rows(0, 100)["glow"].any()


def test_a_recordings_history_gives_back_what_it_moved_to_disk():
    frames = analyze(np.concatenate([chord([key], 4, 8000) for key in range(50, 58)]), 8000)
    whole, in_memory = WholeHistory(), History(keep_s=60)
    for history in whole, in_memory:
        for first in range(0, len(frames), 130):
            history.add(frames[first : first + 130])
    assert np.array_equal(whole.rows(-5, 4100), in_memory.rows(-5, 4100))
    assert [round(p.hz) for p in whole.frame_at(10).pitches] == [round(hz(52))]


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
    monkeypatch.setattr("rtpitch.live.midi._SILENT_S", 99)
    menu = window.findChild(MidiMenu)
    menu.choose("one", mpe=False)
    qtbot.waitUntil(lambda: "MIDI" in window.status_line.label.text())
    qtbot.keyClick(window, Qt.Key.Key_Space)
    feed.send(chord([57], 0.5))
    qtbot.waitUntil(lambda: played(ports["one"].sent) == ([57], {(0, 57)}))
    menu.choose("two", mpe=False)
    qtbot.waitUntil(lambda: played(ports["one"].sent) == ([57], set()))

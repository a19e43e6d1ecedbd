"""Playing a recording in the window: going places, markers, the tuner, and exports."""

import mido
import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QInputDialog

from rtpitch.storage.study import Marker
from rtpitch.ui import theme
from tests.screen import pixels
from tests.signals import RATE, chord, hz, tone
from tests.ui.player.conftest import surface

LEFT = Qt.MouseButton.LeftButton


def cards(user):
    return [card.name for card in user.window.live.cards.cards]


@pytest.fixture
def recording(user, tmp_path):
    soundfile.write(tmp_path / "take.flac", np.r_[chord([48, 64], 3), tone(hz(57.2), 3)], RATE)
    user.open(tmp_path / "take.flac")
    return user.recording


def test_with_no_output_it_still_analyses_and_scrubs(user, recording):
    user.is_told("no sound output")
    user.press("Space")
    user.wait(lambda: recording.player.time_s > 0.1)
    user.press("Space")
    assert not recording.player.state.playing
    overview = user.bar.overview
    QTest.mouseClick(surface(overview), LEFT, pos=QPoint(overview.width() * 3 // 4, 10))
    user.wait(lambda: cards(user) == ["A3"])
    assert recording.player.time_s == pytest.approx(4.5, abs=0.02)
    frame = recording.analysis.history.frame_at(4.5)
    assert frame.spectrum.max() == pytest.approx(0.1, rel=0.1)
    assert frame.destination[frame.spectrum.argmax()] == 0
    user.wait(lambda: "0:06.0, C3 to E4" in user.window.status_line.text)


def test_hovering_describes_a_pitch_and_clicking_goes_there(user, recording):
    QTest.mouseMove(surface(user.roll), user.point(4, 57.2))
    user.wait(lambda: "A3 +20¢" in user.window.status_line.hover)
    assert "confidence" in user.window.status_line.hover
    user.click(4, 57.2)
    assert recording.player.time_s == pytest.approx(4, abs=0.03)
    user.click(2, 57.2)
    assert recording.player.time_s == pytest.approx(2, abs=0.03)
    assert not recording.editor.selected


def test_a_dragged_loop_can_be_exported_alone(user, recording, tmp_path):
    user.loop(4, 5)
    assert recording.player.state.loop == pytest.approx((4, 5), abs=0.02)
    user.export("Table of notes", tmp_path / "part 1.5", only_loop=True)
    _, row = (tmp_path / "part 1.5.notes.csv").read_text().splitlines()
    assert row.split(",")[3] == "A3"


def test_the_export_has_the_midi_options(user, recording, tmp_path):
    user.export("MIDI as played", program=41, tempo=90)
    messages = list(mido.MidiFile(tmp_path / "take.mid"))
    assert {m.program for m in messages if m.type == "program_change"} == {40}
    assert [round(mido.tempo2bpm(m.tempo)) for m in messages if m.type == "set_tempo"] == [90]
    assert any(m.type == "pitchwheel" and m.pitch > 500 for m in messages)


def test_the_loop_and_markers_show_on_the_history_and_can_be_dragged(user, recording):
    def strip(time_s):
        return QPoint(round(user.roll.view.x_of(time_s)), user.roll.height() - 3)

    def shows(colour, time_s):
        at = strip(time_s)
        return colour.rgb() & 0xFFFFFF in pixels(user.roll)[at.y(), at.x() - 2 : at.x() + 3]

    user.click(1, 55)
    user.press("K")
    user.wait(lambda: shows(theme.ACCENT, 1))
    user.drag(strip(1.03), strip(2.03))
    user.press("Shift+K")
    dialog = user.dialog(QInputDialog)
    dialog.setTextValue("Verse")
    dialog.accept()
    assert recording.notes.markers == (Marker(pytest.approx(2, abs=0.02), "Verse"),)
    user.press("Home PgDown")
    assert recording.player.time_s == recording.notes.markers[0].time
    user.drag(strip(3), strip(4))
    user.drag(strip(4), strip(5))
    assert recording.player.state.loop == pytest.approx((3, 5), abs=0.02)
    user.wait(lambda: shows(theme.OFF, 3) and shows(theme.OFF, 5))


def test_the_tuner_hears_the_recording_at_the_playhead_and_keeps_it_open(user, melody):
    def reads(name, cents):
        reading = user.window.tuner.dial.reading
        return reading and reading.target.name == name and abs(reading.cents - cents) < 1

    user.open(melody([57.2, 63.9]))
    recording = user.recording
    recording.player.change(speed=0.5, loop=(0.4, 2.2))
    user.press("2 N")
    user.wait(lambda: reads("A3", 20))
    user.press("N Delete")
    user.wait(lambda: reads("E4", -10))
    user.press("Space")
    user.wait(lambda: reads("A3", 20))  # the loop has come round
    user.press("1")
    assert user.recording is recording and user.keys_shown() == [57, 64]
    assert (recording.player.state.speed, recording.player.state.loop) == (0.5, (0.4, 2.2))


def test_a_bad_file_leaves_the_open_one_alone(user, recording, tmp_path):
    user.drop(tmp_path / "gone.wav")
    user.is_told("gone.wav")
    assert user.recording is recording

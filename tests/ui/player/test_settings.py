"""A recording's settings never surprise the person editing, and never become the user's own."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from rtpitch import PRESETS, TrackerSettings, TuningSystem
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.storage.study_file import read_study
from tests.signals import RATE, chord, hz, tone

LEFT = Qt.MouseButton.LeftButton


def choose_with_the_mouse(user, box, text):
    QTest.mouseClick(box, LEFT)
    items = box.view()
    user.wait(items.isVisible)
    items.setCurrentIndex(box.model().index(box.findText(text), 0))
    QTest.keyClick(items, Qt.Key.Key_Return)


def test_after_a_preset_is_chosen_the_keys_go_to_the_notes(user, take):
    user.open(take)
    choose_with_the_mouse(user, user.window.toolbar.tracker.preset, "Piano")
    user.click(1.8, 64)
    user.wait_for_notes()
    user.press_where_the_focus_is(Qt.Key.Key_Up)
    assert user.session.preferences.tracker == PRESETS["piano"]
    assert user.keys_shown() == [60, 65, 67]
    user.press("Esc")
    user.press_where_the_focus_is(Qt.Key.Key_Up)  # with no note selected
    assert user.session.preferences.tracker == PRESETS["piano"]


def test_after_a_speed_is_chosen_the_arrows_leave_it_alone(user, take):
    user.open(take)
    choose_with_the_mouse(user, user.bar.speed, "50%")
    user.press_where_the_focus_is(Qt.Key.Key_Up)
    assert user.recording.player.state.speed == 0.5


def test_finding_the_notes_again_can_be_undone_with_its_settings(user, melody):
    user.open(melody([48, 79]))
    found = list(user.recording.notes)
    choose_with_the_mouse(user, user.window.toolbar.tracker.preset, "Bass")
    user.wait_for_notes()
    assert 79 not in user.keys_shown()
    user.press("Ctrl+Z")
    assert list(user.recording.notes) == found
    user.wait(lambda: user.window.toolbar.tracker.preset.currentText() == "Any music")
    user.press("Ctrl+Y")
    assert 79 not in user.keys_shown() and user.session.preferences.tracker == PRESETS["bass"]


@pytest.mark.posix
@pytest.mark.parametrize("mishap", ["renamed", "replaced"])
def test_a_recording_that_goes_while_it_is_open_keeps_its_notes(user, take, melody, mishap):
    user.open(take)
    user.press("N Delete")
    take.rename(take.with_name("renamed.flac"))
    if mishap == "replaced":
        melody([50])
    user.press("]")
    user.is_told("The notes are left as they are")
    assert user.keys_shown() == [64, 67] and user.session.preferences.tracker.sensitivity == 0.5
    user.press("Ctrl+S")
    user.open(take.with_suffix(".rtpitch"))
    assert user.keys_shown() == [64, 67] and user.recording.path.name == "renamed.flac"


def test_a_recording_that_is_unplugged_part_of_the_way_keeps_its_notes(user, take, monkeypatch):
    from rtpitch.audio.files.decode import Recording

    user.open(take)
    blocks = Recording.blocks
    monkeypatch.setattr(Recording, "blocks", lambda self: iter([next(blocks(self))]))
    user.press("]")
    user.is_told("could not be read to its end")
    user.press("Ctrl+S")
    assert user.keys_shown() == [60, 64, 67]
    assert len(read_study(take.with_suffix(".rtpitch")).notes) == 3


def test_a_corrected_name_keeps_the_pitch_that_was_sung(user, melody, cli):
    user.open(path := melody([54.41]))
    user.press("N")
    (sung,) = user.recording.notes
    user.press("Up Ctrl+S")
    (renamed,) = user.recording.notes
    assert np.array_equal(renamed.curve_hz, sung.curve_hz)
    user.press("Home N")
    assert "G3 −5" in user.window.player.status or "G3 −6" in user.window.player.status
    _, table, _ = cli("analyze", path.with_suffix(".rtpitch"), "--format", "notes")
    pitch, name, cents = table.splitlines()[1].split(",")[2:5]
    assert (name, float(cents)) == ("G3", pytest.approx(-59, abs=3))
    assert float(pitch) == pytest.approx(hz(54.41), abs=0.3)
    _, table, _ = cli("analyze", path.with_suffix(".rtpitch"), "--format", "intonation")
    assert float(table.splitlines()[1].split(",")[3]) == pytest.approx(-59, abs=3)


def test_revert_keeps_the_channel_and_the_track(user, tmp_path):
    path = tmp_path / "duet.wav"
    soundfile.write(path, np.c_[tone(hz(60), 1), tone(hz(67), 1)], RATE)
    user.window.player.files.open(path, channel=2, track=1)
    user.wait_for_notes()
    user.press("Space Home N Delete")
    user.choose("Revert")
    user.answer("Revert")
    user.wait_for_notes()
    assert (user.recording.channel, user.recording.track) == (2, 1)
    assert user.keys_shown() == [67]


def test_a_change_inside_a_study_is_the_studys_even_if_the_settings_began_equal(user, take):
    user.open(take)
    user.press("Ctrl+S")
    user.open(take.with_suffix(".rtpitch"))
    user.session.change(system=TuningSystem(a4=415))
    user.press("] Ctrl+S")
    user.session.play_demo(audible=False)
    for preferences in user.session.preferences, Store(print).load():
        assert (preferences.system, preferences.tracker) == (TuningSystem(), TrackerSettings())
    assert read_study(take.with_suffix(".rtpitch")).system.a4 == 415


def test_a_preset_left_from_practising_does_not_thin_a_recording(user, tmp_path):
    soundfile.write(tmp_path / "piano.wav", chord([48, 64], 1.5), RATE)
    user.session.change(tracker=(own := replace(PRESETS["voice"], sensitivity=0.65)))
    user.open(tmp_path / "piano.wav")
    assert {48, 64} <= set(user.keys_shown())
    user.is_told("analysed as any music")
    user.session.play_demo(audible=False)
    assert user.session.preferences.tracker == own


def test_a_narrow_range_left_from_practising_is_mentioned(user, take):
    user.session.change(tracker=TrackerSettings(highest_hz=300))
    user.open(take)
    user.is_told("Only notes from 27 to 300 Hz")


@pytest.mark.parametrize(
    ("flags", "preset", "channel"),
    [([], "default", None), (["--preset", "bass", "--channel", "1"], "bass", 1)],
)
def test_play_takes_its_flags_and_not_the_saved_preset(
    qapp, session, take, cli, monkeypatch, flags, preset, channel
):
    seen = []

    def look(_, window, __):
        recording = window.session.recording
        seen.append((recording.settings, recording.channel, recording.notes.last_edit))
        window.close()

    Store(print).save_changes(Preferences(), Preferences(tracker=PRESETS["voice"]))
    monkeypatch.setattr("rtpitch.cli.windowed.open_display", lambda _: qapp)
    monkeypatch.setattr("rtpitch.cli.windowed.finish", lambda _, code: code)
    monkeypatch.setattr("rtpitch.ui.window.run", look)
    assert cli("play", take, *flags)[0] == 0
    assert seen == [(PRESETS[preset], channel, None)]
    assert Store(print).load().tracker == PRESETS["voice"]

"""Practising in the real window: with the demo's singer, a take, and a real sound server."""

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import Qt

from rtpitch.audio.playback.demo import demo_piece
from rtpitch.music.parts.choice import PartChoice
from rtpitch.storage.preferences import Store
from rtpitch.ui import theme
from tests import rig, signals
from tests.parts.playing import come_in, melody, practising, track, write_midi
from tests.screen import count_pixels
from tests.ui.conftest import session, window  # noqa: F401 - fixtures

PATIENCE_MS = 90_000
TUNE = [60, 62, 64, 65, 67, 69, 71, 72]


def write_take(path, keys, seconds=0.5):
    sound = np.concatenate([signals.tone(signals.hz(key), seconds) for key in keys])
    soundfile.write(path, sound, signals.RATE)
    return path


def test_the_demo_waits_for_its_singer_and_a_bad_bar_can_be_looped(window, qtbot):  # noqa: F811
    panel, rehearsal = window.parts, window.parts.rehearsal
    rehearsal.start_demo(PartChoice(demo_piece()), audible=False)
    rehearsal.change_options(bars=(2, 2), speed=1.5, wait=True, play_along=False)
    qtbot.waitUntil(lambda: "right (" in panel.result.message.text(), timeout=PATIENCE_MS)
    assert panel.result.message.text() == "67% right (2 of 3): 1 wrong."
    assert count_pixels(window.live.roll, [theme.IN_TUNE])[0] > 100
    assert [button.text() for button in panel.result.worst if button.isVisible()] == ["Loop bar 3"]
    qtbot.mouseClick(panel.result.worst[0], Qt.MouseButton.LeftButton)
    assert rehearsal.is_running and rehearsal.options.loop
    qtbot.keyClick(window, Qt.Key.Key_Space)
    assert not rehearsal.is_running and not window.session.frozen
    qtbot.mouseClick(panel.result.close_part, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not panel.isVisible() and not window.live.roll.view.future)


def test_a_take_is_marked_in_the_player_and_again_after_a_shift(window, qtbot, tmp_path):  # noqa: F811
    panel, message = window.parts, window.parts.result.message
    take = write_take(tmp_path / "take.flac", [62, 64, 66, 67, 69, 72, 73, 74], 0.4)
    window.session.open(take)
    assert panel.open_score(write_midi(tmp_path / "<b>.mid", track(melody(TUNE))))
    qtbot.waitUntil(lambda: "right (" in message.text(), timeout=PATIENCE_MS)
    panel.controls.shift.setValue(2)
    qtbot.waitUntil(lambda: message.text() == "88% right (7 of 8): 1 wrong.", timeout=PATIENCE_MS)
    qtbot.mouseClick(panel.result.worst[0], Qt.MouseButton.LeftButton)
    assert window.session.recording.player.state.loop == pytest.approx((1.5, 3.2), abs=0.2)


def test_a_gap_in_the_input_during_the_count_in_only_starts_it_again(window, qtbot):  # noqa: F811
    rehearsal = window.parts.rehearsal
    rehearsal.start_demo(PartChoice(demo_piece()), audible=False)
    rehearsal.change_options(speed=0.25)

    def counting():
        return rehearsal.runs and not rehearsal.runs[-1].floats and rehearsal.runs[-1]

    qtbot.waitUntil(lambda: bool(counting()), timeout=PATIENCE_MS)
    first = counting()
    window.session.practice.interrupt()
    qtbot.waitUntil(lambda: bool(counting()) and counting() is not first, timeout=PATIENCE_MS)
    window.session.show_tuner(True)
    qtbot.waitUntil(lambda: not rehearsal.is_running)


def test_a_bad_file_leaves_the_part_as_it_was(window, qtbot, tmp_path):  # noqa: F811
    rehearsal = window.parts.rehearsal
    rehearsal.choose(choice := PartChoice(demo_piece()))
    (tmp_path / "a.mid").write_text("hello")
    window.parts.open_score(tmp_path / "a.mid")
    qtbot.waitUntil(lambda: "neither MIDI nor" in window.banner.text(), timeout=PATIENCE_MS)
    assert rehearsal.choice is choice and not rehearsal.opener.status


def test_the_strictness_and_the_delay_are_kept(window, qtbot):  # noqa: F811
    window.parts.rehearsal.choose(PartChoice(demo_piece()))
    qtbot.waitUntil(window.parts.isVisible)
    controls = window.parts.controls
    controls.tolerance.setValue(12)
    controls.delay.setValue(180)
    controls.any_octave.click()
    kept = Store(print).load()
    assert (kept.part_tolerance_cents, kept.part_delay_ms, kept.part_any_octave) == (12, 180, False)
    assert window.parts.rehearsal.options.delay_s == 0.18


def test_the_metronome_sounds_with_no_part(window, qtbot):  # noqa: F811
    panel = window.parts
    qtbot.keyClick(window, Qt.Key.Key_C)
    qtbot.waitUntil(panel.metronome.isVisible)
    panel.metronome.tempo.setValue(132)
    assert panel.rehearsal.metronome == (132, 4) and not panel.controls.isVisible()
    qtbot.mouseClick(panel.metronome.stop, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: not panel.isVisible())


def test_a_player_who_comes_in_on_the_count_is_on_time(server, display, tmp_path):
    part = write_midi(tmp_path / "a.mid", track(melody(TUNE[:4], 2)), track([(0, 8, 48)]))
    take = write_take(tmp_path / "take.flac", [48, 50.4, 53, 53], 1)
    with (
        server.speaker() as heard,
        practising(server.env | display, "--along", part, play_along=True) as (_, report),
    ):
        come_in(server, heard, take).wait()
        run = report()
    assert list(run["verdicts"].values()) == ["right", "sharp", "wrong", "right"]
    assert abs(run["late_s"][0]) < 0.3


def test_the_loudspeaker_is_never_credited(server, display, tmp_path):
    part = write_midi(tmp_path / "a.mid", track(melody(TUNE[:4])), track(melody(TUNE[:4])))
    server.run("pactl", "set-default-sink", "mic")
    with practising(server.env | display, "--along", part, play_along=True) as (_, report):
        run = report()
    assert run["verdicts"] == {} and run["ever_right"] == []
    assert "hears the loudspeaker" in run["message"]


def test_a_part_that_cannot_be_read_is_an_error_and_not_a_window(display, tmp_path):
    part = write_midi(tmp_path / "a.mid", track(melody(TUNE)))
    done = rig.run("live", "--along", part, "--part", 2, env=display)
    assert done.returncode and "has no part 2" in done.stderr

"""Correcting the beats and the key in the real window."""

from dataclasses import replace
from itertools import islice
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest

from rtpitch import Key, Metre, TuningSystem
from rtpitch.audio.devices import speaker
from rtpitch.storage.study_file import read_study
from tests.signals import RATE, hz, silence, tone
from tests.ui.player.conftest import LEFT, PLAIN, surface

TUNE = [70, 74, 77, 75, 72, 69, 70, 65] * 2


@pytest.fixture
def tune(tmp_path):
    """In B flat, with a note on each half second from the first."""
    notes = [np.r_[tone(hz(key), 0.45), silence(0.05)] for key in TUNE]
    soundfile.write(tmp_path / "tune.flac", np.concatenate([silence(0.5), *notes]), RATE)
    return tmp_path / "tune.flac"


def choose(user, *path):
    user.window.refresh()
    menu = user.window.player.beat_menu
    for text in path:
        (action,) = (each for each in menu.actions() if each.text() == text)
        menu = action.menu()
    assert action.isEnabled()
    action.trigger()


def handle(user, time_s):
    view = user.roll.view
    return QPoint(user.point(time_s, 70).x(), round(view.y_of(view.high)) + 5)


def test_a_recording_is_spelled_by_its_key_which_can_be_changed(user, tune):
    user.open(tune)
    assert user.roll.model.system.key_name(70) == "Bb4"
    assert user.bar.beat.text().startswith("Bb major, ")
    choose(user, "Major key", "B major")
    assert user.roll.model.system.key_name(70) == "A#4"
    user.press("Ctrl+Z")
    assert user.roll.model.system.key_name(70) == "Bb4"
    assert user.session.own_preferences.system == TuningSystem()


def test_corrections_are_undone_saved_and_exported(new_user, tune, cli):
    user = new_user()
    user.open(tune)
    rhythm = user.recording.rhythm
    found = rhythm.beats
    user.press("*")
    assert rhythm.beats.tempo == pytest.approx(2 * found.tempo, rel=0.02)
    user.press("Ctrl+Z")
    assert rhythm.beats == found and not user.recording.unsaved
    if found.tempo < 90:
        user.press("*")
    choose(user, "Metre", "3/4")
    choose(user, "Minor key", "G minor")
    QTest.mouseDClick(surface(user.roll), LEFT, PLAIN, handle(user, 1.5))
    user.drag(handle(user, 3.0), handle(user, 3.07))
    corrected = rhythm.beats
    assert corrected.places[:4] == (2, 3, 1, 2) and corrected.metre == Metre(3)
    assert rhythm.pins == (corrected.times[5],) == pytest.approx([3.07], abs=0.03)
    user.press("Ctrl+S")

    again = new_user()
    again.open(tune.with_suffix(".rtpitch"))
    assert (again.recording.rhythm.beats, again.recording.rhythm.key) == (corrected, Key(-2, True))
    again.export("Sheet music (MusicXML)")
    page = ElementTree.parse(tune.with_suffix(".musicxml"))
    assert [page.findtext(f".//{tag}") for tag in ("beats", "mode")] == ["3", "minor"]
    listed = np.loadtxt(
        cli("analyze", tune.with_suffix(".rtpitch"), "--format", "beats")[1].splitlines()
    )
    assert listed == pytest.approx(np.c_[corrected.times, corrected.places], abs=0.001)


def test_a_study_is_in_the_key_of_its_corrected_notes(new_user, tune, cli):
    user = new_user()
    user.open(tune)
    user.press("Ctrl+A Up Ctrl+S")
    user.open(study := tune.with_suffix(".rtpitch"))
    assert user.recording.rhythm.key == Key.parse("B")
    assert "B major" in cli("analyze", study, "--format", "beats")[2]


def test_taps_become_beats_when_they_stop(user, tune):
    user.open(tune)
    user.press("Y")
    assert "Tap while" in user.window.player.status
    for time_s in 0.52, 2.03, 3.48:
        user.recording.rhythm.tap(time_s)
    user.wait(lambda: not user.recording.rhythm.taps)
    assert user.recording.rhythm.beats.times[:5] == pytest.approx([0.5, 2, 3.5, 5, 6.5], abs=0.04)
    assert user.recording.notes.last_edit.name == "tap the beat"


@pytest.mark.parametrize("key", ["Ctrl+S", "Ctrl+Q"])
def test_taps_that_are_under_way_are_not_lost(user, tune, key):
    user.open(tune)
    rhythm = user.recording.rhythm
    rhythm.taps_are_over = lambda *_: False
    for time_s in 0.5, 2, 3.5:
        rhythm.tap(time_s)
    user.press(key)
    if key == "Ctrl+Q":
        user.answer("Save")
    assert len(read_study(tune.with_suffix(".rtpitch")).annotations.beats.pins) == 3


def test_with_no_beat_a_command_says_what_to_do(user, melody):
    user.open(melody([60]))
    user.press("/")
    assert "Tap along" in user.window.player.status and "no beat" in user.bar.beat.text()


def test_bar_lines_are_drawn_and_can_be_hidden(user, tune):
    user.open(tune)
    beats = user.recording.rhythm.beats
    x = user.point(beats.times[beats.places.index(1, 2)], 70).x()

    def contrast():
        image = surface(user.roll).grab().toImage()
        rows = range(40, image.height() - 40, 7)
        shades = [[image.pixelColor(x + dx, y).value() for y in rows] for dx in range(-4, 5)]
        return np.ptp(np.median(shades, axis=1))

    assert contrast() > 40
    choose(user, "Show the beats")
    assert contrast() < 15


def test_the_click_falls_on_the_beats_and_goes_round_the_loop(user, tune):
    user.open(tune)
    user.press("Shift+C")
    player = user.recording.player
    state = replace(player.state, start_s=0.2, loop=(0.2, 4.2), mix="tones")
    blocks = islice(player._mixed(state, 4.2, lambda _: {}), 8 * speaker.RATE // speaker.BLOCK)
    loud = np.flatnonzero(np.abs(np.concatenate(list(blocks))[:, 0]) > 0.02) / speaker.RATE
    times = [time_s - 0.2 for time_s in user.recording.rhythm.beats.times if time_s < 4.2]
    heard = loud[np.diff(loud, prepend=-1) > 0.1]
    assert heard == pytest.approx([*times, *np.add(times, 4)], abs=0.002)

import errno
import gc
import os
import subprocess
import sys
import tempfile
import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest
import soundfile

from rtpitch import PRESETS, TuningSystem
from rtpitch.app import takes
from rtpitch.app.settings import Settings
from rtpitch.live.recorder import Recorder
from rtpitch.storage.preferences import Preferences, Store
from tests.feed import Feed
from tests.rig import ROOT, wait_until
from tests.signals import RATE, chord, hz, noise, silence, tone


def listen(session):
    """Returns a function that plays into the session, through whichever input it has opened."""
    feeds = {}
    session.start(lambda: feeds.setdefault(threading.current_thread(), Feed()))

    def play(sound):
        feed = wait_until(lambda: feeds.get(session.worker))
        until_s = session.practice.end_s + len(sound) / RATE - 0.06
        feed.send(sound)
        wait_until(lambda: session.hear() is None or session.practice.end_s >= until_s)
        session.practice.digest()

    return play


def names(session):
    return [mark.target.name for mark in session.practice.view_model.shown_notes(0, 1e9)]


def messages(session):
    return " ".join(wait_until(session.messages.take))


@pytest.fixture
def take(tmp_path):
    soundfile.write(path := tmp_path / "take.wav", chord([57], 0.5), RATE)
    return path


def test_none_of_it_needs_qt():
    modules = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in (ROOT / "rtpitch/app").rglob("[a-z]*.py")
    ]
    script = f"import sys, {', '.join(modules)}; assert 'PyQt6' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_opened_files_leave_no_temporary_files_open(session, take):
    def deleted_files():
        links = (f"/proc/self/fd/{fd}" for fd in os.listdir("/proc/self/fd"))
        return sum("(deleted)" in os.path.realpath(link) for link in links)

    if not psutil.LINUX:
        pytest.skip("it reads /proc")
    gc.collect()
    before = deleted_files()
    kept = []  # as a view or a cache might: closing must not depend on their being forgotten
    for sensitivity in 0.3, 0.4, 0.6:
        session.open(take)
        kept.append(session.recording.analysis.history)
        session.change(tracker=replace(session.preferences.tracker, sensitivity=sensitivity))
        kept.append(session.recording.analysis.history)
    assert deleted_files() > before
    session.close()
    wait_until(lambda: deleted_files() <= before)


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("files_that_fit", [0, 1, 2])
def test_a_full_temporary_folder_is_a_message(session, take, monkeypatch, files_that_fit):
    play = listen(session)
    play(chord([60], 0.3))
    makers = iter([tempfile.TemporaryFile] * files_that_fit)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **how: next(makers, no_space)(**how))
    assert not session.open(take)
    assert "No space left" in messages(session)
    assert session.worker.is_alive()


def test_a_full_temporary_folder_stops_only_the_replay(session, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", no_space)
    listen(session)(chord([60], 0.8))
    assert names(session) == ["C4"]
    assert ["No space left" in message for message in session.messages.take()] == [True]


def test_the_replay_is_sample_for_sample_and_going_back_loses_nothing(session):
    play = listen(session)
    first = (np.r_[silence(1), tone(hz(57), 1)] + noise(2, level=1e-3)).astype(np.float32)
    second = tone(hz(64), 1).astype(np.float32)
    play(first)
    takes.hear_again(session, (0, 2))
    replay = session.recording.path
    assert np.array_equal(soundfile.read(replay, dtype="float32")[0], first)
    assert session.recording.player.state.start_s == pytest.approx(0.5, abs=0.06)
    (note,) = session.recording.notes
    assert (note.start, note.hz) == pytest.approx((1, 220), abs=0.1)
    session.resume()
    assert not replay.parent.exists()
    play(second)
    assert names(session) == ["A3", "E4"]
    takes.hear_again(session, (0, 4))
    both = soundfile.read(session.recording.path, dtype="float32")[0]
    assert np.array_equal(both[: len(first)], first)
    assert np.array_equal(both[-len(second) :], second)
    assert not both[len(first) : -len(second)].any()


def test_with_nothing_heard_there_is_nothing_to_replay(session):
    takes.hear_again(session, (0, 1))
    assert "nothing to hear" in messages(session)


def test_the_demo_leaves_the_practice_alone(session):
    listen(session)(chord([60], 0.5))
    session.play_demo(audible=False)
    assert names(session) == []
    listen(session)
    assert names(session) == ["C4"]


def test_a_take_is_on_disk_before_it_has_a_name(session):
    play = listen(session)
    takes.start_take(session)
    play(sound := chord([55, 71], 1))
    assert takes.recorded_s(session) == pytest.approx(1)
    finished = []
    takes.finish_take(session, finished.append)
    assert takes.recorded_s(session) is None
    assert soundfile.read(wait_until(lambda: finished)[0])[0] == pytest.approx(sound, abs=1e-6)


def test_opening_a_file_ends_a_take_and_says_where_it_is(session, take):
    play = listen(session)
    takes.start_take(session)
    path = session.sinks.find(Recorder).path
    play(chord([55, 71], 1))
    session.open(take)
    assert str(path) in messages(session)
    assert soundfile.info(path).duration == 1


@pytest.mark.parametrize("name", ["kept.wav", "kept.flac"])
def test_a_sound_is_saved_as_a_copy(take, tmp_path, name):
    takes.save_sound(take, tmp_path / name)
    assert soundfile.read(tmp_path / name)[0] == pytest.approx(soundfile.read(take)[0], abs=1e-6)
    assert {path.name for path in tmp_path.iterdir()} == {take.name, name}


def test_a_guard_that_does_not_agree_keeps_the_recording(session, take):
    session.open(take)
    recording = session.recording
    asked = []
    session.guard = asked.append
    session.listen(None)
    session.play_demo()
    session.resume()
    takes.start_take(session)
    assert session.recording is recording and len(asked) == 4 and not session.sinks


def test_a_studys_settings_are_borrowed_and_never_stored():
    settings = Settings(store := Store(print), Preferences())
    settings.borrow(PRESETS["voice"], TuningSystem(a4=415))
    settings.change(system=TuningSystem(a4=430), tolerance_cents=5.0)
    assert settings.preferences.system.a4 == 430
    settings.give_back()
    assert settings.preferences == store.load() == Preferences(tolerance_cents=5.0)

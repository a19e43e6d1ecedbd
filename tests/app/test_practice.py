import gc
import tracemalloc

import numpy as np
import pytest
import soundfile

from rtpitch import Frame, Pitch, TuningSystem, analyze
from rtpitch.app.history import RecentHistory, WholeHistory, to_glow
from rtpitch.app.practice.practice import Practice
from rtpitch.app.practice.sound import SoundHistory
from rtpitch.live.worker import AudioBlock
from rtpitch.tracking.grid import PITCH_HZ
from tests.signals import chord, hz

RATE = 8000
MARGINAL = np.ones(len(PITCH_HZ), np.float32)


def blocks(first, keys_by_frame):
    """A frame to a block. Each key is a note of its own for as long as it lasts."""
    for number, keys in enumerate(keys_by_frame, first):
        pitches = tuple(Pitch(float(hz(key)), 0.95, -20.0, round(key)) for key in keys)
        frame = Frame(number / 100, pitches, MARGINAL, MARGINAL, MARGINAL)
        yield AudioBlock(RATE, number * 80, np.zeros(80, np.float32), [frame])


def hear(practice, first, keys_by_frame):
    practice.hear(list(blocks(first, keys_by_frame)))
    practice.digest()
    return practice.view_model.take_changes()


@pytest.fixture
def practice():
    practice = Practice(TuningSystem(), pytest.fail)
    yield practice
    practice.close()


def test_the_history_settles_behind_the_newest_moment(practice):
    held = [[57]] * 40
    hear(practice, 0, [*held, [], [], *held, [57, 76], [57, 76]])
    assert "A3" in [mark.target.name for mark in practice.view_model.provisional]
    changes = hear(practice, 84, held + [[]] * 60)
    assert changes.notes[0] <= 0.83  # so the blip is painted over
    (note,) = practice.view_model.notes(0, 9)
    assert (note.start, note.end) == pytest.approx((0, 1.24), abs=0.03)
    assert not practice.view_model.provisional


def test_a_melody_is_one_voice_at_every_moment(practice):
    hear(practice, 0, [[]])
    seen = set()
    for number, key in enumerate(np.repeat([57, 59, 60, 64], 30).tolist(), 1):
        hear(practice, number, [[key]])
        seen.add(tuple(mark.colour for mark in practice.view_model.sounding(0)))
    assert seen == {(0,)}


def test_a_held_chord_is_named_once_and_its_name_stays(practice):
    named = []
    for first in range(0, 300, 10):
        hear(practice, first, [[45, 60, 64]] * 10)
        named.append(practice.view_model.chord_at(practice.end_s))
    assert named[2:] == ["Am"] * 28
    (span,) = practice.view_model.chords(0, 9)
    assert (span.start, span.end) == pytest.approx((0, 3), abs=0.05)
    for first in range(300, 400, 10):
        hear(practice, first, [[47, 62, 65, 67]] * 10)
    assert [span.chord.name() for span in practice.view_model.chords(0, 9)] == ["Am", "G7/B"]


def test_a_long_pause_in_listening_pushes_nothing_out(practice):
    hear(practice, 0, [[57.2]] * 50)
    hear(practice, 100_000, [[60]] * 50 + [[]] * 60)
    first, second = practice.view_model.notes(0, 9)
    assert second.start - first.end == pytest.approx(1, abs=0.05)
    assert practice.history.glow(0, 50).all()
    habits = practice.view_model.intonation().habits()
    assert [(h.target.name, round(h.mean_cents)) for h in habits] == [("A3", 20), ("C4", 0)]
    practice.view_model.retune(TuningSystem(a4=445))
    assert [round(h.mean_cents) for h in practice.view_model.intonation().habits()] == [0, -20]


def test_memory_stays_flat_once_the_history_is_full(monkeypatch):
    monkeypatch.setattr("rtpitch.app.practice.practice.KEEP_S", 5)
    monkeypatch.setattr("rtpitch.app.viewmodel.live._TIDY_EVERY_S", 1)
    practice = Practice(TuningSystem(), pytest.fail)
    bars = [[48, 64, 67]] * 25 + [[50, 65, 69]] * 25
    tracemalloc.start()
    used = []
    for first in range(0, 4000, 50):
        hear(practice, first, bars)
        if first % 500 == 0:
            gc.collect()  # which also empties Python's bounded pools of freed tuples
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    practice.close()
    assert len(practice.view_model.notes(0, 99)) < 75
    assert min(used[-2:]) - min(used[2:4]) < 40_000  # that time's notes take four times more


def test_the_sound_keeps_its_last_seconds_exactly(tmp_path):
    sound = np.random.default_rng(0).normal(size=31_337).astype(np.float32)
    sound[29_000:29_500] = 0  # lost
    history = SoundHistory(keep_s=1, sample_rate=RATE, start=800)
    for start, stop in (0, 7), (7, 20_000), (20_000, 29_000), (29_500, len(sound)):
        history.add(800 + start, sound[start:stop])
    history.save(tmp_path / "a.wav")
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="float32")[0], sound[-RATE:])
    assert history.start_s == (800 + len(sound) - RATE) / RATE
    history.close()


def test_both_histories_give_back_the_glow_and_the_recent_one_forgets():
    frames = analyze(np.concatenate([chord([key], 1, RATE) for key in (50, 52, 54)]), RATE)
    whole, recent = WholeHistory(), RecentHistory(keep_s=2)
    for first in range(0, len(frames), 70):
        whole.add(some := frames[first : first + 70])
        recent.add(np.array([frame.time for frame in some]), to_glow(some))
    assert np.array_equal(whole.glow(100, 320), recent.glow(100, 320))
    assert not recent.glow(-5, 100).any() and not whole.glow(-5, 0).any()
    assert whole.marginal(0.5, 0.5)[0] == pytest.approx(frames[50].marginal, abs=0.04)
    assert [round(pitch.hz) for pitch in whole.frame_at(1.5).pitches] == [round(hz(52))]
    whole.close()
    whole.add(frames[:5])
    assert not whole.glow(0, 300).any()

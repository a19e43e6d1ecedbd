"""The warm start cannot run away, and nothing that the tracker has heard deafens it."""

import numpy as np
import pytest

from rtpitch import Tracker, analyze
from rtpitch.tracking.frontend.recursion import MAX_MASS_PER_ROW, MAX_ROWS
from tests.signals import RATE, chord, hz, keys, noise, share, silence, sung, tone

BOUND = MAX_MASS_PER_ROW * MAX_ROWS
TRIAD = [48, 64, 67]


def trouble(rng):
    key, seconds = rng.uniform(45, 58) if rng.random() < 0.7 else rng.uniform(24, 96), 1.5
    t = np.arange(round(seconds * RATE)) / RATE
    kinds = {
        "vibrato": lambda: sung(key, rng.uniform(80, 150), rng.uniform(4.5, 7), seconds),
        "glide": lambda: tone(hz(key + rng.uniform(-12, 12) * t), seconds),
        "tremolo": lambda: tone(hz(key), seconds) * (1 + np.sin(rng.uniform(20, 200) * t)),
        "beats": lambda: tone(hz(key), seconds) + tone(hz(key + rng.uniform(0, 1)), seconds),
        "clicks": lambda: 1.0 * (rng.random(len(t)) < rng.uniform(1, 50) / RATE),
    }
    return sum(kinds[name]() for name in rng.choice([*kinds, "vibrato"], rng.integers(1, 3)))


@pytest.mark.parametrize("seed", range(25))
def test_after_any_trouble_a_chord_is_heard_as_by_a_fresh_tracker(seed):
    rng = np.random.default_rng(seed)
    later = np.r_[silence(2), chord(TRIAD)] + noise(3, level=3e-4, seed=seed)
    before = np.concatenate([trouble(rng), trouble(rng)])
    frames = analyze(np.r_[before + noise(len(before) / RATE, level=3e-4), later], RATE)
    assert max(frame.marginal.sum() for frame in frames) <= BOUND
    assert max(frame.marginal.max() for frame in frames) < 25  # a loud note gives about 5
    steady = zip(frames[-85:-10], analyze(later, RATE)[-85:-10], strict=True)
    for frame, fresh in steady:
        assert keys(frame) == keys(fresh)
        assert [p.hz for p in frame.pitches] == pytest.approx([p.hz for p in fresh.pitches], 1e-3)
    assert all(set(TRIAD) <= set(keys(frame)) for frame in frames[-85:-10])


@pytest.mark.parametrize("pause_s", [0.1, 0.2, 0.3, 0.5])
@pytest.mark.parametrize("key", [50, 53])
def test_a_wide_low_vibrato_stays_in_view(key, pause_s):
    sound = np.r_[silence(pause_s), sung(key, 100, 5.5, 3)]
    frames = analyze(sound + noise(len(sound) / RATE, level=3e-4), RATE)
    assert all(frame.pitches for frame in frames[-280:-20])


@pytest.mark.parametrize("damage", [1e12, np.inf, np.nan])
@pytest.mark.parametrize("part", ["spectrum", "ahead"])
def test_a_broken_state_is_mended_within_a_frame(part, damage):
    tracker, sound = Tracker(RATE), chord(TRIAD)
    tracker.process(sound[: RATE // 2])
    getattr(tracker._engine.value.frontend.state, part)[:] = damage
    frames = tracker.process(sound[RATE // 2 :])
    assert all(1 < frame.marginal.sum() <= BOUND for frame in frames)
    assert share(frames, TRIAD, start=0.55) == 1

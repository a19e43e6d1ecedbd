import gc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import PRESETS, Tracker, TrackerSettings, analyze
from rtpitch.tracking.resample import Resampler
from tests.signals import RATE, cents, chord, hz, keys, noise, share, silence, tone

TRIAD = [48, 64, 67]


@pytest.mark.parametrize(
    "rate", [8000, 11_025, 12_000, 16_000, 44_100, 44_101, 48_000, 192_000, 384_000]
)
def test_any_rate_gives_the_same_clock_and_chord(rate):
    frames = analyze(chord(TRIAD, rate=rate), rate)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(100) / 100)
    assert share(frames, TRIAD) == 1


@pytest.mark.parametrize("rate", [8000, 22_050, 44_100, 192_000])
def test_resampling_keeps_time_and_stops_aliases(rate):
    def resampled(tone_hz):
        sound = np.sin(2 * np.pi * tone_hz * np.arange(rate) / rate)
        return Resampler(rate, 12_000).process(sound.astype(np.float32))[6000:]

    kept = resampled(3000)
    assert kept == pytest.approx(np.sin(np.pi / 2 * np.arange(len(kept))), abs=0.005)
    if rate > 20_000:
        assert np.abs(resampled(7300)).max() < 10 ** (-65 / 20)


@settings(deadline=None, max_examples=25)
@given(
    sizes=st.lists(st.integers(0, 3000), min_size=1, max_size=20).filter(any),
    rate=st.sampled_from([8000, 44_100, 48_000]),
)
def test_frames_do_not_depend_on_the_blocks(sizes, rate):
    sound = np.r_[chord(TRIAD, 0.2, rate), noise(0.05, rate=rate), chord([55], 0.1, rate)]
    tracker, cuts = Tracker(rate), np.cumsum(np.resize(sizes, len(sound)))
    frames = [
        f for block in np.split(sound, cuts[cuts < len(sound)]) for f in tracker.process(block)
    ]
    whole = Tracker(rate).process(sound)
    assert frames == whole
    assert np.array_equal([f.marginal for f in frames], [f.marginal for f in whole])


def test_a_frame_comes_as_soon_as_its_delay_has_passed():
    tracker = Tracker(48_000)
    assert tracker.delay_s < 0.042
    assert tracker.process(np.zeros(round(48_000 * (0.5 + tracker.delay_s))))[-1].time == 0.5


@pytest.mark.parametrize("key", [21, 28, 45.37, 69.18, 83.55, 96.25, 108])
def test_pitch_and_level_are_read_off_the_grid(key):
    frames = analyze(tone(hz(key), partials=[1, 0.5, 0.4, 0.3, 0.2][: 5 if key < 80 else 1]), RATE)
    (pitch,) = frames[60].pitches
    assert abs(cents(pitch.hz, hz(key))) < (2 if key > 40 else 8)
    assert pitch.level_db == pytest.approx(-20 + (1.9 if key < 80 else 0), abs=1.5)


def test_the_plan_sends_each_partial_to_its_pitch():
    tracker = Tracker(RATE)
    frame = tracker.process(tone(200, partials=[1, 0.7, 0.5]) + tone(530, partials=[1, 0.7]))[60]
    for partial_hz, index, amplitude in (
        (200, 0, 0.1),
        (600, 0, 0.05),
        (530, 1, 0.1),
        (1060, 1, 0.07),
    ):
        row = np.abs(tracker.frequency_grid - partial_hz).argmin()
        assert frame.destination[row] == index
        assert frame.spectrum[row] == pytest.approx(amplitude, rel=0.1)
    near = (abs(cents(tracker.pitch_grid[:, None], np.array([200, 530]))) < 60).any(axis=1)
    assert frame.marginal[near].sum() > 0.6 * frame.marginal.sum()


def test_silence_is_empty():
    assert all(not f.pitches and not f.marginal.any() for f in analyze(silence(0.5), RATE))
    assert analyze(np.zeros(0), RATE) == []


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e38, 1e300])
def test_recovers_from_samples_that_are_not_sound(bad):
    sound = chord(TRIAD, 1.5)
    sound[RATE // 2 : RATE * 6 // 10] = bad
    frames = analyze(sound, RATE)
    assert all(np.isfinite(frame.marginal).all() for frame in frames)
    assert all(set(TRIAD) <= set(keys(frame)) for frame in frames[65:140])
    assert share(frames, TRIAD, start=0.65) > 0.98


def test_integers_and_channels_are_taken_as_they_come():
    sound = tone(220)
    expected = analyze(sound, RATE)[50].pitches[0]
    for block in (
        (sound * 32768).astype(np.int16),
        np.c_[sound, sound],
        np.c_[sound, sound].astype("f4")[:, 0],
        sound.tolist(),
    ):
        (pitch,) = analyze(block, RATE)[50].pitches
        assert (pitch.hz, pitch.level_db) == pytest.approx(
            (expected.hz, expected.level_db), abs=0.02
        )


def test_time_stays_true_over_a_skip():
    tracker = Tracker(RATE)
    before = tracker.process(tone(220, 0.5))
    tracker.skip(RATE)
    after = tracker.process(np.r_[silence(0.5), tone(220, 0.5)])
    assert after[0].time == 1.5
    assert next(frame.time for frame in after if frame.pitches) == pytest.approx(2.0, abs=0.025)
    assert after[-1].pitches[0].note_id > before[-1].pitches[0].note_id


def test_the_clock_runs_on_after_a_flush():
    tracker = Tracker(RATE)
    frames = (
        tracker.process(tone(220)) + tracker.flush() + tracker.process(tone(330)) + tracker.flush()
    )
    assert [frame.time for frame in frames] == pytest.approx(np.arange(200) / 100)


def test_range_and_count_limit_the_pitches():
    sound = chord(TRIAD)
    assert keys(analyze(sound, RATE, settings=TrackerSettings(lowest_hz=200))[50]) == [64, 67]
    assert keys(analyze(sound, RATE, settings=TrackerSettings(highest_hz=200))[50]) == [48]
    assert max(len(f.pitches) for f in analyze(sound, RATE, settings=PRESETS["voice"])) == 1


def test_the_hosts_garbage_collector_is_left_running():
    class Samples:
        def __array__(self, *_, **__):
            collecting.append(gc.isenabled())
            return tone(220, 0.1)

    collecting = []
    analyze(Samples(), RATE)
    assert collecting == [True]


def test_the_whole_plan_is_the_newest_frames():
    tracker = Tracker(RATE)
    assert not tracker.plan().any()
    frame = tracker.process(tone(200, partials=[1, 0.7, 0.5]))[-1]
    plan = tracker.plan()
    assert plan.sum(axis=0) == pytest.approx(frame.marginal, abs=1e-5)
    third_partial = plan[np.abs(tracker.frequency_grid - 600).argmin()]
    assert abs(cents(tracker.pitch_grid[third_partial.argmax()], 200)) < 50


def test_more_sensitivity_hears_more():
    sound = chord([50, 57, 62, 66], 2) + noise(2, level=0.5)
    heard = [
        sum(len(f.pitches) for f in analyze(sound, RATE, settings=TrackerSettings(sensitivity=s)))
        for s in (0, 0.5, 1)
    ]
    assert heard[0] < heard[1] < heard[2]


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: Tracker(7999), "sample rate"),
        (lambda: Tracker(384_001), "sample rate"),
        (lambda: Tracker(float("nan")), "sample rate"),
        (lambda: Tracker(44_100.5), "whole number"),
        (lambda: Tracker(RATE).process(np.zeros((2, 5000))), "channels"),
        (lambda: Tracker(RATE).process(np.zeros(9, complex)), "complex"),
        (lambda: Tracker(RATE).skip(-1), "negative"),
        (lambda: analyze(np.zeros(9)), "sample_rate"),
        (lambda: TrackerSettings(sensitivity=2), "sensitivity"),
        (lambda: TrackerSettings(max_pitches=0), "most pitches"),
        (lambda: TrackerSettings(readout="best"), "learned, plain"),
        (lambda: TrackerSettings(instrument="harp"), "any, voice, guitar"),
        (lambda: replace(PRESETS["bass"], lowest_hz=900), "below the highest"),
    ],
)
def test_bad_arguments_name_the_cause(act, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        act()

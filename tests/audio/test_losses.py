"""The clock check, on simulated drivers whose true losses are known."""

import numpy as np
import pytest

from rtpitch.audio.devices.losses import LossDetector

RATE, BLOCK = 48_000, 480


def arrivals(seconds, drift=0.0, burst=BLOCK, jitter_s=0.002):
    """When each block arrives, from a driver that hands over `burst` samples at a time."""
    ends = np.arange(1, 100 * seconds + 1) * BLOCK
    times = np.ceil(ends / burst) * burst / RATE * (1 + drift)
    return np.maximum.accumulate(times + np.random.default_rng(0).exponential(jitter_s, len(ends)))


def losses(times, flagged=()):
    """Each loss in seconds, by the block that it lies before; and the most blocks held back."""
    detector, found, held, most_held = LossDetector(RATE), {}, 0, 0
    for block, time in enumerate(times):
        lost = detector.check(BLOCK, 1000 + time, block in flagged)
        if lost:
            found[block - held] = lost / RATE
        held = held + 1 if lost is None else 0
        most_held = max(most_held, held)
    return found, most_held


@pytest.mark.parametrize("drift", [-5e-4, 0, 5e-4])
@pytest.mark.parametrize("burst", [480, 1024, 4320])
def test_drift_and_bursts_are_no_loss_but_a_stall_that_loses_sound_is(drift, burst):
    times = arrivals(600, drift, burst)
    assert losses(times)[0] == {}
    for block in 1000, 1100, 50_000:
        times[block:] += 0.35
    found, most_held = losses(times)
    assert list(found) == pytest.approx([1000, 1100, 50_000], abs=burst // BLOCK)
    assert list(found.values()) == pytest.approx([0.35] * 3, abs=0.012)
    assert most_held < 50


@pytest.mark.parametrize("speed", [1.3, 2, 100])
def test_a_stall_that_the_driver_rides_out_is_no_loss(speed):
    times = arrivals(10)
    catching_up = times[300] + 0.2 + np.arange(700) * 0.01 / speed
    times[300:] = np.maximum(times[300:], catching_up)
    assert losses(times)[0] == {}


def test_a_callback_that_falls_behind_for_a_while_and_catches_up_is_no_loss():
    times = arrivals(10)
    times[300:360] += np.arange(60) * 0.004
    assert losses(np.maximum.accumulate(times))[0] == {}


def test_a_short_loss_counts_at_once_if_it_is_flagged_and_else_when_several_add_up():
    times = arrivals(10, jitter_s=0.0002)
    times[300:] += 0.025
    assert losses(times, flagged={300})[0] == pytest.approx({300: 0.025}, abs=0.002)
    times[400:] += 0.025
    assert losses(times)[0] == pytest.approx({400: 0.05}, abs=0.003)


def test_a_driver_that_loses_sound_all_the_time_is_kept_up_with():
    times = arrivals(20) * 1.25
    found, most_held = losses(times)
    assert sum(found.values()) == pytest.approx(5, abs=0.35) and most_held <= 110

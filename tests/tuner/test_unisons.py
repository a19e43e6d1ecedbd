import numpy as np
import pytest

from rtpitch.tuner.piano.piano import Piano
from tests.signals import RATE, hz, string, tone, with_noise
from tests.tuner.pianos import struck
from tests.tuner.test_certainty import readings
from tests.tuner.test_tuner import updates


def check(found, beat_hz):
    assert not any(r.certain and abs(r.cents) <= 3 for r in found)
    rates = [r.beat_hz for r in found if r.beat_hz]
    assert len(rates) > 0.7 * len(found)
    assert rates == pytest.approx([beat_hz] * len(rates), rel=0.1)


@pytest.mark.parametrize("make", [tone, string])
@pytest.mark.parametrize(
    ("key", "low", "high", "level"),
    [(45, 0, 2, 0.9), (57, -1, 1, 1), (69, 0, 16, 0.9), (64, -5, 0, 0.4), (81, -10, 10, 0.7)],
)
def test_two_reeds_or_strings_show_their_beat(make, key, low, high, level):
    low_hz, high_hz = hz(key + np.array([low, high]) / 100)
    sound = make(low_hz, 3, seed=1) + level * make(high_hz, 3, seed=2)
    check(readings(updates(with_noise(sound, 40)), 0, 2.9), high_hz - low_hz)


@pytest.mark.parametrize(
    ("key", "strings"), [(33, (0, 2)), (48, (0, 20)), (69, (0, 0, 6)), (84, (-2, 0)), (96, (0, 11))]
)
def test_a_pianos_unisons(key, strings):
    piano = Piano(stretch=0)
    found = updates(struck(key, seconds=3, strings=strings), piano=piano)
    check(readings(found, 0, 3), hz(key + strings[-1] / 100) - hz(key + strings[0] / 100))
    assert ",yes" not in piano.table(tolerance_cents=50)


def test_the_beat_goes_as_the_strings_are_brought_together():
    t = np.arange(6 * RATE) / RATE
    turned = hz(69 + np.interp(t, [1.5, 2.5], [0.1, 0]))
    found = updates(with_noise(tone(440, 6) + 0.6 * tone(turned, 6, seed=1), 40))
    assert all(r.beat_hz for r in readings(found, 0.6, 1.5))
    assert all(
        r.certain and not r.beat_hz and abs(r.cents) < 0.5 for r in readings(found, 4.5, 5.9)
    )


@pytest.mark.parametrize("kind", ["vibrato", "tremolo", "drift", "two planes"])
def test_one_voice_is_not_taken_for_two(kind):
    t = np.arange(3 * RATE) / RATE
    wave = np.sin(2 * np.pi * 5 * t)
    sound = {
        "vibrato": lambda: tone(hz(62 + 0.15 * wave), 3),
        "tremolo": lambda: tone(hz(62), 3) * (1 + 0.6 * wave),
        "drift": lambda: tone(hz(62 + 0.06 * np.sin(2 * np.pi * 0.6 * t)), 3),
        "two planes": lambda: string(hz(55), life_s=0.5) + 0.3 * string(hz(55.004), seed=1),
    }[kind]()
    found = readings(updates(with_noise(sound, 40)), 1, 2.9)
    assert not any(r.beat_hz for r in found) and np.mean([r.certain for r in found]) > 0.8

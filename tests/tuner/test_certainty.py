"""The tuner may be unsure, but never certain and wrong."""

import numpy as np
import pytest

from rtpitch import Tuner, TunerSettings
from tests.signals import RATE, hz, noise, silence, string, tone, with_noise
from tests.tuner.test_tuner import GUITAR, OPEN, strum, updates

TONE = [0.14, 0.08, 0.05, 0.03, 0.015]


def readings(found, start=0.0, stop=np.inf):
    return [r for u in found if start <= u.time <= stop for r in u.readings]


def ringing_strum(cents, seconds):
    """So slow to fade that the next strum is hardly louder."""
    return sum(string(hz(key + cents / 100), seconds, life_s=12, seed=key) for key in OPEN)


def test_a_strum_no_louder_than_the_last_replaces_it():
    sound = np.concatenate([ringing_strum(cents, 2.6) for cents in (-20, 15, -20)])
    found = updates(with_noise(sound, 45), mode="strum", tuning=GUITAR)
    for start, cents in (2.6, 15), (5.2, -20):
        certain = [r.cents for r in readings(found, start + 0.15, start + 2.6) if r.certain]
        assert len(certain) > 30 and certain == pytest.approx([cents] * len(certain), abs=2)


def test_a_peg_turned_under_a_ringing_strum_ends_its_reading():
    t = np.arange(5 * RATE) / RATE
    sound = tone(hz(40 + np.interp(t, [3, 3.3], [-0.3, 0])), 5) + tone(hz(50), 5, seed=1)
    found = updates(with_noise(sound, 45), mode="strum", tuning=GUITAR)
    low = {u.time: u.readings[0] for u in found}
    assert low[2.8].certain and low[2.8].cents == pytest.approx(-30, abs=0.5)
    assert not any(r.certain and r.cents < -5 for time, r in low.items() if time > 3.7)


def test_a_held_strum_says_so_and_then_goes():
    sound = np.r_[strum(OPEN + 0.2, 2), silence(6)]
    found = updates(sound, mode="strum", tuning=GUITAR)
    assert not any(r.certain for r in readings(found, 2.4))
    held = [r for u in found if 2.4 <= u.time <= 6.5 for r in u.readings[:4]]  # B and E are hidden
    assert all(r.held for r in held)
    assert [r.cents for r in held] == pytest.approx([20] * len(held), abs=1)
    assert [r.hz for r in found[-1].readings] == [None] * 6


def test_a_metronome_does_not_keep_a_strum_from_being_read():
    sound = strum(OPEN + 0.2, 3)
    for start in np.arange(0.4, 2.9, 0.5):
        sound[int(start * RATE) :][:441] += noise(0.02, level=0.2)
    certain = [r for r in readings(updates(sound, mode="strum", tuning=GUITAR)) if r.certain]
    assert len(certain) > 12 and all(abs(r.cents - 20) < 1 for r in certain)


def test_a_string_whose_odd_partials_die_first_keeps_its_name():
    t = np.arange(5 * RATE) / RATE
    sizes = [0.5, 1, 0.3, 0.2, 0.1, 0.08]
    lives = [0.4, 2.5, 0.8, 1, 0.5, 0.5]
    sound = sum(
        0.15 * size * np.exp(-t / life) * np.sin(2 * np.pi * 196 * k * t + k)
        for k, (size, life) in enumerate(zip(sizes, lives, strict=True), 1)
    )
    found = readings(updates(sound + noise(5, level=5e-4), tuning=GUITAR), 0.3, 4.9)
    assert {r.target.name for r in found} == {"G3"}
    assert all(abs(r.cents) < 1 for r in found if r.certain)
    assert np.mean([r.certain for r in found]) > 0.8


def test_a_slur_up_an_octave_is_another_note():
    t = np.arange(3 * RATE) / RATE
    found = updates(with_noise(tone(np.where(t < 1.5, 220, 440), 3), 40))
    assert {r.target.name for r in readings(found, 2, 2.9)} == {"A4"}


@pytest.mark.parametrize("held", [tone(hz(69.1), 4), 2 * string(hz(45.1), 4, life_s=3)])
def test_a_metronomes_beep_leaves_the_needle_alone(held):
    sound = held.copy()
    for start in np.arange(0.6, 3.8, 0.6):
        sound[int(start * RATE) :][: RATE // 10] += tone(1000, 0.1, [1])
    found = readings(updates(with_noise(sound, 50)), 0.5, 3.9)
    assert len(found) == 69 and [r.cents for r in found] == pytest.approx([10] * 69, abs=0.5)
    assert len({r.target for r in found}) == 1


def test_an_interval_is_as_certain_as_its_notes():
    t = np.arange(2 * RATE) / RATE
    wandering = hz(67 + 0.3 * np.sin(2 * np.pi * 3 * t))
    sound = tone(hz(60), 2) + tone(wandering, 2, [0.5, 0.2], seed=1) + noise(2, level=0.1)
    pairs = [u for u in updates(sound, mode="chord") if len(u.readings) == 2]
    both = [all(r.certain for r in u.readings) for u in pairs]
    assert [u.intervals[0].certain for u in pairs] == both and not all(both)


def test_a_note_far_from_every_string_is_named():
    (far,) = updates(string(hz(21.1), 1.5), tuning=GUITAR)[-1].readings
    (near,) = updates(string(hz(39.2), 1), tuning=GUITAR)[-1].readings
    assert (far.target.name, far.heard.name, near.heard) == ("E2", "A0", None)


def leaking(key, cents, db, drift=0.0, seconds=4.5):
    """The reference tone, as a microphone hears it, and from 1.5 s a string."""
    pluck = np.r_[silence(1.5), string(hz(key + cents / 100), seconds - 1.5, stiffness=2e-5)]
    leak = np.r_[silence(0.2), tone(hz(key) * (1 + drift), seconds - 0.2, TONE)]
    leak *= pluck[int(1.5 * RATE) : 2 * RATE].std() / leak.std() * 10 ** (db / 20)
    return pluck + noise(seconds, level=3e-4), leak


@pytest.mark.parametrize(
    ("key", "cents", "db", "drift"),
    [(55, -15, 0, 0), (45, -5, 0, 0), (64, -5, -10, 0), (40, 12, 6, 5e-5), (59, 30, 0, -1e-4)],
)
def test_a_string_is_read_through_the_reference_tone(key, cents, db, drift):
    found = updates(sum(leaking(key, cents, db, drift)), tuning=GUITAR, reference_hz=hz(key))
    certain = [r.cents for r in readings(found) if r.certain]
    assert not readings(found, 0, 1.5) and all(u.reference_heard for u in found)
    assert len(certain) >= 10 and certain == pytest.approx([cents] * len(certain), abs=1)


@pytest.mark.parametrize("mode", ["note", "strum", "chord"])
def test_the_reference_tone_is_never_certain_even_as_it_swells_and_stops(mode):
    swell = np.interp(np.arange(4 * RATE) / RATE, [2, 2.5], [1, 3])
    sound = np.r_[tone(110, 4, TONE) * swell, silence(1)] + noise(5, level=1e-4)
    tuner = Tuner(RATE, settings=TunerSettings(mode=mode, tuning=GUITAR, reference_hz=110))
    found = tuner.process(sound[: int(3.7 * RATE)])  # it is heard for a while after it is stopped
    tuner.settings = TunerSettings(mode=mode, tuning=GUITAR)
    found += tuner.process(sound[int(3.7 * RATE) :])
    assert not any(r.certain for r in readings(found))


def test_a_tone_in_headphones_does_not_keep_a_string_from_being_in_tune():
    pluck, _ = leaking(55, 0.6, 0)
    found = updates(pluck, tuning=GUITAR, reference_hz=hz(55))
    assert not any(u.reference_heard for u in found if u.time > 1.3)
    assert all(r.certain and abs(r.cents - 0.6) < 0.1 for r in readings(found, 2.3))


@pytest.mark.parametrize(("key", "cents", "db"), [(55, -15, 0), (45, -5, 0), (64, -5, -10)])
def test_a_tone_that_it_is_not_told_of_does_not_put_a_string_in_tune(key, cents, db):
    found = readings(updates(sum(leaking(key, cents, db)), tuning=GUITAR), 1.8, 4.4)
    assert found and not any(r.certain and abs(r.cents) <= 1.5 for r in found)


def test_a_chord_is_named_and_only_the_note_that_is_off_is_moved():
    ratios = 5 / 4, 3 / 2 * 2 ** (-12 / 1200), 2  # a pure C/E, 8 cents sharp, with a flat fifth
    sound = sum(tone(hz(48.08) * ratio, 2, seed=i) for i, ratio in enumerate(ratios))
    update = updates(with_noise(sound, 40), mode="chord")[-2]
    assert update.chord == "C/E"
    assert [r.from_pure for r in update.readings] == pytest.approx([0, -12, 0], abs=0.3)


def test_a_pure_dominant_seventh_is_four_five_six_seven():
    ratios = 1, 5 / 4, 3 / 2, 7 / 4 * 2 ** (20 / 1200)
    sound = sum(tone(hz(60) * ratio, 1.5, seed=i) for i, ratio in enumerate(ratios))
    update = updates(with_noise(sound, 40), mode="chord")[-2]
    assert update.chord == "C7"
    assert [r.from_pure for r in update.readings] == pytest.approx([0, 0, 0, 20], abs=0.5)


def test_a_pure_chord_a_quarter_tone_flat_is_still_pure():
    sound = sum(tone(hz(59.56) * r, 1.5, seed=i) for i, r in enumerate((1, 5 / 4, 3 / 2)))
    update = updates(with_noise(sound, 40), mode="chord")[-2]
    assert update.chord == "C"
    assert [r.from_pure for r in update.readings] == pytest.approx([0, 0, 0], abs=0.3)

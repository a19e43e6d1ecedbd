import pickle

import numpy as np
import pytest

from rtpitch import TEMPERAMENTS, TuningSystem, analyze, find_notes
from rtpitch.music.intonation import Intonation
from tests.notes import note
from tests.signals import RATE, hz, silence, tone


def measured(notes, system=None):
    intonation = Intonation(system)
    intonation.add(notes)
    return intonation


def performance(tuning_cents, seconds=60, scatter_cents=10, each_s=0.25, seed=0):
    """Random notes around a tuning, which is a function of time."""
    rng = np.random.default_rng(seed)
    return [
        note(t, t + 0.5, rng.integers(48, 72) + rng.normal(tuning_cents(t), scatter_cents) / 100)
        for t in np.arange(0, seconds, each_s)
    ]


def sung(key, rate_hz):
    """A second, with a scoop from a semitone below and 45 cents of vibrato."""
    t = np.arange(RATE) / RATE
    return tone(hz(key - np.exp(-t / 0.04) + 0.45 * np.sin(2 * np.pi * rate_hz * t)))


def test_a_singers_habits_are_found_through_scoops_and_vibrato():
    habits = {57: -18, 60: 0, 64: 25, 69: -7}
    parts = [sung(key + off / 100, rate) for rate in (5, 6.2) for key, off in habits.items()]
    sound = np.concatenate([np.r_[part, silence(0.2)] for part in parts])
    found = measured(find_notes(analyze(sound, RATE))).habits()
    assert [(h.target.name, h.count) for h in found] == [("A3", 2), ("C4", 2), ("E4", 2), ("A4", 2)]
    assert [h.mean_cents for h in found] == pytest.approx(list(habits.values()), abs=3)
    assert max(h.spread_cents for h in found) < 3


def test_each_time_counts_by_its_length():
    (habit,) = measured([note(0, 3, 60.1), note(3, 4, 59.7)]).habits()
    assert (habit.count, habit.seconds) == (2, 4)
    assert (habit.mean_cents, habit.spread_cents) == pytest.approx((0, np.sqrt(300)), abs=1e-6)


def test_habits_are_measured_from_the_temperament():
    system = TuningSystem(temperament=TEMPERAMENTS["just"], root=9)
    (habit,) = measured([note(0, 1, 73)], system).habits()
    assert habit.mean_cents == pytest.approx(13.69, abs=0.01)


@pytest.mark.parametrize("cents", [-80, -230, 40])
def test_a_drift_is_followed_past_the_quarter_tone_and_placed_in_time(cents):
    def tuning(t):
        return np.interp(t, [30, 90], [0, cents])

    intonation = measured(performance(tuning, 120, scatter_cents=5)[::-1])
    times, curve = intonation.curve()
    drift = intonation.drift()
    assert curve == pytest.approx(tuning(times), abs=6) and len(times) >= 120
    assert drift.cents == pytest.approx(cents, abs=6)
    assert (drift.start, drift.end) == pytest.approx((33, 87), abs=8)


@pytest.mark.parametrize(("scatter_cents", "each_s"), [(5, 0.2), (20, 0.25), (20, 1), (1000, 0.3)])
def test_uneven_playing_and_speech_are_not_a_drift(scatter_cents, each_s):
    takes = (performance(lambda _: 0, 40, scatter_cents, each_s, seed) for seed in range(20))
    assert not any(measured(notes).drift() for notes in takes)


def test_the_tuning_is_found_even_on_the_quarter_tone():
    assert measured(performance(lambda _: 47)).a4() == pytest.approx(452.1, abs=0.4)
    assert measured(performance(lambda _: 0, scatter_cents=1000)).a4() is None
    assert (Intonation().a4(), Intonation().drift(), len(Intonation().curve()[0])) == (
        None,
        None,
        0,
    )


def test_after_a_long_rest_the_pitch_may_have_been_taken_afresh():
    sinking = performance(lambda t: -80 * t / 60)
    later = [note(n.start + 80, n.end + 80, 60) for n in sinking]
    intonation = measured(sinking + later)
    assert intonation.curve()[1][-1] == pytest.approx(0, abs=1)
    assert intonation.drift().cents == pytest.approx(-80, abs=10)


def test_hours_take_no_more_memory_than_minutes():
    short, long = (performance(lambda t: -t / 200, s, each_s=2) for s in (1000, 16_000))
    assert len(pickle.dumps(measured(long))) < 1.1 * len(pickle.dumps(measured(short)))
    assert measured(long).drift().cents == pytest.approx(-80, abs=8)

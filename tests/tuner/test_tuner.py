import numpy as np
import pytest

from rtpitch import INSTRUMENTS, TEMPERAMENTS, Tuner, TunerSettings, TuningSystem
from tests.signals import RATE, cents, hz, noise, silence, string, tone, with_noise

GUITAR = INSTRUMENTS["guitar"]
OPEN = np.array([40, 45, 50, 55, 59, 64])


def updates(sound, rate=RATE, **settings):
    return Tuner(rate, settings=TunerSettings(**settings)).process(sound)


def errors(found, true_hz, start, stop=np.inf):
    """Cents off in each update between two times; infinite where there is no reading."""
    chosen = [u.readings for u in found if start - 1e-6 <= u.time <= stop + 1e-6]
    assert chosen
    return np.abs([cents(r[0].hz, true_hz) if r else np.inf for r in chosen])


@pytest.mark.parametrize("rate", [44_100, 48_000])
@pytest.mark.parametrize(("first", "within"), [(1, 0.1), (10**-1.5, 0.5)], ids=["whole", "weak"])
@pytest.mark.parametrize("key", [23, 28, 33, 40, 45, 55, 64, 76, 88])
def test_a_stiff_string_is_read_to_a_tenth_of_a_cent(key, first, within, rate):
    true_hz, stiffness = hz(key + 0.17 * np.sin(key)), [3e-4, 3e-5, 1e-4][key % 3]
    sound = with_noise(string(true_hz, 3, rate, stiffness, first=first, seed=key), 30, rate)
    found = updates(np.r_[silence(0.2, rate), sound], rate)
    assert errors(found, true_hz, 1.7).max() < within
    if key >= 40:
        assert errors(found, true_hz, 0.5, 0.5).max() < 1


@pytest.mark.parametrize("step", [-10, 10])
@pytest.mark.parametrize("key", [23, 28, 40, 55, 69, 88])
def test_it_follows_the_peg_within_300_ms(key, step):
    t = np.arange(3 * RATE) / RATE
    sound = tone(hz(key + step / 100 * (t > 1.8)), 3) * np.exp(-t / 2)
    found = updates(with_noise(sound, 30))
    assert errors(found, hz(key), 1.5, 1.8).max() < 0.1
    assert errors(found, hz(key + step / 100), 2.1, 2.9).max() < 1


def test_it_keeps_up_with_a_peg_that_turns_through_a_semitone():
    t = np.arange(5 * RATE) / RATE
    keys = np.interp(t, [1, 4], [43.5, 45])
    found = updates(with_noise(tone(hz(keys), 5), 40), tuning=GUITAR)
    for update in found[10:-3]:
        assert update.readings[0].target.name == "A2"
        assert update.readings[0].cents == pytest.approx(
            100 * np.interp(update.time, t, keys - 45), abs=12
        )


def test_the_plucks_sharp_start_is_left_out():
    t = np.arange(2 * RATE) / RATE
    sound = tone(hz(45 + 0.15 * np.exp(-t / 0.08)), 2) * np.exp(-t)
    assert errors(updates(with_noise(sound, 40)), hz(45), 1.5, 1.9).max() < 0.1


@pytest.mark.parametrize(("key", "rate_hz"), [(50, 5), (69, 6), (79, 6.5)])
def test_vibrato_reads_as_its_centre(key, rate_hz):
    sound = tone(hz(key + 0.3 * np.sin(2 * np.pi * rate_hz * np.arange(3 * RATE) / RATE)), 3)
    assert errors(updates(with_noise(sound, 40)), hz(key), 1.2, 2.9).max() < 1.5


@pytest.mark.parametrize(
    ("ringing", "played"), [(40, 45), (50, 45), (55, 59), (40, 59.2), (64, 40)]
)
def test_another_string_ringing_on_does_not_disturb_it(ringing, played):
    sound = string(hz(ringing), 4, life_s=2.5) + np.r_[silence(1), string(hz(played), seed=1)]
    found = updates(with_noise(sound, 40))
    assert errors(found, hz(ringing), 0.5, 0.95).max() < 0.3
    assert errors(found, hz(played), 2).max() < 0.3


def test_the_last_reading_is_held_briefly():
    found = updates(np.r_[string(110.2, 1.5), silence(2.5)] + noise(4, level=1e-4))
    assert errors(found, 110.2, 1.0, 2.8).max() < 0.2
    assert not any(u.readings[0].certain for u in found if 1.7 < u.time < 2.8)
    assert found[-1].readings == ()


def test_the_strobe_turns_at_the_beat_with_the_target():
    found = [u for u in updates(tone(220.8, 2)) if 0.5 < u.time < 1.9]
    turns = np.unwrap([u.readings[0].phase for u in found], period=1)
    assert np.diff(turns) == pytest.approx(0.8 / 20, abs=0.002)


def test_a_locked_string_is_the_target_however_far_off():
    (reading,) = updates(string(hz(57), 1), tuning=GUITAR, string=5)[-1].readings
    assert (reading.target.name, reading.cents) == ("E4", pytest.approx(-700, abs=0.5))


def test_a_note_half_way_between_two_strings_keeps_one_target():
    found = updates(with_noise(tone(hz(57), 3), 40), tuning=INSTRUMENTS["guitar"])
    targets = [reading.target.name for update in found for reading in update.readings]
    assert len(targets) > 40 and set(targets) in ({"G3"}, {"B3"})


def test_updates_do_not_depend_on_the_blocks():
    sound, tuner = string(110, 1), Tuner(RATE)
    assert [u for block in np.array_split(sound, 77) for u in tuner.process(block)] == updates(
        sound
    )


def strum(keys, seconds=2.5):
    plucks = (
        np.r_[silence(0.02 * i), string(hz(key), seconds, stiffness=6e-5, seed=i)]
        for i, key in enumerate(keys)
    )
    return with_noise(sum(pluck[: int(seconds * RATE)] for pluck in plucks), 45)


def test_a_strum_reads_every_string():
    off = np.array([-12, 20, 3, -30, 14, -22])
    readings = updates(strum(OPEN + off / 100), mode="strum", tuning=GUITAR)[-1].readings
    assert [r.target.name for r in readings] == ["E2", "A2", "D3", "G3", "B3", "E4"]
    assert [r.cents for r in readings] == pytest.approx(off, abs=0.5)
    assert all(r.certain for r in readings)


def test_strings_that_were_not_played_are_never_guessed():
    readings = updates(strum([40, 45, 55]), mode="strum", tuning=GUITAR)[-1].readings
    assert [r.certain for r in readings] == [True, True, False, True, False, False]
    assert readings[2].hz is None


def test_a_second_strum_replaces_the_first():
    sound = np.r_[strum(OPEN + 0.2, 3) * np.linspace(1, 0, 3 * RATE), strum(OPEN - 0.1)]
    readings = updates(sound, mode="strum", tuning=GUITAR)[-1].readings
    assert [r.cents for r in readings[:4]] == pytest.approx([-10] * 4, abs=0.5)


@pytest.mark.parametrize(("temperament", "third", "fifth"), [("equal", -13.7, 2.0), ("just", 0, 0)])
def test_a_pure_chords_intervals(temperament, third, fifth):
    sound = sum(tone(hz(48) * ratio, 2, seed=i) for i, ratio in enumerate((1, 3 / 2, 5 / 2)))
    system = TuningSystem(temperament=TEMPERAMENTS[temperament])
    intervals = updates(with_noise(sound, 40), mode="chord", system=system)[-2].intervals
    assert [(i.low, i.high, i.name) for i in intervals] == [
        ("C3", "G3", "5th"),
        ("C3", "E4", "major 3rd"),
        ("G3", "E4", "major 6th"),
    ]
    assert [i.from_pure for i in intervals] == pytest.approx([0, 0, 0], abs=0.2)
    assert [i.from_temperament for i in intervals[:2]] == pytest.approx([fifth, third], abs=0.2)


def test_a_strums_readings_outlast_the_hand_that_damps_it():
    sound = np.r_[strum(OPEN + 0.2, 3), 3 * string(100, 0.08), silence(1)]
    readings = updates(sound, mode="strum", tuning=GUITAR)[-1].readings
    assert [r.cents for r in readings[:4]] == pytest.approx([20] * 4, abs=0.5)

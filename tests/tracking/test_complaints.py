"""What people complain of in pitch trackers. Each must be right in 98% of steady frames."""

from functools import cache

import numpy as np
import pytest
import scipy.signal

from rtpitch import PRESETS, TrackerSettings, analyze
from tests.signals import RATE, chord, hz, keys, noise, share, silence, string, tone

PLAIN = TrackerSettings(readout="plain")
either_readout = pytest.mark.parametrize("settings", [None, PLAIN], ids=["learned", "plain"])


def holds(sound, wanted, settings=None, **span):
    return share(analyze(sound, RATE, settings=settings), wanted, **span)


@either_readout
@pytest.mark.parametrize("level", [0.001, 0.2])
@pytest.mark.parametrize("slope", [0, 1, 2, 3], ids=["white", "pink", "brown", "rumble"])
def test_noise_is_no_note(slope, level, settings):
    assert holds(noise(8, slope, level=level), [], settings) >= 0.98


@either_readout
@pytest.mark.parametrize("hiss", [0, 1e-4])
def test_an_offset_is_no_note(hiss, settings):
    assert holds(0.4 + noise(3, level=hiss), [], settings) >= 0.98


@either_readout
@pytest.mark.parametrize("partials", [[1], [1, 0.5, 0.3], [1, 0, 0.5, 0, 0.3], [0.5, 1, 0.3, 0.3]])
@pytest.mark.parametrize("level", [0.001, 0.01])
@pytest.mark.parametrize("mains", [50, 60.05])
def test_quiet_hum_is_no_note(mains, level, partials, settings):
    assert holds(tone(mains, 4, partials, level=level) + noise(4, level=3e-5), [], settings) >= 0.98


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("level", [2e-4, 0.012])
def test_hum_that_is_switched_on_is_no_note_even_under_a_louder_one(mains, level):
    hum = np.r_[silence(0.5), tone(mains, 3, [1, 0.1, 0.3], level=level)]
    frames = analyze(hum + np.r_[silence(1.5), tone(hz(63), 2)], RATE)[60:340]
    assert {key for frame in frames for key in keys(frame) if key < 40} == set()


@pytest.mark.parametrize("gain", [1, 0.03])
@pytest.mark.parametrize("key", [31, 35], ids=["G1", "B1"])
def test_a_bass_beside_the_mains_is_a_note(key, gain):
    assert holds(gain * string(hz(key), 2), [key]) >= 0.98


@either_readout
def test_a_sine_is_one_note_anywhere(settings):
    frequencies = [*np.geomspace(41, 3500, 70), 50, 60, 82.4, 100, 120]
    shares = {
        f: holds(tone(f, 1.2, [1]), [69 + 12 * np.log2(f / 440)], settings) for f in frequencies
    }
    assert {round(f): s for f, s in shares.items() if s < 0.98} == {}


@pytest.mark.parametrize("seed", range(3))
def test_a_five_string_basss_low_b(seed):
    assert holds(string(30.87, 2.5, seed=seed), [23]) >= 0.98
    assert holds(tone(30.87, 2, seed=seed), [23]) >= 0.98


@pytest.mark.parametrize("key", [28, 40], ids=["bass", "guitar"])
def test_a_low_e_through_a_phone(key):
    phone = scipy.signal.butter(4, 200, "highpass", fs=RATE, output="sos")
    assert holds(scipy.signal.sosfilt(phone, string(hz(key), 2, first=0)), [key]) >= 0.98


@pytest.mark.parametrize("key", [28, 33, 38, 43])
@pytest.mark.parametrize(
    "partials", [[0.3, 1, 0.5, 0.4, 0.3, 0.2, 0.1], [0.25, 0.5, 1, 0.4, 0.3, 0.25, 0.1]]
)
def test_a_bright_bass(key, partials):
    assert holds(tone(hz(key), 1.5, partials), [key]) >= 0.98


@pytest.mark.parametrize("key", [33, 45, 57, 69, 81])
@pytest.mark.parametrize("partials", [[1], None], ids=["sine", "rich"])
def test_a_clipped_input(key, partials):
    assert holds(np.clip(tone(hz(key), 1.5, partials, level=4), -1, 1), [key]) >= 0.98


@pytest.mark.parametrize("key", [28, 40, 45, 55, 64, 76])
@pytest.mark.parametrize("first", [1, 0.2])
def test_a_decaying_string_stays_in_its_octave_until_it_fades(key, first):
    frames = analyze(string(hz(key), 12, life_s=1.2, first=first) + noise(12, level=1e-4), RATE)
    assert share(frames, [key], stop=4) >= 0.98  # 30 dB down, and more
    assert share(frames, [key]) + share(frames, []) >= 0.98


def share_of_a_progression(settings, gain=1):
    chords = [[48, 55, 64], [53, 60, 69], [43, 59, 62], [57, 76]]
    chords = [np.add(each, shift) for shift in range(-3, 4) for each in chords]
    take = np.concatenate([chord(c, 0.8) for c in chords]) + noise(0.8 * len(chords), level=0.003)
    frames = analyze(gain * take, RATE, settings=settings)
    return np.mean([share(frames, c, 0.8 * i + 0.15, 0.8 * i + 0.7) for i, c in enumerate(chords)])


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        (None, 0.98),
        pytest.param(
            PLAIN, 0.7, marks=pytest.mark.xfail(strict=True, reason="rules with no network get 62%")
        ),
    ],
    ids=["learned", "plain"],
)
def test_a_progression_of_chords(settings, least):
    assert share_of_a_progression(settings) > least


@either_readout
def test_a_take_30_db_quieter_is_heard_the_same(settings):
    loud = share_of_a_progression(settings)
    assert loud > (0.5 if settings else 0.95)
    assert share_of_a_progression(settings, 10**-1.5) == pytest.approx(loud, abs=0.02)


@cache
def share_of_steady_electronic_chords():
    rng, shares = np.random.default_rng(0), []
    for shape in [[0, 4, 7], [0, 3, 7], [0, 7, 16], [0, 4, 7, 10], [0, 7], [0, 4]] * 8:
        wanted = rng.integers(45, 66) + np.array(shape)
        partials = np.arange(1, rng.integers(5, 14)) ** -rng.uniform(0.7, 1.6)
        shares.append(holds(sum(tone(hz(key), 0.8, partials, seed=key) for key in wanted), wanted))
    return np.mean(shares)


def test_steady_electronic_chords_are_mostly_right():
    assert share_of_steady_electronic_chords() > 0.95


@pytest.mark.xfail(strict=True, reason="one chord of the 48 is wrong throughout")
def test_steady_electronic_chords_have_no_ghosts():
    assert share_of_steady_electronic_chords() >= 0.98


@pytest.mark.parametrize("shape", [[0, 4, 7], [0, 4, 7, 10]], ids=["major", "seventh"])
def test_a_long_sawtooth_chord_gains_no_octave_of_its_third(shape):
    chords = [root + np.array(shape) for root in range(46, 70, 3)]
    assert np.mean([holds(chord(each, 3), each) for each in chords]) >= 0.98


@pytest.mark.parametrize("root", [48, 55, 62, 69])
def test_a_chord_held_for_half_a_minute(root):
    wanted = root + np.array([0, 4, 7])
    assert holds(chord(wanted, 30) + noise(30, level=1e-4), wanted) >= 0.98


@pytest.mark.parametrize("root", [40, 45, 50])
def test_a_distorted_power_chord_is_its_root_and_fifth(root):
    clean = sum(string(hz(key), 3, stiffness=2e-5, life_s=4, seed=key) for key in (root, root + 7))
    cabinet = scipy.signal.butter(4, [80, 4500], "bandpass", fs=RATE, output="sos")
    sound = 0.3 * scipy.signal.sosfilt(cabinet, np.tanh(50 * clean / np.abs(clean).max()))
    frames = analyze(np.r_[silence(0.2), sound], RATE, settings=PRESETS["guitar"])[40:300]
    for key in root, root + 7:
        assert np.mean([key in keys(frame) for frame in frames]) >= 0.9


def fan(seconds, blades_hz):
    """Rushing air, with the blades' tone 6 dB under it."""
    wobble = 1 + 0.002 * noise(seconds, 4, level=1, seed=1)
    whine = tone(blades_hz * wobble, seconds, [1, 0.4, 0.3], level=0.006)
    return whine + noise(seconds, 1, level=0.01)


@pytest.mark.parametrize("blades_hz", [87, 143, 235])
def test_a_fan_is_no_note(blades_hz):
    assert holds(fan(8, blades_hz), []) >= 0.98


@pytest.mark.parametrize("key", [48, 60, 72])
def test_a_quiet_note_held_under_a_fan_is_a_note(key):
    held = np.r_[silence(2), tone(hz(key), 15, level=0.011)]  # as loud as the fan
    assert holds(held + fan(17, 143), [key], start=2.3) >= 0.98


@pytest.mark.parametrize("key", [20, 20.5, 108.5, 109])
def test_the_piano_preset_reaches_a_semitone_past_the_keyboard(key):
    sound = np.r_[silence(0.2), string(hz(key), 1.2, life_s=3)] + noise(1.4, level=1e-4)
    assert holds(sound, [key], PRESETS["piano"], start=0.45) >= 0.98

"""What people complain of in pitch trackers. Each must be right in 98% of steady frames."""

import numpy as np
import pytest
import scipy.signal

from rtpitch import TrackerSettings, analyze
from tests.signals import RATE, chord, hz, noise, share, string, tone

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


@either_readout
def test_a_take_30_db_quieter_is_heard_the_same(settings):
    chords = [[48, 55, 64], [53, 60, 69], [43, 59, 62], [57, 76]]
    chords = [np.add(keys, shift) for shift in range(-3, 4) for keys in chords]
    take = np.concatenate([chord(c, 0.8) for c in chords]) + noise(0.8 * len(chords), level=0.003)
    for gain in 1, 10**-1.5:
        frames = analyze(gain * take, RATE, settings=settings)
        heard = [share(frames, c, 0.8 * i + 0.15, 0.8 * i + 0.7) for i, c in enumerate(chords)]
        if gain == 1:
            loud = np.mean(heard)
    assert loud > (0.5 if settings else 0.95)
    assert np.mean(heard) == pytest.approx(loud, abs=0.02)


def test_steady_electronic_chords_have_no_ghosts():
    rng, shares = np.random.default_rng(0), []
    for shape in [[0, 4, 7], [0, 3, 7], [0, 7, 16], [0, 4, 7, 10], [0, 7], [0, 4]] * 8:
        keys = rng.integers(45, 66) + np.array(shape)
        partials = np.arange(1, rng.integers(5, 14)) ** -rng.uniform(0.7, 1.6)
        shares.append(holds(sum(tone(hz(key), 0.8, partials, seed=key) for key in keys), keys))
    assert np.mean(shares) > 0.95


@pytest.mark.parametrize("shape", [[0, 4, 7], [0, 4, 7, 10]], ids=["major", "seventh"])
def test_a_long_sawtooth_chord_gains_no_octave_of_its_third(shape):
    chords = [root + np.array(shape) for root in range(46, 70, 3)]
    assert np.mean([holds(chord(keys, 3), keys) for keys in chords]) > 0.8

"""Signals whose pitches are known, made without any of rtpitch's own code."""

import numpy as np
import scipy.signal

RATE = 22_050


def hz(key):
    return 440 * 2 ** ((np.asarray(key, float) - 69) / 12)


def keys(frame):
    return [round(69 + 12 * np.log2(pitch.hz / 440)) for pitch in frame.pitches]


def cents(found_hz, true_hz):
    return 1200 * np.log2(np.asarray(found_hz) / true_hz)


def tone(f0, seconds=1.0, partials=None, rate=RATE, level=0.1, seed=0):
    """`f0` is Hz, or Hz for each sample. `partials` are amplitudes; the default is 1/k."""
    f0 = np.broadcast_to(f0, round(seconds * rate))
    partials = 1 / np.arange(1, 11) if partials is None else partials
    turns, rng = np.cumsum(f0) / rate, np.random.default_rng(seed)
    sound = sum(
        size * np.sin(2 * np.pi * (k * turns + rng.random()))
        for k, size in enumerate(partials, 1)
        if k * f0.max() < 0.47 * rate
    )
    return level * sound * scipy.signal.windows.tukey(len(f0), 0.01 / seconds)


def chord(chord_keys, seconds=1.0, rate=RATE):
    return sum(tone(hz(key), seconds, rate=rate, seed=key) for key in chord_keys)


def string(f0, seconds=3.0, rate=RATE, stiffness=1e-4, life_s=1.5, first=1.0, seed=0):
    """A plucked stiff string whose first partial is at `f0`, and is scaled by `first`."""
    t, rng = np.arange(round(seconds * rate)) / rate, np.random.default_rng(seed)
    sound = np.zeros(len(t))
    for k in range(1, 25):
        partial = k * f0 * np.sqrt((1 + stiffness * k * k) / (1 + stiffness))
        size = np.sin(np.pi * k * 0.17) / k**1.3 * (first if k == 1 else 1)
        fade = np.exp(-t * (1 + partial / 1500) / life_s)
        if partial < 0.45 * rate:
            sound += size * fade * np.sin(2 * np.pi * (partial * t + rng.random()))
    return 0.3 * sound


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate))


def noise(seconds, slope=0.0, rate=RATE, level=0.05, seed=0):
    """Power falls as frequency ** -slope: 0 is white, 1 pink, 2 a rumble."""
    size = round(seconds * rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=size))
    sound = np.fft.irfft(spectrum * (np.fft.rfftfreq(size, 1 / rate) + 10) ** (-slope / 2), size)
    return level * sound / sound.std()


def share(frames, wanted, start=0.25, stop=None):
    """The share of the steady frames that hold exactly the keys `wanted`, within 50 cents."""
    stop = frames[-1].time - 0.1 if stop is None else stop
    steady = [frame.pitches for frame in frames if start <= frame.time < stop]
    assert steady
    return np.mean(
        [
            len(found) == len(wanted) and (abs(cents([p.hz for p in found], hz(wanted))) < 50).all()
            for found in steady
        ]
    )


def with_noise(sound, snr_db, rate=RATE, seed=0):
    return sound + noise(len(sound) / rate, 0, rate, sound.std() * 10 ** (-snr_db / 20), seed)


def sung(key, width_cents, rate_hz, seconds):
    """The vowel "ah", with a vibrato of `width_cents` either way."""
    t = np.arange(round(seconds * RATE)) / RATE
    f0 = hz(key + width_cents / 100 * np.sin(2 * np.pi * rate_hz * t))
    phase, sound = 2 * np.pi * np.cumsum(f0) / RATE, 0
    for k in range(1, int(5000 / f0.max()) + 1):
        formants = [
            c * c / np.hypot(c * c - (k * f0) ** 2, 120 * k * f0) for c in (700, 1150, 2800)
        ]
        sound = sound + np.prod(formants, axis=0) / k * np.sin(k * phase)
    return 0.3 * sound / np.abs(sound).max() * scipy.signal.windows.tukey(len(t), 0.1 / seconds)

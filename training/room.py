"""What happens to sound on its way in: rooms, microphones, noise, hum and overload."""

import numpy as np
import scipy.fft
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.voices import Array, log_uniform


def _filtered(sound: Array, response: Array) -> Array:
    size = 2 * (len(response) - 1)
    spectrum = scipy.fft.rfft(sound.astype(np.float32), size) * response.astype(np.complex64)
    return scipy.fft.irfft(spectrum)[: len(sound)]


def _frequencies(sound: Array) -> Array:
    return scipy.fft.rfftfreq(2 * scipy.fft.next_fast_len(len(sound) // 2 + RATE), 1 / RATE) + 1


def _colour(rng: Generator, hz: Array, tilt_db: float, ripple_db: float) -> Array:
    knots = np.linspace(4, 12.6, 22)
    gains_db = tilt_db * (knots - 8.6) + rng.normal(0, ripple_db, len(knots))
    return np.interp(hz, 2**knots, 10 ** (gains_db / 20))


def place(rng: Generator, sound: Array, wetness: float, decay_s: float) -> Array:
    """The sound from one spot in a room: early reflections, a tail, and a colour of its own."""
    hz = _frequencies(sound)
    t = np.arange(int(1.5 * RATE)) / RATE
    tail = rng.normal(size=len(t)) * 10 ** (-3 * t / decay_s) * (t > rng.uniform(0.003, 0.02))
    impulse = wetness * tail / np.linalg.norm(tail)
    impulse[0] = 1
    impulse[rng.integers(8, 300, 4)] += rng.normal(0, 0.4 * min(wetness, 0.6), 4)
    response = scipy.fft.rfft(impulse.astype(np.float32), 2 * (len(hz) - 1))
    ripple = 10 ** (
        rng.normal(0, rng.choice([0, 2, 4]), 150) / 20
    )  # each partial fares differently
    response *= np.interp(hz, np.geomspace(400, 6400, len(ripple)) - 400, ripple)
    return _filtered(sound, response * _colour(rng, hz, rng.normal(0, 1.3), rng.uniform(0, 3.5)))


def microphone(rng: Generator, sound: Array, phone: bool) -> Array:
    """A roll-off in the bass, steep for a phone, and sometimes the top of an 8 kHz recording."""
    hz = _frequencies(sound)
    corner_hz = rng.uniform(130, 400) if phone else rng.choice([5, 20, 40, 80, 120])
    response = 1 / np.sqrt(1 + (corner_hz / hz) ** (rng.choice([4, 8, 12]) if phone else 4))
    if rng.random() < 0.08:
        response /= np.sqrt(1 + (hz / 3700) ** 40)
    return _filtered(sound, response)


def noise(rng: Generator, size: int) -> Array:
    """Anything from hiss to rumble, at an RMS of 1."""
    white = rng.normal(size=size)
    hz = _frequencies(white)
    response = _colour(rng, hz, rng.choice([0, -3, -6, rng.uniform(-8, 1)]), rng.choice([0, 2, 4]))
    if rng.random() < 0.3:
        response /= np.sqrt(1 + (hz / log_uniform(rng, 35, 400)) ** rng.choice([2, 4, 8]))
    sound = _filtered(white, response)
    return sound / sound.std()


def knocks(rng: Generator, size: int, count: int) -> Array:
    """Clicks, thumps, breaths and consonants: bursts of noise with an RMS of up to 1."""
    sound = np.zeros(size + RATE)
    for at in rng.integers(0, size, count):
        t = np.arange(int(log_uniform(rng, 0.02, 0.35) * RATE)) / RATE
        hz = scipy.fft.rfftfreq(8192, 1 / RATE) + 1
        shape = 1 / (1 + (np.log2(hz / log_uniform(rng, 50, 5000)) / rng.uniform(0.4, 2)) ** 4)
        burst = scipy.fft.irfft(scipy.fft.rfft(rng.normal(size=8192)) * shape)[: len(t)]
        envelope = np.exp(-5 * t / t[-1]) if rng.random() < 0.5 else np.hanning(len(t))
        sound[at : at + len(t)] += burst / burst.std() * envelope * log_uniform(rng, 0.1, 1)
    return sound[:size]


def hum(rng: Generator, size: int) -> Array:
    """Mains hum or buzz, whose strongest partial has an amplitude of 1."""
    k = np.arange(1, rng.choice([1, 1, 3, 5, 8, 14]) + 1)
    sizes = k ** -rng.uniform(0.3, 2) * rng.lognormal(0, rng.choice([0, 0.7]), len(k))
    sizes[1::2] *= rng.choice([1, 1, 0.1, 3])
    turn = 2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.04)) * np.arange(size) / RATE
    return sum(
        s * np.sin(n * turn + rng.uniform(0, 7))
        for n, s in zip(k, sizes / sizes.max(), strict=True)
    )


def overload(rng: Generator, sound: Array, most: float) -> Array:
    limit = np.abs(sound).max() / log_uniform(rng, 1.3, most) + 1e-12
    return np.clip(sound, -limit, limit) if rng.random() < 0.7 else np.tanh(sound / limit) * limit

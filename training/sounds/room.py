"""What happens to sound on its way in: bodies, rooms, microphones and overload."""

import numpy as np
import pyroomacoustics
import scipy.fft
import scipy.signal
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.sounds.synthesis import Array, log_uniform, to_hz

_IMPULSE_S = 3.9  # `frequencies` leaves room for 4 s of ringing
_DIRECT_S = 0.004  # of a measured impulse response, which is left out
_EARLY_ORDER = 4  # reflections that are traced; later ones are too dense to tell from noise
pyroomacoustics.constants.set("num_threads", 1)


def filtered(sound: Array, response: Array) -> Array:
    size = 2 * (len(response) - 1)
    spectrum = scipy.fft.rfft(sound.astype(np.float32), size) * response.astype(np.complex64)
    return scipy.fft.irfft(spectrum)[: len(sound)]


def frequencies(sound: Array) -> Array:
    return scipy.fft.rfftfreq(2 * scipy.fft.next_fast_len(len(sound) // 2 + 2 * RATE), 1 / RATE) + 1


def colour(rng: Generator, hz: Array, tilt_db: float, ripple_db: float) -> Array:
    knots = np.linspace(4, 12.6, 22)
    gains_db = tilt_db * (knots - 8.6) + rng.normal(0, ripple_db, len(knots))
    return np.interp(hz, 2**knots, 10 ** (gains_db / 20))


def _early_reflections(rng: Generator, decay_s: float) -> Array:
    """Of a shoebox room, by the image-source method, from the direct sound on and without it."""
    size = rng.uniform([3, 2.5, 2.3], [7, 6, 3.5]) * np.clip(decay_s, 0.6, 3) ** 0.8 * 1.5
    absorption = min(0.161 * size.prod() / (2 * size @ np.roll(size, 1) * decay_s), 0.9)  # Sabine
    box = pyroomacoustics.ShoeBox(
        size, RATE, materials=pyroomacoustics.Material(absorption), max_order=_EARLY_ORDER
    )
    source, listener = rng.uniform(0.1, 0.9, (2, 3)) * size
    box.add_source(source)
    box.add_microphone(listener)
    box.compute_rir()
    filter_delay = pyroomacoustics.constants.get("frac_delay_length") // 2
    direct = int(np.linalg.norm(source - listener) / box.c * RATE) + filter_delay
    return np.r_[np.zeros(4), box.rir[0][0][direct + 4 :]]


def _tail(rng: Generator, decay_s: float) -> Array:
    """Diffuse sound, whose treble dies sooner. In a hall the bass lasts longer still."""
    t = np.arange(int(min(1.5 * decay_s, _IMPULSE_S) * RATE)) / RATE
    bright = rng.normal(size=len(t))
    dull = scipy.signal.lfilter([0.45], [1, -0.55], rng.normal(size=len(t)))
    tail = bright * np.exp(-6.9 * t / (decay_s * rng.uniform(0.4, 1)))
    tail += dull * np.exp(-6.9 * t / decay_s)
    if decay_s > 1.5:
        bass = scipy.signal.lfilter([0.25], [1, -0.88], rng.normal(size=len(t)))
        tail += rng.uniform(0, 2) * bass * np.exp(-6.9 * t / (decay_s * rng.uniform(1, 1.5)))
    return tail * np.clip((t - 0.003) / rng.uniform(0.005, 0.04), 0, 1)


def resonate(rng: Generator, sound: Array, modes_hz: Array, life_s: float, share: float) -> Array:
    """The sound with what it stirs in a body or in undamped strings, at `share` of its RMS."""
    t = np.arange(int(min(4 * life_s, _IMPULSE_S) * RATE)) / RATE
    lines = np.zeros(len(t) // 2 + 1, complex)
    modes_hz = modes_hz[modes_hz < 0.45 * RATE]
    phases = np.exp(2j * np.pi * rng.random(len(modes_hz)))
    lines[np.round(modes_hz * len(t) / RATE).astype(int)] = phases * modes_hz**-0.5
    impulse = scipy.fft.irfft(lines, len(t)) * np.exp(-t / life_s)
    rung = filtered(sound, scipy.fft.rfft(impulse, 2 * (len(frequencies(sound)) - 1)))
    return sound + rung * share * sound.std() / (rung.std() + 1e-20)


def string_modes(keys: Array) -> Array:
    return (to_hz(keys)[:, None] * np.arange(1, 7)).ravel()


def amplifier(rng: Generator, sound: Array) -> Array:
    """An overdriven guitar amplifier and its loudspeaker."""
    fine = scipy.signal.resample_poly(sound, 2, 1) / (sound.std() + 1e-12)
    bias = rng.choice([0, rng.uniform(0, 0.5)])
    driven = np.tanh(log_uniform(rng, 1.5, 25) * fine + bias) - np.tanh(bias)
    hz = frequencies(sound)
    cabinet = (1 + (rng.uniform(60, 110) / hz) ** 8) * (1 + (hz / rng.uniform(2500, 5500)) ** 8)
    return filtered(scipy.signal.resample_poly(driven, 1, 2), cabinet**-0.5)


def echo(rng: Generator, sound: Array) -> Array:
    """A studio's delay effect."""
    delay = int(rng.uniform(0.08, 0.45) * RATE)
    feedback = rng.uniform(0.08, 0.3)
    return sum(feedback**n * np.pad(sound, (n * delay, 0))[: len(sound)] for n in range(3))


def place(
    rng: Generator, sound: Array, wetness: float, decay_s: float, measured: Array | None = None
) -> Array:
    """The sound from one spot in a room, whose tail has `wetness` times the direct sound's RMS.

    The room is made up, unless its `measured` impulse response is given.
    """
    hz = frequencies(sound)
    if measured is None:
        impulse = _tail(rng, decay_s)
    else:
        impulse = measured * (np.arange(len(measured)) > _DIRECT_S * RATE)
    impulse *= wetness / np.linalg.norm(impulse)
    if wetness and measured is None:
        early = _early_reflections(rng, decay_s)[: len(impulse)]
        early *= min(wetness, 1) * rng.uniform(0.2, 0.8) / np.linalg.norm(early)
        impulse[: len(early)] += early
    impulse[0] = 1
    response = scipy.fft.rfft(impulse.astype(np.float32), 2 * (len(hz) - 1))
    ripple = 10 ** (
        rng.normal(0, rng.choice([0, 2, 4]), 150) / 20
    )  # each partial fares differently
    response *= np.interp(hz, np.geomspace(400, 6400, len(ripple)) - 400, ripple)
    return filtered(sound, response * colour(rng, hz, rng.normal(0, 1.3), rng.uniform(0, 3.5)))


def microphone(rng: Generator, sound: Array, phone: bool) -> Array:
    """A roll-off in the bass, steep for a phone, and sometimes the top of an 8 kHz recording."""
    hz = frequencies(sound)
    corner_hz = rng.uniform(130, 400) if phone else rng.choice([5, 20, 40, 80, 120])
    response = 1 / np.sqrt(1 + (corner_hz / hz) ** (rng.choice([4, 8, 12]) if phone else 4))
    if rng.random() < 0.08:
        response /= np.sqrt(1 + (hz / 3700) ** 40)
    return filtered(sound, response)


def overload(rng: Generator, sound: Array, most: float) -> Array:
    limit = np.abs(sound).max() / log_uniform(rng, 1.3, most) + 1e-12
    return np.clip(sound, -limit, limit) if rng.random() < 0.7 else np.tanh(sound / limit) * limit

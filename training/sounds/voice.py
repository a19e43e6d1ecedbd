"""Singers and speakers."""

import numpy as np
import scipy.signal
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.music.notes import Note
from training.sounds.synthesis import (
    CONTROL_RATE,
    Array,
    Instrument,
    additive,
    log_uniform,
    orders,
    to_hz,
    wander,
)


def voice(rng: Generator, spoken: bool) -> Instrument:
    """A glottal source through four moving formants, with shimmer and breath.

    An amateur's may be breathy or rough. A consonant may close the mouth between slurred notes.
    """
    size = rng.uniform(0.88, 1.25)
    tilt = rng.uniform(0.6, 2.3)
    breath = log_uniform(rng, 0.005, 0.35)
    open_glottis = log_uniform(rng, 0.3, 3)
    roughness = rng.choice([0, log_uniform(rng, 0.05, 0.45 if spoken else 0.3)])

    def play(note: Note, midi: Array) -> Array:
        k = orders(midi, 60)
        points = len(midi)
        hz = k[:, None] * to_hz(midi)
        pace = rng.uniform(5, 12) if spoken else rng.uniform(1, 5)
        sizes = np.where(k == 1, open_glottis, k**-tilt)[:, None] * np.ones(points)
        for low, high, width in (
            (230, 850, 90),
            (800, 2300, 120),
            (2300, 3100, 180),
            (3300, 4000, 260),
        ):
            centre = size * (low + (high - low) / (1 + np.exp(-1.6 * wander(rng, points, pace))))
            sizes = (
                sizes * centre**2 / np.hypot(centre**2 - hz**2, hz * width * rng.uniform(0.7, 1.8))
            )
        closed = np.clip(2 * wander(rng, points, pace) - 1.2, 0, 1)  # nasals and voiced stops
        t = np.arange(points) / CONTROL_RATE
        keys = [note.key, *(key for _, key in note.slurs)]
        dip = np.ones(points)
        for (at, key), before in zip(note.slurs, keys, strict=False):
            if abs(key - before) < 0.5 or rng.random() < 0.5:  # the vowel opens on the note
                closure = np.exp(-(((t - at + 0.02) / rng.uniform(0.02, 0.05)) ** 2))
                closed = np.maximum(closed * 0.5, closure * rng.uniform(0.3, 1))
                dip *= 1 - rng.uniform(0.3, 0.85) * closure
        sizes *= 1 + (hz / 1500) ** 2
        sizes /= np.sqrt((sizes**2).sum(axis=0)) ** 0.7 * (1 + closed * (1 + (hz / 300) ** 2))
        sizes *= dip
        swell, shimmer = (0.55, 0.12) if spoken else (0.3, 0.06)
        sizes *= np.exp(swell * wander(rng, points, pace) + shimmer * wander(rng, points, 90))
        # In creak, alternate cycles differ, which puts partials half-way between the others.
        creak = (
            roughness * np.clip(wander(rng, points, 5), 0, 1) * rng.lognormal(0, 0.4, (len(k), 1))
        )
        sound = additive(rng, midi, np.r_[k, k - 0.5], np.r_[sizes, creak * sizes])
        pole = rng.uniform(0.5, 0.9) * np.exp(2j * np.pi * rng.uniform(500, 3000) / RATE)
        air = scipy.signal.lfilter([1], np.poly([pole, pole.conj()]), rng.normal(size=len(sound)))
        return sound + breath * sound.std() * air / air.std()

    return play

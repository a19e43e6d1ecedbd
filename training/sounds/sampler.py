"""Plays the bank's samples along any pitch curve."""

import numba
import numpy as np
import scipy.signal
from numpy.random import Generator
from numpy.typing import NDArray

from rtpitch.tracking.grid import RATE
from training.music.notes import Note
from training.sounds.bank import BANK_RATE, NOTE_S, Patch
from training.sounds.synthesis import (
    CONTROL_RATE,
    Array,
    Instrument,
    to_samples,
)


@numba.njit(fastmath=True)
def _read(samples: NDArray[np.float32], positions: Array) -> Array:
    out = np.zeros(len(positions))
    for n, position in enumerate(positions):
        i = int(position) + 1
        t = position % 1
        if i + 2 < len(samples):
            a = samples[i - 1]
            b = samples[i]
            c = samples[i + 1]
            d = samples[i + 2]
            cubic = 2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)
            out[n] = b + 0.5 * t * (c - a + t * cubic)
    return out


_HALF_BAND = scipy.signal.firwin(32, 0.48)


@numba.njit(fastmath=True)
def _halve(sound: Array) -> Array:
    padded = np.concatenate((np.zeros(16), sound, np.zeros(16)))
    out = np.zeros(len(sound) // 2)
    for n in range(len(out)):
        near = padded[2 * n :]
        value = 0.0
        for i in range(32):
            value += near[i] * _HALF_BAND[i]
        out[n] = value
    return out


def sampled(rng: Generator, patch: Patch, *, struck: bool) -> Instrument:
    """A new instrument from a patch: its samples play off their own pitch, each in its own colour.

    A struck one may also die sooner, and have a second string that beats with the first.
    """
    shift = rng.normal(0, 2.2)
    colour = rng.choice([0, 0.3, 0.6])
    damping = struck * rng.choice([0, rng.uniform(0, 2.5)])
    second_string = struck * rng.choice([0, 0, 0.5])

    def play(note: Note, midi: Array) -> Array:
        distance = np.abs(patch.midi - midi.mean() - shift)
        distance += np.abs(patch.velocity - 127 * note.force) / 15
        row = int((distance + rng.normal(0, 0.7, len(distance))).argmin())
        speed = np.repeat(to_samples(2 ** ((midi - patch.midi[row]) / 12)), BANK_RATE // RATE)
        positions = np.cumsum(speed)
        samples = np.array(patch.samples[row, : int(positions[-1]) + 99], np.float32)
        sound = _read(samples, positions)
        if second_string:
            sound += second_string * _read(samples, positions * (1 + rng.normal(0, 7e-4)))
        sound = _halve(sound * np.clip((NOTE_S * BANK_RATE - positions) / 4000, 0, 1))
        for delay in rng.integers(1, 40, 2 if colour else 0):
            sound[delay:] += colour * rng.uniform(-1, 1) * sound[:-delay]
        if damping:
            sound *= to_samples(np.exp(-damping * np.arange(len(midi)) / CONTROL_RATE))
        return sound

    return play

"""What the instruments are built from. Curves have `CONTROL_RATE` points a second."""

from collections.abc import Callable

import numba
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rtpitch.tracking.grid import RATE
from training.music.notes import Note

Array = NDArray[np.float64]
CONTROL_RATE = 400
STRIDE = RATE // CONTROL_RATE
TOP_HZ = 5400


Instrument = Callable[[Note, Array], Array]
"""Plays a note along a curve of MIDI pitches, at an RMS of about 1, with no release."""


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def to_hz(midi: Array) -> Array:
    return 440 * 2 ** ((midi - 69) / 12)


def wander(rng: Generator, points: int, rate_hz: float, rows: int = 1) -> Array:
    """Rows of smooth noise with a deviation of about 1."""
    at = np.arange(points) * rate_hz / CONTROL_RATE + rng.random()
    knots = rng.normal(size=(rows, int(at[-1]) + 2))
    whole = at.astype(int)
    part = at % 1
    return knots[:, whole] + (knots[:, whole + 1] - knots[:, whole]) * part**2 * (3 - 2 * part)


def to_samples(curve: Array) -> Array:
    return (curve[:-1, None] + np.diff(curve)[:, None] * (np.arange(STRIDE) / STRIDE)).ravel()


_SINE = np.sin(2 * np.pi * np.arange(8192) / 8192)


@numba.njit(fastmath=True)
def _add_partials(cycles: Array, ratios: Array, phases: Array, sizes: Array) -> Array:
    out = np.zeros(len(cycles))
    for k in range(len(ratios)):
        for point in range(sizes.shape[1] - 1):
            size = sizes[k, point]
            slope = (sizes[k, point + 1] - sizes[k, point]) / STRIDE
            if size > 1e-5 or slope > 0:
                for i in range(point * STRIDE, (point + 1) * STRIDE):
                    out[i] += size * _SINE[int((cycles[i] * ratios[k] + phases[k]) * 8192) & 8191]
                    size += slope
    return out


def additive(rng: Generator, midi: Array, ratios: Array, sizes: Array) -> Array:
    """Partials at `ratios` of the pitch curve, with an amplitude curve for each."""
    hz = to_hz(midi)
    sizes = sizes * (ratios[:, None] * hz < TOP_HZ)
    sizes = sizes / (np.sqrt((sizes[:, :200] ** 2).sum(axis=0).mean() / 2) + 1e-12)
    phases = rng.random(len(ratios)) * (rng.random() < 0.7)
    return _add_partials(np.cumsum(to_samples(hz)) / RATE, ratios, phases, sizes)


def orders(midi: Array, most: int) -> Array:
    return np.arange(1.0, np.clip(int(TOP_HZ / to_hz(midi).min()), 1, most) + 1)


def body_response(rng: Generator, depth_db: float, resonances: int) -> Callable[[Array], Array]:
    """A random frequency response."""
    knots = np.linspace(4, 12.5, resonances)
    gains = rng.normal(0, depth_db, resonances)
    return lambda hz: 10 ** (np.interp(np.log2(hz), knots, gains) / 20)

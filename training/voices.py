"""Instruments: each turns a `Note` into sound at the tracker's rate.

Pitch and loudness curves have `CONTROL_RATE` points a second.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
import scipy.signal
from numpy.random import Generator
from numpy.typing import NDArray

from rtpitch.tracking.grid import RATE
from training.bank import BANK_RATE, FONTS, NOTE_S, load_patch

Array = NDArray[np.float64]
CONTROL_RATE = 400
STRIDE = RATE // CONTROL_RATE
TOP_HZ = 5400


@dataclass(frozen=True)
class Note:
    start: float
    length: float
    key: float
    force: float = 0.6  # 0 to 1
    ring: float = 0.0  # how long the pedal keeps it after the key is let go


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


def _orders(midi: Array, most: int) -> Array:
    return np.arange(1.0, np.clip(int(TOP_HZ / to_hz(midi).min()), 1, most) + 1)


def _body(rng: Generator, depth_db: float, resonances: int) -> Callable[[Array], Array]:
    """A random frequency response."""
    knots = np.linspace(4, 12.5, resonances)
    gains = rng.normal(0, depth_db, resonances)
    return lambda hz: 10 ** (np.interp(np.log2(hz), knots, gains) / 20)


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


def sampled(rng: Generator, bank: Path, program: int) -> Instrument:
    """A soundfont's patch. Playing its samples off their own pitch makes a new instrument of it."""
    patch = load_patch(bank, FONTS[rng.integers(2)], program)
    shift = rng.normal(0, 1.8)

    def play(note: Note, midi: Array) -> Array:
        distance = (
            np.abs(patch.midi - note.key - shift) + abs(patch.velocity - 127 * note.force) / 15
        )
        row = int((distance + rng.normal(0, 0.7, len(distance))).argmin())
        speed = np.repeat(to_samples(2 ** ((midi - patch.midi[row]) / 12)), BANK_RATE // RATE)
        positions = np.cumsum(speed)
        sound = _read(patch.samples[row, : int(positions[-1]) + 5].astype(np.float32), positions)
        sound *= np.clip((NOTE_S * BANK_RATE - positions) / 4000, 0, 1)
        return _halve(sound)

    return play


def string(rng: Generator, piano: bool) -> Instrument:
    """Stiff, beating strings with a pluck point, a body that knocks, and two rates of decay."""
    tilt = rng.uniform(0.2, 1.7)
    life = log_uniform(rng, 0.4, 3.5)
    body = _body(rng, rng.uniform(2, 7), 50)
    point = rng.uniform(0.07, 0.14 if piano else 0.33)
    corner_hz = log_uniform(rng, 500, 5000)
    damping_hz = log_uniform(rng, 400, 2500)
    radiating_hz = log_uniform(rng, 25, 200)
    knock = log_uniform(rng, 0.03, 0.9)
    stiffness = log_uniform(rng, 0.4, 2)
    modes_hz = to_hz(rng.uniform([38, 50, 55], [47, 60, 72]))

    def play(note: Note, midi: Array) -> Array:
        k = _orders(midi, 45)
        t = np.arange(len(midi)) / CONTROL_RATE
        if piano:
            b = stiffness * (np.exp(0.088 * note.key - 13.2) + np.exp(-0.06 * note.key - 7.2))
        else:
            b = stiffness * log_uniform(rng, 1e-5, 1.5e-4)
        ratios = k * np.sqrt((1 + b * k**2) / (1 + b))
        hz = ratios * to_hz(midi[0])
        size = k**-tilt * (0.05 + abs(np.sin(np.pi * k * point * rng.uniform(0.8, 1.2)))) * body(hz)
        size *= np.exp(rng.normal(0, 0.35, len(k))) / (1 + (radiating_hz / hz) ** 2)
        size /= 1 + (hz / (corner_hz * (0.4 + note.force) + hz[0])) ** 2
        fade = ((1 + hz / damping_hz) * np.exp(rng.normal(0, 0.45, len(k))) / life)[:, None]
        after = size * rng.uniform(0.05, 0.5, len(k))
        sizes = np.r_[size[:, None] * np.exp(-fade * t), after[:, None] * np.exp(-0.4 * fade * t)]
        twins = ratios * (1 + rng.normal(0, log_uniform(rng, 2e-4, 1.5e-3), len(k)))
        sound = additive(rng, midi, np.r_[ratios, twins], sizes)
        s = np.arange(min(len(sound), RATE // 4)) / RATE
        thump = np.sin(2 * np.pi * modes_hz[:, None] * s) * np.exp(
            -s / rng.uniform(0.01, 0.05, (3, 1))
        )
        click = rng.normal(size=len(s)) * np.exp(-s / rng.uniform(0.002, 0.015))
        sound[: len(s)] += knock * (thump.sum(axis=0) + click)
        return sound

    return play


def sustained(rng: Generator) -> Instrument:
    """Bowed and blown tones: a source's slope through a body, with breath and unsteady partials."""
    tilt = rng.uniform(0, 2)
    evens = rng.choice([1, 1, 1, 0.4, 0.08])
    body = _body(rng, rng.uniform(2, 8), int(log_uniform(rng, 10, 90)))
    low_hz = log_uniform(rng, 40, 500)
    high_hz = log_uniform(rng, 600, 5000)
    unsteady = log_uniform(rng, 0.02, 0.25)
    breath = log_uniform(rng, 0.003, 0.1)
    attack_s = log_uniform(rng, 0.008, 0.06)

    def play(note: Note, midi: Array) -> Array:
        k = _orders(midi, 45)
        t = np.arange(len(midi)) / CONTROL_RATE
        hz = k[:, None] * to_hz(midi)
        source = (
            k**-tilt * np.where((k % 2 == 0) & (k < 7), evens, 1) * rng.lognormal(0, 0.3, len(k))
        )
        sizes = source[:, None] * body(hz) / (1 + (low_hz / hz) ** 2) / (1 + (hz / high_hz) ** 3)
        sizes *= 1 + unsteady * wander(rng, len(t), rng.uniform(3, 25), len(k))
        sizes *= 1 - np.exp(-t / (attack_s * rng.lognormal(0, 0.5, (len(k), 1))))
        sound = additive(rng, midi, k, np.abs(sizes))
        rasp = 1 + 3 * np.exp(-np.arange(len(sound)) / (0.04 * RATE))
        return sound + breath * rasp * rng.normal(size=len(sound))

    return play


def _fixed_partials(rng: Generator, strengths: Array) -> Instrument:
    def play(note: Note, midi: Array) -> Array:
        k = _orders(midi, len(strengths))
        return additive(rng, midi, k, strengths[: len(k), None] * np.ones(len(midi)))

    return play


def electronic(rng: Generator) -> Instrument:
    """Test tones: sines, square and sawtooth waves, and a few partials of any strengths."""
    kind = rng.choice(["sine", "sine", "wave", "wave", "few"])
    tilt = rng.uniform(0, 2.2)
    most = {"sine": 1, "wave": int(log_uniform(rng, 4, 60)), "few": rng.integers(3, 9)}[kind]
    strengths = np.arange(1.0, most + 1) ** -tilt
    if kind == "few":
        strengths = 10 ** rng.uniform(-0.9, 0, most)
    elif kind == "wave" and rng.random() < 0.3:
        strengths[1::2] = 0
    return _fixed_partials(rng, strengths)


def organ(rng: Generator) -> Instrument:
    """A wave of a few partials or many, each at a phase of its own."""
    most = 1 if rng.random() < 0.08 else int(log_uniform(rng, 3, 30))
    strengths = np.arange(1.0, most + 1) ** -rng.uniform(0.4, 2)
    if rng.random() < 0.35:  # a sawtooth, cut short or whole
        strengths = 1 / np.arange(1.0, log_uniform(rng, 7, 40))
    if rng.random() < 0.15:
        strengths[1::2] = 0
    return _fixed_partials(rng, strengths)


def voice(rng: Generator, spoken: bool) -> Instrument:
    """A glottal source through four moving formants, with shimmer and breath."""
    size = rng.uniform(0.88, 1.25)
    tilt = rng.uniform(0.7, 2.0)
    breath = log_uniform(rng, 0.005, 0.15)
    open_glottis = log_uniform(rng, 0.4, 2.5)
    roughness = rng.choice([0, log_uniform(rng, 0.05, 0.45 if spoken else 0.15)])

    def play(note: Note, midi: Array) -> Array:
        k = _orders(midi, 60)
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
        sizes *= 1 + (hz / 1500) ** 2
        sizes /= np.sqrt((sizes**2).sum(axis=0)) ** 0.7 * (1 + closed * (1 + (hz / 300) ** 2))
        swell, shimmer = (0.55, 0.12) if spoken else (0.3, 0.06)
        sizes *= np.exp(swell * wander(rng, points, pace) + shimmer * wander(rng, points, 90))
        # In creak, alternate cycles differ, which puts partials half-way between the others.
        creak = (
            roughness * np.clip(wander(rng, points, 5), 0, 1) * rng.lognormal(0, 0.4, (len(k), 1))
        )
        sound = additive(rng, midi, np.r_[k, k - 0.5], np.r_[sizes, creak * sizes])
        return sound + breath * rng.normal(size=len(sound))

    return play

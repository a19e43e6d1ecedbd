"""Sounds that play no note: hiss, hum, knocks, fans, traffic, clocks and drums."""

from pathlib import Path

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator

from rtpitch.tracking.grid import RATE
from training.sounds import bank
from training.sounds.room import colour, filtered, frequencies
from training.sounds.synthesis import STRIDE, Array, log_uniform, to_samples, wander


def noise(rng: Generator, size: int) -> Array:
    """Anything from hiss to rumble, at an RMS of 1."""
    white = rng.normal(size=size)
    hz = frequencies(white)
    response = colour(rng, hz, rng.choice([0, -3, -6, rng.uniform(-8, 1)]), rng.choice([0, 2, 4]))
    if rng.random() < 0.3:
        response /= np.sqrt(1 + (hz / log_uniform(rng, 35, 400)) ** rng.choice([2, 4, 8]))
    sound = filtered(white, response)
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


def _wandering(rng: Generator, size: int, rate_hz: float) -> Array:
    return to_samples(wander(rng, size // STRIDE + 2, rate_hz)[0])[:size]


def _resonant_noise(rng: Generator, size: int) -> Array:
    """Noise through a duct or a casing, at an RMS of 1."""
    base = noise(rng, size)
    hz = frequencies(base)
    response = np.ones(len(hz))
    for centre in np.exp(rng.uniform(np.log(45), np.log(2500), rng.integers(1, 7))):
        width = log_uniform(rng, 3, 40)
        response += log_uniform(rng, 1, 9) / np.sqrt(1 + ((hz - centre) / width) ** 2)
    sound = filtered(base, response)
    return sound / sound.std()


def _motor(rng: Generator, turning_hz: Array, orders: Array) -> Array:
    """Ragged partials at multiples of a rotation, at an RMS of 1."""
    turn = 2 * np.pi * np.cumsum(turning_hz) / RATE
    sound = np.zeros(len(turn))
    flutter = log_uniform(rng, 0.03, 0.6)
    for order in orders:
        size = rng.lognormal(0, 0.9) * (order / orders[0]) ** -rng.uniform(0.3, 1.5)
        size *= 1 + flutter * _wandering(rng, len(turn), rng.uniform(2, 20))
        sound += size * np.sin((order * turn % (2 * np.pi)).astype(np.float32))
    return sound / sound.std()


def fan(rng: Generator, size: int) -> Array:
    """Rushing air, with the whine of blades and bearings in it."""
    unsteadiness = log_uniform(rng, 1e-4, 4e-3)
    turning_hz = log_uniform(rng, 12, 70) * (1 + unsteadiness * _wandering(rng, size, 2))
    blades = rng.integers(2, 10) * np.arange(1, rng.integers(2, 6))
    orders = np.r_[blades, rng.uniform(1, 40, rng.integers(3))]
    whine = log_uniform(rng, 0.15, 1.6) * _motor(rng, turning_hz, orders)
    return (_resonant_noise(rng, size) + whine) / np.hypot(1, whine.std())


def water(rng: Generator, size: int) -> Array:
    """Bubbles, each a short tone that rises, over the resonances of a pipe or a basin."""
    sound = np.zeros(size + RATE)
    usual_hz = log_uniform(rng, 300, 2000)
    for at in rng.integers(0, size, int(log_uniform(rng, 5, 120) * size / RATE)):
        hz = usual_hz * rng.lognormal(0, 0.5)
        life_s = min(rng.uniform(5, 25) / hz, 0.04)
        t = np.arange(int(5 * life_s * RATE)) / RATE
        turn = 2 * np.pi * hz * t * (1 + rng.uniform(0, 0.03) * t / life_s)
        sound[at : at + len(t)] += rng.lognormal(0, 0.8) * np.sin(turn) * np.exp(-t / life_s)
    sound = sound[:size] / sound.std() + log_uniform(rng, 0.1, 3) * _resonant_noise(rng, size)
    return sound / sound.std()


def traffic(rng: Generator, size: int) -> Array:
    """Tyres and engines that come and go."""
    revving = np.exp(rng.uniform(0.01, 0.2) * _wandering(rng, size, 0.4))
    engine = _motor(rng, log_uniform(rng, 18, 70) * revving, np.arange(1.0, rng.integers(3, 8)))
    sound = _resonant_noise(rng, size) * np.exp(0.5 * _wandering(rng, size, 0.3))
    sound += log_uniform(rng, 0.1, 1) * engine * np.exp(0.5 * _wandering(rng, size, 0.5))
    return sound / sound.std()


def _beats(rng: Generator, size: int, hits: list[Array], beat_s: float, share: float) -> Array:
    sound = np.zeros(size)
    for at in np.arange(rng.uniform(0, beat_s), size / RATE, beat_s):
        if rng.random() < share:
            hit = hits[rng.integers(len(hits))][: size - int(at * RATE)]
            sound[int(at * RATE) :][: len(hit)] += hit * rng.uniform(0.6, 1)
    return sound


def ticks(rng: Generator, size: int) -> Array:
    """A clock, a metronome, steps or drips: a few modes that ring briefly, again and again."""
    t = np.arange(RATE // 3) / RATE
    life_s = log_uniform(rng, 0.003, 0.035)
    hits = []
    for _ in range(rng.integers(1, 4)):
        modes_hz = np.exp(rng.uniform(np.log(90), np.log(5000), (rng.integers(1, 12), 1)))
        lives_s = life_s * rng.lognormal(0, 0.5, modes_hz.shape)
        modes = np.sin(2 * np.pi * modes_hz * t) * np.exp(-t / lives_s)
        click = rng.normal(size=len(t)) * np.exp(-t / log_uniform(rng, 0.001, 0.02))
        hits.append(rng.lognormal(0, 0.7, len(modes)) @ modes + click)
    sound = _beats(rng, size, hits, log_uniform(rng, 0.12, 1), rng.choice([0.6, 1, 1]))
    return sound / (sound.std() + 1e-9)


def drums(rng: Generator, size: int, bank_folder: Path) -> Array:
    """A few drums of one kit, each retuned and with a rhythm of its own."""
    kit = bank.load_patch(bank_folder, str(rng.choice(list(bank.DRUM_KITS))), "drums")
    beat_s = log_uniform(rng, 0.13, 0.5)
    sound = np.zeros(size)
    for row in rng.integers(len(kit.midi), size=rng.integers(1, 6)):
        hit = scipy.signal.resample_poly(kit.samples[row].astype(float), 6, rng.integers(10, 15))
        every_s = beat_s * rng.choice([1, 2, 4])
        sound += log_uniform(rng, 0.3, 1) * _beats(rng, size, [hit], every_s, 0.7)
    return sound / (sound.std() + 1e-9)

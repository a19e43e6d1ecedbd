"""Playing notes as people do, and keeping the truth about each."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from rtpitch.tracking.grid import HOP, RATE
from training import bank, room, voices
from training.scores import SECONDS
from training.voices import CONTROL_RATE, Array, Instrument, Note, log_uniform, wander

SAMPLES = SECONDS * RATE
_RELEASE_S = {"hammered": (0.025, 0.17), "struck": (0.012, 0.07)}


@dataclass(frozen=True)
class Label:
    """One note's pitch and RMS in each frame from `frame` on."""

    frame: int
    midi: Array
    rms: Array


def running_rms(sound: Array, samples: int) -> Array:
    return np.sqrt(np.abs(uniform_filter1d(sound**2, samples)))


def _expression(rng: Generator, t: Array, length_s: float, manner: str, vibrato: float) -> Array:
    """A note's way about its key, in semitones."""
    if manner == "steady":
        return np.zeros(len(t))
    if manner in _RELEASE_S:
        return rng.normal(0, 0.035) + rng.uniform(0, 0.1) * rng.random() * np.exp(-t / 0.15)
    jitter = wander(rng, len(t), rng.uniform(25, 70))[0]
    if manner == "spoken":
        curve = rng.uniform(0.3, 1.6) * wander(rng, len(t), rng.uniform(3, 9))[0]
        curve += rng.normal(0, 1.3) * np.exp(-t / 0.025) + np.clip(rng.normal(-3, 9) * t, -6, 5)
        curve += rng.normal(-0.5, 0.9) * np.exp(
            np.minimum(t - length_s, 0.02) / 0.03
        )  # voicing gives out
        return curve + rng.uniform(0.03, 0.22) * jitter
    cycles = np.cumsum(rng.uniform(4.5, 7) + 0.4 * wander(rng, len(t), 2)[0]) / CONTROL_RATE
    swing = np.sin(2 * np.pi * cycles) * (1 - np.exp(-t / log_uniform(rng, 0.03, 0.5)))
    drift = wander(rng, len(t), rng.uniform(1.5, 8))[0]
    if manner == "held":
        curve = rng.normal(0, 0.08) + rng.normal(-0.05, 0.25) * np.exp(
            -t / rng.uniform(0.015, 0.06)
        )
        return curve + vibrato * rng.uniform(0.5, 1.5) * swing + 0.03 * drift + 0.01 * jitter
    curve = rng.normal(-0.6, 1.1) * np.exp(-t / rng.uniform(0.02, 0.09))
    for at in rng.uniform(0, t[-1], rng.poisson(1.5 * t[-1])):  # slurs to other notes
        step = rng.choice([-3, -2, -1, 1, 2, 3])
        curve += step * (1 + np.tanh((t - at) / rng.uniform(0.02, 0.07))) / 2
    depth = (2 * vibrato + 0.08) * rng.uniform(0.3, 1.5)
    return curve + depth * swing + 0.13 * drift + rng.uniform(0.01, 0.06) * jitter


def _loudness(rng: Generator, t: Array, manner: str, note: Note, release_s: float) -> Array:
    level = np.exp(-np.maximum(t - note.length - note.ring, 0) / release_s)
    if manner in ("held", "sung", "spoken"):
        level *= np.exp(0.18 * wander(rng, len(t), 2)[0])
        level *= 1 - 0.6 * rng.random() ** 2 * np.clip((t - note.length) / 0.12 + 1, 0, 1)
    if manner in ("sung", "spoken"):
        level *= 1 - np.exp(-t / log_uniform(rng, 0.004, 0.04))
    decibels = (24 if manner in (*_RELEASE_S, "spoken") else 10) * (note.force - 0.6) + rng.normal(
        0, 1.5
    )
    return level * 10 ** (decibels / 20)


def _label(start: float, end: float, midi: Array, sound: Array) -> list[Label]:
    """A note begins when it is within 20 dB of its attack's top."""
    t = np.arange(len(sound)) / RATE
    rms = running_rms(sound, HOP)
    begins = start + t[(rms > 0.1 * rms[: RATE // 3].max()).argmax()]
    # Over half a hop early, so that the frame nearest the start is the first to name it.
    first = int(np.ceil(max(begins - 0.007, 0) * RATE / HOP))
    since = np.arange(first, min(int(end * RATE / HOP) + 1, SAMPLES // HOP)) * HOP / RATE - start
    curve = np.interp(since * CONTROL_RATE, np.arange(len(midi)), uniform_filter1d(midi, 9))
    return [Label(first, curve, np.interp(since + 0.01, t, rms))] if len(since) else []


class Stage:
    """A room, a reference pitch, and all that has been played there."""

    def __init__(self, rng: Generator, bank_folder: Path) -> None:
        self.rng = rng
        self._bank_folder = bank_folder
        self.sound = np.zeros(SAMPLES)
        self.labels = list[Label]()
        self.tuning = rng.uniform(-0.5, 0.5)
        self.wetness = rng.choice(
            [0, 0.1, 0.2, 0.35, 0.6, 0.9], p=[0.15, 0.2, 0.25, 0.2, 0.13, 0.07]
        )
        self.decay_s = log_uniform(rng, 0.15, 1.4)

    def pick(self, programs: dict[int, tuple[int, int]]) -> tuple[Instrument, int, int]:
        """A sampled or synthesised instrument of a family, and its range."""
        rng = self.rng
        program = int(rng.choice(list(programs)))
        if rng.random() < 0.62:
            instrument = voices.sampled(rng, self._bank_folder, program)
        elif program in bank.STRUCK:
            instrument = voices.string(rng, piano=program in bank.PIANOS)
        else:
            instrument = (
                voices.voice(rng, False) if program in bank.CHOIRS else voices.sustained(rng)
            )
        return instrument, *programs[program]

    def perform(
        self, instrument: Instrument, notes: Iterable[Note], manner: str, gain: float = 1
    ) -> None:
        """`manner` is steady, hammered, struck, held, sung or spoken."""
        rng = self.rng
        part = np.zeros(2 * SAMPLES)
        release_s = log_uniform(rng, *_RELEASE_S.get(manner, (0.012, 0.045)))
        vibrato = rng.choice([0, 0, 0.12, 0.3])
        balance_db = rng.normal(-0.1, 0.2)
        # A piano's note ends with its key; any other, once its release is under way.
        lingers_s = 0.0 if manner == "hammered" else 1.2 * release_s
        for note in notes:
            if note.start > SECONDS - 0.05:
                continue
            points = int((note.length + note.ring + 5 * release_s) * CONTROL_RATE) + 2
            t = np.arange(points) / CONTROL_RATE
            midi = note.key + self.tuning + _expression(rng, t, note.length, manner, vibrato)
            level = gain * 10 ** (balance_db * np.clip(note.key - 60, -25, 25) / 20)
            level *= _loudness(rng, t, manner, note, release_s)
            sound = instrument(note, midi) * voices.to_samples(level)
            part[int(note.start * RATE) :][: len(sound)] += sound
            self.labels += _label(note.start, note.start + note.length + lingers_s, midi, sound)
        self.sound += room.place(rng, part[:SAMPLES], self.wetness, self.decay_s)

"""Labelled scenes: players, a score and a room, all drawn from one seed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.ndimage
from numpy.random import Generator

from rtpitch.tracking.grid import HOP, RATE
from training import bank, room, scores, voices
from training.scores import SECONDS
from training.voices import CONTROL_RATE, Array, Instrument, Note, log_uniform, wander

SAMPLES = SECONDS * RATE
FRAMES = SAMPLES // HOP
_POINTS_PER_FRAME = CONTROL_RATE * HOP // RATE
KINDS = {
    "ensemble": 0.26, "piano": 0.22, "guitar": 0.13, "single": 0.13, "tone": 0.04,
    "speech": 0.06, "singing": 0.07, "band": 0.04, "nothing": 0.05,
}  # fmt: skip


@dataclass(frozen=True)
class Label:
    """One note's pitch and RMS in each frame from `frame` on."""

    frame: int
    midi: Array
    rms: Array


@dataclass
class _Stage:
    rng: Generator
    folder: Path
    sound: Array = field(default_factory=lambda: np.zeros(SAMPLES))
    labels: list[Label] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.tuning = self.rng.uniform(-0.5, 0.5)
        self.wetness = self.rng.choice(
            [0, 0.1, 0.2, 0.35, 0.6, 0.9], p=[0.15, 0.2, 0.25, 0.2, 0.13, 0.07]
        )
        self.decay_s = log_uniform(self.rng, 0.15, 1.4)

    def pick(self, programs: dict[int, tuple[int, int]]) -> tuple[Instrument, int, int]:
        """A sampled or synthesised instrument of a family, and its range."""
        rng = self.rng
        program = int(rng.choice(list(programs)))
        if rng.random() < 0.62:
            instrument = voices.sampled(rng, self.folder, program)
        elif program in bank.STRUCK:
            instrument = voices.string(rng, piano=program in bank.PIANOS)
        else:
            instrument = voices.voice(rng, False) if program in (52, 53) else voices.sustained(rng)
        return instrument, *programs[program]

    def perform(
        self, instrument: Instrument, notes: Iterable[Note], manner: str, gain: float = 1
    ) -> None:
        rng, part = self.rng, np.zeros(SAMPLES + 14 * RATE)
        release_s = log_uniform(rng, 0.012, 0.07 if manner == "struck" else 0.045)
        vibrato, balance = rng.choice([0, 0, 0.12, 0.3]), rng.normal(-0.1, 0.2)
        labels = []
        for note in notes:
            if note.start > SECONDS - 0.05:
                continue
            t = np.arange(int((note.length + 6 * release_s) * CONTROL_RATE) + 2) / CONTROL_RATE
            midi = note.key + self.tuning + _expression(rng, t, manner, vibrato)
            level = np.exp(-np.maximum(t - note.length, 0) / release_s)
            if manner in ("held", "sung", "spoken"):
                level *= np.exp(0.18 * wander(rng, len(t), 2)[0])
                level *= 1 - 0.6 * rng.random() ** 2 * np.clip((t - note.length) / 0.12 + 1, 0, 1)
            if manner in ("sung", "spoken"):
                level *= 1 - np.exp(-t / log_uniform(rng, 0.004, 0.04))
            decibels = (24 if manner == "struck" else 10) * (note.force - 0.6) + rng.normal(0, 1.5)
            level *= gain * 10 ** ((decibels + balance * np.clip(note.key - 60, -25, 25)) / 20)
            sound = instrument(note, midi) * voices.to_samples(level)
            at = int(note.start * RATE)
            part[at : at + len(sound)] += sound
            labels += _label(note, midi, sound, release_s)
        self.labels += labels
        self.sound += room.place(rng, part[:SAMPLES], self.wetness, self.decay_s)


def _expression(rng: Generator, t: Array, manner: str, vibrato: float) -> Array:
    """A note's way about its key, in semitones."""
    if manner == "steady":
        return np.full(len(t), rng.uniform(-0.5, 0.5))
    if manner == "struck":
        return rng.normal(0, 0.035) + rng.uniform(0, 0.1) * rng.random() * np.exp(-t / 0.15)
    jitter = wander(rng, len(t), rng.uniform(25, 70))[0]
    if manner == "spoken":
        contour = rng.uniform(0.3, 1.6) * wander(rng, len(t), rng.uniform(3, 9))[0]
        edge = rng.normal(0.5, 1.3) * np.exp(-t / 0.025)
        return (
            contour
            + edge
            + np.clip(rng.normal(-3, 9) * t, -6, 5)
            + rng.uniform(0.02, 0.14) * jitter
        )
    cycles = np.cumsum(rng.uniform(4.5, 7) + 0.4 * wander(rng, len(t), 2)[0]) / CONTROL_RATE
    swing = np.sin(2 * np.pi * cycles) * (1 - np.exp(-t / log_uniform(rng, 0.03, 0.5)))
    drift = wander(rng, len(t), rng.uniform(1.5, 8))[0]
    if manner == "held":
        scoop = rng.normal(-0.05, 0.25) * np.exp(-t / rng.uniform(0.015, 0.06))
        return (
            rng.normal(0, 0.08)
            + scoop
            + vibrato * rng.uniform(0.5, 1.5) * swing
            + 0.03 * drift
            + 0.01 * jitter
        )
    curve = rng.normal(-0.6, 1.1) * np.exp(-t / rng.uniform(0.02, 0.09))
    for at in rng.uniform(0, t[-1], rng.poisson(1.5 * t[-1])):  # slurs to other notes
        curve += (
            rng.choice([-3, -2, -1, 1, 2, 3])
            * (1 + np.tanh((t - at) / rng.uniform(0.02, 0.07)))
            / 2
        )
    depth = (2 * vibrato + 0.08) * rng.uniform(0.3, 1.5)
    return curve + depth * swing + 0.13 * drift + rng.uniform(0.01, 0.06) * jitter


def _label(note: Note, midi: Array, sound: Array, release_s: float) -> list[Label]:
    """A note sounds from when it is within 20 dB of its attack's top until its release is under way."""
    t = np.arange(len(sound)) / RATE
    rms = np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(sound**2, HOP)))
    begins = note.start + t[(rms > 0.1 * rms[: RATE // 3].max()).argmax()]
    # Half a hop early, so that the frame nearest the start is the first to name it.
    first = int(np.ceil(max(begins - 0.006, 0) * RATE / HOP))
    last = min(int((note.start + note.length + 1.2 * release_s) * RATE / HOP), FRAMES - 1)
    since = np.arange(first, last + 1) * HOP / RATE - note.start
    curve = np.interp(
        since * CONTROL_RATE, np.arange(len(midi)), scipy.ndimage.uniform_filter1d(midi, 9)
    )
    return [Label(first, curve, np.interp(since + 0.01, t, rms))] if len(since) else []


def _ensemble(stage: _Stage) -> None:
    rng, chords = stage.rng, scores.harmony(stage.rng, 0.3, 1.4)
    players = rng.choice([1, 1, 2, 2, 3, 4, 4, 4, 4, 5])
    seats = rng.permutation([49, 58, 64, 70, rng.uniform(36, 86)])[:players] + rng.normal(0, 3)
    for centre in seats + rng.normal(0, 2, players):
        centre = float(np.clip(centre, 33, 92))
        able = {p: r for p, r in (bank.BOWED | bank.WINDS).items() if r[0] + 4 < centre < r[1] - 4}
        instrument, low, high = stage.pick(able)
        stage.perform(
            instrument, scores.line(rng, chords, low, high, centre), "held", rng.lognormal(0, 0.33)
        )


def _fill(stage: _Stage, kind: str) -> None:
    rng = stage.rng
    if kind == "ensemble":
        _ensemble(stage)
    elif kind == "piano":
        instrument, low, high = stage.pick(bank.PIANOS if rng.random() < 0.88 else bank.KEYS)
        stage.perform(instrument, scores.keyboard(rng, low, high), "struck")
    elif kind == "guitar":
        stage.perform(
            stage.pick({p: bank.GUITARS[p] for p in (24, 25, 26, 27)})[0],
            scores.guitar(rng),
            "struck",
        )
    elif kind == "single":
        low_ones = {p: bank.PROGRAMS[p] for p in (42, 43, 58, 70)}
        family = [
            bank.PIANOS,
            bank.GUITARS,
            bank.BASSES,
            bank.STRUCK,
            bank.BOWED,
            bank.WINDS,
            low_ones,
        ][rng.integers(7)]
        instrument, low, high = stage.pick(family)
        manner = "struck" if next(iter(family)) in bank.STRUCK else "held"
        stage.perform(instrument, scores.single_notes(rng, low, high, 3), manner)
    elif kind == "tone":
        stage.wetness *= rng.random() < 0.3
        instrument = voices.electronic(rng)
        if rng.random() < 0.7:
            notes = scores.single_notes(rng, 22, rng.choice([45, 107, 107]), 4)
            stage.perform(
                instrument, notes, rng.choice(["steady", "steady", "steady", "held", "sung"])
            )
        else:
            chords = scores.harmony(rng, 0.6, 2)
            for centre in rng.uniform(45, 80, rng.integers(2, 5)):
                stage.perform(instrument, scores.line(rng, chords, 30, 96, centre), "struck")
    elif kind in ("speech", "singing"):
        spoken = kind == "speech"
        stage.wetness *= 0.5
        stage.perform(
            voices.voice(rng, spoken), scores.syllables(rng, spoken), "spoken" if spoken else "sung"
        )
    elif kind == "band":
        chords = scores.harmony(rng, 0.5, 1.5)
        bass, low, high = stage.pick(bank.BASSES)
        stage.perform(bass, scores.line(rng, chords, low, high, rng.uniform(30, 42)), "struck")
        instrument, low, high = stage.pick(bank.PIANOS | bank.GUITARS)
        for centre in rng.uniform(52, 70, 3):
            stage.perform(instrument, scores.line(rng, chords, low, high, centre), "struck", 0.6)
        stage.perform(voices.voice(rng, False), scores.syllables(rng, False), "sung")


def scene(folder: Path, seed: int) -> tuple[str, Array, list[Label]]:
    """The kind, the sound and its notes. Where a note is too faint to ask for, its RMS is 0."""
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    stage = _Stage(rng, folder)
    _fill(stage, kind)
    music, alone = stage.sound.std(), kind in ("single", "tone", "speech", "singing")
    sound = stage.sound / (music + 1e-12)
    if kind in ("speech", "singing", "band", "nothing") or rng.random() < 0.25:
        count = rng.integers(0, 40) * (kind != "nothing" or rng.random() < 0.5)
        sound += room.knocks(rng, SAMPLES, count) * log_uniform(
            rng, 0.05, 8 if kind == "nothing" else 0.7
        )
    if kind != "nothing":
        sound = room.microphone(
            rng, sound, phone=kind != "tone" and rng.random() < (0.15 if alone else 0.05)
        )
        if rng.random() < (0.15 if alone else 0.04):
            sound = room.overload(rng, sound, 12 if alone else 3)
        sound /= sound.std()
    floor = (
        1.0
        if kind == "nothing"
        else 10 ** (-rng.choice([rng.uniform(12, 60), 90], p=[0.88, 0.12]) / 20)
    )
    gain = 10 ** (rng.uniform(-90 if kind == "nothing" else -60, -10) / 20)
    sound = gain * (sound + floor * room.noise(rng, SAMPLES))
    if kind == "nothing" and rng.random() < 0.55:
        buzz = 10 ** (rng.uniform(-75, -35) / 20)
        sound = buzz * (room.hum(rng, SAMPLES) + sound / sound.std() * log_uniform(rng, 1e-4, 1))
    elif rng.random() < 0.12:
        sound += room.hum(rng, SAMPLES) * min(gain * log_uniform(rng, 0.003, 0.2), 0.01)

    around = np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(stage.sound**2, 8 * HOP)))[::HOP]
    faint = np.maximum(0.025 * around, max(0.5 * floor, 0.001) * music)
    labels = [
        Label(n.frame, n.midi, n.rms * (n.rms > faint[n.frame : n.frame + len(n.rms)]))
        for n in stage.labels
    ]
    return kind, sound, labels

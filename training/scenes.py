"""Labelled scenes: players, a score and a room, all drawn from one seed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from rtpitch.tracking.grid import HOP
from training import bank, room, scores, voices
from training.stage import SAMPLES, Label, Stage, running_rms
from training.voices import Array, log_uniform


def _ensemble(stage: Stage) -> None:
    rng = stage.rng
    chords = scores.harmony(stage.rng, 0.3, 1.4)
    players = rng.choice([1, 1, 2, 2, 3, 4, 4, 4, 4, 5])
    seats = rng.permutation([49, 58, 64, 70, rng.uniform(36, 86)])[:players] + rng.normal(0, 3)
    for centre in np.clip(seats + rng.normal(0, 2, players), 33, 92):
        able = {p: r for p, r in (bank.BOWED | bank.WINDS).items() if r[0] + 4 < centre < r[1] - 4}
        instrument, low, high = stage.pick(able)
        notes = scores.line(rng, chords, low, high, centre)
        stage.perform(instrument, notes, "held", rng.lognormal(0, 0.33))


def _piano(stage: Stage) -> None:
    rng = stage.rng
    stage.wetness *= rng.uniform(1, 2.2)
    stage.decay_s = log_uniform(rng, 0.3, 1.8)
    instrument, low, high = stage.pick(bank.PIANOS if rng.random() < 0.88 else bank.KEYS)
    stage.perform(instrument, scores.keyboard(rng, low, high), "hammered")


def _guitar(stage: Stage) -> None:
    instrument, _, _ = stage.pick({p: bank.GUITARS[p] for p in (24, 25, 26, 27)})
    stage.perform(instrument, scores.guitar(stage.rng), "struck")


def _single_notes(stage: Stage) -> None:
    low_ones = {p: bank.PROGRAMS[p] for p in (42, 43, 58, 70)}
    families = bank.PIANOS, bank.GUITARS, bank.BASSES, bank.STRUCK, bank.BOWED, bank.WINDS, low_ones
    family = families[stage.rng.integers(len(families))]
    instrument, low, high = stage.pick(family)
    notes = scores.single_notes(stage.rng, range(low, high + 1), 3)
    stage.perform(instrument, notes, "struck" if next(iter(family)) in bank.STRUCK else "held")


def _tones(stage: Stage) -> None:
    rng = stage.rng
    instrument = voices.electronic(stage.rng)
    stage.wetness *= rng.random() < 0.3
    if rng.random() < 0.75:
        notes = scores.single_notes(rng, rng.uniform(21.5, rng.choice([45, 107.5, 107.5]), 99), 4)
        stage.perform(instrument, notes, rng.choice(["steady", "steady", "steady", "held", "sung"]))
    else:
        chords = scores.harmony(rng, 0.6, 2)
        for centre in rng.uniform(45, 80, rng.integers(2, 5)):
            stage.perform(instrument, scores.line(rng, chords, 30, 96, centre), "struck")


def _mains_tones(stage: Stage) -> None:
    """Loud tones where hum would be: they are notes."""
    stage.tuning = stage.wetness = 0.0
    keys = 69 + 12 * np.log2(np.array([50, 50, 60, 60, 100, 120, 150, 180]) / 440)
    stage.perform(voices.electronic(stage.rng), scores.single_notes(stage.rng, keys, 6), "steady")


def _voice(stage: Stage, spoken: bool) -> None:
    stage.wetness *= stage.rng.choice([0.05, 0.5])  # voices are often close to the microphone
    notes = scores.syllables(stage.rng, spoken)
    stage.perform(voices.voice(stage.rng, spoken), notes, "spoken" if spoken else "sung")


def _band(stage: Stage) -> None:
    rng = stage.rng
    chords = scores.harmony(stage.rng, 0.5, 1.5)
    bass, low, high = stage.pick(bank.BASSES)
    stage.perform(bass, scores.line(rng, chords, low, high, rng.uniform(30, 42)), "struck")
    instrument, low, high = stage.pick(bank.PIANOS | bank.GUITARS)
    for centre in rng.uniform(52, 70, 3):
        stage.perform(instrument, scores.line(rng, chords, low, high, centre), "struck", 0.6)
    _voice(stage, spoken=False)


def _organ(stage: Stage) -> None:
    """Perfectly steady chords, which give none of the clues that living players do."""
    rng = stage.rng
    chords = scores.harmony(stage.rng, 0.5, 2.5)
    stage.wetness *= rng.random() < 0.2
    spread = rng.choice([0, 0, 0.02, 0.15])
    manner = rng.choice(["steady"] * 5 + ["held"])
    notes = scores.voicings(rng, chords, spread)
    stage.perform(voices.organ(rng), notes, manner)


Kinds = dict[str, tuple[float, Callable[[Stage], None] | None]]
KINDS: Kinds = {
    "ensemble": (0.21, _ensemble),
    "piano": (0.24, _piano),
    "guitar": (0.11, _guitar),
    "single": (0.17, _single_notes),
    "tone": (0.04, _tones),
    "mains": (0.01, _mains_tones),
    "speech": (0.08, partial(_voice, spoken=True)),
    "singing": (0.06, partial(_voice, spoken=False)),
    "band": (0.03, _band),
    "nothing": (0.05, None),
}
"""Each kind's share of the scenes, and who plays in it."""
ELECTRONIC_KINDS: Kinds = {
    "organ": (0.66, _organ),
    "tone": (0.08, _tones),
    "mains": (0.12, _mains_tones),
    "nothing": (0.04, None),
    "hum": (0.10, None),
}


def _nothing(rng: Generator, loud_hum: bool) -> Array:
    sound = room.noise(rng, SAMPLES)
    if rng.random() < 0.5:
        sound += room.knocks(rng, SAMPLES, rng.integers(40)) * log_uniform(rng, 0.05, 8)
    if loud_hum:  # the hardest to tell from a note
        sound = room.hum(rng, SAMPLES) + sound / sound.std() * log_uniform(rng, 1e-4, 0.05)
        return sound * 10 ** (rng.uniform(-48, -35) / 20)
    if rng.random() < 0.55:
        sound = room.hum(rng, SAMPLES) + sound / sound.std() * log_uniform(rng, 1e-4, 1)
        return sound * 10 ** (rng.uniform(-75, -36) / 20)
    return sound * 10 ** (rng.uniform(-90, -10) / 20)


def _record(rng: Generator, kind: str, sound: Array, floor: float) -> Array:
    """`sound` has an RMS of 1, and `floor` is the noise's."""
    electronic = kind in ELECTRONIC_KINDS
    alone = kind in ("tone", "mains", "single", "speech", "singing")
    if kind in ("speech", "singing", "band") or rng.random() < 0.25:
        sound = sound + room.knocks(rng, SAMPLES, rng.integers(40)) * log_uniform(rng, 0.05, 0.7)
    if not electronic:
        sound = room.microphone(rng, sound, phone=rng.random() < (0.15 if alone else 0.05))
    if rng.random() < (0.15 if alone else 0.04):
        sound = room.overload(rng, sound, 12 if alone else 3)
    gain = 10 ** (rng.uniform(-28 if kind == "mains" else -60, -10) / 20)
    sound = gain * (sound / sound.std() + floor * room.noise(rng, SAMPLES))
    if rng.random() < 0.12:
        sound += room.hum(rng, SAMPLES) * min(gain * log_uniform(rng, 0.003, 0.2), 0.01)
    return sound


def scene(bank_folder: Path, rng: Generator, kinds: Kinds) -> tuple[Array, list[Label]]:
    """The sound and its notes. Where a note is too faint to ask for, its RMS is 0."""
    kind = str(rng.choice(list(kinds), p=[share for share, _ in kinds.values()]))
    if (play := kinds[kind][1]) is None:
        return _nothing(rng, kind == "hum"), []
    play(stage := Stage(rng, bank_folder))
    if not (music := stage.sound.std()):  # a score may be all rests
        return stage.sound, []
    clean = 0.12 if kinds is KINDS else 0.5
    floor = 10 ** (-rng.choice([rng.uniform(12, 60), 90], p=[1 - clean, clean]) / 20)
    around = running_rms(stage.sound, 8 * HOP)[::HOP]
    faint = np.maximum(0.025 * around, max(0.5 * floor, 0.001) * music)
    labels = [
        Label(n.frame, n.midi, n.rms * (n.rms > faint[n.frame : n.frame + len(n.rms)]))
        for n in stage.labels
    ]
    return _record(rng, kind, stage.sound / music, floor), labels

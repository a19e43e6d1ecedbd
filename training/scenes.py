"""Labelled scenes: players, a room, what else is heard there, and a microphone, from one seed."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtpitch.tracking.grid import HOP
from training.players import Kinds
from training.real import library
from training.sounds import noises, room
from training.sounds.synthesis import Array, log_uniform
from training.stage import Label, Stage, running_rms

_ELECTRONIC = ("organ", "tone", "mains", "drone", "under a fan")
_ALONE = ("tone", "mains", "single", "speech", "singing", "recorded voice", "line")
_VOICES = ("speech", "singing", "recorded voice", "band", "song")
_MEASURED_ROOM_SHARE = 0.35
_FAINTEST = 0.025  # a note 32 dB under the rest is not asked for


class Scene(NamedTuple):
    """Where a note is too faint to ask for, its label's RMS is 0."""

    kind: str
    hint: str
    sound: Array
    labels: list[Label]


def _bustle(stage: Stage) -> Array:
    """One of the sounds of a room or a street, at an RMS of 1."""
    rng = stage.rng
    size = len(stage.sound)
    makers = [
        (3.5, lambda: noises.fan(rng, size)),
        (1.5, lambda: noises.traffic(rng, size)),
        (2, lambda: noises.drums(rng, size, stage.work / "bank")),
        (2, lambda: noises.ticks(rng, size)),
        (1.5, lambda: noises.knocks(rng, size, round(log_uniform(rng, 10, 400)))),
        (1.5, lambda: noises.noise(rng, size)),
        (1, lambda: noises.water(rng, size)),
        (4, lambda: library.noise(rng, stage.work, stage.held_out, size)),
    ]
    odds = np.array([share for share, _ in makers])
    sound = makers[rng.choice(len(makers), p=odds / odds.sum())][1]()
    sound = stage.place(sound)
    return sound / (sound.std() + 1e-9)


def _nothing(stage: Stage, kind: str) -> Array:
    rng = stage.rng
    size = len(stage.sound)
    hiss = noises.noise(rng, size)
    if kind == "hum":  # loud, which is the hardest to tell from a note
        sound = noises.hum(rng, size) + hiss * log_uniform(rng, 1e-4, 0.05)
        return sound * 10 ** (rng.uniform(-48, -35) / 20)
    sound = _bustle(stage) + hiss * log_uniform(rng, 0.003, 0.5)
    if rng.random() < 0.3:
        sound += _bustle(stage) * log_uniform(rng, 0.1, 1)
    if rng.random() < 0.25:
        sound = noises.hum(rng, size) + sound * log_uniform(rng, 1e-4, 1)
        return sound * 10 ** (rng.uniform(-75, -36) / 20)
    return sound * 10 ** (rng.uniform(-80, -12) / 20)


def _record(rng: Generator, kind: str, sound: Array, floor: float) -> Array:
    """`sound` has an RMS of about 1, and `floor` is the hiss's."""
    size = len(sound)
    alone = kind in _ALONE
    if kind in _VOICES or rng.random() < 0.2:
        sound = sound + noises.knocks(rng, size, rng.integers(40)) * log_uniform(rng, 0.05, 0.7)
    if kind not in _ELECTRONIC:
        sound = room.microphone(rng, sound, phone=rng.random() < (0.15 if alone else 0.05))
    if rng.random() < (0.15 if alone else 0.04):
        sound = room.overload(rng, sound, 12 if alone else 3)
    gain = 10 ** (rng.uniform(-28 if kind == "mains" else -60, -10) / 20)
    sound = gain * (sound / sound.std() + floor * noises.noise(rng, size))
    if rng.random() < 0.12:
        sound += noises.hum(rng, size) * min(gain * log_uniform(rng, 0.003, 0.2), 0.01)
    return sound


def _bustling_share(kind: str) -> float:
    """How many scenes of a kind have the sounds of a room or a street under them."""
    if kind in (*_VOICES, "drone") and kind != "song":
        return 0.45
    return 0.2 if kind in _ALONE and kind not in _ELECTRONIC else 0.1


def scene(work: Path, rng: Generator, kinds: Kinds, held_out: bool) -> Scene:
    odds = np.array([share for share, _ in kinds.values()])
    kind = str(rng.choice(list(kinds), p=odds / odds.sum()))
    stage = Stage(rng, work, held_out)
    if rng.random() < _MEASURED_ROOM_SHARE:
        stage.measured_room = library.room(rng, work, held_out)
    if play := kinds[kind][1]:
        play(stage)
    if not stage.sound.any():  # a score may be all rests
        return Scene(kind, rng.choice(["voice", "guitar"]), _nothing(stage, kind), [])
    music = stage.sound.std()
    sound = stage.sound / music
    clean = rng.random() < (0.4 if kind in _ELECTRONIC else 0.12)
    floor = 10 ** (-(90 if clean else rng.uniform(12, 60)) / 20)
    masking = floor
    if kind == "under a fan":
        sound = sound + log_uniform(rng, 0.2, 1.6) * noises.fan(rng, len(sound))
    elif rng.random() < _bustling_share(kind):
        loudness = 10 ** (-rng.uniform(-2 if kind in _ALONE else 6, 20) / 20)
        sound = sound + loudness * _bustle(stage)
        masking = max(floor, 0.15 * loudness)
    around = running_rms(stage.sound, 8 * HOP)[::HOP]
    faint = np.maximum(_FAINTEST * around, max(0.5 * masking, 0.001) * music)
    labels = [
        replace(n, rms=n.rms * (n.rms > faint[n.frame : n.frame + len(n.rms)]))
        for n in stage.labels
    ]
    return Scene(kind, stage.hint, _record(rng, kind, sound, floor), labels)

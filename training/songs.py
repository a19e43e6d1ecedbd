"""Songs: a singer or a lead instrument over a band, of which only the lead is labelled."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rtpitch.tracking.grid import RATE
from training import players
from training.music import random_scores
from training.music.notes import SECONDS, Note, slurred
from training.music.random_scores import Harmony
from training.sounds import bank, instruments, noises, room
from training.sounds.synthesis import Array, log_uniform
from training.sounds.voice import voice
from training.stage import Stage

_PADS = {p: bank.PROGRAMS[p] for p in (20, 21, 40, 48, 52, 56, 60, 80, 81)}
_LEADS = {p: bank.PROGRAMS[p] for p in (22, 29, 40, 41, 42, 56, 57, 64, 65, 66, 68, 71, 73)}
_UNDER_A_SINGER_DB = (-8, 6)  # the band's level over the lead's, while that sounds
_UNDER_AN_INSTRUMENT_DB = (-12, -1)  # only its level tells a lead from the band's own fills


def _bass(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    rng = stage.rng
    instrument, low, high = stage.pick(bank.BASSES)
    line = random_scores.line(rng, chords, low, high, rng.uniform(30, 44))
    stage.perform(instrument, [replace(n, length=min(n.length, 3)) for n in line], "struck")


def _keyboard(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    instrument, low, high = stage.pick(bank.PIANOS if stage.rng.random() < 0.6 else bank.KEYS)
    stage.perform(instrument, random_scores.keyboard(stage.rng, chords, low, high), "hammered")


def _guitar(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    notes = random_scores.guitar(stage.rng, chords)
    stage.perform(stage.pick(players.GUITARS)[0], notes, "struck")


def _distorted_guitar(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    notes = [
        Note(start, min(length, 3) - 0.02, 40 + (classes[0] - 40) % 12 + step)
        for start, length, classes in chords
        for step in (0, 7, 12)
    ]
    amplifier = partial(room.amplifier, stage.rng)
    stage.perform(stage.pick(players.GUITARS)[0], notes, "struck", through=amplifier)


def _pad(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    """Held chords of strings, brass, an organ or a synthesiser, often with a chorus effect."""
    rng = stage.rng
    instrument = instruments.organ(rng) if rng.random() < 0.2 else stage.pick(_PADS)[0]
    shift = rng.choice([0, 12])
    notes = [
        replace(note, key=note.key + shift, length=min(note.length, 3))
        for note in random_scores.voicings(rng, chords, 0.02)
    ]
    stage.perform(instrument, notes, rng.choice(["steady", "held"]), players=rng.choice([1, 1, 2]))


def _solo(stage: Stage, line: list[Note]) -> None:
    rng = stage.rng
    if rng.random() < 0.45:
        stage.perform(stage.pick(bank.PIANOS | bank.GUITARS | bank.BARS)[0], line, "struck")
        return
    instrument = instruments.electronic(rng) if rng.random() < 0.15 else stage.pick(_LEADS)[0]
    notes = slurred(rng, line, 0.7 * rng.random(), repeats=False)
    stage.perform(instrument, notes, rng.choice(["steady", "held", "held"]))


def _counter_line(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    """A second tune, which half of the time keeps to the lead's rests."""
    rng = stage.rng
    line = random_scores.tune(rng, chords, rng.uniform(55, 84), log_uniform(rng, 0.15, 0.9))
    if rng.random() < 0.5:
        line = [n for n in line if not any(-0.2 < n.start - t.start < t.length for t in tune)]
    _solo(stage, line)


def _guide(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    """An instrument that doubles the tune, not quite in time with the lead."""
    shift = stage.rng.choice([0, 12, 12])
    late = stage.rng.uniform(-0.08, 0.08)
    notes = [replace(n, start=max(n.start + late, 0), key=n.key + shift) for n in tune]
    _solo(stage, notes)


def _backing_voice(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    rng = stage.rng
    step = rng.choice([-5, -4, -3, 3, 4, 5])
    notes = slurred(rng, (replace(n, key=n.key + step) for n in tune), 0.7, repeats=True)
    stage.perform(voice(rng, spoken=False), notes, "sung")


def _drums(stage: Stage, chords: Harmony, tune: list[Note]) -> None:
    for _ in range(2):
        stage.sound += noises.drums(stage.rng, len(stage.sound), stage.work / "bank")


_Part = Callable[[Stage, Harmony, list[Note]], None]
_PARTS: dict[_Part, tuple[float, float]] = {
    _bass: (0.85, 2),
    _drums: (0.75, -2),
    _keyboard: (0.55, 0),
    _guitar: (0.45, -1),
    _distorted_guitar: (0.1, -2),
    _pad: (0.55, -2),
    _counter_line: (0.55, -3),
    _guide: (0.12, -8),
    _backing_voice: (0.15, -11),
}
"""How often a band has each part, and its usual level in dB."""


def _level(sound: Array) -> float:
    """The RMS of a sound while it sounds."""
    power = (sound.reshape(-1, RATE // 10) ** 2).mean(axis=1)
    return float(np.sqrt(np.average(power, weights=power > 0.02 * power.max()))) or 1


def _band(stage: Stage, chords: Harmony, tune: list[Note]) -> Array:
    """Each part is recorded dry, and the mix gets one reverberation."""
    rng = stage.rng
    stage.wetness = 0
    band = 1e-3 * noises.noise(rng, len(stage.sound))
    for part, (share, level_db) in _PARTS.items():
        if rng.random() < share:
            part(stage, chords, tune)
            sound = stage.take()[0]
            if sound.any():
                band += sound * (10 ** (rng.normal(level_db, 3.5) / 20) / _level(sound))
    return room.place(rng, band, rng.uniform(0.1, 0.9), log_uniform(rng, 0.5, 2.5))


def _song(stage: Stage, lead: Callable[[Stage, list[Note]], None] | None) -> None:
    rng = stage.rng
    if rng.random() < 0.7:  # most records are at concert pitch
        stage.tuning = rng.normal(0, 0.05)
    chords = random_scores.harmony(rng, 0.6, 2.4)
    pace_s = log_uniform(rng, 0.17, 0.6) if rng.random() < 0.93 else 1.5
    tune = random_scores.tune(rng, chords, rng.uniform(47, 75), pace_s)
    for _ in range(rng.choice([0, 1, 1, 2])):
        rest = rng.uniform(-1, SECONDS) + np.array([0, log_uniform(rng, 0.7, 5)])
        tune = [n for n in tune if n.start + n.length < rest[0] or n.start > rest[1]]
    band = _band(stage, chords, tune if lead else [])
    if lead:
        stage.wetness = rng.choice([0.03, 0.1, 0.2, 0.35, 0.5, 0.8])
        stage.decay_s = log_uniform(rng, 0.25, 2.5)
        lead(stage, tune)
    if not stage.sound.any():
        stage.sound = band
        return
    level = _level(stage.sound)
    if rng.random() < 0.2:
        stage.sound = room.echo(rng, stage.sound)
    band_db = rng.uniform(*_UNDER_AN_INSTRUMENT_DB if lead is _player else _UNDER_A_SINGER_DB)
    stage.sound += band * (10 ** (band_db / 20) * level / _level(band))


def _singer(stage: Stage, tune: list[Note]) -> None:
    players.sing(stage, tune, singers=stage.rng.choice([1] * 11 + [2]))


def _recorded_singer(stage: Stage, tune: list[Note]) -> None:
    stage.play_recorded_voice(spoken=stage.rng.random() < 0.45, rest_s=(0.3, 3))


def _player(stage: Stage, tune: list[Note]) -> None:
    rng = stage.rng
    instrument, low, high = stage.pick(_LEADS)
    centre = np.mean([note.key for note in tune] or [60])
    shift = 12 * round((np.clip(centre, low + 8, min(high - 8, 80)) - centre) / 12)
    line = (replace(note, key=note.key + shift) for note in tune)
    notes = slurred(rng, line, rng.uniform(0.3, 0.9), repeats=False)
    stage.perform(instrument, notes, rng.choice(["held", "held", "sung"]))


KINDS: players.Kinds = {
    "song": (50, partial(_song, lead=_singer)),
    "recorded song": (24, partial(_song, lead=_recorded_singer)),
    "lead instrument": (10, partial(_song, lead=_player)),
    "band alone": (7, partial(_song, lead=None)),
    "singing": (4, players.KINDS["singing"][1]),
    "recorded voice": (2, players.recorded_voice),
    "nothing": (3, None),
}
"""How often each kind comes in the melody network's scenes, and who plays in it."""

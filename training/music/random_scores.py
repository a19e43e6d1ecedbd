"""What is played: random music with the habits that make pitches hard to tell apart."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from training.music.notes import SECONDS, Note, one_at_a_time
from training.sounds.synthesis import log_uniform

_CHORDS = [[0, 4, 7]] * 4 + [[0, 3, 7]] * 3 + [
    [0, 4, 7, 10], [0, 3, 7, 10], [0, 4, 7, 11], [0, 3, 6], [0, 5, 7], [0, 4, 7, 9],
    [0, 2, 4, 10], [0, 7],
]  # fmt: skip
Harmony = list[tuple[float, float, list[int]]]
"""Start, length and pitch classes, the root first."""


def harmony(rng: Generator, shortest_s: float, longest_s: float) -> Harmony:
    beat = log_uniform(rng, shortest_s, longest_s)
    at = rng.uniform(0, 0.5)
    chords = []
    root = 0
    while at < SECONDS:
        length = beat * rng.choice([1, 1, 1, 1, 2, 0.5])
        root += rng.choice([0, 5, 5, 7, 7, 2, 10, 3, 9, 4, 1])
        chords.append((at, length, [(root + i) % 12 for i in _CHORDS[rng.integers(len(_CHORDS))]]))
        at += length + (rng.uniform(0.2, 0.8) if rng.random() < 0.06 else 0)
    return chords


def _nearest(classes: list[int], wanted: float, low: int, high: int) -> int:
    keys = (key for key in range(low, high + 1) if key % 12 in classes)
    return min(keys, key=lambda key: abs(key - wanted))


def line(rng: Generator, chords: Harmony, low: int, high: int, centre: float) -> Iterator[Note]:
    """One voice through the chords, with passing notes, repeats and rests."""
    key = centre
    busy = rng.choice([0.1, 0.3, 0.7])
    legato = rng.random() < 0.7
    for start, length, classes in chords:
        parts = rng.choice([2, 2, 3, 4]) if rng.random() < busy and length > 0.35 else 1
        for part in range(parts):
            wanted = key + 0.3 * (centre - key) + rng.normal(0, 2.5)
            key = _nearest(classes, wanted, low, high)
            if part % 2:
                key = int(np.clip(key + rng.choice([-2, -1, 1, 2]), low, high))
            late = rng.uniform(0, 0.05)
            gap = (
                rng.uniform(0, 0.03)
                if legato
                else rng.uniform(0.03, 0.3) * min(length / parts, 0.6)
            )
            if rng.random() < 0.95:
                at = start + part * length / parts + late
                yield Note(at, max(length / parts - late - gap, 0.05), key, rng.uniform(0.3, 1))


def keyboard(rng: Generator, chords: Harmony, low: int, high: int) -> list[Note]:
    """Two or three layers of block chords, octaves, broken chords and runs."""
    notes = []
    loudness = rng.uniform(0.3, 0.8)
    pedal = rng.choice(["no", "brief", "held"], p=[0.5, 0.38, 0.12])
    layers = [rng.normal(47, 7), rng.normal(72, 8), rng.normal(62, 8)][: rng.choice([2, 2, 3])]
    for centre in layers:
        style = rng.choice(["block", "octaves", "broken", "run", "run"])
        pace = log_uniform(rng, 0.08, 0.7)
        touch = rng.choice([0.3, 0.55, 0.9, 1.05, 1.2])
        level = loudness + rng.normal(0, 0.1)
        key = centre
        for start, length, classes in chords:
            count = max(1, round(length / (pace * (2.5 if style in ("block", "octaves") else 1))))
            for step in range(count if rng.random() < 0.92 else 0):
                at = start + step * length / count
                held = touch * length / count
                if style == "run":
                    key += 0.1 * (centre - key) + rng.choice([-4, -2, -2, -1, 0, 1, 2, 2, 3, 5])
                    keys = {int(np.clip(round(key), low, high))}
                else:
                    wanted = rng.normal(centre, 6, rng.integers(2, 5) if style == "block" else 1)
                    keys = {_nearest(classes, w, low, high) for w in wanted}
                if style == "octaves":
                    keys |= {k + 12 if k + 12 <= high else k for k in keys}
                # Under the pedal a note counts until its key is let go, or else until it is damped.
                ring = max(min(start + length - at, 3) - held, 0) * (pedal != "no")
                if pedal == "held" and (style != "run" or pace > 0.2):
                    held = held + ring
                    ring = 0
                for k in sorted(keys):
                    force = float(np.clip(level + rng.normal(0, 0.1), 0.15, 1))
                    notes.append(Note(at + rng.uniform(0, 0.025), min(held, 3), k, force, ring))
    return one_at_a_time(notes)


def guitar(rng: Generator, chords: Harmony) -> list[Note]:
    """Chord shapes on six strings: strummed, plucked together, or picked one by one."""
    style = rng.choice(["strum", "comp", "comp", "pick"])
    pace = log_uniform(rng, 0.14, 0.7)
    strings: list[list[Note]] = [[] for _ in range(6)]
    damped = rng.choice([0, 0.3, 0.7])
    for start, length, classes in chords:
        fret = rng.choice([0, 0, 1, 3, 5, 7, 9])
        shape = {
            s: _nearest(classes, open_key + fret + 1, open_key + fret, open_key + fret + 11)
            for s, open_key in enumerate([40, 45, 50, 55, 59, 64])
            if rng.random() < (0.6 if s in (0, 1, 5) else 0.95)
        } or {2: 50}
        for at in np.arange(start, start + length - 0.08, pace):
            chosen = sorted(shape)
            spread = 0.004
            if style == "strum":
                chosen = chosen[:: rng.choice([1, 1, -1])][: rng.integers(3, 7)]
                spread = 0.02
            elif style == "comp":
                chosen = [chosen, chosen[:1], chosen[-3:], chosen[-4:], []][rng.integers(5)]
            else:
                chosen = list(rng.choice(chosen, rng.choice([1, 1, 2])))
            held = (
                pace * rng.uniform(0.5, 1) if rng.random() < damped else start + length - at - 0.04
            )
            force = rng.uniform(0.4, 0.9)
            spread = spread * rng.uniform(0.3, 1.3)
            for i, s in enumerate(chosen):
                struck = float(np.clip(force + rng.normal(0, 0.1), 0.2, 1))
                strings[s].append(Note(at + i * spread, min(held, 3), shape[s], struck))
    for string in strings:  # a string plays one note at a time
        for i, (note, following) in enumerate(pairwise(string)):
            string[i] = replace(note, length=min(note.length, following.start - note.start - 0.01))
    return one_at_a_time([note for notes in strings for note in notes])


def voicings(rng: Generator, chords: Harmony, detuning: float) -> Iterator[Note]:
    """Block chords, close or open, which only sometimes double a note."""
    for start, length, classes in chords:
        key = round(rng.normal(54, 9))
        reach = rng.choice([0, 0, 8])
        wanted = list(rng.permutation(classes)[: rng.choice([1, 2, 3, 3, 3, 4, 4])])
        held = length - rng.choice([0.01, 0.1, 0.2])
        keys = set[int]()
        for pitch_class in wanted + wanted[: int(rng.random() < 0.2)]:
            lowest = int(np.clip(key + rng.uniform(0, reach) * len(keys), 28, 90))
            found = _nearest([pitch_class], lowest, lowest, lowest + 11)
            keys.add(found + 12 * (found in keys))
        if rng.random() < 0.35:  # close, on its root: the partials coincide the most
            root = _nearest(classes[:1], key, 28, 90)
            keys = {root + (pitch_class - root) % 12 for pitch_class in classes}
        for each in sorted(keys):
            yield Note(start, max(held, 0.1), each + rng.normal(0, detuning), rng.uniform(0.4, 0.8))


def single_notes(rng: Generator, keys: ArrayLike, longest_s: float) -> Iterator[Note]:
    """Any of `keys`, mostly apart, some repeated."""
    at = rng.choice([0, rng.uniform(0.1, 0.8)])
    key = 0.0
    while at < SECONDS:
        if at < 1 or rng.random() < 0.85:
            key = rng.choice(keys)
        length = log_uniform(rng, 0.25, longest_s)
        yield Note(at, length, key, rng.uniform(0.3, 1))
        at += length + rng.choice([0.02, rng.uniform(0.05, 0.5), rng.uniform(0.05, 0.5)])


def syllables(rng: Generator) -> Iterator[Note]:
    at = rng.uniform(0, 0.6)
    centre = rng.uniform(41, 64)
    while at < SECONDS:
        length = log_uniform(rng, 0.045, 0.5)
        yield Note(at, length, centre + rng.normal(0, 2.5), rng.uniform(0.3, 1))
        at += length + (
            log_uniform(rng, 0.04, 0.2) if rng.random() < 0.8 else rng.uniform(0.3, 0.9)
        )


def melody(rng: Generator, centre: float, pace_s: float, repeats: float) -> Iterator[Note]:
    """Phrases that move mostly by step, with a longer last note and a breath after it."""
    at = rng.uniform(0, 0.6)
    key = centre = round(centre)
    steps = np.array([-7, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 7])
    odds = np.array([0.3, 0.7, 0.7, 1.5, 5, 3, 20 * repeats, 3, 5, 1.5, 0.7, 0.7, 0.3])
    while at < SECONDS:
        for left in reversed(range(rng.integers(2, 12))):
            homeward = odds * np.exp(-((key + steps - centre) ** 2) / 60)
            key += rng.choice(steps, p=homeward / homeward.sum())
            beats = rng.choice([1, 1, 1, 1, 0.6, 1.5, 2, 3]) if left else rng.uniform(1, 6)
            length = float(np.clip(pace_s * beats * rng.lognormal(0, 0.12), 0.08, 3))
            gap = min(log_uniform(rng, 0.01, 0.13), 0.35 * length)
            yield Note(at, length - gap, key, rng.uniform(0.35, 0.95))
            at += length
        at += log_uniform(rng, 0.15, 0.9)


def tune(rng: Generator, chords: Harmony, centre: float, pace_s: float) -> list[Note]:
    """A melody, most of whose longer notes belong to the chord beneath them."""
    notes = []
    for note in melody(rng, centre, pace_s, 0.18):
        begun = [classes for start, _, classes in chords if start <= note.start + 0.1]
        if begun and rng.random() < (0.8 if note.length > 0.3 else 0.4):
            note = replace(note, key=_nearest(begun[-1], note.key + rng.normal(0, 0.3), 24, 108))
        notes.append(note)
    return notes


def power_chords(rng: Generator) -> Iterator[Note]:
    """Roots with their fifths, and now and then a note alone."""
    at = rng.uniform(0, 0.4)
    while at < SECONDS:
        root = rng.integers(38, 58)
        shapes = [[0, 7]] * 4 + [[0, 7, 12], [0], [0], [rng.integers(30)]]
        length = log_uniform(rng, 0.2, 3)
        for i, step in enumerate(shapes[rng.integers(len(shapes))]):
            yield Note(at + 0.008 * i, length, root + step, rng.uniform(0.55, 0.75))
        at += length + rng.choice([0.03, 0.1, 0.3])

"""How a player shapes a note: its way about its key, and its loudness.

A manner is steady, hammered, struck, held, sung or spoken.
"""

import numpy as np
from numpy.random import Generator

from training.music.notes import Note
from training.sounds.synthesis import CONTROL_RATE, Array, log_uniform, wander

RELEASE_S = {"hammered": (0.025, 0.17), "struck": (0.012, 0.07)}
_SLUR_S = {"sung": (0.012, 0.055), "struck": (0.003, 0.012)}  # a glide lasts about four of these


def pitch_curve(rng: Generator, t: Array, note: Note, manner: str, vibrato: float) -> Array:
    """In MIDI numbers. `vibrato` is the player's usual width, in semitones either way."""
    curve = note.key + _expression(rng, t, note.length, manner, vibrato)
    key = note.key
    for at, next_key in note.slurs:
        since = (t - at) / log_uniform(rng, *_SLUR_S.get(manner, (0.003, 0.03)))
        path = (1 + np.tanh(since)) / 2
        if manner == "sung":  # a singer overshoots, or sags on a consonant
            path += rng.uniform(0, 0.25) * np.exp(-((since - 2.5) ** 2) / 3)
            curve -= rng.choice([0, rng.uniform(0, 1.5)]) * np.exp(-(((t - at + 0.02) / 0.03) ** 2))
        curve += (next_key - key) * path
        key = next_key
    return curve


def _expression(rng: Generator, t: Array, length_s: float, manner: str, vibrato: float) -> Array:
    """A note's way about its key, in semitones."""
    if manner == "steady":
        return np.zeros(len(t))
    if manner in RELEASE_S:
        return rng.normal(0, 0.035) + rng.uniform(0, 0.1) * rng.random() * np.exp(-t / 0.15)
    jitter = wander(rng, len(t), rng.uniform(25, 70))[0]
    if manner == "spoken":
        curve = rng.uniform(0.3, 1.6) * wander(rng, len(t), rng.uniform(3, 9))[0]
        curve += rng.normal(0, 1.3) * np.exp(-t / 0.025) + np.clip(rng.normal(-3, 9) * t, -6, 5)
        curve += rng.normal(-0.5, 0.9) * np.exp(
            np.minimum(t - length_s, 0.02) / 0.03
        )  # voicing gives out
        return curve + rng.uniform(0.03, 0.22) * jitter
    cycles = (
        np.cumsum(rng.uniform(4.3, 7.2) + rng.uniform(0, 0.5) * wander(rng, len(t), 2)[0])
        / CONTROL_RATE
    )
    swing = np.sin(2 * np.pi * cycles) * (1 - np.exp(-t / log_uniform(rng, 0.01, 0.5)))
    drift = wander(rng, len(t), rng.uniform(1.5, 8))[0]
    if manner == "held":
        curve = rng.normal(0, 0.08) + rng.normal(-0.05, 0.25) * np.exp(
            -t / rng.uniform(0.015, 0.06)
        )
        return curve + vibrato * rng.uniform(0.5, 1.5) * swing + 0.03 * drift + 0.01 * jitter
    curve = rng.normal(-0.7, 1.1) * np.exp(-t / log_uniform(rng, 0.015, 0.09))  # the scoop
    curve += rng.normal(-0.4, 0.8) * np.exp(np.minimum(t - length_s, 0.02) / 0.04)  # and the fall
    depth = min((2.4 * vibrato + 0.06) * rng.uniform(0.5, 1.3), 1.5)
    return curve + depth * swing + rng.uniform(0.04, 0.2) * drift + rng.uniform(0.01, 0.09) * jitter


def loudness_curve(rng: Generator, t: Array, manner: str, note: Note, release_s: float) -> Array:
    level = np.exp(-np.maximum(t - note.length - note.ring, 0) / release_s)
    if manner in ("held", "sung", "spoken"):
        level *= np.exp(0.18 * wander(rng, len(t), 2)[0])
        level *= 1 - 0.6 * rng.random() ** 2 * np.clip((t - note.length) / 0.12 + 1, 0, 1)
    if manner in ("sung", "spoken"):
        level *= 1 - np.exp(-t / log_uniform(rng, 0.004, 0.04))
    for at, _ in note.slurs if manner == "held" else ():  # a change of finger or of bow
        level *= 1 - rng.uniform(0, 0.6) * np.exp(-(((t - at) / rng.uniform(0.01, 0.03)) ** 2))
    decibels = (24 if manner in (*RELEASE_S, "spoken") else 10) * (note.force - 0.6) + rng.normal(
        0, 1.5
    )
    return level * 10 ** (decibels / 20)

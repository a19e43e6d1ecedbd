"""Short pieces whose beats are known, played with rubato."""

import numpy as np

from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.rhythm.metre import Metre
from tests.notes import note

# I, IV, V, I, vi, ii, V, I in B flat: a bass, and a chord above it.
HARMONIES = [
    (46, (58, 62, 65)),
    (39, (58, 63, 67)),
    (41, (57, 60, 65)),
    (46, (58, 62, 65)),
    (43, (58, 62, 67)),
    (48, (60, 63, 67)),
    (41, (57, 60, 65)),
    (46, (58, 62, 65)),
]


def dance(size=3, bars=16, division=2):
    """Rows of beat, length and key. It has an upbeat, and a long bass note on each downbeat."""
    rows = [(-1, 1, 77)]
    for bar in range(bars):
        bass, chord = HARMONIES[bar % 8]
        rows += [(bar * size, size, bass), (bar * size, 1, chord[0] + 12)]
        for beat in range(1, size):
            rows += [(bar * size + beat, 0.9, key) for key in chord[:2]]
            rows += [
                (bar * size + beat + step / division, 1 / division, chord[(step + beat) % 3] + 12)
                for step in range(division)
            ]
    return rows


def perform(rows, tempo=100, metre=Metre(3), rubato=0.08, start_s=0.5, jitter_s=0.008):  # noqa: B008
    """The notes as they are played, and the true beats."""
    numbers = np.arange(np.floor(rows[0][0]), max(beat + length for beat, length, _ in rows) + 1)
    periods = 60 / tempo * (1 + rubato * np.sin(numbers / 2))
    times = start_s + np.r_[0, np.cumsum(periods[:-1])]
    rng = np.random.default_rng(0)
    notes = [
        note(
            np.interp(beat, numbers, times) + rng.normal(0, jitter_s),
            np.interp(beat + 0.9 * length, numbers, times),
            key,
        )
        for beat, length, key in rows
    ]
    return notes, Beats(times[:-1], numbers[:-1] % metre.beats + 1, metre)

"""How well each chord fits the notes of one moment."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.chords import FIFTH, NINTHS, QUALITIES, Chord, match_chord

# Scores for each second, where a chord with just the sounding notes earns 1.
_WITHOUT_FIFTH = 0.7  # a seventh that lacks only its fifth
_POWER_CHORD = 0.5  # low, since it may be a triad whose third is not heard
_ONE_MISSING = 0.3  # more holds a fading chord longer, and delays the next
_TWO_MISSING = 0.1
_ONE_NOTE = -0.1
_SILENCE = -0.5
_FOREIGN_NOTE = -0.85  # each: a whole chord keeps its name under one passing note, but not two
_FOREIGN_DOUBTFUL = -0.55
_FAINT_NOTE = -0.3  # each that the chord needs
_FAINT_ADDITION = -0.3  # and once more, for a chord of over three notes
_LEAST_NOTES = 2  # that are not faint, to confirm a chord


class ChordTable(NamedTuple):
    """Every chord on every bass, a row each."""

    chords: list[Chord]
    tones: NDArray[np.int_]  # 1 for each of its pitch classes
    needed: NDArray[np.int_]  # the same, without a fifth that may be left out
    bass: NDArray[np.int_]
    is_power: NDArray[np.bool_]
    is_triad: NDArray[np.bool_]  # major or minor
    is_ninth: NDArray[np.bool_]


@cache
def chord_table() -> ChordTable:
    shapes = (Chord(root, quality, root) for quality in QUALITIES for root in range(12))
    readings = (match_chord(s.pitch_classes, bass) for s in shapes for bass in s.pitch_classes)
    chords = list(dict.fromkeys(filter(None, readings)))
    tones = np.array([[each in chord.pitch_classes for each in range(12)] for chord in chords], int)
    needed = tones.copy()
    for row, chord in enumerate(chords):
        fifth = (chord.root + FIFTH) % 12
        if QUALITIES[chord.quality].fifth_optional and chord.bass != fifth:
            needed[row, fifth] = 0
    bass = np.array([chord.bass for chord in chords])
    is_triad = np.array([chord.quality in ("maj", "min") for chord in chords])
    is_ninth = np.array([chord.quality in NINTHS for chord in chords])
    return ChordTable(chords, tones, needed, bass, tones.sum(axis=1) == 2, is_triad, is_ninth)


@lru_cache(1024)
def _count(pitch_classes: frozenset[int]) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """For each chord, how many of these pitch classes it has, and whether it needs no others."""
    table = chord_table()
    columns = list(pitch_classes)
    enough = table.needed[:, columns].sum(axis=1) == table.needed.sum(axis=1)
    return table.tones[:, columns].sum(axis=1).astype(np.int8), enough


@lru_cache(512)
def fit_chords(
    sure: frozenset[int], doubtful: frozenset[int], others: frozenset[int], faint: frozenset[int]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each chord's score per second against some pitch classes, and whether they confirm it.

    The four sets have no class in common. A chord is confirmed if it has every sure class, and its
    other notes are doubtful or faint.

    Args:
        sure: those of the notes that sound.
        doubtful: those of notes that may be ghosts. They count less against a chord.
        others: those left over from an earlier chord. They only help a chord to hold.
        faint: those that were heard, but not surely enough to be notes.
    """
    table = chord_table()
    sizes = _count(frozenset(range(12)))[0]
    heard, enough = _count(sure | doubtful | others | faint)
    cases = [
        (heard == 0, _SILENCE),
        (heard == 1, _ONE_NOTE),
        (table.is_power, _POWER_CHORD),
        (heard == sizes, 1.0),
        (enough, _WITHOUT_FIFTH),
        (heard == sizes - 1, _ONE_MISSING),
    ]
    score = np.select([case for case, _ in cases], [value for _, value in cases], _TWO_MISSING)
    foreign = len(sure) - _count(sure)[0]
    own_doubtful = _count(doubtful)[0]
    own_faint = _count(faint)[0]
    score += _FOREIGN_NOTE * foreign + _FOREIGN_DOUBTFUL * (len(doubtful) - own_doubtful)
    score += _FAINT_NOTE * own_faint
    # A seventh or a ninth that is only faint is most often a partial of another note.
    score += _FAINT_ADDITION * (sizes > 3) * (own_faint > 0)
    grounded = _count(sure | doubtful)[0] >= np.where(own_faint > 0, _LEAST_NOTES, 0)
    return score, _count(sure | doubtful | faint)[1] & (foreign == 0) & grounded

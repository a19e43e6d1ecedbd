"""Chooses each note's MIDI number and spelling, by the piece's key and the notes around it."""

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.keys import Key, scale_spellings, spell_near, spelling_centre
from rtpitch.music.note_table import Doubles, mean_around

Whole = NDArray[np.int_]

_SCALE_PULL_SEMITONES = 0.2  # a pitch this far past the quarter tone still goes to the scale's note
_REACH_S = 2.0
_CONTEXT_SHARE = 0.6  # how far the spelling follows the notes around, away from the key
_LEADING_FIFTHS = 2.0  # a note that moves on by a semitone leans this far to the letter beside it
_LEADS_WITHIN_S = 1.0


def round_to_scale(pitches: Doubles, key: Key) -> Whole:
    """The nearest whole MIDI numbers, except that a doubtful one goes to a note of the scale."""
    in_scale = np.isin(np.arange(12), 7 * np.array(scale_spellings(key)) % 12)
    below = np.floor(pitches).astype(int)
    pull = in_scale[(below + 1) % 12].astype(int) - in_scale[below % 12]
    return np.floor(pitches + 0.5 + _SCALE_PULL_SEMITONES * pull).astype(int)


def spell_notes(starts_s: Doubles, keys: Whole, key: Key) -> Whole:
    """The place on the line of fifths of each note, for notes in order of their starts."""
    centre = spelling_centre(key)
    by_key = np.array([spell_near(each, centre) for each in range(12)])[keys % 12]
    around = mean_around(starts_s, by_key[:, None].astype(float), np.ones(len(keys)), _REACH_S)
    centres = centre + _CONTEXT_SHARE * (around[:, 0] - (key.sharps + 2))
    up, down = (_wait_for(starts_s, keys, step) for step in (1, -1))
    centres += _LEADING_FIFTHS * np.sign(down - up)
    in_scale = np.isin(by_key, scale_spellings(key)[:7])
    spellings = by_key.copy()
    for i in np.flatnonzero(~in_scale):
        spellings[i] = spell_near(keys[i], centres[i])
    return spellings


def _wait_for(starts_s: Doubles, keys: Whole, step: int) -> Doubles:
    """For each note, the time until the next one that is `step` semitones above it."""
    waits = np.full(len(keys), _LEADS_WITHIN_S)
    for key in np.unique(keys):
        here = starts_s[keys == key]
        there = np.append(starts_s[keys == key + step], np.inf)
        waits[keys == key] = there[np.searchsorted(there, here, "right")] - here
    return np.minimum(waits, _LEADS_WITHIN_S)

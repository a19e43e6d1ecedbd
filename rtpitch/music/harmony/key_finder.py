"""The key that some notes are in.

How long each pitch class sounds is correlated with a profile of each major and minor key, as in
Krumhansl, "Cognitive Foundations of Musical Pitch" (1990). The opening's chord breaks near ties.
"""

from collections.abc import Iterable
from math import exp, tau

import numpy as np

from rtpitch.music.keys import Key
from rtpitch.music.note_table import CONFIDENCE, END, NAMED, PITCH, START, Doubles, mean_around
from rtpitch.music.performance import NotesOrFrames, Performance
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import HOP_S
from rtpitch.units import to_midi

# How much each semitone above the tonic belongs to a key.
_MAJOR_PROFILE = (5, 0, 3, 0, 4, 3, 0.5, 5, 0, 3, 0.3, 2.5)
_MINOR_PROFILE = (5, 0, 3, 4, 0, 3, 0.3, 5, 2.7, 0.5, 1.5, 2)
# Of two signatures that sound alike, F# major and Eb minor are the usual ones.
_KEYS = [Key(sharps) for sharps in range(-5, 7)] + [Key(sharps, True) for sharps in range(-6, 6)]
_PROFILES = np.array(
    [np.roll(_MINOR_PROFILE if k.minor else _MAJOR_PROFILE, k.tonic) for k in _KEYS]
)
_TRIADS = _PROFILES >= 4
_LONGEST_S = 1.5  # a longer note counts for no more
_OPENING_S = 2.5
_OPENING_WEIGHT = 0.2

_TUNING_REACH_S = 8.0
_TRUSTED_AGREEMENT = 0.4  # the length of the mean vector: 1 for notes on one grid, 0 for speech

_MEMORY_S = 30.0
_LEAST_HEARD_S = 2.0
_CHANGE_MARGIN = 0.05  # of correlation: more changes the spelling less often, and later


def tuned_pitches(notes: Doubles, system: TuningSystem) -> Doubles:
    """The pitches of a table of notes, measured from the tuning that the players had at the time.

    So a singer who is a third of a semitone flat, or who sinks, still has whole MIDI numbers.
    """
    pitches = notes[:, PITCH] - to_midi(system.a4) + 69
    if not len(notes):
        return pitches
    # Distances from the nearest key wrap round at the semitone, so they are averaged as vectors.
    vectors = np.column_stack([np.cos(tau * pitches), np.sin(tau * pitches)])
    weights = np.minimum(notes[:, END] - notes[:, START], _LONGEST_S)
    x, y = mean_around(notes[:, START], vectors, weights, _TUNING_REACH_S).T
    trusted = np.hypot(x, y) > _TRUSTED_AGREEMENT
    if notes[:, NAMED].any() or not trusted.any():  # the user has read the names, and keeps them
        return pitches
    offsets = np.unwrap(np.arctan2(y, x)[trusted]) / tau
    return pitches - np.interp(notes[:, START], notes[trusted, START], offsets)


def _fits(seconds: Doubles) -> Doubles:
    """Each key's correlation with how long each pitch class sounded."""
    heard = np.sqrt(seconds) - np.sqrt(seconds).mean()
    profiles = _PROFILES - _PROFILES.mean(axis=1, keepdims=True)
    return profiles @ heard / (np.linalg.norm(profiles, axis=1) * np.linalg.norm(heard) + 1e-9)


def key_of(notes: Doubles, system: TuningSystem) -> Key | None:
    """The key of a table of notes, as it sounds; or None if there are no notes."""
    if not len(notes):
        return None
    classes = np.round(tuned_pitches(notes, system)).astype(int) % 12
    lengths = (notes[:, END] - notes[:, START]).clip(0.01, _LONGEST_S)
    whole = np.bincount(classes, lengths**0.7 * notes[:, CONFIDENCE], 12).astype(float)
    opening = np.bincount(classes, lengths * (notes[:, START] < notes[0, START] + _OPENING_S), 12)
    return _KEYS[(_fits(whole) + _OPENING_WEIGHT * _TRIADS @ opening / opening.sum()).argmax()]


def find_key(heard: NotesOrFrames, system: TuningSystem | None = None) -> Key | None:
    """The key in which some notes or a tracker's frames sound, or None if there are no notes."""
    return key_of(Performance.of(heard).notes(), system or TuningSystem())


class KeyFollower:
    """Follows the key of the last half minute of live sound."""

    def __init__(self) -> None:
        self.key: Key | None = None
        self._seconds = np.zeros(12)
        self._heard_s = 0.0  # since the key was last judged

    def hear(self, frames: Iterable[Frame], system: TuningSystem) -> TuningSystem:
        """Take the next frames, and return `system` spelling by the key, if it is set to."""
        if system.accidentals != "auto":
            return system
        for frame in frames:
            self._heard_s += HOP_S * bool(frame.pitches)
            for pitch in frame.pitches:
                self._seconds[round(to_midi(pitch.hz * 440 / system.a4)) % 12] += HOP_S
        if self._heard_s >= _LEAST_HEARD_S:
            fits = _fits(self._seconds)
            if self.key:
                fits[_KEYS.index(self.key)] += _CHANGE_MARGIN
            self.key = _KEYS[fits.argmax()]
            self._seconds *= exp(-self._heard_s / _MEMORY_S)
            self._heard_s = 0.0
        return system.in_key(self.key)

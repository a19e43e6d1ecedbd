"""Chords, and the name of the one that a set of pitches makes.

A pitch class is a number of semitones above C, from 0 to 11. Labels follow Harte, Sandler,
Abdallah and Gómez, "Symbolic representation of musical chords" (ISMIR 2005).
"""

from cmath import phase, rect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from math import inf, tau
from typing import NamedTuple

from rtpitch.music.keys import spell_near, spelling_centre
from rtpitch.music.names import FIXED_SPELLINGS, letter_and_sign, note_name
from rtpitch.music.system import TuningSystem, written_key
from rtpitch.public import public
from rtpitch.units import to_midi

_MAX_OFF_SEMITONES = 0.42  # a pitch further than this from the others' grid could be either key
FIFTH = 7


class Quality(NamedTuple):
    """A kind of chord: what follows the root in its name, and its notes above that root."""

    symbol: str
    semitones: tuple[int, ...]
    fifth_optional: bool = False


QUALITIES = {
    "maj": Quality("", (0, 4, 7)),
    "min": Quality("m", (0, 3, 7)),
    "dim": Quality("dim", (0, 3, 6)),
    "aug": Quality("aug", (0, 4, 8)),
    "7": Quality("7", (0, 4, 7, 10), fifth_optional=True),
    "maj7": Quality("maj7", (0, 4, 7, 11), fifth_optional=True),
    "min7": Quality("m7", (0, 3, 7, 10), fifth_optional=True),
    "hdim7": Quality("m7b5", (0, 3, 6, 10)),
    "dim7": Quality("dim7", (0, 3, 6, 9)),
    "minmaj7": Quality("m(maj7)", (0, 3, 7, 11)),
    "maj6": Quality("6", (0, 4, 7, 9)),
    "min6": Quality("m6", (0, 3, 7, 9)),
    "sus4": Quality("sus4", (0, 5, 7)),
    "sus2": Quality("sus2", (0, 2, 7)),
    "sus4(b7)": Quality("7sus4", (0, 5, 7, 10)),
    "5": Quality("(no3)", (0, 7)),  # the usual "D5" would be taken for a note
    "9": Quality("9", (0, 4, 7, 10, 2), fifth_optional=True),
    "maj9": Quality("maj9", (0, 4, 7, 11, 2), fifth_optional=True),
    "min9": Quality("m9", (0, 3, 7, 10, 2), fifth_optional=True),
    "maj(9)": Quality("add9", (0, 4, 7, 2)),
    "min(9)": Quality("m(add9)", (0, 3, 7, 2)),
}
"""The chord qualities, keyed by Harte's shorthand.

Where the bass does not choose between two readings of the same notes, the earlier wins.
"""

NINTHS = ("9", "maj9", "min9", "maj(9)", "min(9)")
_ROOT_POSITION_ONLY = ("5", *NINTHS)
_DEGREES = ("1", "b2", "2", "b3", "3", "4", "b5", "5", "#5", "bb7", "b7", "7")
_FIFTHS_UP = (0, -5, 2, -3, 4, -1, -6, 1, 8, -9, -2, 5)  # from the root to each of those degrees


@public
@dataclass(frozen=True, slots=True)
class Chord:
    """A chord as it sounds.

    Attributes:
        root, bass: semitones above C, from 0 to 11. The bass is one of the chord's own notes.
        quality: Harte's shorthand, such as "maj", "min7" or "sus4".
    """

    root: int
    quality: str
    bass: int

    @property
    def pitch_classes(self) -> frozenset[int]:
        """Its notes, in semitones above C."""
        return frozenset((self.root + step) % 12 for step in QUALITIES[self.quality].semitones)

    def name(self, system: TuningSystem | None = None) -> str:
        """Its symbol, such as Am or G7/B, in the system's names, spelling and transposition."""
        system = system or TuningSystem()
        root, bass = spell_chord(self, system)
        name = note_name(root, system.names) + QUALITIES[self.quality].symbol
        if self.bass == self.root:
            return name
        return f"{name}/{note_name(bass, system.names)}"

    def label(self, system: TuningSystem | None = None) -> str:
        """Its name in Harte's syntax, such as A:min or G:7/3, which has English names only."""
        root, _ = spell_chord(self, system or TuningSystem())
        label = f"{note_name(root)}:{self.quality}"
        if self.bass == self.root:
            return label
        return f"{label}/{_DEGREES[(self.bass - self.root) % 12]}"


def spell_chord(chord: Chord, system: TuningSystem) -> tuple[int, int]:
    """The spellings of a chord's written root and bass, on the line of fifths."""
    shift = system.transpose - system.capo
    key = written_key(system)
    if key is None:
        root = FIXED_SPELLINGS[system.accidentals][(chord.root + shift) % 12]
    else:
        # Its whole triad should lie near the key, so that C major has both Ab and G#dim.
        triad = QUALITIES[chord.quality].semitones[:3]
        middle = sum(_FIFTHS_UP[step] for step in triad) / len(triad)
        root = spell_near(chord.root + shift, spelling_centre(key) - middle)
    # The bass has its degree's letter, as in Cm/Eb and D/F#, unless that needs an odd sign.
    bass = root + _FIFTHS_UP[(chord.bass - chord.root) % 12]
    if key is not None and abs(letter_and_sign(bass)[1]) < 2:
        return root, bass
    usual = [row[(chord.bass + shift) % 12] for row in FIXED_SPELLINGS.values()]
    return root, min(usual, key=lambda spelling: abs(spelling - bass))


@cache
def match_chord(pitch_classes: frozenset[int], bass: int) -> Chord | None:
    """The chord with just these notes. C E G A is C6 over C, and otherwise an inversion of Am7."""
    readings = []
    for quality, (_, semitones, fifth_optional) in QUALITIES.items():
        for root in sorted(pitch_classes):
            steps = {(each - root) % 12 for each in pitch_classes}
            if fifth_optional:
                steps.add(FIFTH)
            # A fifth upside down is a bare fourth, which belongs to too many chords.
            # A ninth chord on another bass is more often two chords that overlap.
            if steps == set(semitones) and (root == bass or quality not in _ROOT_POSITION_ONLY):
                readings.append(Chord(root, quality, bass))
    return min(readings, key=lambda chord: chord.root != bass, default=None)


def name_chord(hz: Iterable[float], system: TuningSystem | None = None) -> Chord | None:
    """The chord that these frequencies make together, or None if they make none that is known.

    A chord that is flat or sharp as a whole is still recognised.

    >>> name_chord([123.5, 196.0, 293.7, 349.2]).name()
    'G7/B'
    """
    frequencies = sorted(hz)
    if not all(0 < each < inf for each in frequencies):
        raise ValueError("a chord's frequencies must be finite and above 0 Hz")
    a4 = (system or TuningSystem()).a4
    pitches = [to_midi(each * 440 / a4) for each in frequencies]
    # Distances from the nearest key wrap round at the semitone, so they are averaged as angles.
    offset = phase(sum(rect(1, tau * pitch) for pitch in pitches)) / tau
    pitches = [pitch - offset for pitch in pitches]
    if not pitches or any(abs(pitch - round(pitch)) > _MAX_OFF_SEMITONES for pitch in pitches):
        return None
    pitch_classes = [round(pitch) % 12 for pitch in pitches]
    return match_chord(frozenset(pitch_classes), pitch_classes[0])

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

from rtpitch.music.names import NAMES, to_midi
from rtpitch.music.system import TuningSystem

_MAX_OFF_SEMITONES = 0.42  # a pitch further than this from the others' grid could be either key
FIFTH = 7


class Quality(NamedTuple):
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
    "5": Quality("5", (0, 7)),
}
"""By Harte's shorthand. Where the bass does not choose between two readings, the earlier wins."""

_LETTERS = "CDEFGAB"
_DEGREES = ("1", "b2", "2", "b3", "3", "4", "b5", "5", "#5", "bb7", "b7", "7")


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
        return frozenset((self.root + step) % 12 for step in QUALITIES[self.quality].semitones)

    def name(self, system: TuningSystem | None = None) -> str:
        """As a lead sheet has it, such as Am or G7/B, in the system's names and transposition."""
        system = system or TuningSystem()
        names = NAMES[system.names]
        root = _written(self.root, system)
        name = names[system.accidentals][root] + QUALITIES[self.quality].symbol
        if self.bass == self.root:
            return name
        bass = _written(self.bass, system)
        return f"{name}/{names[_bass_accidentals(root, bass, system.accidentals)][bass]}"

    def label(self, system: TuningSystem | None = None) -> str:
        """In Harte's syntax, such as A:min or G:7/3, which has English names only."""
        system = system or TuningSystem()
        root = NAMES["english"][system.accidentals][_written(self.root, system)]
        label = f"{root}:{self.quality}"
        if self.bass == self.root:
            return label
        return f"{label}/{_DEGREES[(self.bass - self.root) % 12]}"


def _written(pitch_class: int, system: TuningSystem) -> int:
    return (pitch_class + system.transpose - system.capo) % 12


def _bass_accidentals(root: int, bass: int, preferred: str) -> str:
    """Those that give the bass its degree's letter: Cm/Eb and D/F#, whichever are preferred."""
    english = NAMES["english"]
    degree = int(_DEGREES[(bass - root) % 12][-1])
    letter = _LETTERS[(_LETTERS.index(english[preferred][root][0]) + degree - 1) % len(_LETTERS)]
    return next((kind for kind, names in english.items() if names[bass][0] == letter), preferred)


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
            if steps == set(semitones) and (quality != "5" or root == bass):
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

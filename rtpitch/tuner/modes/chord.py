"""Chord mode: each note of a held chord, against a pure chord and against the temperament."""

from dataclasses import replace
from itertools import combinations
from statistics import median

from rtpitch.music.chords import Chord, name_chord
from rtpitch.music.scales import JUST_RATIOS, ratio_cents
from rtpitch.music.system import TuningSystem
from rtpitch.tuner.measure.follower import FollowOptions
from rtpitch.tuner.modes.input import TunerInput
from rtpitch.tuner.readings import Interval, Reading, TunerSettings

_OPTIONS = FollowOptions(partials=8, longest_steps=115, alone=False)  # singers move within a second
_MAX_NOTES = 6
_PRECISE_CENTS = 2.5  # finer than a singer holds a note
_INTERVALS = (
    "octave", "minor 2nd", "major 2nd", "minor 3rd", "major 3rd", "4th",
    "tritone", "5th", "minor 6th", "major 6th", "minor 7th", "major 7th",
)  # fmt: skip


# These chords stop beating as 4:5:6:7, 5:6:7 and 5:6:7:9. By quality and semitones above the root:
_SEPTIMAL = {("7", 10): 7 / 4, ("dim", 6): 7 / 5, ("hdim7", 6): 7 / 5}


def _pure_cents(semitones: int, quality: str = "") -> float:
    octaves, within = divmod(semitones, 12)
    ratio = _SEPTIMAL.get((quality, within), (1, *JUST_RATIOS)[within])
    return 1200 * octaves + ratio_cents(ratio)


def _hz(reading: Reading) -> float:
    return reading.hz or reading.target.hz


def _semitones(low: Reading, high: Reading) -> int:
    """The interval between two readings in whole semitones, from their measured pitches.

    The targets are not used, since a choir that has sunk may straddle them.
    """
    return round(ratio_cents(_hz(high) / _hz(low)) / 100)


def intervals_among(readings: tuple[Reading, ...]) -> tuple[Interval, ...]:
    """The interval between every two notes."""
    found = []
    for low, high in combinations(readings, 2):
        if low.hz and high.hz:
            cents = ratio_cents(high.hz / low.hz)
            semitones = _semitones(low, high)
            found.append(
                Interval(
                    low.target.name,
                    high.target.name,
                    _INTERVALS[semitones % 12],
                    from_pure=cents - _pure_cents(semitones),
                    from_temperament=cents - ratio_cents(high.target.hz / low.target.hz),
                    certain=low.certain and high.certain,
                )
            )
    return tuple(found)


def chord_name(readings: tuple[Reading, ...], system: TuningSystem) -> str | None:
    """The chord's name, once half of its notes are certain: moving voices make odd chords."""
    if 2 * sum(reading.certain for reading in readings) < len(readings):
        return None
    chord = name_chord(map(_hz, readings), system)
    return chord.name(system) if chord else None


def _root(readings: list[Reading], chord: Chord | None) -> Reading:
    """The lowest note that is the chord's root, or else the lowest note."""
    above_bass = (chord.root - chord.bass) % 12 if chord else 0
    roots = (r for r in readings if _semitones(readings[0], r) % 12 == above_bass)
    return next(roots, readings[0])


def _against_a_pure_chord(readings: list[Reading], system: TuningSystem) -> list[Reading]:
    """Add each note's distance from a pure chord, put where the fewest notes have to move."""
    chord = name_chord(map(_hz, readings), system)
    quality = chord.quality if chord else ""
    root = _root(readings, chord)
    offsets = [
        root.target.cents(_hz(reading)) - _pure_cents(_semitones(root, reading), quality)
        for reading in readings
    ]
    voters = [cents for cents, reading in zip(offsets, readings, strict=True) if reading.certain]
    voters = voters or list(offsets)
    if len(voters) % 2 == 0:  # the root breaks a tie
        voters.append(offsets[readings.index(root)])
    anchor = median(voters)
    return [
        replace(reading, from_pure=cents - anchor)
        for reading, cents in zip(readings, offsets, strict=True)
    ]


class ChordMode:
    """Makes a reading for each note that the tracker hears."""

    STEPS = 2  # between updates

    def __init__(self, sound: TunerInput) -> None:
        self._sound = sound

    def read(self, settings: TunerSettings) -> tuple[Reading, ...]:
        sound = self._sound
        readings = []
        for note in sound.selector.sounding()[:_MAX_NOTES]:
            measured = sound.read_tracked(note, _OPTIONS)
            hz = measured.hz if measured else note.hz  # a rough note is still part of the chord
            precise = measured is not None and measured.error_cents < _PRECISE_CENTS
            if not sound.reference.is_all_of(hz):
                certain = precise and not sound.reference.could_be(hz)
                readings.append(Reading(settings.target_for(hz), hz, certain))
        if len(readings) > 1:
            readings = _against_a_pure_chord(readings, settings.system)
        return tuple(readings)

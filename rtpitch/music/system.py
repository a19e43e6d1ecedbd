"""The tuning system: the pitch that each note should have, and what it is called."""

import re
from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property
from math import log2
from typing import NamedTuple

from rtpitch.music.keys import KEYS, Key, spellings_in
from rtpitch.music.names import ACCIDENTALS, FIXED_SPELLINGS, NAMES, note_name, octave_of, parse_key
from rtpitch.music.scales import TEMPERAMENTS, Scale
from rtpitch.public import public
from rtpitch.units import to_hz, to_midi

LOWEST_A4 = 380
HIGHEST_A4 = 480
MAX_TRANSPOSE = 36
MAX_CAPO = 12


@public
class Target(NamedTuple):
    """A note to aim at."""

    name: str
    hz: float

    def cents(self, hz: float) -> float:
        """How far above this note `hz` is."""
        return 1200 * log2(hz / self.hz)


@public
@dataclass(frozen=True, kw_only=True)
class TuningSystem:
    """A reference pitch, a temperament, and a way of naming notes.

    Attributes:
        a4: concert A in Hz. It keeps this pitch in every twelve-note temperament. Any other scale
            has its root, in octave 4, where equal temperament would.
        root: the temperament's, in concert pitch, as semitones above C.
        transpose: semitones from a sound up to its written name: 2 for a B flat clarinet.
        capo: a fret. Notes are named as they would be without it.
        accidentals: "sharps" or "flats"; a key as it sounds, such as "Bb" or "Gm", to spell notes
            by; or "auto", which spells as C major does until `in_key` says what was heard.
        names: "english", "german" or "solfege".
    """

    a4: float = 440.0
    temperament: Scale = TEMPERAMENTS["equal"]
    root: int = 0
    transpose: int = 0
    capo: int = 0
    accidentals: str = "sharps"
    names: str = "english"

    def __post_init__(self) -> None:
        if not LOWEST_A4 <= self.a4 <= HIGHEST_A4:
            raise ValueError(f"a4 must be from {LOWEST_A4} to {HIGHEST_A4} Hz, not {self.a4}")
        if not isinstance(self.temperament, Scale):
            raise TypeError("temperament must be a Scale, from TEMPERAMENTS or read_scala")
        for name, low, high in (
            ("root", 0, 11),
            ("transpose", -MAX_TRANSPOSE, MAX_TRANSPOSE),
            ("capo", 0, MAX_CAPO),
        ):
            value = getattr(self, name)
            if not (isinstance(value, int) and low <= value <= high):
                raise ValueError(
                    f"{name} must be a whole number from {low} to {high}, not {value!r}"
                )
        if self.names not in NAMES:
            raise ValueError(f"names must be one of {', '.join(NAMES)}, not {self.names!r}")
        if self.accidentals not in ACCIDENTALS and self.accidentals not in KEYS:
            raise ValueError(
                f"accidentals must be one of {', '.join(ACCIDENTALS)}, or a key such as Bb or Gm, "
                f"not {self.accidentals!r}"
            )

    def in_key(self, key: Key | None) -> "TuningSystem":
        """This system, spelling by the sounding `key` if its accidentals are "auto"."""
        if key is None or self.accidentals != "auto":
            return self
        return replace(self, accidentals=str(key))

    @property
    def key_offset(self) -> float:
        """Semitones from a written key up to its equal-tempered MIDI pitch at A4 = 440 Hz."""
        return self.capo - self.transpose + to_midi(self.a4) - 69

    def key_name(self, key: int) -> str:
        """The name of a written key, where middle C is 60."""
        spelling = self._spellings[key % 12]
        return f"{note_name(spelling, self.names)}{octave_of(key, spelling)}"

    def pitch_class_name(self, pitch_class: int) -> str:
        """The name of a written note with no octave, where C is 0."""
        return note_name(self._spellings[pitch_class % 12], self.names)

    @cached_property
    def _spellings(self) -> tuple[int, ...]:
        key = written_key(self)
        if key is None:
            return FIXED_SPELLINGS[self.accidentals]
        return spellings_in(key)

    def target(self, key: int) -> Target:
        """The note that stands for a written key."""
        sounding = key + self.capo - self.transpose
        if self._fits_keyboard:
            return self._degree(*divmod(sounding - 60 - self.root, 12))
        return self.nearest(to_hz(key + self.key_offset))

    def describe(self, hz: float) -> tuple[str, float]:
        """The nearest note's name, and the cents by which `hz` is above it."""
        target = self.nearest(hz)
        return target.name, target.cents(hz)

    def nearest(self, hz: float) -> Target:
        """The note of the system that is nearest to `hz`."""
        periods, within = divmod(100 * (to_midi(hz) - self._root_midi), self.temperament.cents[-1])
        at = bisect(self._sorted_degrees, (within,))
        below, above = self._sorted_degrees[at - 1], self._sorted_degrees[at]
        _, degree, carry = below if within - below[0] < above[0] - within else above
        return self._degree(int(periods) + carry, degree)

    def _degree(self, periods: int, degree: int) -> Target:
        """A degree's target. It is cached, since exports ask for every pitch of every frame."""
        if (periods, degree) not in self._targets:
            self._targets[periods, degree] = self._make_degree(periods, degree)
        return self._targets[periods, degree]

    @cached_property
    def _targets(self) -> dict[tuple[int, int], Target]:
        return {}

    def _make_degree(self, periods: int, degree: int) -> Target:
        cents = self.temperament.cents[degree - 1] if degree else 0
        midi = self._root_midi + (periods * self.temperament.cents[-1] + cents) / 100
        if self._fits_keyboard:
            name = self.key_name(
                60 + self.root + 12 * periods + degree + self.transpose - self.capo
            )
        else:  # several degrees may share the nearest name
            name = f"{self.key_name(round(midi - self.key_offset))}[{degree}]"
        return Target(name, to_hz(midi))

    @cached_property
    def _fits_keyboard(self) -> bool:
        """Whether each degree is a version of one of the keyboard's twelve."""
        cents = self.temperament.cents
        near = all(abs(c - 100 * degree) < 100 for degree, c in enumerate(cents, 1))
        return len(cents) == 12 and near and abs(cents[-1] - 1200) < 50

    @cached_property
    def _root_midi(self) -> float:
        if not self._fits_keyboard:
            return to_midi(self.a4) - 9 + self.root
        periods, degree = divmod(9 - self.root, 12)
        cents = self.temperament.cents
        return to_midi(self.a4) - (periods * cents[-1] + (0, *cents)[degree]) / 100

    @cached_property
    def _sorted_degrees(self) -> list[tuple[float, int, int]]:
        """The scale's degrees over three periods, by pitch, as (cents, degree, periods moved).

        They need sorting because a scale may list its degrees in any order.
        """
        *degrees, period = (0.0, *self.temperament.cents)
        return sorted(
            (cents % period + turn * period, degree, turn - int(cents // period))
            for degree, cents in enumerate(degrees)
            for turn in (-1, 0, 1)
        )


def written_key(system: TuningSystem) -> Key | None:
    """The key that a system spells by, as its player reads it; or None for sharps or flats."""
    if system.accidentals in FIXED_SPELLINGS:
        return None
    if system.accidentals == "auto":
        return Key()
    return KEYS[system.accidentals].transposed(system.transpose - system.capo)


def parse_note(text: str, system: TuningSystem) -> Target:
    """The note that the system prints as `text`, such as Bb3, or D4[3] in a scale of its own."""
    parts = re.fullmatch(r"(.{1,20})\[([0-9]{1,9})\]", text.strip())
    if not parts:
        return system.target(parse_key(text, names=system.names))
    degree = int(parts[2])
    degrees = (0.0, *system.temperament.cents[:-1])
    key = parse_key(parts[1], names=system.names)
    if degree < len(degrees):
        above_cents = 100 * (key + system.key_offset - system._root_midi) - degrees[degree]
        target = system._degree(round(above_cents / system.temperament.cents[-1]), degree)
        if target.name == f"{system.key_name(key)}[{degree}]":
            return target
    raise ValueError(f"the scale {system.temperament.name} has no note {text}")

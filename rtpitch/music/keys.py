"""Major and minor keys, and how each spells its notes. Importing this loads no numerical library.

A spelling is a place on the line of fifths, where F is -1, C is 0, G is 1 and so on. A sharp adds 7
and a flat takes 7 away, so C# is 7 and Db is -5: spellings 12 apart sound alike.
"""

import re
from dataclasses import dataclass

from rtpitch.music.names import note_name, parse_spelling
from rtpitch.public import public

MAX_SIGNS = 7
_PLAIN_SPELLINGS = range(-8, 13)  # Fb to B#: those with no double sharp or flat
_NATURALS = range(-1, 6)
_MINOR_TONIC = 3  # fifths from a major key's tonic up to its relative minor's
# The middle of the twelve spellings that a key uses, above its signature. C major has Eb to G#,
# and A minor has Bb to D#.
_MAJOR_CENTRE = 2.5
_MINOR_CENTRE = 3.5
_KEY = re.compile(r"(.{1,10}?)[ :-]?(m|min|minor|moll|maj|major|dur)?", re.IGNORECASE)


@public
@dataclass(frozen=True, slots=True)
class Key:
    """A major or minor key.

    Attributes:
        sharps: how many its signature has, from -7 to 7. Flats count as negative.
        minor: whether it is the minor key of that signature.
    """

    sharps: int = 0
    minor: bool = False

    def __post_init__(self) -> None:
        if self.sharps not in range(-MAX_SIGNS, MAX_SIGNS + 1):
            raise ValueError(f"a key has at most {MAX_SIGNS} sharps or flats, not {self.sharps}")

    @classmethod
    def parse(cls, text: str, names: str = "english") -> "Key":
        """The key called `text`, such as Bb, Gm or "F# minor". With German `names`, B is B flat."""
        parts = _KEY.fullmatch(text.strip())
        try:
            tonic = parse_spelling(parts[1] if parts else "", names)
        except ValueError:
            raise ValueError(f"{text[:40]!r} is not a key such as Bb, F# or Gm") from None
        mode = (parts and parts[2]) or ""
        minor = mode != "M" and mode.lower() in ("m", "min", "minor", "moll")
        sharps = tonic - _MINOR_TONIC if minor else tonic
        return cls(_writable(sharps, MAX_SIGNS), minor)

    def __str__(self) -> str:
        return note_name(self._tonic_spelling) + ("m" if self.minor else "")

    def name(self, names: str = "english") -> str:
        """Its name in full, such as "Bb major"."""
        return f"{note_name(self._tonic_spelling, names)} {'minor' if self.minor else 'major'}"

    @property
    def tonic(self) -> int:
        """Its first degree, in semitones above C."""
        return pitch_class_of(self._tonic_spelling)

    def transposed(self, semitones: int) -> "Key":
        """The key that much higher, with the simpler of its signatures."""
        if semitones % 12 == 0:
            return self
        return Key(_writable(self.sharps + 7 * semitones % 12, 6), self.minor)

    @property
    def _tonic_spelling(self) -> int:
        return self.sharps + _MINOR_TONIC if self.minor else self.sharps


KEYS = {
    str(key): key
    for minor in (False, True)
    for key in (Key(sharps, minor) for sharps in range(-MAX_SIGNS, MAX_SIGNS + 1))
}
"""Every key by its short name: the majors and then the minors, from seven flats to seven sharps."""


def _writable(sharps: int, most: int) -> int:
    """A signature that sounds the same, and has at most this many signs."""
    while sharps > most:
        sharps -= 12
    while sharps < -most:
        sharps += 12
    return sharps


def pitch_class_of(spelling: int) -> int:
    """The pitch class of a spelling, in semitones above C, from 0 to 11."""
    return 7 * spelling % 12


def spelling_centre(key: Key) -> float:
    """The place on the line of fifths that a key's spellings lie around."""
    return key.sharps + (_MINOR_CENTRE if key.minor else _MAJOR_CENTRE)


def scale_spellings(key: Key) -> list[int]:
    """The notes of a key's scale. A minor key has both of its sevenths."""
    signature = list(range(key.sharps - 1, key.sharps + 6))
    return [*signature, key.sharps + 8] if key.minor else signature


def spellings_in(key: Key) -> tuple[int, ...]:
    """A spelling for each pitch class, from C. Only the key's own notes are B#, Cb, E# or Fb."""
    plain = {pitch_class_of(spelling): spelling for spelling in _NATURALS}
    by_key = [spell_near(pitch_class, spelling_centre(key)) for pitch_class in range(12)]
    scale = scale_spellings(key)
    return tuple(each if each in scale else plain.get(i, each) for i, each in enumerate(by_key))


def spell_near(pitch_class: int, centre: float) -> int:
    """The spelling of a pitch class that is nearest to `centre`, with at most one sharp or flat."""
    spellings = [each for each in _PLAIN_SPELLINGS if pitch_class_of(each) == pitch_class % 12]
    return min(spellings, key=lambda spelling: abs(spelling - centre))

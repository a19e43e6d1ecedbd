"""The open strings of instruments, and the built-in tunings."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from rtpitch.music.names import parse_key
from rtpitch.music.system import Target, TuningSystem
from rtpitch.public import public

MAX_STRINGS = 48
_KEYS = range(21, 109)


class String(NamedTuple):
    """One open string: its note, and by how many cents it is tuned off that."""

    key: int  # written, where middle C is 60
    cents: float = 0.0


@public
@dataclass(frozen=True)
class Tuning:
    """An instrument's strings, which are kept low to high."""

    name: str
    strings: tuple[String, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "strings", tuple(sorted(String(*s) for s in self.strings)))
        if not 1 <= len(self.strings) <= MAX_STRINGS:
            raise ValueError(
                f"a tuning has from 1 to {MAX_STRINGS} strings, not {len(self.strings)}"
            )
        if not all(
            isinstance(key, int) and key in _KEYS and abs(cents) <= 100
            for key, cents in self.strings
        ):
            raise ValueError("a string is a note from A0 to C8, and at most 100 cents off it")

    def __reduce__(self) -> tuple[type["Tuning"], tuple[object, ...]]:
        """Pickle the strings as plain tuples, so that no private class is named."""
        return Tuning, (self.name, tuple(map(tuple, self.strings)))

    def targets(self, system: TuningSystem) -> list[Target]:
        """The name and pitch of each string, from low to high."""
        plain = [system.target(string.key) for string in self.strings]
        return [
            Target(t.name, t.hz * 2 ** (s.cents / 1200))
            for t, s in zip(plain, self.strings, strict=True)
        ]

    def text(self, names: str = "english") -> str:
        """The strings as a tuning file holds them, in English, German or solfege `names`."""
        system = TuningSystem(names=names)
        return "".join(
            f"{system.key_name(key)}{f' {cents:+g}' if cents else ''}\n"
            for key, cents in self.strings
        )


_BUILT_IN = (
    ("guitar", "Guitar", "E2 A2 D3 G3 B3 E4"),
    ("guitar-drop-d", "Guitar, drop D", "D2 A2 D3 G3 B3 E4"),
    ("guitar-dadgad", "Guitar, DADGAD", "D2 A2 D3 G3 A3 D4"),
    ("guitar-open-g", "Guitar, open G", "D2 G2 D3 G3 B3 D4"),
    ("guitar-open-d", "Guitar, open D", "D2 A2 D3 F#3 A3 D4"),
    ("guitar-half-step-down", "Guitar, half step down", "Eb2 Ab2 Db3 Gb3 Bb3 Eb4"),
    ("guitar-whole-step-down", "Guitar, whole step down", "D2 G2 C3 F3 A3 D4"),
    ("guitar-7", "Guitar, seven-string", "B1 E2 A2 D3 G3 B3 E4"),
    ("guitar-12", "Guitar, twelve-string", "E2 E3 A2 A3 D3 D4 G3 G4 B3 B3 E4 E4"),
    ("bass", "Bass", "E1 A1 D2 G2"),
    ("bass-5", "Bass, five-string", "B0 E1 A1 D2 G2"),
    ("bass-6", "Bass, six-string", "B0 E1 A1 D2 G2 C3"),
    ("ukulele", "Ukulele", "G4 C4 E4 A4"),
    ("ukulele-baritone", "Ukulele, baritone", "D3 G3 B3 E4"),
    ("violin", "Violin", "G3 D4 A4 E5"),
    ("viola", "Viola", "C3 G3 D4 A4"),
    ("cello", "Cello", "C2 G2 D3 A3"),
    ("double-bass", "Double bass", "E1 A1 D2 G2"),
    ("mandolin", "Mandolin", "G3 D4 A4 E5"),
    ("banjo", "Banjo", "G4 D3 G3 B3 D4"),
)
STRING_ORDERS = tuple(tuple(map(parse_key, notes.split())) for *_, notes in _BUILT_IN)
"""Each built-in tuning's keys as its players list them, which is not always low to high."""
INSTRUMENTS = MappingProxyType(
    {
        key: Tuning(name, tuple(map(String, keys)))
        for (key, name, _), keys in zip(_BUILT_IN, STRING_ORDERS, strict=True)
    }
)
_WITH_COURSES = INSTRUMENTS["guitar-12"], INSTRUMENTS["mandolin"]


def has_single_strings(tuning: Tuning | None) -> bool:
    """Whether the instrument is known to have one string to a note, and so no unisons.

    A user's tuning is, if it has the notes of a built-in one that is.
    """
    if tuning is None:
        return False
    if tuning in INSTRUMENTS.values():
        return tuning not in _WITH_COURSES
    alike = [other for other in INSTRUMENTS.values() if _keys(other) == _keys(tuning)]
    return bool(alike) and not any(other in _WITH_COURSES for other in alike)


def _keys(tuning: Tuning) -> list[int]:
    return [string.key for string in tuning.strings]

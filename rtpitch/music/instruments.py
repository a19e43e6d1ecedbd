"""The open strings of instruments, built in or from the user's own tuning files."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from rtpitch.music.names import parse_key
from rtpitch.music.system import Target, TuningSystem
from rtpitch.music.textfile import line_error, read_lines

MAX_STRINGS = 48
_KEYS = range(21, 109)


class String(NamedTuple):
    key: int  # written, where middle C is 60
    cents: float = 0.0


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

    def targets(self, system: TuningSystem) -> list[Target]:
        plain = [system.target(string.key) for string in self.strings]
        return [
            Target(t.name, t.hz * 2 ** (s.cents / 1200))
            for t, s in zip(plain, self.strings, strict=True)
        ]

    def text(self) -> str:
        """The strings as a tuning file holds them."""
        return "".join(
            f"{TuningSystem().key_name(key)}{f' {cents:+g}' if cents else ''}\n"
            for key, cents in self.strings
        )


_OFFSET = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+")


def parse_tuning(lines: list[str], name: str, source: object) -> Tuning:
    """Notes, each with an optional offset in cents after it. `source` names the text in errors."""
    strings: list[String] = []
    number = 1
    try:
        for number, line in enumerate(lines, 1):  # noqa: B007 - the error names it
            if title := re.match(r"name\s*[:=](.*)", line, re.IGNORECASE):
                name = title[1].strip() or name
                continue
            bare = False  # whether the last word was a note, which an offset may follow
            line = re.sub(r"(^|\s)#.*|!.*|\bcents?\b|¢", "", line)
            for word in re.findall(r"[-+]?(?:[^\s,;+-]|(?<=[0-9]),(?=[0-9]))+|[-+]", line):
                if bare and _OFFSET.fullmatch(word):
                    strings[-1] = String(strings[-1].key, float(word.replace(",", ".")))
                    bare = False
                else:
                    strings.append(String(parse_key(word[:40])))
                    bare = True
                Tuning(name, tuple(strings))  # checks them while the line is known
        return Tuning(name, tuple(strings))
    except ValueError as error:
        raise line_error(source, number, error) from None


def read_tuning(path: str | os.PathLike[str]) -> Tuning:
    """The tuning in a text file, such as `D2 A2 D3 F#3 -14 A3 D4`, on one line or several.

    Raises:
        TuningFileError: naming the line that is wrong.
    """
    return parse_tuning(read_lines(path), Path(path).stem, path)


INSTRUMENTS = MappingProxyType(
    {
        key: parse_tuning([notes], name, key)
        for key, name, notes in (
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
    }
)

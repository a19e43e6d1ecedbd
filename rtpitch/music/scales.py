"""Temperaments, built in or from Scala files."""

import os
import re
from dataclasses import dataclass
from math import isfinite, log2
from pathlib import Path
from types import MappingProxyType

from rtpitch.music.textfile import line_error, read_lines

_MAX_CENTS = 1e5


@dataclass(frozen=True)
class Scale:
    """Degrees 1 to n in cents above the root, as in a Scala file: the last is the period."""

    name: str
    cents: tuple[float, ...]

    def __post_init__(self) -> None:
        if not all(isfinite(c) and abs(c) < _MAX_CENTS for c in self.cents):
            raise ValueError(f"a scale's degrees must lie within {_MAX_CENTS:g} cents of its root")
        if not self.cents or self.cents[-1] < 1:
            raise ValueError("a scale's last degree is its period, and must be at least 1 cent")


def ratio_cents(ratio: float) -> float:
    return 1200 * log2(ratio)


JUST_RATIOS = (16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8, 2)
_PYTHAGOREAN_COMMA = ratio_cents(3**12 / 2**19)
_SYNTONIC_COMMA = ratio_cents(81 / 80)


def _from_fifths(
    name: str, narrowing: float = 0.0, fifths: tuple[int, ...] = (), lowest: int = -3
) -> Scale:
    """Eleven fifths from `lowest` fifths off the root, pure but for `fifths`.

    Those are counted from the root as 0: on C, 0 is C-G, 1 is G-D and -1 is F-C.
    """
    place = {lowest: 0.0}
    for step in range(lowest, lowest + 11):
        place[step + 1] = place[step] + ratio_cents(3 / 2) - narrowing * (step in fifths)
    return Scale(
        name, (*sorted((c - place[0]) % 1200 for step, c in place.items() if step), 1200.0)
    )


TEMPERAMENTS = MappingProxyType(
    {
        "equal": Scale("Equal", tuple(100.0 * degree for degree in range(1, 13))),
        "just": Scale("Just", tuple(map(ratio_cents, JUST_RATIOS))),
        "pythagorean": _from_fifths("Pythagorean", lowest=-5),
        "meantone": _from_fifths(
            "Quarter-comma meantone", _SYNTONIC_COMMA / 4, tuple(range(-3, 8))
        ),
        "werckmeister3": _from_fifths("Werckmeister III", _PYTHAGOREAN_COMMA / 4, (0, 1, 2, 5)),
        "kirnberger3": _from_fifths("Kirnberger III", _SYNTONIC_COMMA / 4, (0, 1, 2, 3), lowest=-5),
        "vallotti": _from_fifths("Vallotti", _PYTHAGOREAN_COMMA / 6, (-1, 0, 1, 2, 3, 4)),
    }
)

# A value may be followed by anything, unless that looks like more of the number.
_CENTS = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)(?![0-9./]|,[0-9])")
_RATIO = re.compile(r"\+?([0-9]{1,300})(?:\s*/\s*([0-9]{1,300}))?(?![0-9]|\s*/|[.,:]\S)")


def _degree_cents(line: str) -> float:
    if number := _CENTS.match(line):
        return float(number[0])
    if (ratio := _RATIO.match(line)) and int(ratio[1]) and int(ratio[2] or 1):
        return ratio_cents(int(ratio[1]) / int(ratio[2] or 1))
    raise ValueError(
        f"{line[:40]!r} is neither cents with a full stop (701.955) nor a positive ratio (3/2)"
    )


def read_scala(path: str | os.PathLike[str]) -> Scale:
    """The scale in a Scala `.scl` file. One with no notes is its root alone, in every octave.

    Raises:
        TuningFileError: naming the line that is wrong.
    """
    every = read_lines(path)
    lines = [(number, line) for number, line in enumerate(every, 1) if not line.startswith("!")]
    filled = [(number, line) for number, line in lines if line]
    if not filled:
        raise line_error(path, len(every), "the file ends before the number of notes")
    # Blank lines may stand anywhere, so the description is empty only if a count comes first.
    counts = [re.fullmatch(r"([0-9]{1,9})(\s.*|!.*)?", line) for _, line in filled[:2]]
    undescribed = not lines[0][1] and counts[0] is not None
    if undescribed and len(counts) == 2 and counts[1] and counts[0]:
        undescribed = int(counts[0][1]) <= len(filled) - 1 and not (
            counts[0][2] and int(counts[1][1]) == len(filled) - 2
        )
    description = "" if undescribed else filled.pop(0)[1]
    if not filled:
        raise line_error(path, len(every), "the file ends before the number of notes")
    (number, line) = filled[0]
    count = counts[0 if undescribed else 1]
    if not count:
        raise line_error(
            path,
            number,
            f"the number of notes belongs here, after one line of description, not {line[:40]!r}",
        )
    cents = []
    try:
        for number, line in filled[1 : 1 + int(count[1])]:  # noqa: B007 - the error names it
            cents.append(_degree_cents(line))
        if len(cents) < int(count[1]):
            raise ValueError(f"the file ends after {len(cents)} of its {count[1]} notes")
        return Scale(description or Path(path).stem, tuple(cents) or (1200.0,))
    except ValueError as error:
        raise line_error(path, number, error) from None

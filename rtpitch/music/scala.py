"""Reads Scala's scale files: https://www.huygens-fokker.org/scala/scl_format.html"""

import os
import re
from math import ceil, log2
from pathlib import Path

from rtpitch.errors import TuningFileError
from rtpitch.music.scales import Scale
from rtpitch.music.textfile import line_error, read_lines

# A value may be followed by anything, unless that looks like more of the number.
_CENTS = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)(?![0-9/]|[.,][0-9])")
_RATIO = re.compile(r"\+?([0-9]{1,4000}+)(?:\s*+/\s*+([0-9]{1,4000}+))?+(?![0-9]|\s*/|[.,:][0-9])")
_EQUAL_STEPS = re.compile(r"([0-9]{1,9})\s*\\\s*([1-9][0-9]{0,8})")
_COUNT = re.compile(r"([0-9]{1,9})(?![0-9./]|,[0-9])(.*)")
# Its size, three keys, the reference key, that key's frequency, and the degree of its octave.
_MAPPING = re.compile(r"([0-9]{1,4} ){5}[0-9]{2,5}(\.[0-9]*)? [0-9]{1,4}")
_MAPPING_VALUES = 7

_Line = tuple[int, str]


def _degree_cents(line: str) -> float:
    if steps := _EQUAL_STEPS.match(line):
        cents = 1200 * int(steps[1]) / int(steps[2])
        raise ValueError(f"Scala files have no steps such as {steps[0]}: write {cents:.3f}")
    if number := _CENTS.match(line):
        return float(number[0])
    if (ratio := _RATIO.match(line)) and int(ratio[1]) and int(ratio[2] or 1):
        return 1200 * (log2(int(ratio[1])) - log2(int(ratio[2] or 1)))
    raise ValueError(
        f"{line[:40]!r} is neither cents with a full stop (701.955) nor a positive ratio (3/2)"
    )


def _period(cents: list[float]) -> float:
    """The cents after which a scale repeats: its last degree, or whole octaves if that is 1/1."""
    if abs(cents[-1]) >= 1:
        return abs(cents[-1])
    span = min(max(cents) - min(cents), 1e9)
    return 1200.0 * max(ceil(span / 1200 - 1e-6), 1)


def _is_mapping(filled: list[_Line]) -> bool:
    values = [re.split(r"[\s!]", line, maxsplit=1)[0] for _, line in filled[:_MAPPING_VALUES]]
    return bool(_MAPPING.fullmatch(" ".join(values))) and int(values[1]) != len(filled) - 2


def _lacks_description(filled: list[_Line]) -> bool:
    """Whether a file's opening blank line is an empty description, so that a count comes next."""
    first = _COUNT.fullmatch(filled[0][1])
    second = _COUNT.fullmatch(filled[1][1]) if len(filled) > 1 else None
    if not first or not second:
        return bool(first)
    second_counts_the_rest = bool(first[2]) and int(second[1]) == len(filled) - 2
    return int(first[1]) <= len(filled) - 1 and not second_counts_the_rest


def read_scala(path: str | os.PathLike[str]) -> Scale:
    """The scale in a Scala `.scl` file. One with no notes is its root alone, in every octave.

    Raises:
        TuningFileError: naming the line that is wrong.
    """
    every = read_lines(path)
    lines = [(number, line) for number, line in enumerate(every, 1) if not line.startswith("!")]
    filled = [(number, line) for number, line in lines if line]
    if Path(path).suffix.lower() == ".kbm" or _is_mapping(filled):
        raise TuningFileError(
            f"{path} is a keyboard mapping (.kbm), which holds no scale. Give its .scl file."
        )
    description = ""
    if filled and (lines[0][1] or not _lacks_description(filled)):
        description = filled.pop(0)[1]
    if not filled:
        raise line_error(path, len(every), "the file ends before the number of notes")
    number, line = filled[0]
    if not (count := _COUNT.fullmatch(line)):
        cause = (
            f"the number of notes belongs here, after one line of description, not {line[:40]!r}"
        )
        raise line_error(path, number, cause)
    cents = []
    try:
        for number, line in filled[1 : 1 + int(count[1])]:  # noqa: B007 - the error names it
            cents.append(_degree_cents(line))
        if len(cents) < int(count[1]):
            raise ValueError(f"the file ends after {len(cents)} of its {count[1]} notes")
        return Scale(description or Path(path).stem, (*cents[:-1], _period(cents or [0.0])))
    except ValueError as error:
        raise line_error(path, number, error) from None

"""Converts what is typed after a flag into its value."""

import argparse
import difflib
import math
import re
from collections.abc import Callable, Iterable

from rtpitch.export.formats import QUANTIZE_STEPS

AUTO = "auto"


def plain_number(text: str, unit: str = "") -> str:
    """Rewrite a typed number for Python to parse: drop its unit, and turn a comma into a point."""
    bare = text.strip().lower().removesuffix(unit.lower()).strip()
    return bare.replace(",", ".").replace("−", "-")


def word(text: str) -> str:
    """Normalise a typed word to match a flag's choices: trimmed, lower case, and with e for è."""
    return text.strip().lower().replace("è", "e")


def suggestion(text: str, known: Iterable[str]) -> str:
    """A sentence that suggests the one of `known` that is like `text`, or "" if none is."""
    known = list(known)
    typed = text[:60].lower()
    close = [each for each in known if each.startswith(typed) and len(typed.strip("-")) > 1]
    close += difflib.get_close_matches(typed, known, 1, 0.7)
    return f"Did you mean {close[0]}? " if close else ""


def number(
    kind: type[int] | type[float], low: float, high: float = math.inf, unit: str = ""
) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(plain_number(text, unit))
            valid = low <= value <= high and math.isfinite(value)
        except (ValueError, OverflowError):
            valid = False
        if not valid:
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            noun = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is not {noun} {bounds}")
        return value

    return convert


def seconds(high: float) -> Callable[[str], float]:
    """Make a parser for a duration of up to `high` seconds, which also takes forms like 80ms."""

    def convert(text: str) -> float:
        if text.strip().lower().endswith("ms"):
            return number(float, 0, 1000 * high, "ms")(text) / 1000
        return number(float, 0, high, "s")(text)

    return convert


def time(text: str) -> float:
    plain = plain_number(text, "s")
    if not re.fullmatch(r"([0-9]+:){0,2}([0-9]+(\.[0-9]*)?|\.[0-9]+)", plain):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 75.5 or 1:15.5")
    return sum(float(part) * 60**i for i, part in enumerate(reversed(plain.split(":"))))


def note_value(text: str) -> int:
    """Parse a note value into how many of it make a whole note: 16 for "1/16"."""
    steps = text.strip().removeprefix("1/")
    if steps not in map(str, QUANTIZE_STEPS):
        values = ", ".join(f"1/{each}" for each in QUANTIZE_STEPS)
        raise argparse.ArgumentTypeError(f"{text!r} is not one of the note values {values}")
    return int(steps)


def address(text: str) -> tuple[str, int]:
    parts = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", text)
    if not parts or not 0 < int(parts[2]) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not an address such as localhost:9000")
    return parts[1], int(parts[2])

"""What is typed after a flag, into its value."""

import argparse
import math
import re
from collections.abc import Callable


def number(
    kind: type[int] | type[float], low: float, high: float = math.inf
) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not (low <= value <= high and math.isfinite(value)):
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a {'whole ' * (kind is int)}number {bounds}"
            )
        return value

    return convert


def time(text: str) -> float:
    if not re.fullmatch(r"([0-9]+:){0,2}[0-9]*\.?[0-9]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 75.5 or 1:15.5")
    return sum(float(part) * 60**i for i, part in enumerate(reversed(text.split(":"))))


def address(text: str) -> tuple[str, int]:
    parts = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", text)
    if not parts or not 0 < int(parts[2]) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not an address such as localhost:9000")
    return parts[1], int(parts[2])

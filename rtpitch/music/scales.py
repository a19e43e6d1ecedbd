"""Scales, and the built-in temperaments."""

from dataclasses import dataclass
from math import isfinite, log2
from types import MappingProxyType

from rtpitch.public import public

_MAX_CENTS = 1e5


@public
@dataclass(frozen=True)
class Scale:
    """A scale or temperament: each degree in cents above the root. The last is its period."""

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
    """Build a temperament from a chain of eleven fifths, starting `lowest` fifths from the root.

    All are pure except `fifths`, which are made narrower by `narrowing` cents. They are counted
    from the root as 0: on C, 0 is C-G, 1 is G-D and -1 is F-C.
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

"""Time signatures, and the range of tempi. Importing this loads no numerical library."""

import re
from dataclasses import dataclass
from fractions import Fraction

from rtpitch.public import public

LOWEST_TEMPO = 10.0
HIGHEST_TEMPO = 500.0
MAX_COUNT = 24
_UNITS = (2, 4, 8, 16)
_SYMBOLS = {"c": "4/4", "c|": "2/2"}


@public
@dataclass(frozen=True, slots=True)
class Metre:
    """A time signature: a bar holds `count` notes of the value 1/`unit`."""

    count: int = 4
    unit: int = 4

    def __post_init__(self) -> None:
        if self.count not in range(1, MAX_COUNT + 1) or self.unit not in _UNITS:
            raise ValueError(
                f"a metre has 1 to {MAX_COUNT} halves, quarters, eighths or sixteenths, not {self}"
            )

    @classmethod
    def parse(cls, text: str) -> "Metre":
        """The metre that is written as `text`, such as 3/4 or 6/8. A bare 3 is 3/4."""
        plain = text.strip().lower()
        parts = re.fullmatch(r"([0-9]{1,3})(?: ?/ ?([0-9]{1,3}))?", _SYMBOLS.get(plain, plain))
        if not parts:
            raise ValueError(f"{text[:40]!r} is not a metre such as 3/4 or 6/8")
        return cls(int(parts[1]), int(parts[2] or 4))

    def __str__(self) -> str:
        return f"{self.count}/{self.unit}"

    @property
    def is_compound(self) -> bool:
        """Whether its beat is a dotted note that divides in three, as in 6/8."""
        return self.count > 3 and self.count % 3 == 0

    @property
    def beats(self) -> int:
        """How many beats a bar has: 3 in 3/4, and 2 in 6/8."""
        return self.count // 3 if self.is_compound else self.count

    @property
    def beat_quarters(self) -> Fraction:
        """The length of a beat, in quarter notes."""
        return Fraction(4 * self.count, self.unit * self.beats)

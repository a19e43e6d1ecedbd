"""What the tuner is asked, and what it answers."""

from dataclasses import dataclass
from itertools import combinations

from rtpitch.music.instruments import Tuning
from rtpitch.music.scales import JUST_RATIOS, ratio_cents
from rtpitch.music.system import Target, TuningSystem

MODES = ("note", "strum", "chord")
_INTERVALS = (
    "octave", "minor 2nd", "major 2nd", "minor 3rd", "major 3rd", "4th",
    "tritone", "5th", "minor 6th", "major 6th", "minor 7th", "major 7th",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class TunerSettings:
    """What to read, and against what.

    Attributes:
        mode: "note" for the last note played, "strum" for every string, or "chord".
        tuning: the strings to aim at; None is chromatic. A strum needs one.
        string: locks a note's target to this one of the tuning's strings, from 0 for the lowest.
    """

    mode: str = "note"
    tuning: Tuning | None = None
    string: int | None = None
    system: TuningSystem = TuningSystem()  # noqa: RUF009 - it is frozen

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(MODES)}, not {self.mode!r}")
        if self.tuning is None and (self.mode == "strum" or self.string is not None):
            raise ValueError("a strum, or a lock on one string, needs an instrument")
        if self.tuning and self.string not in (None, *range(len(self.tuning.strings))):
            raise ValueError(f"{self.tuning.name} has only {len(self.tuning.strings)} strings")

    def targets(self) -> list[Target]:
        """The strings, low to high."""
        return self.tuning.targets(self.system) if self.tuning else []

    def target_for(self, hz: float) -> Target:
        if self.tuning is None or self.mode == "chord":
            return self.system.nearest(hz)
        if self.string is not None:
            return self.targets()[self.string]
        return min(self.targets(), key=lambda target: abs(target.cents(hz)))


@dataclass(frozen=True)
class Reading:
    """One note or string.

    Attributes:
        hz: its first partial, or None for a string that is not heard.
        certain: false while a reading is rough, is held after the sound has gone, or cannot be
            told from another string's partial.
        phase: the turns, from 0 to 1, by which the sound leads a tone at the target. It moves as
            a strobe does. Only a single note has one.
    """

    target: Target
    hz: float | None
    certain: bool
    phase: float | None = None

    @property
    def cents(self) -> float | None:
        """Above the target."""
        return None if self.hz is None else self.target.cents(self.hz)


@dataclass(frozen=True)
class Interval:
    """Two notes of a chord, and the cents by which they are wider than they might be."""

    low: str
    high: str
    name: str
    from_pure: float
    from_temperament: float


@dataclass(frozen=True)
class TunerUpdate:
    """The readings, low to high, from the audio up to `time`; and a chord's intervals."""

    time: float
    readings: tuple[Reading, ...]
    intervals: tuple[Interval, ...] = ()


def intervals_among(readings: tuple[Reading, ...]) -> tuple[Interval, ...]:
    found = []
    for low, high in combinations(readings, 2):
        if low.hz and high.hz:
            cents = ratio_cents(high.hz / low.hz)
            tempered = ratio_cents(high.target.hz / low.target.hz)
            octaves, semitones = divmod(round(cents / 100), 12)
            pure = 1200 * octaves + ratio_cents((1, *JUST_RATIOS)[semitones])
            found.append(
                Interval(
                    low.target.name,
                    high.target.name,
                    _INTERVALS[semitones],
                    cents - pure,
                    cents - tempered,
                )
            )
    return tuple(found)

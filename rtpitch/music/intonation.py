"""How in tune a performance is: each note name's average error, and the drift of the whole."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from rtpitch.music.drift import Array, Drift, TuningCurve
from rtpitch.music.system import Target, TuningSystem
from rtpitch.public import public
from rtpitch.tracking.notes.note import Note


@public
@dataclass(frozen=True, slots=True)
class Habit:
    """How sharp or flat one note name, with its octave, was played over a whole performance.

    Attributes:
        count, seconds: how many times, and for how long in all.
        mean_cents: above the target. Each time counts by its length.
        spread_cents: the standard deviation from one time to another, which no vibrato widens.
    """

    target: Target
    count: int
    seconds: float
    mean_cents: float
    spread_cents: float


class _Moments(NamedTuple):
    notes: int = 0
    seconds: float = 0.0
    cents: float = 0.0  # summed over those seconds
    squared_cents: float = 0.0


@public
class Intonation:
    """How in tune some notes are. It takes them in any order, in memory that does not grow."""

    def __init__(self, system: TuningSystem | None = None) -> None:
        self._system = system or TuningSystem()
        degrees = self._system.temperament.cents
        self._curve = TuningCurve(min(degrees[-1] / len(degrees), 100))
        self._moments: dict[Target, _Moments] = {}

    def add(self, notes: Iterable[Note]) -> None:
        """Add these notes to the statistics."""
        for note in notes:
            seconds = note.end - note.start
            if seconds <= 0 or not note.is_measured:
                continue
            target = self._system.nearest(note.named_hz)
            cents = target.cents(note.hz)
            before = self._moments.get(target, _Moments())
            self._moments[target] = _Moments(
                before.notes + 1,
                before.seconds + seconds,
                before.cents + seconds * cents,
                before.squared_cents + seconds * cents**2,
            )
            self._curve.add(note.start, note.end, cents)

    def habits(self) -> list[Habit]:
        """A habit for each note name that was played, from low to high."""
        habits = []
        for target, moments in self._moments.items():
            mean = moments.cents / moments.seconds
            spread = sqrt(max(moments.squared_cents / moments.seconds - mean**2, 0))
            habits.append(Habit(target, moments.notes, moments.seconds, mean, spread))
        return sorted(habits, key=lambda habit: habit.target.hz)

    def curve(self) -> tuple[Array, Array]:
        """Times in seconds, and the cents by which the tuning is then above the system's.

        It starts within a quarter tone of 0, and again after a rest of ten seconds. It has no
        points where the notes are too few or keep to no tuning.
        """
        passages = self._curve.passages()
        times = np.concatenate([[], *(passage.times for passage in passages)])
        cents = np.concatenate([[], *(passage.cents for passage in passages)])
        return times, cents

    def drift(self) -> Drift | None:
        """The largest change from a passage's start to its end, if it is sure and over 20 cents."""
        drifts = [passage.drift for passage in self._curve.passages() if passage.drift]
        return max(drifts, key=lambda drift: abs(drift.cents), default=None)

    def a4(self) -> float | None:
        """The A that the notes are tuned to on average, in Hz; or None if they keep to none."""
        cents = float(self.curve()[1].mean()) if self.drift() else self._curve.mean_cents()
        return None if cents is None else self._system.a4 * 2 ** (cents / 1200)

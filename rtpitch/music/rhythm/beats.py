"""A recording's beats, and the musical time that they define."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.music.rhythm.metre import Metre
from rtpitch.public import public

LEAST_BEAT_S = 0.05
_PAUSE = 1.6  # a beat this many times as long as those around it is held, as under a fermata
_NEIGHBOURS = 4  # on each side, that give the tempo around a beat


@public
@dataclass(frozen=True)
class Beats:
    """The beats of a recording, and how they make bars.

    Attributes:
        times: in seconds. There are at least two.
        places: each beat's place in its bar, from 1. A bar may be shorter or longer than the rest.
        metre: the time signature. In 6/8 a beat is a dotted quarter, and a bar has two.
    """

    times: tuple[float, ...]
    places: tuple[int, ...]
    metre: Metre = Metre()  # noqa: RUF009 - it is immutable

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", tuple(map(float, self.times)))
        object.__setattr__(self, "places", tuple(map(int, self.places)))
        if len(self.times) < 2 or len(self.places) != len(self.times):
            raise ValueError("there must be at least two beats, and a place for each")
        if not all(map(isfinite, self.times)) or np.diff(self.times).min() < LEAST_BEAT_S - 1e-6:
            raise ValueError(f"each beat must come at least {LEAST_BEAT_S} s after the last")
        if self.places[0] < 1 or any(b not in (1, a + 1) for a, b in pairwise(self.places)):
            raise ValueError("the places in each bar must count up from 1")

    @classmethod
    def steady(
        cls, tempo: float, start_s: float, end_s: float, metre: Metre | None = None
    ) -> "Beats":
        """Beats at a fixed number a minute, from a bar that begins at `start_s`."""
        metre = metre or Metre()
        numbers = np.arange(max(int((end_s - start_s) * tempo / 60) + 1, 2))
        times = start_s + numbers * 60 / tempo
        return cls(tuple(times), tuple(numbers % metre.beats + 1), metre)

    @cached_property
    def tempo(self) -> float:
        """The usual number of beats a minute, without the pauses."""
        return float(60 / np.mean(np.diff(self.times)[~held_beats(self)]))

    def position(self, time_s: ArrayLike) -> NDArray[np.float64]:
        """How many beats after the first each time is. Beyond the ends the tempo carries on."""
        return _extrapolate(time_s, self._line[0], self._line[1])

    def time(self, position: ArrayLike) -> NDArray[np.float64]:
        """The time in seconds of each `position`."""
        return _extrapolate(position, self._line[1], self._line[0])

    @cached_property
    def _line(self) -> NDArray[np.float64]:
        """The times and the numbers of the beats, with one more beat beyond each end."""
        periods = usual_periods(np.array(self.times))
        times = [self.times[0] - periods[0], *self.times, self.times[-1] + periods[-1]]
        return np.array([times, np.arange(-1, len(self.times) + 1)])


@dataclass(frozen=True)
class CorrectedBeats:
    """Beats, and what the user has fixed about them.

    Attributes:
        pins: the times of the beats that the user placed. They stay when others move.
        downbeats: the times at which the user said that a bar starts.
        metre_chosen: whether the metre is the user's.
    """

    beats: Beats
    pins: tuple[float, ...] = ()
    downbeats: tuple[float, ...] = ()
    metre_chosen: bool = False


def _extrapolate(
    x: ArrayLike, xs: NDArray[np.float64], ys: NDArray[np.float64]
) -> NDArray[np.float64]:
    x = np.asarray(x, float)
    i = (np.searchsorted(xs, x) - 1).clip(0, len(xs) - 2)
    return ys[i] + (x - xs[i]) * (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i])


def usual_periods(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each beat but the last, the median length of the beats around it."""
    padded = np.pad(np.diff(times), _NEIGHBOURS, "reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)


def held_beats(beats: Beats) -> NDArray[np.bool_]:
    """For each beat but the last, whether the music pauses on it."""
    times = np.array(beats.times)
    return np.diff(times) > _PAUSE * usual_periods(times)


def bar_lines(beats: Beats, first: float, last: float) -> list[int]:
    """The positions at which bars begin, from at or before `first` until at or after `last`."""
    size = beats.metre.beats
    lines = sorted({number + 1 - place for number, place in enumerate(beats.places)})
    lines.append(lines[-1] + max(size, beats.places[-1]))
    earlier = range(lines[0] - size, int(np.floor(first)) - size, -size)
    later = range(lines[-1] + size, int(np.ceil(last)) + size, size)
    lines = [*reversed(earlier), *lines, *later]
    begin = max(line for line in lines if line <= first)
    end = min(line for line in lines if line >= last and line > begin)
    return [line for line in lines if begin <= line <= end]

"""How a MIDI file's ticks stand for time: at one tempo, or following a recording's beats."""

from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import Protocol

import mido
import numpy as np

from rtpitch.export.formats import DEFAULT_TEMPO
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beats import Beats, bar_lines
from rtpitch.music.rhythm.metre import Metre

_MILLISECOND_TICKS = 500  # to a quarter note, at the default tempo
_NOTATION_TICKS = 960  # to a quarter note, which every step of the grid divides
_LONGEST_QUARTER_S = 16.0  # a file cannot hold a slower tempo
_SHORTEST_LEAD_IN = Fraction(1, 8)  # of a quarter note

Timed = tuple[int, mido.MetaMessage]


class TempoMap(Protocol):
    """The tempi of a MIDI file.

    Attributes:
        quarter: the ticks in a quarter note.
        messages: the tempi and the signatures, each with its tick, in order.
    """

    quarter: int
    messages: list[Timed]

    def tick(self, time_s: float) -> float:
        """Where a time in the recording lies in the file."""

    def snap(self, tick: float, step: int) -> int:
        """The nearest tick on a grid of this step."""


class FixedTempoMap:
    """A tempo map with one tempo, in quarter notes a minute.

    A `grid`, if given, says where those quarter notes lie in the recording.
    """

    def __init__(
        self, tempo: float | None, grid: Beats | None, metre: Metre | None, key: Key | None
    ) -> None:
        microseconds = mido.bpm2tempo(tempo or DEFAULT_TEMPO)
        self.quarter = _NOTATION_TICKS if tempo or grid else _MILLISECOND_TICKS
        self.messages: list[Timed] = [(0, mido.MetaMessage("set_tempo", tempo=microseconds))]
        if metre:
            self.messages.append((0, _time_signature(metre.count, metre.unit)))
        self.messages += _key_signature(key)
        self._ticks_per_s = self.quarter * 1e6 / microseconds
        self._grid = grid

    def tick(self, time_s: float) -> float:
        if self._grid:
            return float(self._grid.position(time_s)) * self.quarter
        return time_s * self._ticks_per_s

    def snap(self, tick: float, step: int) -> int:
        return max(round(tick / step) * step, 0)


class BeatTempoMap:
    """A tempo for each beat, so that bar lines fall on the music and every note keeps its time.

    What comes before the first bar line is a bar of its own length.
    """

    def __init__(self, beats: Beats, key: Key | None) -> None:
        self.quarter = _NOTATION_TICKS
        beat = int(beats.metre.beat_quarters * self.quarter)
        # Whole beats reach back towards the start of the recording, and a lead-in does the rest.
        numbers = np.arange(ceil(beats.position(0.0) - 1e-6), len(beats.times) + 1)
        lines = set(bar_lines(beats, numbers[0], numbers[-1]))
        times = beats.time(numbers).tolist()
        lead_in = Fraction(times[0] / (times[1] - times[0])) * beats.metre.beat_quarters
        tick = int(round(lead_in / _SHORTEST_LEAD_IN) * _SHORTEST_LEAD_IN * self.quarter)
        self._times = [0.0, times[0]] if tick else [0.0]
        self._ticks = [0, tick] if tick else [0]
        self._bars = [0]
        for number, end_s in zip(numbers.tolist(), times[1:], strict=False):
            if number in lines and tick:
                self._bars.append(tick)
            quarters = (end_s - self._times[-1]) / _LONGEST_QUARTER_S
            tick += beat * ceil(quarters * self.quarter / beat)  # a long pause takes more beats
            self._times.append(end_s)
            self._ticks.append(tick)
        last_bar = beats.metre.beats * beat
        self._bars.append(self._bars[-1] + last_bar if len(self._bars) > 1 else max(tick, last_bar))
        messages = [*self._signatures(beats.metre), *_key_signature(key), *self._tempi()]
        self.messages = sorted(messages, key=lambda timed: timed[0])
        self._line = np.array([self._times, self._ticks], float)

    def tick(self, time_s: float) -> float:
        times, ticks = self._line
        i = min(max(int(times.searchsorted(time_s)), 1), len(times) - 1)
        slope = (ticks[i] - ticks[i - 1]) / (times[i] - times[i - 1])
        return float(ticks[i] + (time_s - times[i]) * slope)

    def snap(self, tick: float, step: int) -> int:
        line = self._bars[max(bisect_right(self._bars, tick) - 1, 0)]
        if line == 0 and len(self._bars) > 2:  # an upbeat counts back from the first bar line
            line = self._bars[1]
        return max(line + round((tick - line) / step) * step, 0)

    def _tempi(self) -> list[Timed]:
        tempi = np.diff(self._times) / np.diff(self._ticks) * self.quarter * 1e6
        return [
            (tick, mido.MetaMessage("set_tempo", tempo=round(tempo)))
            for tick, tempo in zip(self._ticks, tempi.tolist(), strict=False)
        ]

    def _signatures(self, metre: Metre) -> list[Timed]:
        messages = []
        last_length = 0
        for start, end in pairwise(self._bars):
            if end - start != last_length:
                last_length = end - start
                count = Fraction(last_length * metre.unit, 4 * self.quarter)
                unit = metre.unit * count.denominator
                messages.append((start, _time_signature(min(count.numerator, 255), unit)))
        return messages


def _time_signature(count: int, unit: int) -> mido.MetaMessage:
    return mido.MetaMessage("time_signature", numerator=count, denominator=unit)


def _key_signature(key: Key | None) -> list[Timed]:
    return [(0, mido.MetaMessage("key_signature", key=str(key)))] if key else []

"""Finds candidate beat sequences (pulses) in a recording, and the features that rank them.

A pulse is the best path of beats near one tempo, in one manner of keeping time.
"""

from collections.abc import Sequence
from functools import cache
from math import tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from rtpitch.music.note_table import Doubles, nearest
from rtpitch.music.rhythm import weights as fitted
from rtpitch.music.rhythm.attacks import Attacks, weigh
from rtpitch.tracking.beat_path import PHASES, PathCosts, best_path

# Where attacks fall within a beat that divides in two, and in three. Players lengthen the short
# note of a lilting rhythm, which puts it at 0.62.
_IN_TWOS = {0: 0.05, 1 / 2: 0.6, 1 / 4: 0.14, 3 / 4: 0.21}
_IN_THREES = {0: 0.05, 1 / 3: 0.3, 2 / 3: 0.27, 0.62: 0.18, 1 / 6: 0.05, 1 / 2: 0.07, 5 / 6: 0.08}
_STRAY_SHARE = 0.2  # of attacks, that fall anywhere
_THREES_PRICE = 0.2
_BEAT_REWARD = 0.675  # added to every attack's accent and weight
_PIN_REACH_S = 0.07  # attacks this near a pinned beat give way to it
_SPREAD_BEATS = 0.1  # a ragged chord's attacks lie about this near its beat
_ON_LINE_S = 0.05
_WHEN_EXACT = ("roughness", "spread", "density squared", "slowness squared", "metronomic")
_WHEN_UNPITCHED = (
    "even",
    "slowness squared",
    "flux",
    "backbeat",
    "change on beats",
    "accent between",
)


class Manner(NamedTuple):
    """A style of keeping time, such as rubato or metronomic.

    `error_s` and `error_beats` are the two parts of an attack's usual timing error. They are
    standard deviations, so they add as variances.
    """

    costs: PathCosts
    error_s: float
    error_beats: float
    metronomic: bool = False


RUBATO = Manner(PathCosts(1.7, 4.5, 2.0, 15.0, 0.05, 0.025, 3.0, 0.68), 0.03, 0.034)
EVEN = Manner(PathCosts(1.7, 6.0, 2.0, 15.0, 0.025, 0.02, 4.0, 0.35), 0.03, 0.034)
METRONOMIC = Manner(PathCosts(1.0, 15.0, 2.0, 10.0, 0.008, 0.015, 8.0, 0.2), 0.02, 0.015, True)
MANNERS = RUBATO, EVEN, METRONOMIC


class Pulse(NamedTuple):
    """A sequence of beats. `attacks` has the number of each one's attack, or -1 if it has none."""

    times: Doubles
    attacks: NDArray[np.intp]
    manner: Manner

    def between(self, start_s: float, stop_s: float) -> "Pulse":
        first, stop = self.times.searchsorted([start_s, stop_s])
        return Pulse(self.times[first:stop], self.attacks[first:stop], self.manner)


@cache
def _fits(error_s: float, error_beats: float) -> Doubles:
    """A table for `best_path` of the log likelihood ratio of an attack at each phase of a beat.

    The ratio is to chance. The axes are the beat's period, its division (twos or threes) and the
    phase.
    """
    periods_s = np.arange(1, 21)[:, None] / 10
    spread = np.hypot(error_s / periods_s, error_beats)
    tables = []
    for shares, price in (_IN_TWOS, 0), (_IN_THREES, _THREES_PRICE):
        density = np.zeros((len(periods_s), PHASES))
        for phase, share in shares.items():
            distances = (np.arange(PHASES) / PHASES - phase + 0.5) % 1 - 0.5
            density += share * np.exp(-0.5 * (distances / spread) ** 2) / spread / np.sqrt(tau)
        tables.append(np.log(_STRAY_SHARE + (1 - _STRAY_SHARE) * density) - price)
    return np.stack(tables, axis=1)


def division_fits(attacks: Attacks, times: Doubles) -> tuple[float, float]:
    """How well the attacks between some beats divide them in two, and in three.

    Each score is divided by the total weight of the attacks.
    """
    inside = slice(*attacks.times.searchsorted([times[0], times[-1]]))
    phases = np.interp(attacks.times[inside], times, np.arange(len(times))) % 1
    table = _fits(RUBATO.error_s, RUBATO.error_beats)[min(int(10 * np.median(np.diff(times))), 19)]
    between = attacks.weights[inside] * (np.abs(phases - 0.5) < 0.4)
    totals = table[:, np.round(phases * PHASES).astype(int) % PHASES] @ between
    in_twos, in_threes = totals / (attacks.weights[inside].sum() + 1e-9)
    return in_twos, in_threes


def _alternation(values: Doubles) -> float:
    """From -1 to 1, how much more alike the values are two apart than next to each other."""
    values = values - values.mean()
    return (values[2:] @ values[:-2] - values[1:] @ values[:-1]) / (2 * values @ values + 1)


class PulseFinder:
    """Finds and describes the pulses of some attacks, of which there must be at least one."""

    def __init__(self, attacks: Attacks) -> None:
        self.attacks = attacks
        self._harmonic = weigh(attacks.cues, fitted.HARMONIC_ACCENT)
        self._percussive = weigh(attacks.cues, fitted.PERCUSSIVE_ACCENT)
        bass, treble = (
            attacks.cues[f"{band} flux, against the bar"] for band in ("bass", "treble")
        )
        self._flux = bass + treble
        self._kick = bass - treble  # high for a bass drum, and low for a snare

    def follow(
        self,
        periods_s: Doubles | float,
        manner: Manner,
        pins: Sequence[float] | Doubles = (),
        bonus: Doubles | float = 0.0,
    ) -> Pulse:
        """The best pulse near a period, or near one for each attack, through all the `pins`.

        `bonus` is added to each attack's reward for being on a beat.
        """
        times, weights = self.attacks.times, self.attacks.weights
        accents = self._percussive if manner.metronomic else self._harmonic
        columns = [times, accents + weights + _BEAT_REWARD + bonus, weights, periods_s + 0 * times]
        numbers = np.arange(len(times))
        if len(pins):
            pinned = np.sort(pins)
            free = np.abs(pinned[nearest(pinned, times)] - times) > _PIN_REACH_S
            added = [pinned, 0 * pinned, 0 * pinned, np.interp(pinned, times, columns[3])]
            order = np.r_[times[free], pinned].argsort()
            columns = [
                np.r_[old[free], new][order] for old, new in zip(columns, added, strict=True)
            ]
            numbers = np.r_[numbers[free], np.full(len(pinned), -1)][order]
        fits = _fits(manner.error_s, manner.error_beats)
        times, rewards, weights, periods = columns
        on, counts = best_path(times, rewards, weights, periods, numbers < 0, fits, manner.costs)
        places = np.maximum(counts, 1).cumsum() - 1
        of_beats = np.full(places[-1] + 1, -1)
        of_beats[places] = numbers[on]
        return Pulse(np.interp(np.arange(len(of_beats)), places, times[on]), of_beats, manner)

    def polished(self, pulse: Pulse) -> Doubles:
        """A pulse's times, evened out if it is metronomic, or else at the middles of its chords."""
        times = pulse.times
        if len(times) < 5:
            return times
        if pulse.manner.metronomic:
            even = np.r_[times[:2], np.convolve(times, np.full(5, 1 / 5), "valid"), times[-2:]]
            return np.where(np.abs(even - times) < _ON_LINE_S, even, times)
        beat_of = nearest(times, self.attacks.times)
        errors = self.attacks.times - times[beat_of]
        spread_s = _SPREAD_BEATS * np.median(np.diff(times))
        shares = self.attacks.weights * np.exp(-0.5 * (errors / spread_s) ** 2)
        pulls, totals = (np.bincount(beat_of, x, len(times)) for x in (shares * errors, shares))
        return times + pulls / (totals + 0.1)

    def describe(
        self, pulses: Sequence[Pulse], start_s: float, stop_s: float
    ) -> dict[str, Doubles]:
        """The features of each pulse between two times, by name. Each pulse needs three beats."""
        inside = slice(*self.attacks.times.searchsorted([start_s, stop_s]))
        rows = [self._describe(pulse, inside) for pulse in pulses]
        cues = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        # If some pulse keeps time like a machine, an uneven one is unlikely to be the beat.
        exact = cues["metronomic"] * (cues["spread"] < 0.025) * (np.abs(cues["slowness"]) < 0.8)
        machine = np.clip(((exact * cues["even"] * cues["struck"]).max() - 0.4) / 0.3, 0, 1)
        for name in _WHEN_EXACT:
            cues[f"{name}, if exact"] = machine * cues[name]
        weights = self.attacks.weights[inside]
        unpitched = weights @ (self.attacks.cues["notes"][inside] == 0) / (weights.sum() + 1e-9)
        for name in _WHEN_UNPITCHED:
            cues[f"{name}, if unpitched"] = min(unpitched / 0.2, 1) * cues[name]
        return cues

    def _describe(self, pulse: Pulse, inside: slice) -> dict[str, float]:
        times, struck = pulse.times, pulse.attacks[pulse.attacks >= 0]
        count = len(times)
        periods = np.diff(times)
        period = float(np.median(periods))
        changes = np.abs(np.diff(np.log(periods)))
        spread = np.minimum(np.abs(np.log(periods / period)), 0.4).mean()
        slowness = np.log(period / 0.55)
        weights = self.attacks.weights
        density = np.log((weights[inside].sum() + 1) / count)
        others = np.setdiff1d(np.arange(*self.attacks.times.searchsorted(times[[0, -1]])), struck)
        beat_of, phases = np.divmod(np.interp(self.attacks.times[others], times, range(count)), 1)
        strongest = np.zeros(count)
        np.maximum.at(strongest, beat_of.astype(int), expit(self._harmonic[others]))
        caught = expit(self._percussive[struck]).sum()
        in_twos, in_threes = division_fits(self.attacks, times)
        flux, kick = np.zeros((2, count))
        flux[pulse.attacks >= 0] = self._flux[struck]
        kick[pulse.attacks >= 0] = self._kick[struck]
        middles = times[:-1] + periods / 2
        change = self.attacks.chromagram.change
        return {
            "metronomic": pulse.manner.metronomic,
            "slowness": slowness,
            "slowness squared": slowness**2,
            "flux": flux.mean()
            - weights[others] @ self._flux[others] / (weights[others].sum() + 1),
            "alternation": _alternation(flux),
            "backbeat": _alternation(kick),
            "very fast": max(-slowness - 0.45, 0),
            "density": density,
            "density squared": density**2,
            "roughness": np.log(np.minimum(changes, 0.3).mean() + 0.01),
            "even": (changes < 0.04).mean(),
            "spread": spread,
            "log spread": np.log(spread + 0.01),
            "struck": len(struck) / count,
            "weight": weights[struck].sum() / count,
            "accent": caught / count,
            "share of accents": caught / (expit(self._percussive[inside]).sum() + 1e-9),
            "accent between": strongest.mean(),
            "divided": (strongest > 0).mean(),
            "fit": max(in_twos, in_threes),
            "in threes": max(in_threes - in_twos, 0),
            "halves": weights[others] @ (np.abs(phases - 0.5) < 0.07) / count,
            "thirds": weights[others] @ (np.abs(np.abs(phases - 0.5) - 1 / 6) < 0.07) / count,
            "change by beats": change(times[:-2], times[1:-1], times[2:]).mean(),
            "change on beats": change(middles[:-1], times[1:-1], middles[1:]).mean(),
            "change between": change(times[:-1], middles, times[1:]).mean(),
        }

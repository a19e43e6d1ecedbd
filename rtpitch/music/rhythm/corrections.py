"""The user's corrections to the beats, and how the other beats follow them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtpitch.music.note_table import Doubles, nearest
from rtpitch.music.rhythm import weights as fitted
from rtpitch.music.rhythm.attacks import Attacks, weigh
from rtpitch.music.rhythm.bars import find_metre, place_beats
from rtpitch.music.rhythm.beats import LEAST_BEAT_S, Beats, usual_periods
from rtpitch.music.rhythm.finder import SAME_BEAT_S, beats_in, distinct, spaced
from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO, Metre
from rtpitch.music.rhythm.pulses import MANNERS, PulseFinder

LEAST_TAPS = 3
_NUDGE_BEATS = 0.2  # a beat that moves less than this was only a little out, and moves alone
_SAME_TEMPO = 0.12  # as the log of a ratio
_SNAP_BEATS = 0.15  # a new beat moves this far to meet an attack
_GUIDE_REWARD = 3.0  # for an attack where the beats are expected, and against one where they were
_SURE_WEIGHT = 0.5
_LEAST_ATTACKS = 4


@dataclass(frozen=True)
class CorrectedBeats:
    """Beats, and what the user has fixed about them. Each method returns a corrected copy.

    The methods raise `ValueError`, with a sentence for the user, if they cannot do as asked.

    Attributes:
        pins: the times of the beats that the user placed. They stay when others move.
        downbeats: the times at which the user said that a bar starts.
        metre_chosen: whether the metre is the user's.
    """

    beats: Beats
    pins: tuple[float, ...] = ()
    downbeats: tuple[float, ...] = ()
    metre_chosen: bool = False

    def doubled(self, attacks: Attacks) -> "CorrectedBeats":
        """With a new beat between each two."""
        if 2 * self.beats.tempo > HIGHEST_TEMPO:
            raise ValueError(f"The tempo cannot be over {HIGHEST_TEMPO:g} BPM.")
        times = np.array(self.beats.times)
        middles = _snapped(times[:-1] + np.diff(times) / 2, np.diff(times) / 2, attacks)
        return self._with_times(np.sort(np.r_[times, middles]), attacks, new_tempo=True)

    def halved(self, attacks: Attacks) -> "CorrectedBeats":
        """With every other beat, counting from the downbeats."""
        times, places = np.array(self.beats.times), np.array(self.beats.places)
        if self.beats.metre.beats % 2:
            first = nearest(times, np.array(self.downbeats[:1] or times[places.argmin()]))
            places = np.arange(len(times)) - first + 1
        kept = times[places % 2 == 1]
        if self.beats.tempo / 2 < LOWEST_TEMPO or len(kept) < 2:
            raise ValueError("The tempo cannot be any slower.")
        return self._with_times(kept, attacks, new_tempo=True)

    def in_metre(self, metre: Metre, attacks: Attacks) -> "CorrectedBeats":
        """In other bars. Between plain and dotted beats, uncorrected ones are found again."""
        beats = self.beats
        if metre.is_compound != beats.metre.is_compound and not self.pins:
            beats = beats_in(attacks, metre=metre, is_sure=True) or beats
        chosen = replace(self, beats=replace(beats, metre=metre), metre_chosen=True)
        chosen = replace(chosen, downbeats=self.downbeats[:1])
        return chosen._with_times(np.array(beats.times), attacks)

    def with_downbeat(self, time_s: float, attacks: Attacks) -> "CorrectedBeats":
        """With a bar that starts on the beat nearest to this time. The bars around it follow."""
        number = np.clip(np.round(self.beats.position(time_s)), 0, len(self.beats.times) - 1)
        apart = np.abs(np.round(self.beats.position(self.downbeats)) - number)
        others = [
            t for t, n in zip(self.downbeats, apart, strict=True) if n >= self.beats.metre.beats
        ]
        downbeats = tuple(sorted([*others, self.beats.times[int(number)]]))
        return replace(self, downbeats=downbeats)._with_times(np.array(self.beats.times), attacks)

    def moved(self, number: int, time_s: float, attacks: Attacks) -> "CorrectedBeats":
        """With one beat at a new time. If it moves far, later ones follow, up to the next pin."""
        times = np.array(self.beats.times)
        old_s = times[number]
        before_s = times[number - 1] if number else -np.inf
        after_s = times[number + 1] if number + 1 < len(times) else np.inf
        time_s = max(min(time_s, after_s - 2 * LEAST_BEAT_S), before_s + 2 * LEAST_BEAT_S, 0.0)
        pins = [pin for pin in self.pins if pin != old_s]
        downbeats = tuple(time_s if each == old_s else each for each in self.downbeats)
        moved = replace(self, pins=tuple(sorted([*pins, time_s])), downbeats=downbeats)
        shift = float(self.beats.position(time_s)) - number
        if abs(shift) < _NUDGE_BEATS:
            times[number] = time_s
            return replace(moved, beats=replace(self.beats, times=tuple(times)))
        followed = _follow(attacks, moved.pins, times, shift)
        stop_s = min((pin for pin in pins if pin > time_s), default=np.inf)
        followed = followed[(followed >= time_s) & (followed < stop_s)]
        return moved._with_times(np.r_[times[:number], followed, times[times >= stop_s]], attacks)

    def tapped(self, taps_s: Sequence[float], attacks: Attacks) -> "CorrectedBeats":
        """With these beats. Those after them follow; and at a new tempo, so do those before."""
        taps = tidy_taps(taps_s, attacks)
        period_s = float(np.median(np.diff(taps)))
        times = np.array(self.beats.times)
        first_s, last_s = taps[0] - period_s / 2, taps[-1] + period_s / 2
        step = float(np.median(np.diff(self.beats.position(taps))))
        if abs(np.log(step)) > _SAME_TEMPO:
            pinned = replace(self, pins=tuple(taps.tolist()))
            return pinned._with_times(_follow(attacks, taps, times, None, step), attacks, True)
        pins = sorted([*(pin for pin in self.pins if not first_s < pin < last_s), *taps.tolist()])
        shift = (float(self.beats.position(taps[-1])) + 0.5) % 1 - 0.5
        stop_s = min((pin for pin in pins if pin > last_s), default=np.inf)
        if abs(shift) < _NUDGE_BEATS:
            stop_s = last_s
        followed = _follow(attacks, pins, times, shift)
        followed = followed[(followed > first_s) & (followed < stop_s)]
        joined = np.r_[times[times <= first_s], followed, times[times >= stop_s]]
        return replace(self, pins=tuple(pins))._with_times(joined, attacks)

    def _with_times(
        self, times: Doubles, attacks: Attacks, new_tempo: bool = False
    ) -> "CorrectedBeats":
        """With these beats in new bars. A new tempo finds the metre again, unless it was chosen."""
        times = spaced(times)
        if len(times) < 2:
            raise ValueError("That would leave fewer than two beats.")
        metre = self.beats.metre
        if new_tempo and not self.metre_chosen:
            metre = find_metre(attacks, times)
        places = place_beats(attacks, times, metre.beats, self.downbeats)
        beats = Beats(tuple(times), tuple(places), metre)
        return replace(self, beats=beats, pins=tuple(sorted({*self.pins} & {*beats.times})))


def beats_from_taps(taps_s: Sequence[float], attacks: Attacks, end_s: float) -> CorrectedBeats:
    """Beats for a recording in which none were found, from some that the user tapped."""
    taps = tidy_taps(taps_s, attacks)
    period_s = float(np.median(np.diff(taps)))
    before = np.arange(taps[0] - period_s, 0, -period_s)[::-1]
    steady = np.r_[before, taps, np.arange(taps[-1] + period_s, end_s, period_s)]
    places = np.arange(-len(before), len(steady) - len(before)) % Metre().beats + 1
    return CorrectedBeats(Beats(tuple(steady), tuple(places)), tuple(taps.tolist()))


def tidy_taps(taps_s: Sequence[float], attacks: Attacks) -> Doubles:
    """Taps, moved to the attacks that they were aimed at."""
    taps = np.sort(taps_s)
    taps = taps[np.diff(taps, prepend=-np.inf) > 60 / HIGHEST_TEMPO]
    if len(taps) < LEAST_TAPS:
        raise ValueError(f"Tap at least {LEAST_TAPS} beats.")
    return _snapped(taps, np.full(len(taps), np.diff(taps).min()), attacks)


def _snapped(times: Doubles, periods_s: Doubles, attacks: Attacks) -> Doubles:
    sure = attacks.times[attacks.weights > _SURE_WEIGHT]
    if not len(sure):
        return times
    closest = sure[nearest(sure, times)]
    return np.where(np.abs(closest - times) < _SNAP_BEATS * periods_s, closest, times)


def _follow(
    attacks: Attacks,
    pins: Sequence[float] | Doubles,
    old: Doubles,
    shift: float | None,
    step: float = 1.0,
) -> Doubles:
    """New beats through the pins, each of which lasts `step` of the old ones.

    They are drawn to the places that lie `shift` beats after the old, if that is given.
    """
    numbers = np.arange(len(old))
    guide = np.interp(numbers + (shift or 0), numbers, old)
    if len(attacks.times) < _LEAST_ATTACKS:
        positions = np.interp(pins[-1], old, numbers) + step * np.arange(-len(old), len(old) / step)
        steady = np.interp(positions[(positions >= 0) & (positions < len(old) - 1)], numbers, old)
        away = np.abs(np.array(pins)[nearest(np.array(pins), steady)] - steady)
        return np.sort(np.r_[pins, steady[away > step * np.median(np.diff(old)) / 2]])
    periods_s = step * np.interp(attacks.times, old[:-1], usual_periods(old))
    bonus = np.zeros(len(attacks.times))
    for times, reward in ((guide, _GUIDE_REWARD), (old, -_GUIDE_REWARD)) if shift else ():
        bonus += reward * (
            np.abs(times[nearest(times, attacks.times)] - attacks.times) < SAME_BEAT_S
        )
    follower = PulseFinder(attacks)
    pulses = [follower.follow(periods_s, manner, pins, bonus) for manner in MANNERS]
    judged = distinct(pulses)
    if not judged:
        return pulses[0].times
    return judged[weigh(follower.describe(judged, -np.inf, np.inf), fitted.PULSE).argmax()].times

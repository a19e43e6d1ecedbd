"""The user's corrections to the beats, and how the other beats follow them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtpitch.music.note_table import Doubles, nearest
from rtpitch.music.rhythm import weights as fitted
from rtpitch.music.rhythm.attacks import Attacks, weigh
from rtpitch.music.rhythm.bars import find_metre, place_beats
from rtpitch.music.rhythm.beats import LEAST_BEAT_S, Beats, CorrectedBeats, usual_periods
from rtpitch.music.rhythm.finder import SAME_BEAT_S, beats_in, distinct, spaced
from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO, Metre
from rtpitch.music.rhythm.pulses import MANNERS, PulseFinder

LEAST_TAPS = 3
_NUDGE_BEATS = 0.2  # a beat that moves less than this was only a little out, and moves alone
_SAME_TEMPO = 0.25  # as the log of a ratio; taps nearer than this to the old tempo are rubato
_SNAP_BEATS = 0.15  # a new beat moves this far to meet an attack
_GUIDE_REWARD = 3.0  # for an attack where the beats are expected, and against one where they were
_SURE_WEIGHT = 0.5
_LEAST_ATTACKS = 4


class BeatCorrector:
    """Makes one correction to some beats, with the help of the recording's attacks.

    Its methods raise `ValueError`, with a sentence for the user, if they cannot do as asked.
    """

    def __init__(self, before: CorrectedBeats, attacks: Attacks) -> None:
        self._before = before
        self._beats = before.beats
        self._times = np.array(before.beats.times)
        self._attacks = attacks

    def doubled(self) -> CorrectedBeats:
        """The beats, with a new one between each two."""
        if 2 * self._beats.tempo > HIGHEST_TEMPO:
            raise ValueError(f"The tempo cannot be over {HIGHEST_TEMPO:g} BPM.")
        halves_s = np.diff(self._times) / 2
        middles = _snapped(self._times[:-1] + halves_s, halves_s, self._attacks)
        stays_in_three = self._beats.metre == Metre(3)
        return self._in_bars(np.sort(np.r_[self._times, middles]), new_tempo=not stays_in_three)

    def halved(self) -> CorrectedBeats:
        """Every other beat, counting from the downbeats."""
        places = np.array(self._beats.places)
        if self._beats.metre.beats % 2:
            first_s = (*self._before.downbeats, self._times[places.argmin()])[0]
            places = np.arange(len(places)) - nearest(self._times, np.array(first_s)) + 1
        if self._beats.tempo / 2 < LOWEST_TEMPO:
            raise ValueError(f"The tempo cannot be under {LOWEST_TEMPO:g} BPM.")
        return self._in_bars(self._times[places % 2 == 1], new_tempo=True)

    def in_metre(self, metre: Metre) -> CorrectedBeats:
        """The beats, grouped into bars of another metre.

        On a change between plain and dotted beats they are found anew, unless the user has pinned
        some.
        """
        beats = self._beats
        if metre.is_compound != beats.metre.is_compound and not self._before.pins:
            beats = beats_in(self._attacks, metre=metre, is_sure=True) or beats
        return self._in_bars(np.array(beats.times), metre, downbeats=self._before.downbeats[:1])

    def with_downbeat(self, time_s: float) -> CorrectedBeats:
        """The beats, with a bar that starts on the one nearest to this time. Other bars follow."""
        number = int(nearest(self._times, np.array(time_s)))
        others = np.array(self._before.downbeats)
        others = others[np.abs(nearest(self._times, others) - number) >= self._beats.metre.beats]
        return self._in_bars(self._times, downbeats=[*others, self._times[number]])

    def moved(self, number: int, time_s: float) -> CorrectedBeats:
        """The beats, with one at a new time. If it moves far, those up to the next pin follow."""
        times = self._times.copy()
        old_s = times[number]
        before_s, _, after_s = np.r_[-np.inf, times, np.inf][number : number + 3]
        time_s = float(max(min(time_s, after_s - 2 * LEAST_BEAT_S), before_s + 2 * LEAST_BEAT_S, 0))
        pins = sorted([time_s, *(pin for pin in self._before.pins if pin != old_s)])
        downbeats = tuple(time_s if each == old_s else each for each in self._before.downbeats)
        shift = float(self._beats.position(time_s)) - number
        if abs(shift) < _NUDGE_BEATS:
            times[number] = time_s
            beats = replace(self._beats, times=tuple(times))
            return replace(self._before, beats=beats, pins=tuple(pins), downbeats=downbeats)
        followed = _follow(self._attacks, pins, times, shift)
        stop_s = min((pin for pin in pins if pin > time_s), default=np.inf)
        followed = followed[(followed >= time_s) & (followed < stop_s)]
        joined = np.r_[times[:number], followed, times[times >= stop_s]]
        return self._in_bars(joined, pins=pins, downbeats=downbeats)

    def tapped(self, taps_s: Sequence[float]) -> CorrectedBeats:
        """The beats, corrected to fall on the times that the user tapped.

        Later beats follow the taps, and at a new tempo so do earlier ones, as far as a pinned beat.
        """
        times = self._times
        taps = tidy_taps(taps_s, self._attacks).tolist()
        period_s = float(np.median(np.diff(taps)))
        step = float(np.median(np.diff(self._beats.position(taps))))
        first_s, last_s = taps[0] - period_s / 2, taps[-1] + period_s / 2
        others = [pin for pin in self._before.pins if not first_s < pin < last_s]
        pins = sorted([*taps, *others])
        stop_s = min((pin for pin in others if pin > last_s), default=np.inf)
        is_new_tempo = abs(np.log(step)) > _SAME_TEMPO
        if is_new_tempo:
            first_s = max((pin for pin in others if pin < first_s), default=-np.inf)
            followed = _follow(self._attacks, pins, times, 0, step)
        else:
            shift = (float(self._beats.position(taps[-1])) + 0.5) % 1 - 0.5
            followed = _follow(self._attacks, pins, times, shift)
            if abs(shift) < _NUDGE_BEATS:
                stop_s = last_s
        followed = followed[(followed > first_s) & (followed < stop_s)]
        joined = np.r_[times[times <= first_s], followed, times[times >= stop_s]]
        return self._in_bars(joined, pins=pins, new_tempo=is_new_tempo)

    def _in_bars(
        self,
        times: Doubles,
        chosen: Metre | None = None,
        *,
        pins: Sequence[float] | None = None,
        downbeats: Sequence[float] | None = None,
        new_tempo: bool = False,
    ) -> CorrectedBeats:
        """Group beat times into bars, and return them as the corrected beats.

        At a new tempo the metre is found anew, unless the user chose it.
        """
        before = self._before
        times = spaced(times)
        if len(times) < 2:
            raise ValueError("That would leave fewer than two beats.")
        metre = chosen or self._beats.metre
        if new_tempo and not before.metre_chosen:
            metre = find_metre(self._attacks, times)
        downbeats = sorted(map(float, before.downbeats if downbeats is None else downbeats))
        places = place_beats(self._attacks, times, metre.beats, downbeats)
        beats = Beats(tuple(times), tuple(places), metre)
        kept_pins = sorted({*beats.times} & {*(before.pins if pins is None else pins)})
        is_chosen = before.metre_chosen or chosen is not None
        return CorrectedBeats(beats, tuple(kept_pins), tuple(downbeats), is_chosen)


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
    pins: Sequence[float],
    old: Doubles,
    shift: float,
    step: float = 1.0,
) -> Doubles:
    """New beats through the pins, each of which lasts `step` of the old ones.

    They are drawn to the places that lie `shift` beats after the old ones, unless it is 0.
    """
    numbers = np.arange(len(old))
    guide = np.interp(numbers + shift, numbers, old)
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

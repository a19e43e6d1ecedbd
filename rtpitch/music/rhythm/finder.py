"""Finds the beats of a whole recording.

1. attacks.py finds where notes and drums are struck, and how accented each is.
2. pulses.py follows a pulse through them at each of many tempi, both strictly and with rubato.
3. A linear model scores each pulse in each stretch of the recording, and the best are joined.
4. bars.py finds the metre and the downbeats.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rtpitch.music.note_table import Doubles, nearest
from rtpitch.music.performance import NotesOrFrames, Performance
from rtpitch.music.rhythm import weights as fitted
from rtpitch.music.rhythm.attacks import Attacks, find_attacks, weigh
from rtpitch.music.rhythm.bars import LEAST_THREES, count_held_notes, find_metre, place_beats
from rtpitch.music.rhythm.beats import LEAST_BEAT_S, Beats, usual_periods
from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO, Metre
from rtpitch.music.rhythm.pulses import MANNERS, Pulse, PulseFinder
from rtpitch.music.rhythm.viterbi import viterbi

SAME_BEAT_S = 0.07
_TEMPI = 44 * 2 ** (0.23 * np.arange(11))  # up to 217 beats a minute
_NEAR_GIVEN = np.array([0.9, 1, 1.11])
_STRETCH_S = 45.0  # a long recording may change its tempo outright about this often
_LEAST_BEATS = 4
# These are in the units of a pulse's score, which is the log of its odds.
_JUMP_PRICE = 6.0  # for changing to a pulse at another tempo
_SWITCH_PRICE = 0.2  # and to one at the same tempo
_NO_PULSE_PRICE = 10.0
_DIVISION_BONUS = 4.0  # for dividing as the given metre does
_SAME_TEMPO = 0.15
_BREAK_S = 2.0  # a gap this long may lie between two pieces
# Sound has a beat if it has enough notes, and they are longer or more at once than speech's;
_LEAST_NOTES = 6
_LEAST_NOTES_A_SECOND = 0.3
_SPOKEN_LENGTH_S = 0.32
_SPOKEN_TOGETHER = 0.92  # sure notes at an attack; a syllable is less than one
# or if some pulse is steadier and fits better than any in speech or rain.
_STRICT = 0.8
_STRICT_SPREAD = 0.04
_RHYTHMIC_SHARE = 0.25  # of the stretches, that must have a beat for the recording to have one


def find_beats(
    heard: NotesOrFrames, *, tempo: float | None = None, metre: Metre | None = None
) -> Beats | None:
    """The beats and bars in a tracker's frames, or None if the sound has no beat.

    Notes will do in place of frames, but they do not hold the drums. `tempo` says roughly how many
    beats there are in a minute, which settles between half and double.
    """
    if tempo is not None and not LOWEST_TEMPO <= tempo <= HIGHEST_TEMPO:
        raise ValueError(f"tempo must be from {LOWEST_TEMPO:g} to {HIGHEST_TEMPO:g}, not {tempo}")
    return beats_in(attacks_of(Performance.of(heard)), tempo, metre)


def attacks_of(performance: Performance) -> Attacks:
    return find_attacks(performance.notes(), performance.flux.table())


def beats_in(
    attacks: Attacks, tempo: float | None = None, metre: Metre | None = None, is_sure: bool = False
) -> Beats | None:
    """The beats and bars in some attacks, as `find_beats` finds them, or None if there is no beat.

    A given tempo, or `is_sure`, says that there is a beat.
    """
    if len(attacks.times) < _LEAST_BEATS:
        return None
    follower = PulseFinder(attacks)
    pulses = all_pulses(follower, tempo)
    times, strict = _best_beats(follower, pulses, metre, is_sure or tempo is not None)
    if len(times) < _LEAST_BEATS:
        return None
    metre = metre or find_metre(attacks, times, recount=not strict)
    if not strict:
        times = count_held_notes(attacks, times, metre.beats)
    times = spaced(_through_last_note(times, attacks))
    if len(times) < 2:
        return None
    return Beats(tuple(times), tuple(place_beats(attacks, times, metre.beats)), metre)


def _through_last_note(times: Doubles, attacks: Attacks) -> Doubles:
    """The beats, carried on at their last tempo for as long as the last notes sound."""
    period_s = usual_periods(times)[-1]
    end_s = (attacks.times + attacks.cues["longest"] ** 2).max()
    more = np.arange(times[-1] + period_s, end_s - period_s / 4, period_s)
    return np.r_[times, more[:_LEAST_BEATS]]


def spaced(times: Doubles) -> Doubles:
    """The times, without any that follows another too soon to be a beat."""
    return times[np.diff(np.maximum.accumulate(times), prepend=-np.inf) > LEAST_BEAT_S]


def all_pulses(follower: PulseFinder, tempo: float | None) -> list[Pulse]:
    tempi = _TEMPI if tempo is None else tempo * _NEAR_GIVEN
    return [follower.follow(60 / each, manner) for manner in MANNERS for each in tempi]


def _identity(pulse: Pulse) -> tuple[bytes, bool]:
    return pulse.times.tobytes(), pulse.manner.metronomic


def distinct(pulses: Sequence[Pulse]) -> list[Pulse]:
    """The pulses that are long enough to judge, each once."""
    by_beats = {_identity(pulse): pulse for pulse in reversed(pulses)}
    return [pulse for pulse in by_beats.values() if len(pulse.times) >= _LEAST_BEATS]


def agreement(times: Doubles, others: Doubles) -> float:
    """The F-measure between two sequences of beats."""
    if not len(others):
        return 0.0
    shared = (np.abs(others[nearest(others, times)] - times) <= SAME_BEAT_S).sum()
    return 2 * shared / (len(times) + len(others))


def _best_beats(
    follower: PulseFinder, pulses: list[Pulse], metre: Metre | None, is_sure: bool
) -> tuple[Doubles, bool]:
    """The beats of each stretch's best pulse, and whether most of those are metronomic.

    There are none if too few stretches have a beat, unless the user `is_sure` that there is one.
    """
    first_s, last_s = follower.attacks.times[[0, -1]] + [-SAME_BEAT_S, SAME_BEAT_S]
    edges = np.linspace(first_s, last_s, max(round((last_s - first_s) / _STRETCH_S), 1) + 1)
    costs = np.full((len(edges) - 1, len(pulses)), _NO_PULSE_PRICE)
    slowness = np.zeros_like(costs)
    rhythmic = []
    for row, (start_s, stop_s) in enumerate(pairwise(edges)):
        parts = [pulse.between(start_s, stop_s) for pulse in pulses]
        judged = distinct(parts)
        if not judged:
            continue
        cues = follower.describe(judged, start_s, stop_s)
        scores = weigh(cues, fitted.PULSE)
        if metre:
            in_threes = np.minimum(cues["in threes"] / LEAST_THREES, 1)
            scores += _DIVISION_BONUS * (in_threes if metre.is_compound else -in_threes / 2)
        rhythmic.append(_has_beat(follower.attacks, cues, start_s, stop_s))
        index = {_identity(pulse): i for i, pulse in enumerate(judged)}
        for column, part in enumerate(parts):
            if (i := index.get(_identity(part))) is not None:
                costs[row, column] = scores.max() - scores[i]
                slowness[row, column] = cues["slowness"][i]
    if not rhythmic or not (is_sure or np.mean(rhythmic) >= _RHYTHMIC_SHARE):
        return np.zeros(0), False
    jumps = np.abs(np.roll(slowness, 1, axis=0)[:, :, None] - slowness[:, None, :]) > _SAME_TEMPO
    changes = np.where(jumps, _JUMP_PRICE, _SWITCH_PRICE) * (1 - np.eye(len(pulses)))
    chosen = viterbi(costs, changes).tolist()
    polished = {number: follower.polished(pulses[number]) for number in set(chosen)}
    times = polished[chosen[0]]
    for edge_s, (old, new) in zip(edges[1:], pairwise(chosen), strict=False):
        if old != new:
            times = _join(times, polished[new], edge_s, follower.attacks)
    return times, bool(np.mean([pulses[number].manner.metronomic for number in chosen]) > 0.5)


def _join(earlier: Doubles, later: Doubles, near_s: float, attacks: Attacks) -> Doubles:
    """One sequence of beats and then another, changing at a shared beat or in the longest gap."""
    around = slice(*attacks.times.searchsorted([near_s - _STRETCH_S / 2, near_s + _STRETCH_S / 2]))
    times = attacks.times[max(around.start - 1, 0) : around.stop + 1]
    gap = int(np.diff(times).argmax())
    cut_s = (times[gap] + times[gap + 1]) / 2
    shared = earlier[np.abs(later[nearest(later, earlier)] - earlier) <= SAME_BEAT_S]
    shared = shared[np.abs(shared - near_s) < _STRETCH_S / 2]
    if len(shared) and times[gap + 1] - times[gap] < _BREAK_S:
        cut_s = shared[np.abs(shared - near_s).argmin()] + 1.5 * SAME_BEAT_S
    return np.r_[earlier[earlier < cut_s], later[later >= cut_s]]


def _has_beat(attacks: Attacks, cues: dict[str, Doubles], start_s: float, stop_s: float) -> bool:
    """Whether a stretch is music with a rhythm, or else keeps strict time, as drums alone may."""
    inside = slice(*attacks.times.searchsorted([start_s, stop_s]))
    lengths = attacks.cues["longest"][inside] ** 2
    with_notes = np.count_nonzero(lengths)
    if with_notes >= max(_LEAST_NOTES, _LEAST_NOTES_A_SECOND * (stop_s - start_s)):
        together = np.expm1(attacks.cues["notes"][inside])
        has_long_notes = np.average(lengths, weights=lengths) > _SPOKEN_LENGTH_S
        if has_long_notes or np.average(together, weights=together) > _SPOKEN_TOGETHER:
            return True
    strictness = (cues["fit"] + cues["weight"]) * cues["even"] * (cues["spread"] < _STRICT_SPREAD)
    return len(lengths) >= 2 * _LEAST_NOTES and bool(strictness.max() > _STRICT)


def make_bars(
    performance: Performance,
    times: Sequence[float],
    places: Sequence[int] | None,
    metre: Metre | None,
) -> Beats:
    """Group the beat times that a user gave into bars, finding `places` and `metre` if None.

    If the places count the bar in other beats than the metre's, such as six in 6/8 or one in 3/8,
    the metre's beats are made from them.
    """
    attacks = attacks_of(performance)
    given = np.array(times)
    ends = Counter(place for place, following in pairwise(places or ()) if following == 1)
    size = ends.most_common(1)[0][0] if ends else None
    if metre is None and size in (6, 9, 12):
        metre = Metre(size, 8)
    metre = metre or find_metre(attacks, given, size)
    if places is None:
        return Beats(tuple(times), tuple(place_beats(attacks, given, metre.beats)), metre)
    if size in (None, metre.beats):
        return Beats(tuple(times), tuple(places), metre)
    downbeats = [time for time, place in zip(times, places, strict=True) if place == 1]
    if size and (size == metre.count or (metre.unit == 2 and size == 2 * metre.count)):
        every = size // metre.beats
        kept = given[(np.array(places) - 1) % every == 0]
        given = kept if len(kept) > 1 else given
    elif size == 1:
        steps = np.arange((len(given) - 1) * metre.beats + 1) / metre.beats
        given = spaced(np.interp(steps, np.arange(len(given)), given))
    else:
        downbeats = downbeats[:1]
    return Beats(tuple(given), tuple(place_beats(attacks, given, metre.beats, downbeats)), metre)

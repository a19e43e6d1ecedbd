"""Groups beats into bars: the metre, the downbeats, and how many beats a held note lasts.

Each beat gets the odds of being a downbeat, from its bass, its lengths and its change of harmony.
The Viterbi algorithm then counts through the bars, at a price for any bar of an odd length.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.note_table import Doubles, mean_around, nearest
from rtpitch.music.rhythm import weights as fitted
from rtpitch.music.rhythm.attacks import Attacks, weigh
from rtpitch.music.rhythm.beats import usual_periods
from rtpitch.music.rhythm.metre import Metre
from rtpitch.music.rhythm.pulses import division_fits
from rtpitch.music.rhythm.viterbi import viterbi

_ON_BEAT_S = 0.08
_OWN_CUES = (
    "weight", "bass flux, against the bar", "treble flux, against the bar",
    "level, against the bar", "notes", "total length", "longest", "depth", "long bass",
)  # fmt: skip
_REACH_BEATS = 6.5
_THIRD_BEAT = 0.4  # of a downbeat's evidence, that the middle of a bar of four earns
_ODD_BAR_PRICE = 8.0
_OPENING_BONUS = 4.0  # for starting on a downbeat, or on the beat before one
_SLOW_BEAT_S = 0.9  # slower beats in twos make bars of 2/4, and not of 4/4
LEAST_THREES = 0.03  # by `division_fits`, for the beats to be dotted
_LILTING_SHARE = 0.25  # of beats, long then short, for 9/8 or 12/8 in place of triplets
_SWING_BEAT_S = 0.5  # quicker beats that lilt are swung

_HELD_BEATS = 1.7  # a gap this long with no sure attack may be a fermata
_SURE_WEIGHT = 0.6
_MAX_HELD_BEATS = 8
_HOLD_ERROR = 0.08  # the usual error in the length of a note that is counted out
_COUNTED_PRICE = 1.5  # for each further beat of a note that has a fermata
_RECOUNT_PRICE = 1.0  # for another count than the pulse had
_PHRASE_BONUS = 4.0  # for a phrase that begins at the same place in its bar as the last one


def beat_cues(attacks: Attacks, times: Doubles) -> dict[str, Doubles]:
    """The features that suggest a downbeat, by name, with a value for each beat.

    Each has its mean over the surrounding beats subtracted.
    """
    beat_of = nearest(times, attacks.times)
    on_beat = np.abs(times[beat_of] - attacks.times) < _ON_BEAT_S
    cues = {}
    for name in _OWN_CUES:
        cues[name] = np.full(len(times), attacks.cues[name].min())
        np.maximum.at(cues[name], beat_of[on_beat], attacks.cues[name][on_beat])
    cues["attacks after"] = np.bincount(
        (times.searchsorted(attacks.times) - 1).clip(0), attacks.weights * ~on_beat, len(times)
    )
    numbers = np.arange(len(times), dtype=float)
    for span in 1, 2, 3:
        before, after = (np.interp(numbers + side * span, numbers, times) for side in (-1, 1))
        cues[f"change over {span}"] = attacks.chromagram.change(before, times, after)
        cues[f"change over {span}"][0] = cues[f"change over {span}"].mean()
    rows = np.column_stack(list(cues.values()))
    rows -= mean_around(numbers, rows, np.ones(len(times)), _REACH_BEATS)
    rows /= rows.std(axis=0) + 0.03
    return dict(zip(cues, rows.T, strict=True))


def metre_cues(cues: dict[str, Doubles], period_s: float) -> dict[str, float]:
    """The features that tell bars of three beats from those of two or four, by name."""
    evidence = weigh(cues, fitted.DOWNBEAT)[:, None]
    every = np.column_stack(list(cues.values()))

    def likeness(rows: Doubles, *lags: int) -> float:
        rows = rows - rows.mean(axis=0)
        alike = sum(float((rows[lag:] * rows[:-lag]).sum()) for lag in lags)
        return alike / (float((rows**2).sum()) + 1e-9)

    return {
        "slowness": np.log(period_s / 0.55),
        "downbeats in three": likeness(evidence, 3, 9) - likeness(evidence, 4, 8),
        "downbeats in two": likeness(evidence, 2),
        "beats in three": likeness(every, 3, 9) - likeness(every, 4, 8),
        "beats in two": likeness(every, 2),
        "beats in six": likeness(every, 6),
    }


def find_metre(
    attacks: Attacks, times: Doubles, size: int | None = None, *, recount: bool = False
) -> Metre:
    """The metre of these beats. `size` is the number in a bar, if that is known.

    If `recount`, the beats within long notes are in doubt, and are counted both ways.
    """
    if not len(attacks.times):
        return Metre(size or 4)
    period_s = float(np.median(np.diff(times)))
    in_twos, in_threes = division_fits(attacks, times)
    dotted = in_threes > max(in_twos, 0) + LEAST_THREES
    lilting, flowing = _thirds(attacks, times)
    if size is None:
        if period_s < _SWING_BEAT_S and lilting > 2 * flowing:  # swing is written in plain beats
            dotted = False
        size = 2 if dotted or period_s > _SLOW_BEAT_S else 4
        versions = [count_held_notes(attacks, times, n) for n in (3, 4)] if recount else [times]
        cues = [metre_cues(beat_cues(attacks, each), period_s) for each in versions]
        if sum(weigh(each, fitted.TRIPLE_METRE) for each in cues) > 0:
            size = 3
    if dotted and (size == 2 or (size in (3, 4) and lilting > _LILTING_SHARE)):
        return Metre(3 * size, 8)
    return Metre(size)


def _thirds(attacks: Attacks, times: Doubles) -> tuple[float, float]:
    """The shares of beats that are divided long-short, and that have a note one third in."""
    sure = attacks.times[attacks.weights > _SURE_WEIGHT]
    beat_of, phases = np.divmod(np.interp(sure, times, np.arange(len(times))), 1)
    early, late = (set(beat_of[np.abs(phases - third) < 0.11]) for third in (1 / 3, 2 / 3))
    return len(late - early) / len(times), len(early) / len(times)


def _costs(attacks: Attacks, times: Doubles, size: int) -> Doubles:
    """For each beat, the price of each place in the bar, counted from 0."""
    costs = np.zeros((len(times), size))
    if len(attacks.times):
        evidence = weigh(beat_cues(attacks, times), fitted.DOWNBEAT)
        evidence -= evidence.mean()
        costs[:, 0] = -evidence
        if size == 4:
            costs[:, 2] = -_THIRD_BEAT * evidence
    costs[0, [0, -1]] -= _OPENING_BONUS
    return costs


def place_beats(
    attacks: Attacks, times: Doubles, size: int, downbeats_s: Sequence[float] = ()
) -> NDArray[np.intp]:
    """Each beat's place from 1, in bars of `size` beats.

    If some `downbeats_s` are given, the bars follow from those, and are never of an odd length
    except just before one.
    """
    numbers = np.arange(len(times))
    if len(downbeats_s):
        pinned = np.unique(nearest(times, np.array(downbeats_s)))
        latest = pinned[(pinned.searchsorted(numbers, "right") - 1).clip(0)]
        return (numbers - latest) % size + 1
    changes = np.where(np.roll(np.eye(size), 1, axis=1), 0, np.inf)
    changes[:-1, 0] = _ODD_BAR_PRICE
    return viterbi(_costs(attacks, times, size), changes) + 1


def count_held_notes(attacks: Attacks, times: Doubles, size: int) -> Doubles:
    """Recount the beats in each long gap, so that the bars and the phrases come out whole.

    A fermata of three beats' length sounds just like a dotted half note. The states are the place
    in the bar, and the place at which the phrase began.
    """
    sure = attacks.times[attacks.weights > _SURE_WEIGHT]
    if len(sure) < 2 or size == 1:
        return times
    periods = np.append(usual_periods(times), 0)
    struck = np.abs(sure[nearest(sure, times)] - times) < periods / 4
    struck[[0, -1]] = True
    kept = np.flatnonzero(struck)
    lengths = np.diff(times[kept]) / periods[kept[:-1]]
    margins = periods[kept[:-1]] / 2
    between = sure.searchsorted(times[kept[1:]] - margins) - sure.searchsorted(
        times[kept[:-1]] + margins
    )
    held = (lengths > _HELD_BEATS) & (between <= 0)
    moves = [_plain_move(size, 0)]
    for length, is_held, count in zip(lengths, held, np.diff(kept).tolist(), strict=True):
        moves.append(
            _held_move(size, _hold_prices(length, count)) if is_held else _plain_move(size, count)
        )
    costs = np.repeat(_costs(attacks, times, size)[kept], size, axis=1)
    costs[0, ~np.eye(size, dtype=bool).ravel()] = np.inf
    places = viterbi(costs, np.array(moves, np.float32)) // size
    pieces = []
    for i, (first, last) in enumerate(pairwise(kept)):
        beats = times[first:last]
        if held[i]:
            prices = _hold_prices(lengths[i], len(beats))
            fitting = (np.arange(1, len(prices) + 1) - places[i + 1] + places[i]) % size == 0
            count = int((prices + _ODD_BAR_PRICE * ~fitting).argmin()) + 1
            if count != len(beats):
                # They keep the tempo, and the last one takes the rest of the gap.
                beats = times[first] + periods[first] * min(lengths[i] / count, 1) * np.arange(
                    count
                )
        pieces.append(beats)
    return np.concatenate([*pieces, times[-1:]])


def _hold_prices(length: float, found: int) -> Doubles:
    """The cost of counting 1, 2, 3 or more beats in a gap that is `length` beats long.

    `found` is the number of beats that the pulse had there.
    """
    counts = np.arange(1, min(round(length) + 1, _MAX_HELD_BEATS) + 1)
    counted_out = 0.5 * (np.log(length / counts) / _HOLD_ERROR) ** 2
    with_fermata = np.where(counts < length, _COUNTED_PRICE * (counts - 1), np.inf)
    return np.minimum(counted_out, with_fermata) + _RECOUNT_PRICE * (counts != found)


def _advance(size: int, count: int) -> Doubles:
    """The price of each change of place, over this many beats."""
    return _ODD_BAR_PRICE * (1 - np.roll(np.eye(size), count, axis=1))


@cache
def _plain_move(size: int, count: int) -> Doubles:
    same_phrase = np.where(np.eye(size), 0, np.inf)
    return (_advance(size, count)[:, None, :, None] + same_phrase[:, None]).reshape(size**2, -1)


def _held_move(size: int, prices: Doubles) -> Doubles:
    by_place = np.min([price + _advance(size, i + 1) for i, price in enumerate(prices)], axis=0)
    moves = by_place[:, None, :, None] - _PHRASE_BONUS * np.eye(size)[:, :, None]
    return (moves + np.where(np.eye(size), 0, np.inf)).reshape(size**2, -1)

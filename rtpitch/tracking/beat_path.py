"""The best sequence of beats through a recording's attacks, by dynamic programming.

A path steps from one attack to a later one, and counts one or more beats on the way. It earns each
attack's reward for being on a beat, and earns for the attacks between if they divide the beats
evenly. It pays for beats with no attack, and for straying from its running tempo. It may also hold
a beat for any length of time, as at a fermata, and then carry on at the tempo it had.

The states at an attack are bands of running tempo, and each keeps the exact tempo of its best path.
The idea of trading accents against changes of tempo is from Ellis, "Beat tracking by dynamic
programming" (Journal of New Music Research, 2007).
"""

from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.kernels.compiler import kernel

Doubles = NDArray[np.float64]
PHASES = 96  # the columns of a table of fits
_STATES = 13
_RANGE = 0.42  # the log of how far the running tempo may be from the expected one
_MAX_BEATS = 6  # in one step; a longer silence is a pause
_MAX_STEP_S = 4.0
_PAUSE_ATTACKS = 4  # a pause of any length may pass over one less than this
_NEVER = -1e18
_BEAM = 12.0  # a state this far behind the best at its attack is dropped


class PathCosts(NamedTuple):
    """What a path pays, in the units of the attacks' rewards."""

    empty: float  # for a beat with no attack
    pause: float  # for holding a beat
    passed: float  # for a sure attack during a pause, or outside the path
    pull: float  # for each beat, times the squared log of its period over the expected one
    rubato: float  # the usual change of period from one beat to the next, as a share of it
    jitter_s: float  # and the usual error in the time of an attack
    tail: float  # a change of more than this many times the usual is paid for only in proportion
    follow: float  # the share of a change that the running tempo takes on


def best_path(
    times: Doubles,
    rewards: Doubles,
    weights: Doubles,
    periods_s: Doubles,
    pinned: NDArray[np.bool_],
    fits: Doubles,
    costs: PathCosts,
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The attacks that are beats, and how many beats lead to each from the one before.

    That count is 0 after a pause, and for the first. `periods_s` has the period that is expected
    at each attack, and the path goes through all that are `pinned`. `fits[i, division, phase]` is
    the reward for an attack within a beat of about (i + 1) / 10 seconds.
    """
    totals = np.full((len(times), _STATES), _NEVER)
    tempi = np.zeros_like(totals)
    steps = np.zeros((*totals.shape, 3), np.int32)
    passed = costs.passed * np.r_[0, weights.cumsum()]
    expected = np.log(periods_s)
    _fill(times, rewards, weights, passed, expected, pinned, fits, costs, totals, tempi, steps)
    totals += passed[1:, None]
    totals[: np.flatnonzero(pinned).max(initial=0)] = _NEVER
    attack, state = divmod(int(totals.argmax()), _STATES)
    path = []
    while attack >= 0:
        before, state, beats = steps[attack, state].tolist()
        path.append((attack, beats))
        attack = before
    attacks, counts = np.array(path[::-1], np.intp).T
    return attacks, counts


@kernel
def _fill(
    times: Doubles,
    rewards: Doubles,
    weights: Doubles,
    passed: Doubles,
    expected: Doubles,
    pinned: NDArray[np.bool_],
    fits: Doubles,
    costs: PathCosts,
    totals: Doubles,
    tempi: Doubles,
    steps: NDArray[np.int32],
) -> None:
    """Each state's best total, its running log period, and the step that led to it."""
    width = 2 * _RANGE / _STATES
    may_begin = True
    for i in range(len(times)):
        lowest = expected[i] - _RANGE
        if may_begin:
            for state in range(_STATES):
                totals[i, state] = rewards[i] - passed[i]
                tempi[i, state] = lowest + (state + 0.5) * width
                steps[i, state, 0] = -1
        may_begin = may_begin and not pinned[i]
        for j in range(i - 1, -1, -1):
            span_s = times[i] - times[j]
            if span_s > _MAX_STEP_S and j < i - _PAUSE_ATTACKS:
                break
            log_span = log(span_s + 1e-6)
            usual = sqrt(costs.rubato**2 + (costs.jitter_s / (span_s + 1e-6)) ** 2)
            for beats in range(_MAX_BEATS + 1):
                period = log_span - log(max(beats, 1))
                earned = rewards[i]
                if beats == 0:
                    earned -= costs.pause + passed[i] - passed[j + 1]
                    if not pinned[i] and not pinned[j] and period < expected[i]:
                        continue
                elif abs(period - expected[i]) > 1.5 * _RANGE or span_s > _MAX_STEP_S:
                    continue
                else:
                    table = fits[min(max(int(10 * exp(period) - 0.5), 0), len(fits) - 1)]
                    duple = triple = 0.0
                    for k in range(j + 1, i):
                        phase = int((times[k] - times[j]) / span_s * beats * PHASES + 0.5) % PHASES
                        duple += weights[k] * table[0, phase]
                        triple += weights[k] * table[1, phase]
                    earned += max(duple, triple) - (beats - 1) * costs.empty
                    earned -= beats * costs.pull * (period - expected[i]) ** 2
                for before in range(_STATES):
                    if totals[j, before] == _NEVER:
                        continue
                    total = totals[j, before] + earned
                    tempo = tempi[j, before]
                    if beats:
                        change = abs(period - tempo) / usual
                        total -= 0.5 * change**2 / (1 + change / costs.tail)
                        tempo += costs.follow * (period - tempo)
                    tempo = min(max(tempo, lowest), expected[i] + _RANGE)
                    state = min(int((tempo - lowest) / width), _STATES - 1)
                    if total > totals[i, state]:
                        totals[i, state] = total
                        tempi[i, state] = tempo
                        steps[i, state, 0] = j
                        steps[i, state, 1] = before
                        steps[i, state, 2] = beats
            if pinned[j]:
                break
        best = _NEVER
        for state in range(_STATES):
            best = max(best, totals[i, state])
        for state in range(_STATES):
            if totals[i, state] < best - _BEAM:
                totals[i, state] = _NEVER

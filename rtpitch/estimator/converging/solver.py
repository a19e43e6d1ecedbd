"""Solves a program to a certified tolerance.

Few frequencies and fewer pitches hold mass. The kernels iterate on those that might, and between
runs the duality gap of the whole program says whether to stop, and which to add or drop.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtpitch.estimator.converging.duality import (
    Bound,
    Point,
    Program,
    demand,
    lower_bound,
    objective,
)
from rtpitch.estimator.converging.fourier import Indices, Reals
from rtpitch.estimator.converging.steps import Schedule, improve
from rtpitch.kernels.simd import padded

_SCHEDULES = {  # the quickest of a search on simulated signals
    "deterministic": Schedule(steps=64, sweeps=3, smoothing=0.02, momentum=0.3),
    "stochastic": Schedule(steps=96, sweeps=1, smoothing=0.01, momentum=0.0),
    "squared": Schedule(steps=96, sweeps=1, smoothing=0.005, momentum=0.0),
}
_FIRST_PITCHES = 64
_SPARE_PITCHES = 8  # tried in each run, beside those that hold mass
_MAX_SWEEPS = 32
_LONGEST_RUN = 400
_IDLE_ROWS_AFTER = 200  # steps. Rows that demand nothing are many, and move the gap only by O(ε).


class SolverResult(NamedTuple):
    """The point that the solver reached, its objective and gap, and each pitch's bid there."""

    point: Point
    objective: float
    gap: float
    steps: int
    bids: Reals


def _highest(values: Reals, count: int) -> Indices:
    return np.sort(np.argsort(-values, kind="stable")[:count])


def _guess(program: Program, excess: Reals) -> Point:
    """A cold start: a little of each excess correlation, spread over the likeliest pitches."""
    rows = np.flatnonzero(excess)
    spectrum = 0.1 * excess
    price = excess[rows, None] / program.transport_weight
    pitches = _highest(np.maximum(0.7 * price - program.cost[rows], 0).sum(axis=0), _FIRST_PITCHES)
    if program.method == "stochastic":
        spectrum /= max(3 * spectrum.sum(), 1)  # the whole power is 1, however fine the grid
    elif program.method == "squared":
        spectrum /= 1 + 0.1 * program.transport_weight * program.pitch_price
    plan = np.outer(demand(program.method, spectrum[rows]), np.full(len(pitches), 1 / len(pitches)))
    if program.method != "stochastic":  # these start from nothing, since no phase is known
        spectrum = np.zeros_like(spectrum)
    return Point(spectrum.astype(complex), 0 * excess, rows, pitches, plan)


def _working_set(
    program: Program, point: Point, bound: Bound | None, idle_rows: bool
) -> tuple[Indices, Indices]:
    """The frequencies and pitches that hold mass, or are about to."""
    if bound is None:
        return point.rows, point.pitches
    held = demand(program.method, point.spectrum)
    highest = point.plan.max(axis=0)
    rows = (bound.pull > program.min_pull) | (held > 1e-6 * held.max())
    live = point.pitches[highest >= 1e-3 * highest.max()]
    if idle_rows:  # entropy alone sends mass where it is nearly free
        edge_cost = program.cost[:, live].min(axis=1)
        if program.method == "stochastic":  # whose prices may be negative
            edge_cost = edge_cost - (bound.pull - program.sparsity) / program.transport_weight
        rows |= edge_cost < program.entropy * (7 - np.log(highest.max() + 1e-30))
    bids = bound.bids.copy()
    bids[live] = np.inf
    count = len(live) + _SPARE_PITCHES
    if idle_rows:
        count = max(count, int((bids > program.pitch_price).sum()))
    return np.flatnonzero(rows), _highest(bids, padded(count))


def converge(
    program: Program, tolerance: float, max_steps: int, start: Point | None = None
) -> SolverResult:
    """Iterate until the gap is at most `tolerance`, relative to the objective."""
    excess = np.maximum(program.pull(program.correlation) - program.min_pull, 0)
    none = np.zeros(0, np.intp)
    empty = Point(0j * excess, 0 * excess, none, none, np.zeros((0, 0)))
    if not excess.any():
        return SolverResult(empty, 0.0, 0.0, 0, 0 * program.cost[0])
    # Without this floor, no gap would be small enough where the optimum is 0.
    min_gain = 1e-5 * program.empty_objective
    point = start or _guess(program, excess)
    schedule = _SCHEDULES[program.method]
    value = objective(program, point)
    bound = lower_bound(program, point) if start else None
    floor = bound.value if bound else -np.inf
    steps = 0
    while (gap := (value - floor) / max(-value, min_gain)) > tolerance and steps < max_steps:
        rows, pitches = _working_set(program, point, bound, steps > _IDLE_ROWS_AFTER)
        count = min(max(schedule.steps, steps), _LONGEST_RUN, max_steps - steps)
        depth = 5 - np.log(np.clip(gap, 1e-6, 7e-3))
        trial = improve(program, point, rows, pitches, replace(schedule, steps=count), depth)
        steps += count
        reached = objective(program, trial)
        if not reached < value + 0.1 * min(gap, 1) * abs(value) and schedule.sweeps < _MAX_SWEEPS:
            # The prices lagged, and the iteration swung. With exact prices it only descends.
            schedule = replace(schedule, sweeps=2 * schedule.sweeps, momentum=schedule.momentum / 2)
            continue
        point = trial
        value = reached
        bound = lower_bound(program, point, thorough=steps > _IDLE_ROWS_AFTER)
        floor = max(floor, bound.value)
    if bound is None or value >= 0 or not point.spectrum.any():
        return SolverResult(empty, 0.0, max(-floor, 0) / min_gain, steps, 0 * program.cost[0])
    return SolverResult(point, value, max(gap, 0), steps, bound.bids)

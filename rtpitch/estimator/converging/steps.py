"""The tracker's kernels, run to convergence on any of the paper's three programs.

The paper's dual sweeps move a price by about ε each, so at ε = 1e-5 they need thousands for
every gradient step. Here the plan takes Bregman proximal steps too: the sweeps run at a far
larger entropy E, and (E − ε) KL(M, last plan) stands in for the difference. That only changes the
edge costs, and the fixed point is the optimum at ε, however small.
"""

from dataclasses import dataclass

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.estimator.converging.duality import Point, Program, demand
from rtpitch.estimator.converging.fourier import Indices, Reals
from rtpitch.estimator.settings import METHODS
from rtpitch.estimator.shared.gradient import MOMENTUM, descend, shrink
from rtpitch.estimator.shared.problem import Problem, State, make_dense_problem, make_state
from rtpitch.estimator.shared.transport import (
    LN2,
    PRICE,
    SENT,
    SLOPE,
    SUPPLY,
    measure_rows,
    update_levels,
    update_prices,
)
from rtpitch.kernels.banded import multiply
from rtpitch.kernels.compiler import kernel, subkernel
from rtpitch.kernels.simd import (
    LANES,
    clip,
    exp2,
    largest,
    load,
    log2,
    maximum,
    minimum,
    splat,
    store,
)

_DETERMINISTIC = METHODS.index("deterministic")
_STOCHASTIC = METHODS.index("stochastic")
_MIN_LOG_POWER = -24.0


@dataclass(frozen=True)
class Schedule:
    """How the kernels run: their steps, the dual sweeps in each, and E as a share of η."""

    steps: int
    sweeps: int
    smoothing: float
    momentum: float


@subkernel
def _descend_in_logarithms(problem: Problem, state: State) -> None:
    """A gradient step under the KL divergence, which makes the supply log ν + γ (b − Gν − β)."""
    multiply(problem.gram, state.spectrum, state.moved)
    for i in range(0, state.price.size, LANES):
        pull = load(state.correlation, i) - load(state.moved, i) - load(problem.sparsity, i)
        rise = load(problem.step, i) * pull
        store(state.supply, i, LN2 * log2(load(state.spectrum, i)) + rise)


@subkernel
def _update_curved_prices(problem: Problem, state: State, method: int) -> None:
    """A Newton step on log(sent) = log(demand), which is exact for the stochastic form."""
    table = state.by_slot
    entropy = problem.entropy
    for i in range(0, state.n_rows[0], LANES):
        price = load(table[PRICE], i)
        slope = load(table[SLOPE], i)
        supply = load(table[SUPPLY], i)
        if method == _STOCHASTIC:
            log_demand = supply - slope * price
            elasticity = slope
        else:
            divisor = 1 + 2 * slope * price
            log_demand = 2 * LN2 * log2(supply / divisor)
            elasticity = 4 * slope / divisor
        shortfall = log_demand - LN2 * log2(load(table[SENT], i))
        price += entropy * shortfall / (1 + entropy * elasticity)
        store(state.price, i, price if method == _STOCHASTIC else maximum(price, 0))


@subkernel
def _charge(problem: Problem, state: State, method: int) -> None:
    """Shrink the spectrum by each frequency's price λ.

    The stochastic form has ν = exp(supply − γζλ), and the squared μ = e^{i∠u} supply₊ / (1 + 2γζλ).
    """
    size = state.price.size
    for i in range(0, size, LANES):
        charge = load(problem.step, i) * problem.transport_weight * load(state.price, i)
        supply = load(state.supply, i)
        if method == _STOCHASTIC:
            real, imag = exp2(clip(supply - charge, _MIN_LOG_POWER, 3) * (1 / LN2)), splat(0)
        else:
            u = load(state.moved, i), load(state.moved, size + i)
            length = supply + load(problem.step, i) * load(problem.sparsity, i)
            kept = maximum(supply, 0) / ((1 + 2 * charge) * maximum(length, 1e-20))
            real, imag = kept * u[0], kept * u[1]
        for mu in (state.spectrum, state.ahead):
            store(mu, i, real)
            store(mu, size + i, imag)


@subkernel
def _recentre(problem: Problem, state: State, cost: Floats, memory: float, depth: float) -> None:
    """Make the present plan the next step's centre: edge cost = C − (E − ε) log M.

    No mass counts as less than e^−depth of the largest, so that any can come back in a few steps.
    """
    level = state.water_level
    top = splat(-1e9)
    for g in range(0, level.size, LANES):
        top = maximum(top, load(level, g))
    floor = splat(largest(top) - depth * problem.entropy)
    for f in range(state.n_rows[0]):
        price = splat(state.price[f])
        for g in range(0, level.size, LANES):
            i = f * level.size + g
            bid = minimum(price - load(problem.edge_cost, i), load(level, g))
            store(problem.edge_cost, i, load(cost, i) - memory * maximum(bid, floor))


@kernel
def _iterate(
    problem: Problem,
    state: State,
    cost: Floats,
    method: int,
    steps: int,
    sweeps: int,
    memory: float,
    momentum: float,
    depth: float,
) -> None:
    """Proximal gradient steps on a problem with every row in its plan and every pair an edge.

    `memory` is 1 − ε/E. With no sweeps the prices stay as they are, and the stochastic form is a
    quadratic program, which projected steps solve sooner than steps in the logarithm.
    """
    rows = state.n_rows[0]
    for step in range(steps):
        if method == _STOCHASTIC and sweeps:
            _descend_in_logarithms(problem, state)
        else:
            descend(problem, state)
        for i in range(0, rows, LANES):
            store(state.by_slot[SUPPLY], i, load(state.supply, i))
            if method == _STOCHASTIC:
                store(state.moved, i, maximum(load(state.moved, i), 0))
        for left in range(sweeps - 1, -1, -1):
            measure_rows(problem, state, left == 0 and step == steps - 1)
            if method == _DETERMINISTIC:
                update_prices(problem, state)
            else:
                _update_curved_prices(problem, state, method)
            update_levels(problem, state)
        if sweeps:
            _recentre(problem, state, cost, memory, depth)
        if method == _DETERMINISTIC or (method == _STOCHASTIC and not sweeps):
            shrink(problem, state, momentum)
        else:
            _charge(problem, state, method)


def _plan_on(point: Point, rows: Indices, pitches: Indices) -> Reals:
    plan = np.zeros((len(rows), len(pitches)))
    _, new_f, old_f = np.intersect1d(rows, point.rows, True, True)
    _, new_g, old_g = np.intersect1d(pitches, point.pitches, True, True)
    plan[new_f[:, None], new_g] = point.plan[old_f[:, None], old_g]
    return plan


def improve(
    program: Program,
    point: Point,
    rows: Indices,
    pitches: Indices,
    schedule: Schedule,
    depth: float,
) -> Point:
    """Run the kernels from `point`, with all mass held to `rows` and `pitches`.

    A pitch price of 0 is taken to mean a single pitch, whose costs are then the prices.
    """
    method, dictionary, _, correlation, costs, beta, zeta, eta, entropy = program
    n = len(rows)
    p = len(pitches)
    b = correlation[rows]
    cost = costs[rows[:, None], pitches]
    gram = dictionary.gram(rows)
    spectrum = point.spectrum[rows]
    smoothing = max(schedule.smoothing * eta, entropy) or 1.0
    problem = make_dense_problem(gram, cost, beta, zeta, smoothing)
    if method == "stochastic" and eta:
        # The fit is smooth relative to KL with constant (|G|ν)_f, and ν stays under about this.
        most = np.maximum(b.real - beta, 1e-3 * b.real.max()) + 20 * zeta * entropy
        most *= problem.step[:n]
        problem.step[:n] = 1 / (np.abs(gram) @ most)
        spectrum = np.maximum(spectrum.real, np.exp(-depth) * spectrum.real.max())
    state = make_state(problem, p)
    state.correlation[:, :n] = b.real, b.imag
    state.spectrum[:, :n] = state.ahead[:, :n] = spectrum.real, spectrum.imag
    state.pitch_price[:p] = eta
    state.price[:n] = point.price[rows] if eta else cost[:, 0]
    state.rows[:n] = np.arange(n)
    state.n_rows[0] = n
    state.by_slot[SLOPE, :n] = zeta * problem.step[:n]
    bare_cost = problem.edge_cost.copy()
    plan = _plan_on(point, rows, pitches)
    log_plan = np.log(np.maximum(plan, np.exp(-depth) * plan.max() + 1e-17))
    problem.edge_cost.reshape(n, -1)[:, :p] -= (smoothing - entropy) * log_plan
    state.water_level[:p] = smoothing * log_plan.max(axis=0)
    state.water_level[p:] = -60 * smoothing
    counts = METHODS.index(method), schedule.steps, schedule.sweeps if eta else 0
    memory = 1 - entropy / smoothing
    momentum = schedule.momentum if eta else MOMENTUM
    _iterate(problem, state, bare_cost, *counts, *np.array([memory, momentum, depth], np.float32))

    spectrum = np.zeros(len(costs), complex)
    price = np.zeros(len(costs))
    spectrum[rows] = state.spectrum[0, :n] + 1j * state.spectrum[1, :n]
    price[rows] = state.price[:n]
    plan = state.plan[:n, :p].astype(float) + 1e-30
    # Each row is scaled to send its demand, so the point is feasible wherever the sweeps stopped.
    scale = demand(method, spectrum[rows]) / plan.sum(axis=1)
    if method != "stochastic" and entropy:
        scale[(price[rows] == 0) & (scale < 1)] = 1
    return Point(spectrum, price, rows, pitches, plan * scale[:, None])

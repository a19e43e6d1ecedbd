"""The transport term's proximal step, by coordinate ascent on its dual.

The paper's dual matrix Ψ is never stored. With a price λ_f for each frequency and a water level
t_g for each pitch, a frequency bids λ_f − edge_cost_fg for a pitch, and

    M_fg = w_fg exp(min(bid, t_g) / ε),    where t_g solves Σ_f w_fg (bid − t_g)₊ = η_g.
"""

import numpy as np

from rtpitch.estimator.shared.problem import Problem, State
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    Vector,
    exp2,
    fill,
    if_greater,
    largest,
    load,
    log2,
    maximum,
    minimum,
    splat,
    store,
    total,
)

OVER_RELAXATION = 1.5  # longer price steps converge sooner; towards 2 they oscillate
LN2 = np.float32(np.log(2))
SENT, PRICE, SUPPLY, SLOPE, DEMAND = range(5)  # rows of State.by_slot


@subkernel
def choose_rows(problem: Problem, state: State) -> None:
    """Make the largest supplies the plan's rows. A frequency that is left out has no price."""
    supply = state.supply
    rows = state.rows
    price = state.price
    low = bar = problem.min_demand
    top = splat(low)
    for i in range(0, supply.size, LANES):
        top = maximum(top, load(supply, i))
    high = largest(top)
    for _ in range(10):  # bisect for the lowest bar that few enough supplies pass
        passed = splat(0)
        for i in range(0, supply.size, LANES):
            passed += if_greater(load(supply, i), bar, 1, 0)
        if total(passed) > problem.max_rows:
            low = bar
        else:
            high = bar
        if high <= low:
            break
        bar = np.float32(0.5) * (low + high)
    n = 0
    for f in range(supply.size):
        rows[np.uintp(n)] = f
        n += supply[f] > high
    for i in range(0, supply.size, LANES):
        store(price, i, if_greater(load(supply, i), high, load(price, i), 0))
    state.n_rows[0] = n
    for slot in range(n):
        f = rows[slot]
        state.by_slot[SUPPLY, slot] = supply[f]
        state.by_slot[SLOPE, slot] = (
            problem.step[f] * problem.transport_weight * state.row_scale[f] ** 2
        )


@subkernel
def update_levels(problem: Problem, state: State) -> None:
    """Take one Newton step on each pitch's water level. By convexity it never overshoots."""
    start, column = problem.edges
    level = state.water_level
    paid = state.by_pitch[0]
    weight = state.by_pitch[1]
    fill(state.by_pitch, 0.0)
    for f in state.rows[: state.n_rows[0]]:
        price = splat(state.price[f])
        for block in range(start[f], start[f + 1]):
            i = block * LANES
            g = column[np.uintp(block)]
            excess = price - load(problem.edge_cost, i) - load(level, g)
            share = if_greater(excess, 0, load(problem.capacity, i), 0)
            store(paid, g, load(paid, g) + share * excess)
            store(weight, g, load(weight, g) + share)
    for g in range(0, level.size, LANES):
        eta = load(state.pitch_price, g)
        bidders = load(weight, g)
        rise = if_greater(bidders, 0, (load(paid, g) - eta) / maximum(bidders, 1e-9), 0.0 - eta)
        # Below 60 halvings a pitch receives nothing, whatever its exact level.
        store(level, g, maximum(load(level, g) + rise, -60 * LN2 * problem.entropy))


@subkernel
def measure_rows(problem: Problem, state: State, keep_plan: bool) -> None:
    """Work out the mass that each row of the plan sends at its present price.

    `exp2` clips its argument to ±60, so nothing overflows however small ε (`problem.entropy`) is.
    The clipping also limits `update_prices`, which moves a price that is far from its solution by
    at most about 60 ε in one sweep.
    """
    start, column = problem.edges
    level = state.water_level
    sharpness = splat(1 / (LN2 * problem.entropy))
    for slot in range(state.n_rows[0]):
        f = state.rows[slot]
        out = state.plan[slot]
        price = splat(state.price[f])
        sent = splat(0)
        if keep_plan:
            fill(out, 0.0)
        for block in range(start[f], start[f + 1]):
            i = block * LANES
            g = column[np.uintp(block)]
            bid = minimum(price - load(problem.edge_cost, i), load(level, g))
            mass = load(problem.capacity, i) * exp2(bid * sharpness)
            sent += mass
            if keep_plan:
                store(out, g, mass)
        state.by_slot[SENT, slot] = total(sent)
        state.by_slot[PRICE, slot] = state.price[f]


@subkernel
def _log_wright_omega(x: Vector) -> Vector:
    """The y that solves y + exp(y) = x, by Newton steps from above."""
    y = if_greater(x, 1, LN2 * log2(x), x)
    for _ in range(4):
        grown = exp2(y * (1 / LN2))
        y -= (y + grown - x) / (1 + grown)
    return y


@subkernel
def update_prices(problem: Problem, state: State) -> None:
    """Move each price to where what the row sends meets what the shrunk spectrum demands."""
    table = state.by_slot
    entropy = problem.entropy
    for i in range(0, state.n_rows[0], LANES):
        price = load(table[PRICE], i)
        slope = maximum(load(table[SLOPE], i), 1e-12)
        supply = load(table[SUPPLY], i)
        unit = slope * entropy
        log_sent = LN2 * (log2(load(table[SENT], i)) - log2(unit))
        log_demand = _log_wright_omega(log_sent + (supply - slope * price) / unit)
        price = maximum(price + OVER_RELAXATION * entropy * (log_demand - log_sent), 0)
        store(table[PRICE], i, price)
        store(table[DEMAND], i, maximum(supply - slope * price, 0))
    for slot in range(state.n_rows[0]):
        state.price[state.rows[slot]] = table[PRICE, slot]


@subkernel
def sweep(problem: Problem, state: State, keep_plan: bool) -> None:
    """One pass over the duals: the level of each pitch, then the price of each row."""
    update_levels(problem, state)
    measure_rows(problem, state, keep_plan)
    update_prices(problem, state)


@subkernel
def settle_plan(problem: Problem, state: State) -> None:
    """Scale each row of the last kept plan to carry exactly its demand, and sum the marginal.

    So the plan is feasible however early the sweeps stopped.
    """
    start, column = problem.edges
    fill(state.marginal, 0.0)
    for slot in range(state.n_rows[0]):
        f = state.rows[slot]
        out = state.plan[slot]
        scale = splat(state.by_slot[DEMAND, slot] / state.by_slot[SENT, slot])
        for g in column[start[f] : start[f + 1]]:
            mass = load(out, g) * scale
            store(out, g, mass)
            store(state.marginal, g, load(state.marginal, g) + mass)

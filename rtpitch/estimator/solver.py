"""Accelerated proximal gradient steps on the spectrum, with the transport sweeps inside."""

from rtpitch.estimator.banded import multiply
from rtpitch.estimator.jit import subkernel
from rtpitch.estimator.problem import Problem, State
from rtpitch.estimator.simd import LANES, fill, load, maximum, sqrt, store
from rtpitch.estimator.transport import choose_rows, settle_plan, sweep

# Constant, so that it carries on from frame to frame; nearer 1 it outruns the prices.
MOMENTUM = 0.9


@subkernel
def descend(problem: Problem, state: State) -> None:
    """u = μ + γ (b − Gμ), and the supply that it leaves for the plan."""
    ahead, moved, size = state.ahead, state.moved, state.price.size
    multiply(problem.gram, ahead, moved)
    for i in range(0, size, LANES):
        step, j = load(problem.step, i), size + i
        real = load(ahead, i) + step * (load(state.correlation, i) - load(moved, i))
        imag = load(ahead, j) + step * (load(state.correlation, j) - load(moved, j))
        store(moved, i, real)
        store(moved, j, imag)
        excess = sqrt(real * real + imag * imag) - step * load(problem.sparsity, i)
        store(state.supply, i, load(state.row_scale, i) * excess)


@subkernel
def shrink(problem: Problem, state: State, momentum: float) -> None:
    """μ = e^{i∠u} (|u| − γβ − γζsλ)₊. The paper's proposition omits the factor γζ."""
    size = state.price.size
    for i in range(0, size, LANES):
        real, imag = load(state.moved, i), load(state.moved, size + i)
        transport = problem.transport_weight * load(state.row_scale, i) * load(state.price, i)
        threshold = load(problem.step, i) * (load(problem.sparsity, i) + transport)
        kept = maximum(1 - threshold / sqrt(real * real + imag * imag + 1e-30), 0)
        for j, value in ((i, real * kept), (size + i, imag * kept)):
            store(state.ahead, j, value + momentum * (value - load(state.spectrum, j)))
            store(state.spectrum, j, value)


@subkernel
def solve(problem: Problem, state: State, rounds: int, steps: int, sweeps: int) -> None:
    """Improve `state` in place, from whatever spectrum and duals it holds.

    Each round is `steps` proximal gradient steps. The last runs `sweeps` dual sweeps, and the
    others reuse the prices. All three counts are at least 1.
    """
    for step in range(1, rounds * steps + 1):
        descend(problem, state)
        if step % steps == 0:
            choose_rows(problem, state)
            for left in range(sweeps - 1, -1, -1):
                sweep(problem, state, left == 0 and step == rounds * steps)
        shrink(problem, state, MOMENTUM)
    settle_plan(problem, state)


@subkernel
def forget(state: State) -> None:
    """Go back to a cold start, with an empty plan."""
    for array in (state.price, state.water_level, state.marginal):
        fill(array, 0.0)
    fill(state.spectrum, 0.0)
    fill(state.ahead, 0.0)
    state.n_rows[0] = 0

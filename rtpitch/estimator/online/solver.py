"""Accelerated proximal gradient steps on the spectrum, with the transport sweeps inside."""

from rtpitch.estimator.shared.gradient import MOMENTUM, descend, shrink
from rtpitch.estimator.shared.problem import Problem, State
from rtpitch.estimator.shared.transport import choose_rows, settle_plan, sweep
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import fill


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

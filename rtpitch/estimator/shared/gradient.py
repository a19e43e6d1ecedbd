"""The two halves of an accelerated proximal gradient step on the spectrum."""

from rtpitch.estimator.shared.problem import Problem, State
from rtpitch.kernels.banded import multiply
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import LANES, load, maximum, sqrt, store

# Constant, so that it carries on from frame to frame; nearer 1 it outruns the prices.
MOMENTUM = 0.9


@subkernel
def descend(problem: Problem, state: State) -> None:
    """Take the gradient step u = μ + γ (b − Gμ), and work out the mass that it offers the plan."""
    ahead = state.ahead
    moved = state.moved
    size = state.price.size
    multiply(problem.gram, ahead, moved)
    for i in range(0, size, LANES):
        step = load(problem.step, i)
        j = size + i
        real = load(ahead, i) + step * (load(state.correlation, i) - load(moved, i))
        imag = load(ahead, j) + step * (load(state.correlation, j) - load(moved, j))
        store(moved, i, real)
        store(moved, j, imag)
        excess = sqrt(real * real + imag * imag) - step * load(problem.sparsity, i)
        store(state.supply, i, load(state.row_scale, i) * excess)


@subkernel
def shrink(problem: Problem, state: State, momentum: float) -> None:
    """Take the proximal step μ = e^{i∠u} (|u| − γβ − γζsλ)₊.

    The paper's proposition omits the factor γζ.
    """
    size = state.price.size
    for i in range(0, size, LANES):
        real, imag = load(state.moved, i), load(state.moved, size + i)
        transport = problem.transport_weight * load(state.row_scale, i) * load(state.price, i)
        threshold = load(problem.step, i) * (load(problem.sparsity, i) + transport)
        kept = maximum(1 - threshold / sqrt(real * real + imag * imag + 1e-30), 0)
        for j, value in ((i, real * kept), (size + i, imag * kept)):
            store(state.ahead, j, value + momentum * (value - load(state.spectrum, j)))
            store(state.spectrum, j, value)

"""The deterministic estimator's convex problem, laid out for the kernels.

From Björkman and Elvander, "Inverse harmonic clustering for multi-pitch estimation: an optimal
transport approach", with weights added. Over a complex spectrum μ on F frequencies, minimise

    ½ μᴴGμ − Re bᴴμ + Σ_f β_f |μ_f| + ζ S(s ⊙ |μ|)

    S(d) = min ⟨C, M⟩ + ε Σ (M log M − M) + Σ_g η_g max_f M_fg / w_fg   over M ≥ 0 with M1 ≥ d

G = AᴴWA and b = AᴴWy stand for the fit of a frame y under a taper W; with time centred on the
frame G is real. The plan M is F frequencies by P pitches. The paper's form has W = 1/N, s = 1,
w = 1, and one β and one η.

    G  gram         β  sparsity          s  row_scale     C  cost       ε  entropy
    b  correlation  ζ  transport_weight  η  pitch_price   w  capacity   λ  price

Frequencies that hold no mass are left out of the plan, which moves the objective by O(ε).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.banded import Banded, make_banded, make_dense
from rtpitch.kernels.simd import LANES, aligned, padded, zeros

NO_EDGE = 1e4
"""The edge cost of a pair that is no edge: higher than any price."""


class Blocks(NamedTuple):
    """Which runs of `LANES` columns a sparse matrix stores.

    Row f owns blocks start[f] to start[f + 1]; block i begins at column[i], and its values at
    i * LANES.
    """

    start: Ints
    column: Ints


class Problem(NamedTuple):
    """The matrices and weights of the problem, which stay the same from frame to frame."""

    gram: Banded
    step: Floats
    sparsity: Floats
    edges: Blocks
    edge_cost: Floats  # C + ε log w, with which M = w exp(min(λ − edge cost, water level) / ε)
    capacity: Floats
    transport_weight: np.float32
    entropy: np.float32
    min_demand: np.float32
    max_rows: int


class State(NamedTuple):
    """One frame's data, the solver's variables, and its scratch space.

    Complex vectors are two rows, real and imaginary. The rows of the plan are the active
    frequencies: slot i is frequency rows[i], for i below n_rows[0].
    """

    correlation: Floats
    row_scale: Floats
    pitch_price: Floats

    spectrum: Floats
    price: Floats
    water_level: Floats

    rows: Ints
    n_rows: Ints
    plan: Floats
    marginal: Floats

    ahead: Floats  # the spectrum carried on by momentum
    moved: Floats  # u, the spectrum after a gradient step
    supply: Floats  # s (|u| − γβ), the demand at a price of zero
    by_slot: Floats
    by_pitch: Floats


def _blocks(keep: NDArray[np.bool_], *matrices: ArrayLike) -> tuple[Blocks, list[Floats]]:
    shape = (len(keep), -1, LANES)
    stored = aligned(keep).reshape(shape).any(axis=2)
    start = np.r_[0, np.cumsum(stored.sum(axis=1))].astype(np.int32)
    column = (np.nonzero(stored)[1] * LANES).astype(np.int32)
    values = [
        aligned(aligned(np.where(keep, m, 0)).reshape(shape)[stored].ravel()) for m in matrices
    ]
    return Blocks(start, column), values


def _steps(gram: NDArray[np.floating]) -> Floats:
    """The longest gradient step for each frequency, from the row sums that bound G."""
    return aligned(1 / np.abs(gram).sum(axis=1))


def make_problem(
    *,
    gram: NDArray[np.floating],
    cost: NDArray[np.floating],
    sparsity: ArrayLike,
    transport_weight: float,
    entropy: float,
    capacity: ArrayLike = 1.0,
    min_demand: float = 0.0,
    max_rows: int | None = None,
) -> Problem:
    """Pack a problem. Zeros of `gram` and infinite entries of `cost` take no time to solve.

    Only the `max_rows` largest demands above `min_demand` enter the plan. Every frequency
    needs at least one edge.
    """
    edges, (edge_cost, capacities) = _blocks(
        np.isfinite(cost), cost + entropy * np.log(capacity), capacity
    )
    edge_cost[capacities == 0] = NO_EDGE
    return Problem(
        make_banded(gram),
        _steps(gram),
        aligned(np.broadcast_to(sparsity, len(gram))),
        edges,
        edge_cost,
        capacities,
        np.float32(transport_weight),
        np.float32(entropy),
        np.float32(min_demand),
        max_rows or len(gram),
    )


def make_dense_problem(
    gram: NDArray[np.floating],
    cost: NDArray[np.floating],
    sparsity: float,
    transport_weight: float,
    entropy: float,
) -> Problem:
    """Pack a problem in the paper's own form, ten times as quickly as `make_problem` would."""
    rows, pitches = cost.shape
    capacity = aligned(np.broadcast_to(np.float32(1), cost.shape))
    edge_cost = aligned(cost)
    columns = np.arange(0, capacity.shape[1], LANES, dtype=np.int32)
    edge_cost[:, pitches:] = NO_EDGE
    return Problem(
        make_dense(gram),
        _steps(gram),
        aligned(np.full(rows, sparsity)),
        Blocks(np.arange(rows + 1, dtype=np.int32) * len(columns), np.tile(columns, rows)),
        edge_cost.ravel(),
        capacity.ravel(),
        np.float32(transport_weight),
        np.float32(entropy),
        np.float32(0),
        rows,
    )


def make_state(problem: Problem, n_pitches: int) -> State:
    """The solver's state for a cold start, with unit row scales and pitch prices and no data."""
    frequencies = len(problem.step)
    pitches = padded(n_pitches)
    slots = padded(problem.max_rows)
    return State(
        correlation=zeros(2, frequencies),
        row_scale=aligned(np.ones(frequencies)),
        pitch_price=aligned(np.ones(pitches)),
        spectrum=zeros(2, frequencies),
        price=zeros(frequencies),
        water_level=zeros(pitches),
        rows=np.zeros(frequencies + 1, np.int32),
        n_rows=np.zeros(1, np.int32),
        plan=zeros(slots, pitches),
        marginal=zeros(pitches),
        ahead=zeros(2, frequencies),
        moved=zeros(2, frequencies),
        supply=zeros(frequencies),
        by_slot=zeros(5, slots),
        by_pitch=zeros(2, pitches),
    )

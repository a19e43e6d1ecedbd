"""The Viterbi algorithm, for choices that are made once for each beat, bar or chord."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def viterbi(
    costs: NDArray[np.float64], changes: NDArray[np.floating], scales: ArrayLike = 1.0
) -> NDArray[np.intp]:
    """The cheapest sequence of states.

    `costs[step, state]` is paid for being in a state, and `changes[old, new]` for each move. If
    the moves' prices vary, `changes[step]` has those of the move to that step, or else
    `scales[step]` multiplies them.
    """
    changes = np.broadcast_to(changes, (len(costs), *changes.shape[-2:]))
    factors = np.broadcast_to(scales, len(costs))
    before = np.zeros(costs.shape, np.int16)
    totals = costs[0]
    for step in range(1, len(costs)):
        ways = totals[:, None] + changes[step] * factors[step]
        before[step] = ways.argmin(axis=0)
        totals = ways.min(axis=0) + costs[step]
    states = np.empty(len(costs), np.intp)
    states[-1] = totals.argmin()
    for step in range(len(costs) - 1, 0, -1):
        states[step - 1] = before[step, states[step]]
    return states

"""From one frame's samples to described candidates: all that precedes the read-out."""

from typing import NamedTuple

import numpy as np

from rtpitch.estimator.jit import subkernel
from rtpitch.estimator.problem import State
from rtpitch.estimator.simd import Floats, Ints, fill, zeros
from rtpitch.estimator.solver import forget, solve
from rtpitch.tracking.features import FEATURES, describe
from rtpitch.tracking.grid import POINTS
from rtpitch.tracking.proposals import CANDIDATES, Candidates, make_candidates, propose
from rtpitch.tracking.recursion import Memory, Model, cold_start, make_model, pose
from rtpitch.tracking.spectra import PAST, RMS, Views, make_views, observe

STEPS = 4  # gradient steps for each dual sweep
MOST_ROUNDS = 3  # bounds a frame's time; more rounds propose about 1% more of the true pitches
_ROUNDS_PER_CHANGE = 12


class Listener(NamedTuple):
    model: Model
    state: State
    memory: Memory
    views: Views
    candidates: Candidates
    slots: Ints
    features: Floats


def make_listener(points: int = POINTS, width: int = FEATURES) -> Listener:
    """`width` leaves room for a read-out's own values after each candidate's features."""
    model = make_model(points)
    state, memory = cold_start(model)
    candidates = make_candidates(state.marginal.size)
    return Listener(
        model,
        state,
        memory,
        make_views(),
        candidates,
        np.zeros(points + 2, np.int32),
        zeros(-(-CANDIDATES // 6) * 6, width),  # the network takes six rows at a time
    )


@subkernel
def rounds_for(change: float) -> int:
    """A steady frame needs one round; a new note gets the most."""
    return min(1 + int(_ROUNDS_PER_CHANGE * change), MOST_ROUNDS)


@subkernel
def listen(listener: Listener, frame: Floats) -> None:
    model, state, memory, views, candidates, slots, features = listener
    observe(views, frame)
    if views.summary[RMS] == 0:
        forget(state)
        fill(memory.marginal, 0.0)
        fill(memory.size, 0.0)
        candidates.n[0] = 0
        return
    change = pose(model, state, memory, views.transform, views.summary[RMS])
    solve(model.problem, state, rounds_for(change), STEPS, 1)
    propose(candidates, state.marginal, memory.marginal, views, views.medium[views.clock[0] % PAST])
    describe(candidates, state, memory.marginal, views, model.row_of_bin, slots, change, features)

"""From one frame's samples to described candidates: all that precedes the read-out."""

from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.online.solver import forget, solve
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import fill, zeros
from rtpitch.tracking.frontend.bass import Bass, make_bass, update_bass
from rtpitch.tracking.frontend.candidates import CANDIDATES, Candidates, make_candidates, propose
from rtpitch.tracking.frontend.features import FEATURES, describe, describe_bass
from rtpitch.tracking.frontend.recursion import (
    Memory,
    Model,
    cold_start,
    discount_bass,
    make_model,
    warm_start,
    within_bound,
)
from rtpitch.tracking.frontend.spectra import PAST, RMS, Spectra, make_spectra, update_spectra
from rtpitch.tracking.grid import POINTS

STEPS = 4  # gradient steps for each dual sweep
MAX_ROUNDS = 3  # bounds a frame's time; more rounds propose about 1% more of the true pitches
_ROUNDS_PER_CHANGE = 12


class Frontend(NamedTuple):
    model: Model
    state: State
    memory: Memory
    spectra: Spectra
    bass: Bass
    candidates: Candidates
    slots: Ints
    features: Floats


def make_frontend(points: int = POINTS, width: int = FEATURES) -> Frontend:
    """The state for a new stream. `width` may leave a read-out room after the features."""
    model = make_model(points)
    state, memory = cold_start(model)
    candidates = make_candidates(state.marginal.size)
    return Frontend(
        model,
        state,
        memory,
        make_spectra(),
        make_bass(),
        candidates,
        np.zeros(points + 2, np.int32),
        zeros(-(-CANDIDATES // 6) * 6, width),  # the network takes six rows at a time
    )


@subkernel
def rounds_for(change: float) -> int:
    """How many rounds of the solver a frame gets: one if steady, and the most at a new note."""
    return min(1 + int(_ROUNDS_PER_CHANGE * change), MAX_ROUNDS)


@subkernel
def _start_cold(state: State, memory: Memory) -> None:
    forget(state)
    fill(memory.marginal, 0.0)
    fill(memory.size, 0.0)


@subkernel
def process_frame(frontend: Frontend, frame: Floats, hint: int) -> None:
    """Find and describe the candidates in the last `FFT` samples. `hint` indexes `HINTS`."""
    model, state, memory, spectra, bass, candidates, slots, features = frontend
    update_spectra(spectra, frame)
    if spectra.summary[RMS] == 0:
        _start_cold(state, memory)
        fill(bass.fits, 0.0)
        candidates.n[0] = 0
        return
    update_bass(bass, spectra)
    change = 0.0
    for _ in range(2):  # a solution that breaks its bound is thrown away, and found afresh
        change = warm_start(model, state, memory, spectra.transform, spectra.summary[RMS])
        discount_bass(state, bass.fit)
        solve(model.problem, state, rounds_for(change), STEPS, 1)
        if within_bound(model.problem, state):
            break
        _start_cold(state, memory)
    medium = spectra.medium[spectra.clock[0] % PAST]
    propose(candidates, state.marginal, memory.marginal, spectra, medium, bass)
    row_of_bin = model.row_of_bin
    describe(candidates, state, memory.marginal, spectra, row_of_bin, slots, change, hint, features)
    describe_bass(candidates, bass, features)

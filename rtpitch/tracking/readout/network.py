"""The learned read-out: a small recurrent network that scores all candidates together.

Each candidate inherits the state of the one that it continues, and then:

    hidden   = relu(encoder [features, state])
    received = Σ over the candidates of intervals[the interval to it] ⊙ relu(message hidden)
    state   += gate ⊙ (fresh − state),   with both from update [hidden, received]
    outputs  = logits relu(head state)

This is one round of message passing (Gilmer and others, 2017) before a recurrent unit with a
single gate. An octave or a twelfth can explain a candidate away, and a note is remembered while
another covers it.

There are two sets of weights for it. One finds every note, and the other only a band's melody.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.kernels.dense import GROUP, make_dense, pack_layer
from rtpitch.kernels.simd import LANES, Vector, aligned, load, padded, splat, sqrt, store
from rtpitch.tracking.frontend.candidates import Candidates
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.weights import Layers, shipped

HIDDEN = 128
STATE = 64
MESSAGE = 16
HEAD = 32
REACH = 96  # of the interval table, in quarter tones either way
SOUNDING, STARTING, RECENT, CORRECTION, OUTPUTS = range(5)
"""The rows of the outputs: three probabilities, and the semitones to add to the pitch."""
STARTING_FRAMES = 4  # a note is starting for this long
RECENT_FRAMES = 12  # and recent for this long, which gives a slow attack time to show
_NOISY_CORRECTION = 0.1  # semitones; a smaller one is mostly suppressed

# A candidate's features and activations lie in one row, so that each layer's inputs are adjacent.
_CARRIED, _HIDDEN, _RECEIVED, _SENT, _UPDATE, _STATE, _HEAD, _LOGITS, _SCRATCH = map(
    int, np.cumsum([FEATURES, STATE, HIDDEN, MESSAGE, GROUP, 2 * STATE, STATE, HEAD, GROUP])
)
WIDTH = _SCRATCH + padded((FEATURES + STATE) // 2)
_dense = make_dense(WIDTH, _SCRATCH)
_LINEAR = -np.inf
_RELU = 0.0  # the least value that a layer lets through


class Weights(NamedTuple):
    """The layers, packed for `dense`, and the table of intervals."""

    encoder: Floats
    message: Floats
    update: Floats
    head: Floats
    logits: Floats
    intervals: Floats


def pack(stored: Layers) -> Weights:
    layers = [pack_layer(stored[name]) for name in Weights._fields[:-1]]
    return Weights._make([*layers, aligned(stored["intervals"])])


@cache
def load_weights(network: str) -> Weights:
    return pack(shipped(network))


@subkernel
def _squash(x: Vector) -> Vector:
    return x / sqrt(1 + x * x)


@subkernel
def forward(weights: Weights, candidates: Candidates, rows: Floats, outputs: Floats) -> None:
    """Score one frame's candidates. `rows` holds their features, and the state between frames."""
    n = candidates.n[0]
    midi = candidates.midi
    features = any_int(0)
    hidden = any_int(_HIDDEN)
    sent = any_int(_SENT)
    update = any_int(_UPDATE)
    state = any_int(_STATE)
    head_units = any_int(_HEAD)
    logits = any_int(_LOGITS)
    for c in range(n):
        link = candidates.link[c]
        for i in range(0, STATE, LANES):
            store(rows[c], _CARRIED + i, load(rows[link], _STATE + i) if link >= 0 else splat(0))
    _dense(weights.encoder, rows, n, features, hidden, _RELU)
    _dense(weights.message, rows, n, hidden, sent, _RELU)
    for c in range(n):
        for i in range(0, MESSAGE, LANES):
            received = splat(0)
            for other in range(n):
                interval = min(max(int(2 * (midi[other] - midi[c]) + REACH + 0.5), 0), 2 * REACH)
                weight = load(weights.intervals, interval * MESSAGE + i)
                received += weight * load(rows, other * WIDTH + _SENT + i)
            store(rows[c], _RECEIVED + i, received)
    _dense(weights.update, rows, n, hidden, update, _LINEAR)
    for c in range(n):
        for i in range(0, STATE, LANES):
            carried = load(rows[c], _CARRIED + i)
            gate = 0.5 + 0.5 * _squash(0.5 * load(rows[c], _UPDATE + i))
            fresh = _squash(load(rows[c], _UPDATE + STATE + i))
            store(rows[c], _STATE + i, carried + gate * (fresh - carried))
    _dense(weights.head, rows, n, state, head_units, _RELU)
    _dense(weights.logits, rows, n, head_units, logits, _LINEAR)
    for c in range(n):
        for output in (SOUNDING, STARTING, RECENT):
            outputs[output, c] = 1 / (1 + np.exp(-rows[c, _LOGITS + output]))
        # Corrections of a few cents are the network's noise; large ones follow a fast glide.
        correction = rows[c, _LOGITS + CORRECTION]
        outputs[CORRECTION, c] = correction**3 / (correction**2 + _NOISY_CORRECTION**2)

"""The learned read-out: a small recurrent network that judges all candidates together.

Each candidate inherits the state of the one that it continues, and then:

    senses = relu(sense [features, state])
    heard  = Σ over the candidates of intervals[the interval to it] ⊙ relu(tell senses)
    state += gate ⊙ (fresh − state),   with both from update [senses, heard]
    sounding, starting, correction = verdict relu(judge state)

So an octave or a twelfth can explain a candidate away, and a note is remembered while another
covers it.
"""

from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from rtpitch.estimator.jit import any_int, subkernel
from rtpitch.estimator.simd import LANES, Floats, Vector, aligned, load, maximum, splat, sqrt, store
from rtpitch.tracking.features import FEATURES
from rtpitch.tracking.proposals import Candidates

SENSES, STATE, MESSAGE, JUDGES = 128, 64, 16, 32
REACH = 96  # of the interval table, in quarter tones either way
SOUNDING, STARTING, CORRECTION = range(3)  # rows of the verdicts

_PAIR = 2 * LANES  # every layer writes a whole number of these

# A candidate's features and activations lie in one row, so that each layer's inputs are adjacent.
_CARRIED, _SENSES, _HEARD, _TOLD, _UPDATE, _STATE, _JUDGES, _VERDICT, WIDTH = map(
    int, np.cumsum([FEATURES, STATE, SENSES, MESSAGE, _PAIR, 2 * STATE, STATE, JUDGES, _PAIR])
)
_LINEAR, _RELU = -np.inf, 0.0  # the least value that a layer lets through


class Weights(NamedTuple):
    """A layer is groups of outputs, by inputs and then the bias, by two vectors."""

    sense: Floats
    tell: Floats
    update: Floats
    judge: Floats
    verdict: Floats
    intervals: Floats


def stored_weights() -> dict[str, Floats]:
    """Each layer as inputs by outputs, with the bias as one more row; and the interval table."""
    with resources.files(__package__).joinpath("weights.npz").open("rb") as file:
        return dict(np.load(file))


@cache
def load_weights() -> Weights:
    def grouped(layer: Floats) -> Floats:
        whole = np.pad(layer, ((0, 0), (0, -layer.shape[1] % _PAIR)))
        return aligned(whole.reshape(len(layer), -1, _PAIR).transpose(1, 0, 2))

    stored = stored_weights()
    layers = [grouped(stored[name]) for name in Weights._fields[:-1]]
    return Weights._make([*layers, aligned(stored["intervals"])])


@subkernel
def _dense(layer: Floats, rows: Floats, count: int, source: int, target: int, least: float) -> None:
    """Six candidates by two vectors of outputs at a time, which fills AVX2's registers."""
    inputs = layer.shape[1] - 1
    for group in range(len(layer)):
        weights = layer[group]
        for n in range(0, count, 6):
            x = rows[n, source:]  # read on past its end, into the next five rows
            p0 = q0 = r0 = s0 = t0 = u0 = load(weights, inputs * _PAIR)
            p1 = q1 = r1 = s1 = t1 = u1 = load(weights, inputs * _PAIR + LANES)
            for i in range(inputs):
                w0, w1 = load(weights, i * _PAIR), load(weights, i * _PAIR + LANES)
                p0, p1 = p0 + w0 * x[i], p1 + w1 * x[i]
                q0, q1 = q0 + w0 * x[i + WIDTH], q1 + w1 * x[i + WIDTH]
                r0, r1 = r0 + w0 * x[i + 2 * WIDTH], r1 + w1 * x[i + 2 * WIDTH]
                s0, s1 = s0 + w0 * x[i + 3 * WIDTH], s1 + w1 * x[i + 3 * WIDTH]
                t0, t1 = t0 + w0 * x[i + 4 * WIDTH], t1 + w1 * x[i + 4 * WIDTH]
                u0, u1 = u0 + w0 * x[i + 5 * WIDTH], u1 + w1 * x[i + 5 * WIDTH]
            at = n * WIDTH + target + group * _PAIR
            for low, high in (p0, p1), (q0, q1), (r0, r1), (s0, s1), (t0, t1), (u0, u1):
                store(rows, at, maximum(low, least))
                store(rows, at + LANES, maximum(high, least))
                at += WIDTH


@subkernel
def _squash(x: Vector) -> Vector:
    return x / sqrt(1 + x * x)


@subkernel
def judge(weights: Weights, candidates: Candidates, rows: Floats, verdicts: Floats) -> None:
    """`rows` starts with each candidate's features, and keeps the state between frames."""
    n, midi = candidates.n[0], candidates.midi
    features, senses, told = any_int(0), any_int(_SENSES), any_int(_TOLD)
    update, state = any_int(_UPDATE), any_int(_STATE)
    judges, verdict = any_int(_JUDGES), any_int(_VERDICT)
    for c in range(n):
        link = candidates.link[c]
        for i in range(0, STATE, LANES):
            store(rows[c], _CARRIED + i, load(rows[link], _STATE + i) if link >= 0 else splat(0))
    _dense(weights.sense, rows, n, features, senses, _RELU)
    _dense(weights.tell, rows, n, senses, told, _RELU)
    for c in range(n):
        for i in range(0, MESSAGE, LANES):
            heard = splat(0)
            for other in range(n):
                interval = min(max(int(2 * (midi[other] - midi[c]) + REACH + 0.5), 0), 2 * REACH)
                weight = load(weights.intervals, interval * MESSAGE + i)
                heard += weight * load(rows, other * WIDTH + _TOLD + i)
            store(rows[c], _HEARD + i, heard)
    _dense(weights.update, rows, n, senses, update, _LINEAR)
    for c in range(n):
        for i in range(0, STATE, LANES):
            carried = load(rows[c], _CARRIED + i)
            gate = 0.5 + 0.5 * _squash(0.5 * load(rows[c], _UPDATE + i))
            fresh = _squash(load(rows[c], _UPDATE + STATE + i))
            store(rows[c], _STATE + i, carried + gate * (fresh - carried))
    _dense(weights.judge, rows, n, state, judges, _RELU)
    _dense(weights.verdict, rows, n, judges, verdict, _LINEAR)
    for c in range(n):
        for output in (SOUNDING, STARTING):
            verdicts[output, c] = 1 / (1 + np.exp(-rows[c, _VERDICT + output]))
        # Corrections of a few cents are the network's noise; large ones follow a fast glide.
        correction = rows[c, _VERDICT + CORRECTION]
        verdicts[CORRECTION, c] = correction**3 / (correction**2 + 0.01)

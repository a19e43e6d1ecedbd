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

# A candidate's features and activations lie in one row, so that each layer's inputs are adjacent.
_CARRIED, _SENSES, _HEARD, _TOLD, _UPDATE, _STATE, _JUDGES, _VERDICT, WIDTH = map(
    int, np.cumsum([FEATURES, STATE, SENSES, MESSAGE, MESSAGE, 2 * STATE, STATE, JUDGES, 16])
)
_LINEAR, _RELU = -np.inf, 0.0  # the least value that a layer lets through


class Weights(NamedTuple):
    """A layer is groups of `LANES` outputs, by inputs and then the bias, by `LANES`."""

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
        groups = aligned(layer).reshape(len(layer), -1, LANES).transpose(1, 0, 2)
        return aligned(groups.ravel())[: groups.size].reshape(groups.shape)

    stored = stored_weights()
    layers = [grouped(stored[name]) for name in Weights._fields[:-1]]
    return Weights._make([*layers, aligned(stored["intervals"])])


@subkernel
def _dense(layer: Floats, rows: Floats, count: int, source: int, target: int, least: float) -> None:
    """Eight candidates at a time, so that each weight is loaded once for eight products."""
    inputs = layer.shape[1] - 1
    for group in range(len(layer)):
        weights = layer[group]
        for first in range(0, count, 8):
            x = rows[first, source:]  # read on past its end, into the next seven rows
            a = b = c = d = e = f = g = h = load(weights, inputs * LANES)
            for i in range(inputs):
                w = load(weights, i * LANES)
                a += w * x[i]
                b += w * x[i + WIDTH]
                c += w * x[i + 2 * WIDTH]
                d += w * x[i + 3 * WIDTH]
                e += w * x[i + 4 * WIDTH]
                f += w * x[i + 5 * WIDTH]
                g += w * x[i + 6 * WIDTH]
                h += w * x[i + 7 * WIDTH]
            for row, value in enumerate((a, b, c, d, e, f, g, h)):
                store(rows, (first + row) * WIDTH + target + group * LANES, maximum(value, least))


@subkernel
def _squash(x: Vector) -> Vector:
    return x / sqrt(1 + x * x)


@subkernel
def judge(weights: Weights, candidates: Candidates, rows: Floats, verdicts: Floats) -> None:
    """`rows` starts with each candidate's features, and keeps the state between frames."""
    n, midi = candidates.n[0], candidates.midi
    features, senses, told = any_int(0), any_int(_SENSES), any_int(_TOLD)
    update, state, judges, verdict = (
        any_int(_UPDATE),
        any_int(_STATE),
        any_int(_JUDGES),
        any_int(_VERDICT),
    )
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
                heard += load(weights.intervals, interval * MESSAGE + i) * load(
                    rows[other], _TOLD + i
                )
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

"""The onset network: whether a note begins at a candidate, seen with 200 ms of hindsight.

It is a perceptron of two hidden layers. It sees the candidate's track before and after: the
read-out's probabilities, the partials' levels and the pitch. So it weighs an attack and a step in
pitch together. Any change to `describe` needs new weights: `python -m training`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.kernels.simd import LANES, aligned, clip, load, maximum, padded, store, zeros
from rtpitch.tracking.notes.timeline import KEPT, Timeline, candidate_at, follow, value_at
from rtpitch.tracking.readout.evidence import (
    FIRST_LEVEL,
    FLUX,
    FRAME,
    MEAN_LEVEL,
    MIDI,
    RECENT,
    RISE,
    SHORT_LEVEL,
    SOUNDING,
    STARTING,
    TOP,
)
from rtpitch.tracking.weights import Layers

AHEAD = 20  # frames
BEHIND = 44
LAYERS = ("first", "second", "last")
HIDDEN = (96, 32)
_OFFSETS = np.array([-44, -30, -20, -14, -10, -7, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7, 10, 14, 20])
_PER_OFFSET = 9
# Semitones to its neighbours, and to the pitches that share its partials.
_INTERVALS = np.array([-24.0, -19, -12, -7, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 7, 12, 19, 24])
_FRAME_OFFSETS = np.array([-10, -4, -2, -1, 0, 1, 2, 4, 10])
# Stretches of the pitch curve, as the frames from one distance to another, before and after.
_STRETCHES = np.array([[-1, 22, 44], [-1, 3, 21], [-1, 3, 10], [1, 3, 10], [1, 3, 20], [1, 11, 20]])
INPUTS = padded(
    _PER_OFFSET * len(_OFFSETS)
    + 3 * len(_INTERVALS)
    + 2 * len(_FRAME_OFFSETS)
    + 2 * len(_STRETCHES)
    + 2
)
_MIN_ACTIVITY = 0.025  # less asks the network about more candidates, at a cost in time
_GROUP = 2 * LANES  # outputs that are summed at once


class OnsetNetwork(NamedTuple):
    """The onset network's layers, and scratch space for one candidate."""

    first: Floats
    second: Floats
    last: Floats
    values: Floats  # the inputs, and each layer's outputs
    tracks: Ints  # back and on
    paths: Floats


def blank_layers() -> Layers:
    """Zeros in the shape of the network's weights."""
    shapes = pairwise((INPUTS, *HIDDEN, 1))
    return {
        name: np.zeros((inputs + 1, outputs), np.float32)
        for name, (inputs, outputs) in zip(LAYERS, shapes, strict=True)
    }


def make_network(layers: Layers) -> OnsetNetwork:
    def grouped(layer: Floats) -> Floats:
        whole = np.pad(layer, ((0, 0), (0, -layer.shape[1] % _GROUP)))
        return aligned(whole.reshape(len(layer), -1, _GROUP).transpose(1, 0, 2))

    return OnsetNetwork(
        grouped(layers["first"]),
        grouped(layers["second"]),
        grouped(layers["last"]),
        zeros(4, INPUTS),
        np.zeros((2, BEHIND + 1), np.int32),
        zeros(2, BEHIND + 1),
    )


@subkernel
def might_begin(timeline: Timeline, t: int, c: int) -> bool:
    """Whether the read-out saw any sign of a start. Most candidates show none."""
    evidence = timeline.evidence[t % KEPT]
    midi = np.float64(evidence[MIDI, c])
    if midi == 0 or candidate_at(timeline, t, midi) != c:
        return False
    soon = value_at(timeline, t + 3, midi, any_int(STARTING))
    later = value_at(timeline, t + 8, midi, any_int(RECENT))
    return bool(max(evidence[STARTING, c], soon, np.float32(0.4) * later) > _MIN_ACTIVITY)


@subkernel
def describe(timeline: Timeline, t: int, c: int, network: OnsetNetwork) -> None:
    """Write the inputs, each from -1 to 1, to the first row of `network.values`."""
    out = network.values[0]
    tracks = network.tracks
    paths = network.paths
    here = timeline.evidence[t % KEPT]
    midi = np.float64(here[MIDI, c])
    follow(timeline, t, midi, any_int(-1), tracks[0], paths[0])
    follow(timeline, t, midi, any_int(1), tracks[1, : AHEAD + 1], paths[1])
    at = 0
    # 1. Its own track. Levels are relative to those that it has now.
    for offset in _OFFSETS:
        evidence = timeline.evidence[(t + offset) & (KEPT - 1)]
        other = tracks[int(offset > 0), abs(offset)]
        for i in range(_PER_OFFSET):
            out[at + i] = 0 if i < 5 else -1
        if other >= 0:
            out[at] = evidence[SOUNDING, other]
            out[at + 1] = np.sqrt(evidence[STARTING, other])
            out[at + 2] = evidence[RECENT, other]
            out[at + 3] = np.sqrt(evidence[RISE, other] / 4)
            moved = evidence[MIDI, other] - midi
            out[at + 4] = moved / (abs(moved) + 0.7)
            for i, field in enumerate(range(FIRST_LEVEL, SHORT_LEVEL + 1)):
                change = evidence[field, other] - here[field, c]
                out[at + 5 + i] = change / (abs(change) + np.float32(0.25))
        at += _PER_OFFSET
    # 2. What sounds at related pitches before and after, and whether it starts too.
    for interval in _INTERVALS:
        out[at] = value_at(timeline, t - 6, midi + interval, any_int(SOUNDING))
        out[at + 1] = value_at(timeline, t + 8, midi + interval, any_int(SOUNDING))
        out[at + 2] = value_at(timeline, t + 4, midi + interval, any_int(RECENT))
        at += 3
    # 3. The whole sound's level, and its sudden rises.
    for offset in _FRAME_OFFSETS:
        frame = timeline.evidence[(t + offset) & (KEPT - 1), FRAME]
        out[at] = frame[TOP] - here[MEAN_LEVEL, c] + 0.4
        out[at + 1] = frame[FLUX] / 2 - 0.6
        at += 2
    # 4. The centre and the spread of the pitch, which tell a step from a vibrato.
    for stretch in _STRETCHES:
        path = paths[int(stretch[0] > 0), stretch[1] : stretch[2] + 1]
        centre = 0.0
        low = high = path[0]
        for pitch in path:
            centre += (pitch - midi) / len(path)
            low, high = min(low, pitch), max(high, pitch)
        out[at] = centre / (abs(centre) + 0.7)
        out[at + 1] = (high - low) / (high - low + 0.7)
        at += 2
    out[at] = (midi - 64) / 44
    out[at + 1] = (midi - 45) / 15
    for i in range(0, INPUTS, LANES):
        store(out, i, clip(load(out, i), -1.0, 1.0))


@subkernel
def _dense(layer: Floats, inputs: Floats, out: Floats, least: float) -> None:
    """Apply a dense layer. Even and odd inputs are summed apart, so that neither waits."""
    size = layer.shape[1] - 1
    for group in range(len(layer)):
        weights = layer[group]
        even0, even1 = load(weights, size * _GROUP), load(weights, size * _GROUP + LANES)
        odd0 = odd1 = 0 * even0
        for i in range(0, size, 2):
            even0 += load(weights, i * _GROUP) * inputs[np.uintp(i)]
            even1 += load(weights, i * _GROUP + LANES) * inputs[np.uintp(i)]
            odd0 += load(weights, (i + 1) * _GROUP) * inputs[np.uintp(i + 1)]
            odd1 += load(weights, (i + 1) * _GROUP + LANES) * inputs[np.uintp(i + 1)]
        store(out, group * _GROUP, maximum(even0 + odd0, least))
        store(out, group * _GROUP + LANES, maximum(even1 + odd1, least))


@subkernel
def onset_chance(timeline: Timeline, t: int, c: int, network: OnsetNetwork) -> float:
    values = network.values
    describe(timeline, t, c, network)
    _dense(network.first, values[0], values[1], 0.0)
    _dense(network.second, values[1], values[2], 0.0)
    _dense(network.last, values[2], values[3], -np.inf)
    return 1 / (1 + np.exp(-values[3, 0]))

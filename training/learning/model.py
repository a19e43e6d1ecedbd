"""The read-out over runs of frames, and its gradient. `tracking/readout/network.py` explains it.

The gradient is written out because the layers are too small for PyTorch to run well: the
benchmark `stand_ins` compares them. Arrays are frames, by candidates of all streams, by values.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel, uncached_kernel
from rtpitch.kernels.simd import LANES, if_greater, load, maximum, splat, sqrt, store
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.readout.network import HEAD, HIDDEN, MESSAGE, OUTPUTS, REACH, STATE
from rtpitch.tracking.weights import Layers

LAYERS = {
    "encoder": (FEATURES + STATE, HIDDEN),
    "message": (HIDDEN, MESSAGE),
    "update": (HIDDEN + MESSAGE, 2 * STATE),
    "head": (STATE, HEAD),
    "logits": (HEAD, OUTPUTS),
}
_Links = NDArray[np.int8]


def initial(rng: Generator) -> Layers:
    parameters = {
        name: rng.normal(0, (3 * m) ** -0.5, (m + 1, n)) for name, (m, n) in LAYERS.items()
    }
    parameters["update"][-1, :STATE] = np.linspace(-4, 1, STATE)  # some state is slow to forget
    parameters["intervals"] = rng.normal(0, 0.1, (2 * REACH + 1, MESSAGE))
    return {name: value.astype(np.float32) for name, value in parameters.items()}


@uncached_kernel
def _standardise(features: NDArray[np.int8], mean: Floats, scale: Floats, inputs: Floats) -> None:
    for r in range(len(features)):
        source = features[r]
        out = inputs[r]
        for i in range(FEATURES):
            out[i] = (np.float32(source[i]) - mean[i]) * scale[i]


@uncached_kernel
def _carry_state(link: _Links, state: Floats, inputs: Floats) -> None:
    for r in range(len(link)):
        old = state[r - r % CANDIDATES + link[r]]
        for i in range(0, STATE, LANES):
            store(inputs[r], FEATURES + i, load(old, i) if link[r] >= 0 else splat(0))


@uncached_kernel
def _carry_state_backward(link: _Links, direct: Floats, encoded: Floats, to_state: Floats) -> None:
    for r in range(len(link)):
        if link[r] < 0:
            continue
        old = to_state[r - r % CANDIDATES + link[r]]
        for i in range(0, STATE, LANES):
            store(old, i, load(old, i) + load(direct[r], i) + load(encoded[r], i))


@uncached_kernel
def _relu(values: Floats, bias: Floats) -> None:
    for r in range(len(values)):
        for i in range(0, bias.size, LANES):
            store(values[r], i, maximum(load(values[r], i) + load(bias, i), 0))


@uncached_kernel
def _relu_backward(values: Floats, gradient: Floats, more: Floats) -> None:
    for r in range(len(values)):
        for i in range(0, more.shape[1], LANES):
            both = load(gradient[r], i) + load(more[r], i)
            store(gradient[r], i, if_greater(load(values[r], i), 0, both, 0))


@subkernel
def _interval(midi: Floats, r: int, other: int) -> int:
    return min(max(int(2 * (midi[other] - midi[r]) + REACH + 0.5), 0), 2 * REACH)


@uncached_kernel
def _pass_messages(midi: Floats, table: Floats, sent: Floats, hidden: Floats) -> None:
    for r in range(len(midi)):
        for i in range(0, MESSAGE, LANES):
            received = splat(0)
            for other in range(r - r % CANDIDATES, r - r % CANDIDATES + CANDIDATES):
                if midi[other] > 0:
                    received += load(table[_interval(midi, r, other)], i) * load(sent[other], i)
            store(hidden[r], HIDDEN + i, received)


@uncached_kernel
def _pass_messages_backward(
    midi: Floats, table: Floats, sent: Floats, to_hidden: Floats, to_table: Floats, to_sent: Floats
) -> None:
    for other in range(len(midi)):
        first = other - other % CANDIDATES
        receivers = CANDIDATES if midi[other] > 0 else 0  # an empty place sends nothing
        for i in range(0, MESSAGE, LANES):
            outgoing = load(sent[other], i)
            back = splat(0)
            for r in range(first, first + receivers):
                row = _interval(midi, r, other)
                received = load(to_hidden[r], HIDDEN + i)
                store(to_table[row], i, load(to_table[row], i) + received * outgoing)
                back += received * load(table[row], i)
            store(to_sent[other], i, if_greater(outgoing, 0, back, 0))


@uncached_kernel
def _gate(update: Floats, bias: Floats, inputs: Floats, state: Floats) -> None:
    """Leaves the squashed values in `update`."""
    for r in range(len(update)):
        for i in range(0, STATE, LANES):
            gate = 0.5 * (load(update[r], i) + load(bias, i))
            fresh = load(update[r], STATE + i) + load(bias, STATE + i)
            gate = gate / sqrt(1 + gate * gate)
            fresh = fresh / sqrt(1 + fresh * fresh)
            store(update[r], i, gate)
            store(update[r], STATE + i, fresh)
            carried = load(inputs[r], FEATURES + i)
            store(state[r], i, carried + (0.5 + 0.5 * gate) * (fresh - carried))


@uncached_kernel
def _gate_backward(update: Floats, inputs: Floats, to_state: Floats) -> None:
    """Replaces `update` by its gradient, and `to_state` by the carried state's."""
    for r in range(len(update)):
        for i in range(0, STATE, LANES):
            gate = load(update[r], i)
            fresh = load(update[r], STATE + i)
            back = load(to_state[r], i)
            step = fresh - load(inputs[r], FEATURES + i)
            share = 0.5 + 0.5 * gate
            gate = maximum(1 - gate * gate, 0)
            fresh = maximum(1 - fresh * fresh, 0)
            store(update[r], i, back * step * 0.25 * gate * sqrt(gate))
            store(update[r], STATE + i, back * share * fresh * sqrt(fresh))
            store(to_state[r], i, back * (1 - share))


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, values.shape[-1])


def _layer_gradient(inputs: Floats, to_outputs: Floats) -> Floats:
    back = _flat(to_outputs)
    return np.vstack((_flat(inputs).T @ back, np.ones(len(back), np.float32) @ back))


class Run:
    """The network on some streams, one run of frames after another.

    It sees (features - mean) * scale.
    """

    def __init__(self, frames: int, streams: int, mean: Floats, scale: Floats) -> None:
        def buffer(width: int) -> Floats:
            return np.zeros((frames, streams * CANDIDATES, width), np.float32)

        self._mean = mean
        self._scale = scale
        self._inputs = buffer(FEATURES + STATE)
        self._state = buffer(STATE)
        self._hidden = buffer(HIDDEN + MESSAGE)
        self._to_hidden = buffer(HIDDEN + MESSAGE)
        self._sent = buffer(MESSAGE)
        self._to_sent = buffer(MESSAGE)
        self._update = buffer(2 * STATE)

    def forward(self, p: Layers, features: NDArray[np.int8], midi: Floats, link: _Links) -> Floats:
        """The network's outputs, with log odds in place of its probabilities."""
        self._midi = midi
        self._link = link
        for t, (inputs, hidden, sent) in enumerate(
            zip(self._inputs, self._hidden, self._sent, strict=True)
        ):
            _standardise(features[t], self._mean, self._scale, inputs)
            _carry_state(link[t], self._state[t - 1], inputs)
            np.matmul(inputs, p["encoder"][:-1], out=hidden[:, :HIDDEN])
            _relu(hidden, p["encoder"][-1])
            _relu(np.matmul(hidden[:, :HIDDEN], p["message"][:-1], out=sent), p["message"][-1])
            _pass_messages(midi[t], p["intervals"], sent, hidden)
            np.matmul(hidden, p["update"][:-1], out=self._update[t])
            _gate(self._update[t], p["update"][-1], inputs, self._state[t])
        self._head_units = _flat(self._state) @ p["head"][:-1]
        _relu(self._head_units, p["head"][-1])
        return (self._head_units @ p["logits"][:-1] + p["logits"][-1]).reshape(*midi.shape, OUTPUTS)

    def backward(self, p: Layers, to_outputs: Floats) -> Layers:
        """The gradient of the last `forward`, given its result's."""
        back = {name: np.ascontiguousarray(p[name][:-1].T) for name in LAYERS}
        to_head = _flat(to_outputs) @ back["logits"] * (self._head_units > 0)
        to_state = (to_head @ back["head"]).reshape(self._state.shape)
        to_table = np.zeros_like(p["intervals"])
        for t in reversed(range(len(to_state))):
            to_hidden = self._to_hidden[t]
            to_sent = self._to_sent[t]
            _gate_backward(self._update[t], self._inputs[t], to_state[t])
            np.matmul(self._update[t], back["update"], out=to_hidden)
            _pass_messages_backward(
                self._midi[t], p["intervals"], self._sent[t], to_hidden, to_table, to_sent
            )
            _relu_backward(self._hidden[t], to_hidden, to_sent @ back["message"])
            if t:
                encoded = to_hidden[:, :HIDDEN] @ back["encoder"][:, FEATURES:]
                _carry_state_backward(self._link[t], to_state[t], encoded, to_state[t - 1])
        return {
            "encoder": _layer_gradient(self._inputs, self._to_hidden[..., :HIDDEN]),
            "message": _layer_gradient(self._hidden[..., :HIDDEN], self._to_sent),
            "update": _layer_gradient(self._hidden, self._update),
            "head": _layer_gradient(self._state, to_head),
            "logits": _layer_gradient(self._head_units, to_outputs),
            "intervals": to_table,
        }

"""The read-out over runs of frames, and its gradient. `rtpitch/tracking/network.py` explains it.

The gradient is written out because the layers are so small: PyTorch, compiled or not, spends two
thirds of its time between them. Arrays are frames, by candidates of all streams, by values.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rtpitch.estimator.jit import subkernel, uncached_kernel
from rtpitch.estimator.simd import LANES, Floats, if_greater, load, maximum, splat, sqrt, store
from rtpitch.tracking.features import FEATURES
from rtpitch.tracking.network import JUDGES, MESSAGE, REACH, SENSES, STATE
from rtpitch.tracking.proposals import CANDIDATES

Parameters = dict[str, Floats]
"""As `rtpitch.tracking.network.stored_weights` returns them."""

LAYERS = {
    "sense": (FEATURES + STATE, SENSES),
    "tell": (SENSES, MESSAGE),
    "update": (SENSES + MESSAGE, 2 * STATE),
    "judge": (STATE, JUDGES),
    "verdict": (JUDGES, 3),
}
_Links = NDArray[np.int8]


def initial(rng: Generator) -> Parameters:
    parameters = {
        name: rng.normal(0, (3 * m) ** -0.5, (m + 1, n)) for name, (m, n) in LAYERS.items()
    }
    parameters["update"][-1, :STATE] = np.linspace(-4, 1, STATE)  # some state is slow to forget
    parameters["intervals"] = rng.normal(0, 0.1, (2 * REACH + 1, MESSAGE))
    return {name: value.astype(np.float32) for name, value in parameters.items()}


@uncached_kernel
def _standardise(features: NDArray[np.int8], mean: Floats, scale: Floats, inputs: Floats) -> None:
    for r in range(len(features)):
        source, out = features[r], inputs[r]
        for i in range(FEATURES):
            out[i] = (np.float32(source[i]) - mean[i]) * scale[i]


@uncached_kernel
def _inherit(link: _Links, state: Floats, inputs: Floats) -> None:
    for r in range(len(link)):
        old = state[r - r % CANDIDATES + link[r]]
        for i in range(0, STATE, LANES):
            store(inputs[r], FEATURES + i, load(old, i) if link[r] >= 0 else splat(0))


@uncached_kernel
def _bequeath(link: _Links, direct: Floats, sensed: Floats, to_state: Floats) -> None:
    for r in range(len(link)):
        old = to_state[r - r % CANDIDATES + link[r]]
        for i in range(0, STATE if link[r] >= 0 else 0, LANES):
            store(old, i, load(old, i) + load(direct[r], i) + load(sensed[r], i))


@uncached_kernel
def _rectify(values: Floats, bias: Floats) -> None:
    for r in range(len(values)):
        for i in range(0, bias.size, LANES):
            store(values[r], i, maximum(load(values[r], i) + load(bias, i), 0))


@uncached_kernel
def _unrectify(values: Floats, gradient: Floats, more: Floats) -> None:
    for r in range(len(values)):
        for i in range(0, more.shape[1], LANES):
            both = load(gradient[r], i) + load(more[r], i)
            store(gradient[r], i, if_greater(load(values[r], i), 0, both, 0))


@subkernel
def _interval(midi: Floats, r: int, other: int) -> int:
    return min(max(int(2 * (midi[other] - midi[r]) + REACH + 0.5), 0), 2 * REACH)


@uncached_kernel
def _exchange(midi: Floats, table: Floats, told: Floats, senses: Floats) -> None:
    for r in range(len(midi)):
        for i in range(0, MESSAGE, LANES):
            heard = splat(0)
            for other in range(r - r % CANDIDATES, r - r % CANDIDATES + CANDIDATES):
                if midi[other] > 0:
                    heard += load(table[_interval(midi, r, other)], i) * load(told[other], i)
            store(senses[r], SENSES + i, heard)


@uncached_kernel
def _unexchange(
    midi: Floats, table: Floats, told: Floats, to_senses: Floats, to_table: Floats, to_told: Floats
) -> None:
    for other in range(len(midi)):
        first = other - other % CANDIDATES
        for i in range(0, MESSAGE, LANES):
            said, back = load(told[other], i), splat(0)
            for r in range(first, first + CANDIDATES if midi[other] > 0 else 0):
                row, heard = _interval(midi, r, other), load(to_senses[r], SENSES + i)
                store(to_table[row], i, load(to_table[row], i) + heard * said)
                back += heard * load(table[row], i)
            store(to_told[other], i, if_greater(said, 0, back, 0))


@uncached_kernel
def _blend(update: Floats, bias: Floats, inputs: Floats, state: Floats) -> None:
    """Leaves the squashed values in `update`."""
    for r in range(len(update)):
        for i in range(0, STATE, LANES):
            gate = 0.5 * (load(update[r], i) + load(bias, i))
            fresh = load(update[r], STATE + i) + load(bias, STATE + i)
            gate, fresh = gate / sqrt(1 + gate * gate), fresh / sqrt(1 + fresh * fresh)
            store(update[r], i, gate)
            store(update[r], STATE + i, fresh)
            carried = load(inputs[r], FEATURES + i)
            store(state[r], i, carried + (0.5 + 0.5 * gate) * (fresh - carried))


@uncached_kernel
def _unblend(update: Floats, inputs: Floats, to_state: Floats) -> None:
    """Replaces `update` by its gradient, and `to_state` by the carried state's."""
    for r in range(len(update)):
        for i in range(0, STATE, LANES):
            gate, fresh, back = load(update[r], i), load(update[r], STATE + i), load(to_state[r], i)
            step, share = fresh - load(inputs[r], FEATURES + i), 0.5 + 0.5 * gate
            gate, fresh = maximum(1 - gate * gate, 0), maximum(1 - fresh * fresh, 0)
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

        self._mean, self._scale = mean, scale
        self._inputs, self._state = buffer(FEATURES + STATE), buffer(STATE)
        self._senses, self._to_senses = buffer(SENSES + MESSAGE), buffer(SENSES + MESSAGE)
        self._told, self._to_told = buffer(MESSAGE), buffer(MESSAGE)
        self._update = buffer(2 * STATE)

    def forward(
        self, p: Parameters, features: NDArray[np.int8], midi: Floats, link: _Links
    ) -> Floats:
        """The log odds of sounding and of starting, and the correction."""
        self._midi, self._link = midi, link
        for t, (inputs, senses, told) in enumerate(
            zip(self._inputs, self._senses, self._told, strict=True)
        ):
            _standardise(features[t], self._mean, self._scale, inputs)
            _inherit(link[t], self._state[t - 1], inputs)
            np.matmul(inputs, p["sense"][:-1], out=senses[:, :SENSES])
            _rectify(senses, p["sense"][-1])
            _rectify(np.matmul(senses[:, :SENSES], p["tell"][:-1], out=told), p["tell"][-1])
            _exchange(midi[t], p["intervals"], told, senses)
            np.matmul(senses, p["update"][:-1], out=self._update[t])
            _blend(self._update[t], p["update"][-1], inputs, self._state[t])
        self._judges = _flat(self._state) @ p["judge"][:-1]
        _rectify(self._judges, p["judge"][-1])
        return (self._judges @ p["verdict"][:-1] + p["verdict"][-1]).reshape(*midi.shape, 3)

    def backward(self, p: Parameters, to_verdicts: Floats) -> Parameters:
        """The gradient of the last `forward`, given its result's."""
        back = {name: np.ascontiguousarray(p[name][:-1].T) for name in LAYERS}
        to_judges = _flat(to_verdicts) @ back["verdict"] * (self._judges > 0)
        to_state = (to_judges @ back["judge"]).reshape(self._state.shape)
        to_table = np.zeros_like(p["intervals"])
        for t in reversed(range(len(to_state))):
            to_senses, to_told = self._to_senses[t], self._to_told[t]
            _unblend(self._update[t], self._inputs[t], to_state[t])
            np.matmul(self._update[t], back["update"], out=to_senses)
            _unexchange(self._midi[t], p["intervals"], self._told[t], to_senses, to_table, to_told)
            _unrectify(self._senses[t], to_senses, to_told @ back["tell"])
            if t:
                sensed = to_senses[:, :SENSES] @ back["sense"][:, FEATURES:]
                _bequeath(self._link[t], to_state[t], sensed, to_state[t - 1])
        return {
            "sense": _layer_gradient(self._inputs, self._to_senses[..., :SENSES]),
            "tell": _layer_gradient(self._senses[..., :SENSES], self._to_told),
            "update": _layer_gradient(self._senses, self._update),
            "judge": _layer_gradient(self._state, to_judges),
            "verdict": _layer_gradient(self._judges, to_verdicts),
            "intervals": to_table,
        }

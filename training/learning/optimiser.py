"""Muon for the hidden layers' matrices, and Adam for everything else.

Muon is from Jordan and others, "Muon: an optimizer for hidden layers in neural networks" (2024),
and Adam from Kingma and Ba, "Adam: a method for stochastic optimization" (2015).
"""

from collections.abc import Collection

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tracking.weights import Layers

_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Muon's quintic, which takes singular values near to 1
_NEWTON_SCHULZ_STEPS = 5
_MAX_GRADIENT_NORM = 0.3
_MOMENTUM = 0.93
_VARIANCE_MOMENTUM = 0.99
_ADAM_RATE = 0.004
_MUON_RATE = 0.0008
_WEIGHT_DECAY = 0.25  # more keeps the weights smaller, and forgets rare scenes sooner
_WARM_UP_STEPS = 100
_FALLING_SHARE = 0.8  # of the steps, over which the rate falls to nearly nothing


def _orthogonalised(gradient: Floats) -> Floats:
    a, b, c = _NEWTON_SCHULZ
    x = gradient / (np.linalg.norm(gradient) + 1e-12)
    for _ in range(_NEWTON_SCHULZ_STEPS):
        square = x.T @ x
        x = a * x + x @ (b * square + c * square @ square)
    return x


class Optimiser:
    """Changes `layers` in place, over `steps` in all. Those named in `hidden` get Muon.

    `pace` scales both learning rates.
    """

    def __init__(
        self, layers: Layers, hidden: Collection[str], steps: int, pace: float = 1
    ) -> None:
        self._pace = pace
        self._layers = layers
        self._hidden = hidden
        self._steps = steps
        self._taken = 0
        self._moments = {name: np.zeros((2, *p.shape), np.float32) for name, p in layers.items()}

    def step(self, gradients: Layers) -> None:
        self._taken += 1
        left = 1 - self._taken / self._steps
        rate = self._pace * min(self._taken / _WARM_UP_STEPS, 1, left / _FALLING_SHARE + 0.005)
        norm = np.sqrt(sum(float((g * g).sum()) for g in gradients.values()))
        for name, layer in self._layers.items():
            gradient = gradients[name] * float(min(1, _MAX_GRADIENT_NORM / norm))
            mean, variance = self._moments[name]
            mean += (1 - _MOMENTUM) * (gradient - mean)
            variance += (1 - _VARIANCE_MOMENTUM) * (gradient**2 - variance)
            deviation = np.sqrt(variance / (1 - _VARIANCE_MOMENTUM**self._taken))
            change = _ADAM_RATE * mean / (deviation + 1e-9)
            if name in self._hidden:  # all but its last row, the bias
                nesterov = mean + (1 - _MOMENTUM) * (gradient - mean)
                direction = len(layer) ** 0.5 * _orthogonalised(nesterov[:-1])
                change[:-1] = _MUON_RATE * (direction + _WEIGHT_DECAY * layer[:-1])
            layer -= rate * change


def standardisation(inputs: np.ndarray) -> tuple[Floats, Floats]:
    """The mean of 8-bit inputs, and a scale that spreads them evenly but spares the rare ones."""
    return inputs.mean(axis=0).astype(np.float32), (1 / (inputs.std(axis=0) + 6)).astype(np.float32)


def absorb(layer: Floats, mean: Floats, scale: Floats, unit: float) -> None:
    """Make a layer that took (input * unit - mean) * scale take the plain input."""
    layer[-1] -= (mean * scale) @ layer[: len(mean)]
    layer[: len(mean)] *= unit * scale[:, None]


def release(layer: Floats, mean: Floats, scale: Floats, unit: float) -> None:
    """Undo `absorb`, so that a trained layer can learn on."""
    layer[: len(mean)] /= unit * scale[:, None]
    layer[-1] += (mean * scale) @ layer[: len(mean)]

"""Fits the network to examples, by backpropagation through short runs of frames."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit

from rtpitch.arrays import Floats
from rtpitch.tracking.frontend.features import FEATURES
from training.examples import FEATURE_SCALE, SOUNDING, STARTING, UNSURE
from training.model import LAYERS, Parameters, Run, initial

SHARDS = 2  # in a batch
STREAMS = 20  # scenes in a shard
RUN = 16  # frames that a gradient reaches back
_VISIT_RUNS = (6, 20)  # how long a stream stays in one scene
_Frames = NDArray[np.void]


def _stream(rng: Generator, scenes: Sequence[Path]) -> Iterator[_Frames]:
    while True:
        frames = np.load(scenes[rng.integers(len(scenes))], mmap_mode="r")
        length = RUN * rng.integers(*_VISIT_RUNS)
        start = np.clip(
            rng.integers(-length // 2, len(frames) - length // 2), 0, len(frames) - length
        )
        visit = np.array(frames[start : start + length])
        visit["link"][0] = -1
        yield from visit.reshape(-1, RUN)


def loss(outputs: Floats, batch: dict[str, np.ndarray]) -> tuple[float, Floats]:
    """The mean loss and its gradient."""
    kind = batch["target"]
    miss = outputs[..., 2] - batch["offset"]
    near = (kind == SOUNDING) | (kind == STARTING)
    known = ((kind != UNSURE) & (batch["midi"] > 0)).astype(np.float32)
    # Confidence is the chance that the corrected pitch is within a quarter tone of a note.
    targets = near & (np.abs(miss) < 0.5), kind == STARTING
    distance = np.sqrt(miss**2 + 0.002)
    value = 0.7 * (distance * near).mean()
    gradient = np.empty_like(outputs)
    gradient[..., 2] = 0.7 * near * miss / distance
    for output, weight in enumerate((1.0, 0.7)):
        error = expit(np.clip(outputs[..., output], -25, 25)) - targets[output]
        value -= weight * (known * np.log(1.000001 - np.abs(error))).mean()
        gradient[..., output] = weight * known * error
    return float(value), gradient / np.float32(kind.size)


class _Shard:
    def __init__(self, rng: Generator, scenes: Sequence[Path], mean: Floats, scale: Floats) -> None:
        self._streams = [_stream(rng, scenes) for _ in range(STREAMS)]
        self._run = Run(RUN, STREAMS, mean, scale)

    def step(self, parameters: Parameters) -> tuple[float, Parameters]:
        runs = [next(stream) for stream in self._streams]
        batch = {
            name: np.concatenate([run[name] for run in runs], axis=1)
            for name in runs[0].dtype.names or ()
        }
        outputs = self._run.forward(parameters, batch["features"], batch["midi"], batch["link"])
        value, gradient = loss(outputs, batch)
        return value, self._run.backward(parameters, gradient)


def _orthogonalised(gradient: Floats) -> Floats:
    """Newton-Schulz steps towards the nearest orthogonal matrix."""
    x = gradient / (np.linalg.norm(gradient) + 1e-12)
    for _ in range(5):
        square = x.T @ x
        x = 3.4445 * x + x @ (-4.775 * square + 2.0315 * square @ square)
    return x


class _Optimiser:
    """Muon for the hidden layers' matrices, and Adam for the rest."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._moments = {
            name: np.zeros((2, *p.shape), np.float32) for name, p in parameters.items()
        }

    def step(self, gradients: Parameters, step: int, rate: float) -> None:
        size = np.sqrt(sum(float((g * g).sum()) for g in gradients.values()))
        for name, value in self._parameters.items():
            gradient = gradients[name] * float(min(1, 0.3 / size))
            first, second = self._moments[name]
            first += 0.07 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            change = 0.004 * first / (np.sqrt(second / (1 - 0.99**step)) + 1e-9)
            if name in LAYERS and name != "logits":
                direction = _orthogonalised((first + 0.07 * (gradient - first))[:-1])
                change[:-1] = 0.0008 * (len(value) ** 0.5 * direction + 0.5 * value[:-1])
            value -= rate * change


def fit(
    scenes: Sequence[Path],
    steps: int,
    seed: int,
    report: Callable[[int, float], None],
    threads: int,
    start: Parameters | None = None,
) -> Parameters:
    """Weights for the tracker, the same whatever `threads`. `report` gets each step's loss.

    From `start`, the result of an earlier fit, it takes gentler steps.
    """
    rng = np.random.default_rng(seed)
    sample = np.concatenate([np.load(path, mmap_mode="r")[::40] for path in scenes[:200]])
    features = sample["features"][sample["midi"] > 0]
    mean = features.mean(axis=0).astype(np.float32)
    scale = (1 / (features.std(axis=0) + 6)).astype(np.float32)
    parameters = {name: value.copy() for name, value in start.items()} if start else initial(rng)
    encoder = parameters[
        "encoder"
    ]  # the tracker's takes features from -1 to 1; this one, standardised
    if start:
        encoder[:FEATURES] /= FEATURE_SCALE * scale[:, None]
        encoder[-1] += (mean * scale) @ encoder[:FEATURES]
    optimiser = _Optimiser(parameters)
    shards = [_Shard(child, scenes, mean, scale) for child in rng.spawn(SHARDS)]
    with ThreadPoolExecutor(threads) as pool:
        for step in range(1, steps + 1):
            values, gradients = zip(
                *pool.map(lambda shard: shard.step(parameters), shards), strict=True
            )
            rate = min(step / 100, 1, 1.25 * (1 - step / steps) + 0.005) * (0.25 if start else 1)
            optimiser.step(
                {name: sum(g[name] for g in gradients) / SHARDS for name in parameters}, step, rate
            )
            report(step, float(np.mean(values)))
    encoder[-1] -= (mean * scale) @ encoder[:FEATURES]
    encoder[:FEATURES] *= FEATURE_SCALE * scale[:, None]
    return parameters

"""Fits the read-out to examples, by backpropagation through short runs of frames."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit
from tqdm import trange

from rtpitch.arrays import Floats
from rtpitch.tracking.frontend.features import FEATURES, HINT
from rtpitch.tracking.readout.network import (
    CORRECTION,
    RECENT,
    RECENT_FRAMES,
    SOUNDING,
    STARTING,
    STARTING_FRAMES,
)
from rtpitch.tracking.weights import Layers
from training.learning.examples import FEATURE_SCALE, UNSURE, UNTIMED
from training.learning.model import LAYERS, Run, initial
from training.learning.optimiser import Optimiser, absorb, release, standardisation

SHARDS = 2  # in a batch
STREAMS = 20  # scenes in a shard
RUN = 16  # frames that a gradient reaches back
_VISIT_RUNS = (6, 32)  # how long a stream stays in one scene
_LONG_SCENE_FRAMES = 2000  # half of the visits to a longer one hear all of it
_HINTED_SHARE = 0.35  # of visits, in which the network is told the scene's instrument
_LOSS_WEIGHTS = {SOUNDING: 1.0, STARTING: 0.6, RECENT: 0.4, CORRECTION: 0.7}
_SMOOTH_WITHIN = 0.045  # semitones, within which the correction's loss is quadratic
_Frames = NDArray[np.void]


def _stream(rng: Generator, scenes: Sequence[Path], hinted_share: float) -> Iterator[_Frames]:
    while True:
        frames = np.load(scenes[rng.integers(len(scenes))], mmap_mode="r")
        length = RUN * rng.integers(*_VISIT_RUNS)
        if len(frames) > _LONG_SCENE_FRAMES and rng.random() < 0.5:
            length = len(frames) // RUN * RUN
        start = rng.integers(-length // 2, len(frames) - length // 2)
        start = np.clip(start, 0, len(frames) - length)
        visit = np.array(frames[start : start + length])
        visit["link"][0] = -1
        if rng.random() >= hinted_share:
            visit["features"][..., HINT:FEATURES] = 0
        yield from visit.reshape(-1, RUN)


def loss(outputs: Floats, batch: dict[str, np.ndarray]) -> tuple[float, Floats]:
    """The mean loss and its gradient: cross-entropy, which makes the outputs probabilities."""
    age = batch["age"]
    miss = outputs[..., CORRECTION] - batch["offset"]
    near = age >= 0
    known = ((age != UNSURE) & (batch["midi"] > 0)).astype(np.float32)
    targets = {
        SOUNDING: near & (np.abs(miss) < 0.5),  # once corrected, it is within a quarter tone
        STARTING: near & (age < STARTING_FRAMES),
        RECENT: near & (age < RECENT_FRAMES),
    }
    distance = np.sqrt(miss**2 + _SMOOTH_WITHIN**2)
    value = _LOSS_WEIGHTS[CORRECTION] * (distance * near).mean()
    gradient = np.empty_like(outputs)
    gradient[..., CORRECTION] = _LOSS_WEIGHTS[CORRECTION] * near * miss / distance
    for output, target in targets.items():
        error = expit(np.clip(outputs[..., output], -25, 25)) - target
        counted = known if output == SOUNDING else known * (age != UNTIMED)
        value -= _LOSS_WEIGHTS[output] * (counted * np.log(1.000001 - np.abs(error))).mean()
        gradient[..., output] = _LOSS_WEIGHTS[output] * counted * error
    return float(value), gradient / np.float32(age.size)


class _Shard:
    def __init__(self, streams: list[Iterator[_Frames]], mean: Floats, scale: Floats) -> None:
        self._streams = streams
        self._run = Run(RUN, len(streams), mean, scale)

    def step(self, layers: Layers) -> tuple[float, Layers]:
        runs = [next(stream) for stream in self._streams]
        batch = {
            name: np.concatenate([run[name] for run in runs], axis=1)
            for name in ("features", "midi", "link", "age", "offset")
        }
        outputs = self._run.forward(layers, batch["features"], batch["midi"], batch["link"])
        value, gradient = loss(outputs, batch)
        return value, self._run.backward(layers, gradient)


class Trainer:
    """A read-out that learns from one set of scenes after another. `threads` changes no result."""

    def __init__(
        self, scenes: Sequence[Path], seed: int, threads: int, start: Layers | None
    ) -> None:
        self._rng = np.random.default_rng(seed)
        self._threads = threads
        sample = np.concatenate([np.load(path, mmap_mode="r")[::40] for path in scenes[:200]])
        self._mean, self._scale = standardisation(sample["features"][sample["midi"] > 0])
        self._layers = initial(self._rng)
        if start:
            self._layers = {name: layer.copy() for name, layer in start.items()}
            release(self._layers["encoder"], self._mean, self._scale, FEATURE_SCALE)

    def fit(self, scenes: Sequence[Path], steps: int, *, hinted: bool, pace: float = 1) -> Layers:
        """Train on from where it is, and return a copy of the layers as the tracker takes them."""
        layers = self._layers
        optimiser = Optimiser(layers, LAYERS.keys() - {"logits"}, steps, pace)
        shards = []
        for rng in self._rng.spawn(SHARDS):
            streams = [_stream(rng, scenes, _HINTED_SHARE * hinted) for _ in range(STREAMS)]
            shards.append(_Shard(streams, self._mean, self._scale))
        recent_loss = 0.0
        with ThreadPoolExecutor(self._threads) as pool:
            for _ in (progress := trange(steps, desc="read-out", mininterval=5)):
                results = pool.map(lambda shard: shard.step(layers), shards)
                values, parts = zip(*results, strict=True)
                optimiser.step({name: sum(p[name] for p in parts) / SHARDS for name in layers})
                recent_loss += 0.003 * (np.mean(values) - recent_loss)
                progress.set_postfix(loss=f"{recent_loss:.4f}", refresh=False)
        fitted = {name: layer.copy() for name, layer in layers.items()}
        absorb(fitted["encoder"], self._mean, self._scale, FEATURE_SCALE)
        return fitted

"""Fits the note decoder's onset network to what the read-out makes of the scenes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit
from tqdm import tqdm, trange

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.notes import onsets
from rtpitch.tracking.notes.timeline import Timeline, make_timeline, remember
from rtpitch.tracking.readout.network import Weights, pack
from rtpitch.tracking.settings import PRESETS, TrackerSettings
from rtpitch.tracking.weights import Layers
from training.learning.examples import FEATURE_SCALE, load_truth
from training.learning.optimiser import Optimiser, absorb, standardisation
from training.learning.replay import WHOLE_RANGE, load_frames, replay

_BATCH = 2048
_TARGETS = np.array([1, 0.9, 0.55, 0.15], np.float32)  # by the frames from an onset
_LATEST_FRAMES = 5  # a note with no candidate by this age has no onset that could be found
_HINTED_EVERY = 4  # scenes


def initial(rng: Generator) -> Layers:
    return {
        name: rng.normal(0, (len(layer) - 1) ** -0.5, layer.shape).astype(np.float32)
        for name, layer in onsets.blank_layers().items()
    }


def _first_frames(frames: NDArray[np.void]) -> NDArray[np.bool_]:
    """Which candidates are the first that their notes had."""
    age = np.array(frames["age"])
    midi = np.array(frames["midi"])
    first = (age >= 0) & (age <= _LATEST_FRAMES)
    t, c = np.nonzero(first)
    for back in range(1, _LATEST_FRAMES + 1):
        same = (age[t - back] == age[t, c, None] - back) & (age[t - back] >= 0)
        same &= np.abs(midi[t - back] - midi[t, c, None]) < 0.7 + 0.2 * back
        first[t, c] &= ~same.any(axis=1)
    return first


@uncached_kernel
def _record(
    evidence: Floats,
    first: NDArray[np.bool_],
    timeline: Timeline,
    network: onsets.OnsetNetwork,
    inputs: NDArray[np.int8],
    targets: Floats,
) -> int:
    count = 0
    for newest in range(len(evidence)):
        remember(timeline, newest, evidence[newest])
        t = newest - onsets.AHEAD
        if t < 0:
            continue
        for c in range(CANDIDATES):
            if onsets.might_begin(timeline, t, c):
                onsets.describe(timeline, t, c, network)
                for i in range(onsets.INPUTS):
                    inputs[count, i] = np.rint(network.values[0, i] * FEATURE_SCALE)
                targets[count] = 0
                for k in range(1 - len(_TARGETS), len(_TARGETS)):
                    other = network.tracks[int(k > 0), abs(k)]
                    if other >= 0 and first[t + k, other]:
                        targets[count] = max(targets[count], _TARGETS[abs(k)])
                count += 1
    return count


def _examples(
    path: Path, readout: Weights, settings: TrackerSettings
) -> tuple[NDArray[np.int8], Floats]:
    frames = load_frames(path)
    hinted = settings is WHOLE_RANGE and int(path.stem) % _HINTED_EVERY == 0
    evidence = replay(frames, readout, settings, hinted=hinted).evidence
    inputs = np.empty((len(frames) * CANDIDATES, onsets.INPUTS), np.int8)
    targets = np.empty(len(inputs), np.float32)
    network = onsets.make_network(onsets.blank_layers())  # only for its room
    count = _record(evidence, _first_frames(frames), make_timeline(), network, inputs, targets)
    return inputs[:count].copy(), targets[:count].copy()


def gradient(layers: Layers, inputs: Floats, targets: Floats) -> tuple[float, Layers]:
    """The mean cross-entropy, and its gradient."""
    values = [inputs]
    for name in onsets.LAYERS:
        sums = values[-1] @ layers[name][:-1] + layers[name][-1]
        values.append(sums if name == "last" else np.maximum(sums, 0))
    logits = values.pop()
    loss = np.mean(np.logaddexp(0, logits[:, 0]) - targets * logits[:, 0])
    back = (expit(logits) - targets[:, None]) / np.float32(len(targets))
    gradients = {}
    for name, given in zip(onsets.LAYERS[::-1], values[::-1], strict=True):
        gradients[name] = np.vstack((given.T @ back, back.sum(axis=0)))
        if name != "first":
            back = back @ layers[name][:-1].T * (given > 0)
    return float(loss), gradients


def fit_onsets(
    scenes: Sequence[Path],
    songs: Sequence[Path],
    networks: dict[str, Layers],
    steps: int,
    seed: int,
    threads: int,
) -> Layers:
    """One network serves both read-outs, so it learns from the evidence of each."""
    rng = np.random.default_rng(seed)
    readout = pack(networks["readout"])
    melody = pack(networks["melody"])
    jobs = [(path, readout, WHOLE_RANGE) for path in scenes]
    jobs += [(path, melody, PRESETS["melody"]) for path in songs]
    musical = [job for job in jobs if load_truth(job[0])[2]]
    with ThreadPoolExecutor(threads) as pool:
        made = pool.map(lambda job: _examples(*job), musical)
        parts = list(tqdm(made, "evidence", len(musical), mininterval=5))
    inputs, targets = map(np.concatenate, zip(*parts, strict=True))
    del parts
    mean, scale = standardisation(inputs[:: 1 + len(inputs) // 100_000])
    layers = initial(rng)
    optimiser = Optimiser(layers, onsets.LAYERS[:-1], steps)
    for _ in trange(steps, desc="onsets", mininterval=5):
        rows = rng.integers(len(inputs), size=_BATCH)
        optimiser.step(gradient(layers, (inputs[rows] - mean) * scale, targets[rows])[1])
    absorb(layers["first"], mean, scale, FEATURE_SCALE)
    return layers

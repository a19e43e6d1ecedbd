"""Scenes as the read-out meets them: the tracker's own candidates, with the right answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.frontend.pipeline import Frontend, make_frontend, process_frame
from rtpitch.tracking.grid import HOP, RATE
from training.stage import Label

FEATURE_SCALE = 127
ABSENT, SOUNDING, STARTING, UNSURE = range(4)
_STARTING_FRAMES = 4
EXAMPLE = np.dtype(
    [
        ("features", np.int8, (CANDIDATES, FEATURES)),
        ("midi", np.float32, CANDIDATES),
        ("link", np.int8, CANDIDATES),
        ("target", np.int8, CANDIDATES),
        ("offset", np.float16, CANDIDATES),
    ]
)


class Observed(NamedTuple):
    """Frames by candidates. An empty place has a `midi` of 0."""

    features: NDArray[np.int8]
    midi: Floats
    link: NDArray[np.int8]


@uncached_kernel
def _record(
    frontend: Frontend, samples: Floats, observed: Observed, first: int, count: int
) -> None:
    found = frontend.candidates
    for n in range(min(count, len(observed.midi) - first)):
        process_frame(frontend, samples[n * HOP :])
        for c in range(found.n[0]):
            observed.midi[first + n, c] = found.midi[c]
            observed.link[first + n, c] = found.link[c]
            source = frontend.features[c]
            out = observed.features[first + n, c]
            for i in range(FEATURES):
                out[i] = np.rint(source[i] * FEATURE_SCALE)


def hear(sound: NDArray[np.floating], sample_rate: int = RATE) -> Observed:
    shape = (len(sound) * 100 // sample_rate, CANDIDATES)
    observed = Observed(
        np.zeros((*shape, FEATURES), np.int8),
        np.zeros(shape, np.float32),
        np.full(shape, -1, np.int8),
    )
    framer = Framer(sample_rate)
    frontend = make_frontend()
    for first, count, samples in framer.push(
        np.r_[sound, np.zeros(framer.lookahead_samples)].astype(np.float32)
    ):
        _record(frontend, samples, observed, first, count)
    return observed


def answers(midi: Floats, labels: list[Label]) -> tuple[NDArray[np.int8], NDArray[np.float16]]:
    """Each candidate's target, and the semitones from it to its note.

    A note goes to the strongest candidate within a quarter tone, or else to the nearest within a
    semitone. Other candidates within a quarter tone are unsure.
    """
    targets = np.zeros(midi.shape, np.int8)
    offsets = np.full(midi.shape, 9, np.float16)
    for note in labels:
        frames = np.arange(note.frame, note.frame + len(note.midi))
        offset = note.midi[:, None] - midi[frames]
        close = np.abs(offset) < 0.5
        targets[frames] += UNSURE * (close & (targets[frames] == ABSENT)).astype(np.int8)
        chosen = np.where(close.any(axis=1), close.argmax(axis=1), np.abs(offset).argmin(axis=1))
        offset = offset[np.arange(len(frames)), chosen]
        hit = (np.abs(offset) < np.minimum(1, np.abs(offsets[frames, chosen]))) & (note.rms > 0)
        target = np.where(frames - note.frame < _STARTING_FRAMES, STARTING, SOUNDING)
        targets[frames[hit], chosen[hit]] = target[hit]
        offsets[frames[hit], chosen[hit]] = offset[hit]
    return targets, offsets


def example(sound: NDArray[np.floating], labels: list[Label]) -> NDArray[np.void]:
    """A scene's frames, as `EXAMPLE` records."""
    observed = hear(sound)
    frames = np.zeros(len(observed.midi), EXAMPLE)
    frames["features"], frames["midi"], frames["link"] = observed
    frames["target"], frames["offset"] = answers(observed.midi, labels)
    return frames

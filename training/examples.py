"""Scenes as the read-out meets them: the tracker's own candidates, with the right answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.estimator.jit import uncached_kernel
from rtpitch.estimator.simd import Floats
from rtpitch.tracking.features import FEATURES
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tracking.listener import Listener, listen, make_listener
from rtpitch.tracking.proposals import CANDIDATES
from training.stage import Label

FEATURE_SCALE = 127
ABSENT, SOUNDING, STARTING, UNSURE = range(4)
_STARTING_FRAMES = 4
EXAMPLE = np.dtype(
    [
        ("features", np.int8, (CANDIDATES, FEATURES)),
        ("midi", np.float32, CANDIDATES),
        ("link", np.int8, CANDIDATES),
        ("verdict", np.int8, CANDIDATES),
        ("offset", np.float16, CANDIDATES),
    ]
)


class Heard(NamedTuple):
    """Frames by candidates. An empty place has a `midi` of 0."""

    features: NDArray[np.int8]
    midi: Floats
    link: NDArray[np.int8]


@uncached_kernel
def _record(listener: Listener, samples: Floats, heard: Heard, first: int, count: int) -> None:
    found = listener.candidates
    for n in range(min(count, len(heard.midi) - first)):
        listen(listener, samples[n * HOP :])
        for c in range(found.n[0]):
            heard.midi[first + n, c], heard.link[first + n, c] = found.midi[c], found.link[c]
            source, out = listener.features[c], heard.features[first + n, c]
            for i in range(FEATURES):
                out[i] = np.rint(source[i] * FEATURE_SCALE)


def hear(sound: NDArray[np.floating], sample_rate: int = RATE) -> Heard:
    shape = (len(sound) * 100 // sample_rate, CANDIDATES)
    heard = Heard(
        np.zeros((*shape, FEATURES), np.int8),
        np.zeros(shape, np.float32),
        np.full(shape, -1, np.int8),
    )
    framer, listener = Framer(sample_rate), make_listener()
    for first, count, samples in framer.push(
        np.r_[sound, np.zeros(framer.lookahead_samples)].astype(np.float32)
    ):
        _record(listener, samples, heard, first, count)
    return heard


def answers(midi: Floats, labels: list[Label]) -> tuple[NDArray[np.int8], NDArray[np.float16]]:
    """Each candidate's verdict, and the semitones from it to its note.

    A note goes to the strongest candidate within a quarter tone, or else to the nearest within a
    semitone. Other candidates within a quarter tone are unsure.
    """
    verdicts, offsets = np.zeros(midi.shape, np.int8), np.full(midi.shape, 9, np.float16)
    for note in labels:
        frames = np.arange(note.frame, note.frame + len(note.midi))
        offset = note.midi[:, None] - midi[frames]
        close = np.abs(offset) < 0.5
        verdicts[frames] += UNSURE * (close & (verdicts[frames] == ABSENT)).astype(np.int8)
        chosen = np.where(close.any(axis=1), close.argmax(axis=1), np.abs(offset).argmin(axis=1))
        offset = offset[np.arange(len(frames)), chosen]
        hit = (np.abs(offset) < np.minimum(1, np.abs(offsets[frames, chosen]))) & (note.rms > 0)
        verdict = np.where(frames - note.frame < _STARTING_FRAMES, STARTING, SOUNDING)
        verdicts[frames[hit], chosen[hit]] = verdict[hit]
        offsets[frames[hit], chosen[hit]] = offset[hit]
    return verdicts, offsets


def example(sound: NDArray[np.floating], labels: list[Label]) -> NDArray[np.void]:
    """A scene's frames, as `EXAMPLE` records."""
    heard = hear(sound)
    frames = np.zeros(len(heard.midi), EXAMPLE)
    frames["features"], frames["midi"], frames["link"] = heard
    frames["verdict"], frames["offset"] = answers(heard.midi, labels)
    return frames

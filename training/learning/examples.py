"""Scenes as the read-out meets them: the tracker's own candidates, with the right answers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.frontend.features import FEATURES
from rtpitch.tracking.frontend.pipeline import Frontend, make_frontend, process_frame
from rtpitch.tracking.frontend.spectra import TOP
from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tracking.settings import HINTS
from training.scenes import Scene
from training.stage import Label

FEATURE_SCALE = 127
ABSENT = -1  # a candidate's `age` where it is no note
UNSURE = -2  # and where it is a second candidate for one
UNTIMED = 32767  # and where it is a note whose start is not known
EXAMPLE = np.dtype(
    [
        ("features", np.int8, (CANDIDATES, FEATURES)),
        ("midi", np.float32, CANDIDATES),
        ("link", np.int8, CANDIDATES),
        ("top", np.float32),
        ("sounding", np.int8),  # how many notes there are to find, with a candidate or not
        ("age", np.int16, CANDIDATES),  # frames since its note began
        ("offset", np.float16, CANDIDATES),  # semitones up to its note
    ]
)


class Observed(NamedTuple):
    """Frames by candidates. An empty place has a `midi` of 0."""

    features: NDArray[np.int8]
    midi: Floats
    link: NDArray[np.int8]
    top: Floats


@uncached_kernel
def _record(
    frontend: Frontend, samples: Floats, hint: int, observed: Observed, first: int, count: int
) -> None:
    found = frontend.candidates
    for n in range(first, min(first + count, len(observed.midi))):
        process_frame(frontend, samples[(n - first) * HOP :], hint)
        observed.top[n] = frontend.spectra.summary[TOP]
        for c in range(found.n[0]):
            observed.midi[n, c] = found.midi[c]
            observed.link[n, c] = found.link[c]
            source = frontend.features[c]
            out = observed.features[n, c]
            for i in range(FEATURES):
                out[i] = np.rint(source[i] * FEATURE_SCALE)


def observe(sound: NDArray[np.floating], sample_rate: int = RATE, hint: str = "any") -> Observed:
    shape = (len(sound) * 100 // sample_rate, CANDIDATES)
    observed = Observed(
        np.zeros((*shape, FEATURES), np.int8),
        np.zeros(shape, np.float32),
        np.full(shape, -1, np.int8),
        np.zeros(shape[0], np.float32),
    )
    framer = Framer(sample_rate)
    frontend = make_frontend()
    padded = np.r_[sound, np.zeros(framer.lookahead_samples)].astype(np.float32)
    for first, count, samples in framer.push(padded):
        _record(frontend, samples, HINTS.index(hint), observed, first, count)
    return observed


def answers(midi: Floats, labels: list[Label]) -> tuple[NDArray[np.int16], NDArray[np.float16]]:
    """Each candidate's age and offset.

    A note goes to the strongest candidate within a quarter tone, or else to the nearest within a
    semitone. Other candidates within a quarter tone are unsure. Of two notes in unison, the later
    gives the age.
    """
    ages = np.full(midi.shape, ABSENT, np.int16)
    offsets = np.full(midi.shape, 9, np.float16)
    for note in sorted(labels, key=lambda note: note.frame):
        frames = np.arange(note.frame, note.frame + len(note.midi))
        offset = note.midi[:, None] - midi[frames]
        close = np.abs(offset) < 0.5
        ages[frames] = np.where(close & (ages[frames] == ABSENT), UNSURE, ages[frames])
        chosen = np.where(close.any(axis=1), close.argmax(axis=1), np.abs(offset).argmin(axis=1))
        offset = offset[np.arange(len(frames)), chosen]
        hit = (np.abs(offset) < np.clip(np.abs(offsets[frames, chosen]), 0.5, 1)) & (note.rms > 0)
        ages[frames[hit], chosen[hit]] = frames[hit] - note.frame if note.timed else UNTIMED
        offsets[frames[hit], chosen[hit]] = offset[hit]
    return ages, offsets


def save(path: Path, scene: Scene) -> None:
    """Write a scene's frames as `EXAMPLE` records, and beside them what `load_truth` gives."""
    observed = observe(scene.sound, hint=scene.hint)
    frames = np.zeros(len(observed.midi), EXAMPLE)
    frames["features"], frames["midi"], frames["link"], frames["top"] = observed
    frames["age"], frames["offset"] = answers(observed.midi, scene.labels)
    audible = [note for note in scene.labels if note.rms[:10].any()]
    notes = [(note.frame, note.frame + len(note.midi), np.median(note.midi)) for note in audible]
    for note in scene.labels:
        frames["sounding"][note.frame : note.frame + len(note.rms)] += note.rms > 0
    np.savez(
        path.with_suffix(".npz"),
        kind=scene.kind,
        notes=np.reshape(notes, (-1, 3)),
        timed=scene.kind != "speech" and all(note.timed for note in scene.labels),
    )
    unfinished = path.with_suffix(".part.npy")
    np.save(unfinished, frames)
    unfinished.rename(path)


def load_truth(path: Path) -> tuple[str, NDArray[np.float64], bool]:
    """A scene's kind; its notes' first frames, stops and pitches; and whether those are notes
    of music, with known starts."""
    with np.load(path.with_suffix(".npz")) as stored:
        return str(stored["kind"]), stored["notes"], bool(stored["timed"])

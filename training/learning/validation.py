"""Scores weights on scenes whose instruments and scores were kept out of training."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import mir_eval
import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.notes import decoder
from rtpitch.tracking.notes.collector import is_sure
from rtpitch.tracking.notes.note import HOP_S, steady_pitch
from rtpitch.tracking.notes.state import LOOKAHEAD, make_decoder
from rtpitch.tracking.readout.evidence import FRAME, MIDI, THRESHOLD
from rtpitch.tracking.readout.network import pack
from rtpitch.tracking.settings import PRESETS
from rtpitch.tracking.weights import Layers
from rtpitch.units import to_hz
from training.learning.examples import load_truth
from training.learning.replay import WHOLE_RANGE, Replayed, load_frames, replay

_SHORTEST_FRAMES = 5
Table = NDArray[np.float64]


def note_counts(true: Table, found: Table) -> NDArray[np.int64]:
    """Right, found and true notes, by onsets within 50 ms. A row is a frame and a MIDI pitch."""

    def for_mir_eval(notes: Table) -> tuple[Table, Table]:
        return np.c_[notes[:, 0], notes[:, 0] + 1] * HOP_S, to_hz(notes[:, -1])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that either has no notes
        pairs = mir_eval.transcription.match_notes(
            *for_mir_eval(true), *for_mir_eval(found), offset_ratio=None
        )
    return np.array([len(pairs), len(found), len(true)])


def _frame_counts(frames: NDArray[np.void], replayed: Replayed) -> NDArray[np.int64]:
    shown = replayed.note_ids >= 0
    miss = replayed.evidence[:, MIDI] - frames["midi"] - frames["offset"]
    right = shown & (frames["age"] >= 0) & (np.abs(miss) < 0.5)
    return np.array([right.sum(), shown.sum(), frames["sounding"].sum()])


def decoded_notes(replayed: Replayed, onsets: Layers) -> Table:
    evidence = np.concatenate((replayed.evidence, 0 * replayed.evidence[:LOOKAHEAD]))
    times = np.arange(float(len(evidence)))
    points = decoder.decode(make_decoder(onsets), evidence, times)
    numbers = points[:, decoder.NUMBER]
    notes = (points[numbers == number] for number in np.unique(numbers))
    threshold = evidence[0, FRAME, THRESHOLD]
    rows = []
    for note in notes:
        frames = np.ptp(note[:, decoder.TIME]) + 1
        confidence = note[:, decoder.CONFIDENCE].mean()
        if frames >= _SHORTEST_FRAMES and is_sure(frames * HOP_S, confidence, threshold):
            rows.append((note[0, decoder.TIME], steady_pitch(note[:, decoder.PITCH])))
    return np.reshape(rows, (-1, 2))


def _f_measure(right: int, found: int, true: int) -> float:
    """It is 0 where there is nothing to count."""
    return round(float(2 * right / max(found + true, 1)), 4)


def validate(scenes: Sequence[Path], networks: dict[str, Layers]) -> dict[str, list[float]]:
    """Frame F and note F for each kind, and for all. With no notes to find, the false ones count
    against the other kinds, in "all"."""
    readout = pack(networks["readout"])
    counts: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros((2, 3), np.int64))
    for path in scenes:
        kind, notes, timed = load_truth(path)
        frames = load_frames(path)
        replayed = replay(frames, readout, WHOLE_RANGE)
        found = decoded_notes(replayed, networks["onsets"])
        both = [_frame_counts(frames, replayed), note_counts(notes, found) * timed]
        counts[kind] += both
        counts["all"] += both
    return {
        kind: [_f_measure(*each) for each in both]
        for kind, both in sorted(counts.items())
        if both[0, 2]
    }


def validate_melody(songs: Sequence[Path], networks: dict[str, Layers]) -> dict[str, list[float]]:
    """For each kind and for all: the share of frames that are right, the share of the lead's rests
    in which a pitch is shown, and note F."""
    melody = pack(networks["melody"])
    counts: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros(7, np.int64))
    for path in songs:
        kind, notes, timed = load_truth(path)
        frames = load_frames(path)
        replayed = replay(frames, melody, PRESETS["melody"])
        resting = frames["sounding"] == 0
        false_alarms = np.sum(resting & (replayed.note_ids >= 0).any(axis=1))
        right = _frame_counts(frames, replayed)[0] + resting.sum() - false_alarms
        found = decoded_notes(replayed, networks["onsets"])
        row = [right, len(frames), false_alarms, resting.sum(), *note_counts(notes, found) * timed]
        counts[kind] += row
        counts["all"] += row
    return {
        kind: [round(float(n[0] / n[1]), 4), round(float(n[2] / n[3]), 4), _f_measure(*n[4:])]
        for kind, n in sorted(counts.items())
    }

"""Scores against labelled recordings. docs/benchmarks.md gives their layout and the measures."""

import csv
import warnings
from collections.abc import Iterable
from pathlib import Path

import mir_eval
import numpy as np

from rtpitch import Frame, Note

KINDS = (
    "quartet", "duo", "solo", "choir", "piano", "guitar", "lead", "singing", "voices", "noisy",
    "speech", "notes", "instruments", "noise", "ringing",
)  # fmt: skip
SINGLE_NOTES = ("notes", "instruments")
NO_NOTES = ("noise", "ringing")
WITH_NOTE_LABELS = ("piano", "guitar", "quartet", "lead", "singing")
NOTE_START_S = 0.25
Estimate = tuple[np.ndarray, list[np.ndarray]]
"""Times, and the pitches in Hz at each."""


def files(recordings: Path, *kinds: str) -> list[Path]:
    return [path for kind in kinds for path in sorted((recordings / kind).glob("*.flac"))]


def estimate(frames: Iterable[Frame]) -> Estimate:
    times, pitches = zip(
        *((f.time, np.array([p.hz for p in f.pitches])) for f in frames), strict=True
    )
    return np.array(times), list(pitches)


def labels(path: Path) -> Estimate:
    times, pitches = mir_eval.io.load_ragged_time_series(str(path.with_suffix(".f0.tsv")))
    return times, [hz[(hz >= 20) & (hz <= 5000)] for hz in pitches]


def note_hz(path: Path) -> float:
    rows = csv.DictReader((path.parent / "notes.csv").read_text().splitlines())
    return next(
        440 * 2 ** ((int(row["midi"]) - 69) / 12) for row in rows if row["file"] == path.name
    )


def near(hz: np.ndarray | float, true_hz: np.ndarray | float) -> np.ndarray:
    return np.abs(1200 * np.log2(np.divide(hz, true_hz))) < 50


def score(path: Path, found: Estimate) -> float:
    """Frame F. For a single note or a noise, the share of frames that hold it alone, or nothing."""
    if path.parent.name in NO_NOTES:
        return float(np.mean([not len(hz) for hz in found[1]]))
    if path.parent.name in SINGLE_NOTES:
        true_hz = note_hz(path)
        steady = [
            hz
            for time, hz in zip(*found, strict=True)
            if 0.15 <= round(time - NOTE_START_S, 6) < 0.65
        ]
        return float(np.mean([len(hz) == 1 and near(hz[0], true_hz) for hz in steady]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the two clocks differ
        return mir_eval.util.f_measure(*mir_eval.multipitch.metrics(*labels(path), *found)[:2])


def note_rows(notes: Iterable[Note]) -> np.ndarray:
    return np.reshape([(note.start, note.end, note.hz) for note in notes], (-1, 3))


def note_score(path: Path, found: np.ndarray) -> float:
    """Note F, by onsets within 50 ms and pitches within 50 cents. A row is a start, end and Hz."""

    def spans(rows: np.ndarray) -> np.ndarray:
        starts = np.maximum(rows[:, 0], 0)
        return np.c_[starts, np.maximum(rows[:, 1], starts + 0.001)]

    true = np.loadtxt(path.with_suffix(".notes.tsv"), ndmin=2)
    true_hz = 440 * 2 ** ((true[:, 2] - 69) / 12)
    return mir_eval.transcription.precision_recall_f1_overlap(
        spans(true), true_hz, spans(found), found[:, 2], offset_ratio=None
    )[2]

"""The experiment on Bach10: 30 ms frames in which all four parts sound."""

import time
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure

import rtpitch
from benchmarks.harness import table
from benchmarks.scoring import files, labels
from rtpitch.estimator.settings import METHODS
from rtpitch.tracking.framewise import FRAME_S
from tests.simulation import gross_error_rate

_TRACKER = rtpitch.TrackerSettings(max_pitches=4)


def _piece(path: Path, every: int) -> list[tuple[float, float, float]]:
    """For each method and then the tracker: gross error rate, share converged, and ms a frame."""
    sound, rate = soundfile.read(path)
    length = round(FRAME_S * rate)
    scores = []
    truths = [(t, hz) for t, hz in zip(*labels(path), strict=True) if len(hz) == 4][::every]
    for method in METHODS:
        began = time.process_time()
        found = []
        for t, hz in truths:
            frame = sound[max(round(t * rate) - length // 2, 0) :][:length]
            result = rtpitch.estimate(frame, rate, method=method, n_pitches=4)
            found.append((gross_error_rate(result.pitches, hz), result.converged))
        scores.append((*np.mean(found, axis=0), 1000 * (time.process_time() - began) / len(truths)))
    began = time.process_time()
    frames = rtpitch.analyze(sound, rate, settings=_TRACKER)
    ms = 1000 * (time.process_time() - began) / len(frames)
    heard = [[pitch.hz for pitch in frame.pitches] for frame in frames]
    error = np.mean([gross_error_rate(heard[round(100 * t)], hz) for t, hz in truths])
    return [*scores, (error, np.nan, ms)]


def bach10(recordings: Path, every: int, picture: Path) -> None:
    rtpitch.prepare()
    names = [*METHODS, "tracker"]
    scores = np.array([_piece(path, every) for path in files(recordings, "quartet")])
    error, converged, ms = scores.mean(axis=0).T
    table(
        ["Bach10", *names],
        [
            ["gross error rate", *(f"{share:.3f}" for share in error)],
            ["converged", *(f"{share:.1%}" for share in converged[:-1]), ""],
            ["ms a frame", *(f"{t:.2g}" for t in ms)],
        ],
    )
    figure = Figure((6, 3), dpi=90, layout="constrained")
    axes = figure.subplots()
    axes.boxplot(scores[..., 0], tick_labels=names)
    axes.set(ylabel="gross error rate of each piece", ylim=(0, None))
    axes.grid(axis="y", alpha=0.3)
    figure.savefig(picture)

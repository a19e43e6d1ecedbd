"""Which pitches are found, beside Basic Pitch."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import mir_eval
import numpy as np
import scipy.signal
import soundfile

import rtpitch
from benchmarks import scores, scoring
from benchmarks.harness import run_peer, table
from benchmarks.scoring import KINDS, Estimate, files
from tests.signals import hz

_THRESHOLD = 0.3


def _from_map(times: np.ndarray, strengths: np.ndarray) -> Estimate:
    """Basic Pitch's note map has a bin for each key; its contour map has three, and peaks count."""
    steps = strengths.shape[1] // 88
    if steps > 1:
        peaks = np.zeros(strengths.shape, bool)
        peaks[scipy.signal.argrelmax(strengths, axis=1)] = True
        strengths = strengths * peaks
    bins_hz = hz(21 + (np.arange(strengths.shape[1]) - steps // 2) / steps)
    return times, [bins_hz[row > _THRESHOLD] for row in strengths]


def _by_kind(paths: list[Path], find: Callable[[Path], Estimate]) -> np.ndarray:
    scores = np.array([scoring.score(p, find(p)) for p in paths])
    kinds = np.array([p.parent.name for p in paths])
    return np.array([scores[kinds == kind].mean() for kind in KINDS])


def frames(recordings: Path) -> None:
    """Frame F for each kind of recording."""
    paths = files(recordings, *KINDS)
    maps = run_peer("transcribe.py", 1, paths)[0]

    def theirs(name: str) -> np.ndarray:
        return _by_kind(
            paths,
            lambda p: _from_map(maps[f"times{paths.index(p)}"], maps[f"{name}{paths.index(p)}"]),
        )

    def ours(readout: str, gain: float = 1) -> np.ndarray:
        def find(path: Path) -> Estimate:
            sound, rate = soundfile.read(path)
            stored = np.round(sound * gain * 32767).astype(np.int16)
            return scoring.estimate(
                rtpitch.analyze(stored, rate, settings=rtpitch.TrackerSettings(readout=readout))
            )

        return _by_kind(paths, find)

    rows = {
        "rtpitch": ours("learned"),
        "rtpitch, 30 dB quieter": ours("learned", 10**-1.5),
        "rtpitch, plain read-out": ours("plain"),
        "Basic Pitch": np.maximum(theirs("note"), theirs("contour")),
    }
    table(["", *KINDS], [[name, *(f"{f:.3f}" for f in row)] for name, row in rows.items()])


def calibration(paths: list[Path]) -> tuple[np.ndarray, np.ndarray]:
    """The confidence of each pitch reported, and whether it was right."""
    judged = []
    for path in paths:
        found = rtpitch.analyze(path)
        for time, true_hz in zip(*scoring.labels(path), strict=True):
            pitches = found[min(round(100 * time), len(found) - 1)].pitches
            judged += [(p.confidence, scoring.near(p.hz, true_hz).any()) for p in pitches]
    confidences, right = np.array(judged).T
    return confidences, right


def confidence(recordings: Path) -> None:
    """The share of pitches that are right, by the confidence that they were given."""
    centres = (0.5, 0.6, 0.7, 0.8, 0.9, 0.98)
    groups = (KINDS[:3], ("piano",), KINDS[4:7])
    judged = {", ".join(kinds): calibration(files(recordings, *kinds)) for kinds in groups}
    judged["all"] = tuple(np.hstack(list(judged.values())))
    table(
        ["confidence", *centres],
        [
            [name, *(f"{right[abs(given - c) <= min(0.05, 1 - c)].mean():.2f}" for c in centres)]
            for name, (given, right) in judged.items()
        ],
    )


def notes(_: Path) -> None:
    """Note F (onsets within 50 ms) on generated scores, played by a soundfont."""
    with tempfile.TemporaryDirectory() as folder:
        pieces = [
            (name, *scores.render(Path(folder, f"{name}{seed}.wav"), name, seed))
            for name in scores.PLAYERS
            for seed in range(4)
        ]
        events = run_peer("transcribe.py", 1, [path for _, path, _ in pieces])[0]
        results: dict[str, list[list[float]]] = {}
        for i, (name, path, written) in enumerate(pieces):
            ours = np.array(
                [(n.start, n.end, n.hz) for n in rtpitch.find_notes(rtpitch.analyze(path))]
            )
            theirs = np.c_[events[f"events{i}"][:, :2], hz(events[f"events{i}"][:, 2])]
            results.setdefault(name, []).append(
                [
                    mir_eval.transcription.precision_recall_f1_overlap(
                        written[:, :2], written[:, 2], found[:, :2], found[:, 2], offset_ratio=None
                    )[2]
                    for found in (ours, theirs)
                ]
            )
    means = np.array([np.mean(each, axis=0) for each in results.values()]).T
    table(
        ["", *results],
        [
            [name, *(f"{f:.2f}" for f in row)]
            for name, row in zip(("rtpitch", "Basic Pitch"), means, strict=True)
        ],
    )


BENCHMARKS = [frames, confidence, notes]

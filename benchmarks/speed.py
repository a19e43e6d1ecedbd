"""CPU time: over files beside the peers, for single frames, and for other sizes of grid."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import rtpitch
from benchmarks import scoring
from benchmarks.harness import run_peer, table
from benchmarks.scoring import files
from tests.signals import noise

_ROUNDS = 5


def _cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def cpu(recordings: Path) -> None:
    """CPU for each second of the quartets and pianos, from file to pitches, over all threads."""
    paths = files(recordings, "quartet", "piano")
    seconds = sum(soundfile.info(path).duration for path in paths)
    tracked = list(map(rtpitch.analyze, paths))

    def peer(script: str, threads: int) -> Callable[[], float]:
        return lambda: run_peer(script, threads, paths)[0]["cpu_s"].sum()

    runs = {
        "rtpitch's frames": lambda: sum(_cpu_s(partial(rtpitch.analyze, path)) for path in paths),
        "Basic Pitch, as it ships": peer("transcribe.py", 0),
        "Basic Pitch, on one thread": peer("transcribe.py", 1),
        "SwiftF0, as it ships": peer("one_voice.py", 0),
        "SwiftF0, on one thread": peer("one_voice.py", 1),
        "rtpitch's notes, from its frames": lambda: _cpu_s(
            lambda: [*map(rtpitch.find_notes, tracked)]
        ),
    }
    ms = (
        np.median([[run() for run in runs.values()] for _ in range(_ROUNDS)], axis=0)
        * 1000
        / seconds
    )
    table(
        ["", "CPU ms for each second", "rtpitch's frames take this share of it"],
        [[name, f"{t:.1f}", f"{ms[0] / t:.2f}"] for name, t in zip(runs, ms, strict=True)],
    )


def stalls(recordings: Path) -> None:
    """The time that one frame takes, given 10 ms blocks. A quarter of the hop is 2.5 ms."""
    piano = np.concatenate(
        [soundfile.read(path, dtype="float32")[0] for path in files(recordings, "piano")]
    )
    sounds = {
        "piano": piano,
        "noise": noise(120).astype(np.float32),
        "digital silence": 0 * piano[: 60 * 22_050],
    }
    rows = []
    for name, sound in sounds.items():
        tracker = rtpitch.Tracker(22_050)
        taken = []
        for block in np.array_split(sound, round(len(sound) / 220.5)):
            began = time.perf_counter()
            tracker.process(block)
            taken.append(1000 * (time.perf_counter() - began))
        rows.append([name, *(f"{t:.2f}" for t in np.percentile(taken, [50, 99, 99.9]))])
    table(["ms for a frame", "median", "99%", "99.9%"], rows)


def grids(recordings: Path) -> None:
    """What 400 points cost and save. The learned read-out was trained on 400."""
    paths = files(recordings, "quartet")[:3]
    rows = []
    for points in 400, 1000, 2260:
        kind = type("Tracker", (rtpitch.Tracker,), {"_points": points})
        scores = []
        cpu_s = 0.0
        seconds = 0.0
        for readout in "learned", "plain":
            for path in paths:
                sound, rate = soundfile.read(path, dtype="float32")
                tracker = kind(rate, settings=rtpitch.TrackerSettings(readout=readout))
                began = time.process_time()
                frames = tracker.process(sound)
                if readout == "learned":
                    cpu_s = cpu_s + time.process_time() - began
                    seconds = seconds + len(sound) / rate
                scores.append(scoring.score(path, scoring.estimate(frames)))
        rows.append(
            [
                points,
                *(f"{f:.3f}" for f in np.reshape(scores, (2, -1)).mean(axis=1)),
                f"{1000 * cpu_s / seconds:.0f}",
            ]
        )
    table(["grid points", "F, learned", "F, plain", "CPU ms for each second"], rows)


BENCHMARKS = [cpu, stalls, grids]

"""Start-up time and memory, of whole processes."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import measure, run_peer, table, write_long
from benchmarks.scoring import files
from tests import rig

_ESTIMATE = "import numpy, rtpitch; rtpitch.estimate(numpy.sin(numpy.arange(400)), 8000)"


def _first_frame_s(env: dict[str, str]) -> float:
    began = time.perf_counter()
    with rig.start("live", "--headless", "--seconds", 0.1, env=env) as process:
        assert process.stdout.readline(), process.stderr.read()
        return time.perf_counter() - began


def start_up(recordings: Path) -> None:
    """Seconds from the command to its first result."""
    with tempfile.TemporaryDirectory() as folder, rig.SoundServer(folder) as server:
        runs = {
            "`rtpitch --help`": [measure(*rig.RTPITCH, "--help").wall_s for _ in range(5)],
            "first frame of `live --headless`": [_first_frame_s(server.env) for _ in range(5)],
            "Basic Pitch, on one sentence": [
                run_peer("transcribe.py", 0, files(recordings, "speech")[:1])[1].wall_s
                for _ in range(3)
            ],
        }
    table(["", "seconds"], [[name, f"{np.median(times):.2f}"] for name, times in runs.items()])


def first_run(recordings: Path) -> None:
    """Seconds with nothing compiled, beside the checkout that RTPITCH_BASELINE may name."""
    jobs = {
        "`analyze`, one sentence": ["-m", "rtpitch", "analyze", files(recordings, "speech")[0]],
        "then the first `estimate`": ["-c", _ESTIMATE],
    }
    checkouts = [rig.ROOT, *filter(None, [os.environ.get("RTPITCH_BASELINE")])]
    columns = []
    for checkout in checkouts:
        with tempfile.TemporaryDirectory() as folder:
            env = {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout), "PYTHONSAFEPATH": "1"}
            columns.append([measure(sys.executable, *job, env=env) for job in jobs.values()])
    rows = []
    for name, ours, *baseline in zip(jobs, *columns, strict=True):
        rows.append([name, f"{ours.wall_s:.1f}", f"{ours.cpu_s:.1f}"])
        for theirs in baseline:
            rows[-1] += [f"{theirs.wall_s:.1f}", f"{ours.wall_s / theirs.wall_s:.2f}"]
    table(["", "seconds", "CPU seconds", "the baseline", "ratio"][: len(rows[0])], rows)


def memory(recordings: Path) -> None:
    """Peak resident memory."""
    music = files(recordings, "quartet", "piano")
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        rig.SoundServer(folder) as server,
        rig.display() as display,
    ):
        short, hour, long = (
            write_long(Path(folder, f"{s}.flac"), music, s) for s in (120, 3600, 7200)
        )
        to_midi = "-o", Path(folder, "out.mid")
        drive = sys.executable, "-m", "benchmarks.window"
        runs = {
            "Basic Pitch, 2 minutes": lambda: run_peer("transcribe.py", 0, [short])[1],
            "`analyze` to MIDI, 2 minutes": lambda: measure(
                *rig.RTPITCH, "analyze", short, *to_midi
            ),
            "`analyze` to MIDI, 2 hours": lambda: measure(*rig.RTPITCH, "analyze", long, *to_midi),
            "`live --headless`, 5 seconds": lambda: measure(
                *rig.RTPITCH, "--headless", "--seconds", 5, env=server.env
            ),
            "window, 10 minutes fed at full speed": lambda: measure(
                *drive, "feed", hour, 600, env=display
            ),
            "window, 1 hour fed at full speed": lambda: measure(
                *drive, "feed", hour, 3600, env=display
            ),
            "player, 1 hour analysed": lambda: measure(
                *drive, "play", hour, 0, env=display | server.env
            ),
        }
        for name, run in runs.items():
            usage = run()
            rows.append([name, f"{usage.peak_mib:.0f}", f"{usage.cpu_s:.0f}"])
    table(["", "peak MiB", "CPU seconds"], rows)


BENCHMARKS = [start_up, first_run, memory]

import argparse
import os
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line sets it

import rtpitch
from benchmarks import accuracy, delay, footprint, speed, tuner, warm_start, window

BENCHMARKS = {
    run.__name__: run
    for run in (
        *(accuracy.frames, accuracy.confidence, accuracy.notes),
        *(speed.cpu, speed.stalls, speed.grids, warm_start.warm_start, delay.delay),
        *(window.window, footprint.start_up, footprint.memory, tuner.one_note, tuner.strum),
        window.soak,
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="See docs/benchmarks.md.")
parser.add_argument("recordings", type=Path, help="the folder of labelled recordings")
parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)} (default: all but soak)")
options = parser.parse_args()
if unknown := set(options.names) - BENCHMARKS.keys():
    parser.error(f"there is no benchmark {unknown.pop()}")
if not (options.recordings / "quartet").is_dir():
    parser.error(f"{options.recordings} holds no labelled recordings")
with tempfile.TemporaryDirectory() as os.environ["RTPITCH_CONFIG_DIR"]:
    rtpitch.prepare()
    for name in options.names or list(BENCHMARKS)[:-1]:
        print(f"## {name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        BENCHMARKS[name](options.recordings.resolve())

import argparse
import os
import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line sets it

import benchmarks
import rtpitch

# Each module of this package lists its own, as BENCHMARKS.
BENCHMARKS = {
    run.__name__: run
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if module.name != "__main__"
    for run in getattr(import_module(f"benchmarks.{module.name}"), "BENCHMARKS", ())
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
    for name in options.names or [name for name in BENCHMARKS if name != "soak"]:
        print(f"## {name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        BENCHMARKS[name](options.recordings.resolve())

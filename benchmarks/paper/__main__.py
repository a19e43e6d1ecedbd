import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks.paper import quartets, simulated, transcription
from tests.rig import ROOT

parser = argparse.ArgumentParser(
    prog="python -m benchmarks.paper", description="See docs/estimators.md."
)
parser.add_argument("recordings", type=Path, nargs="?", help="without it, no Bach10")
parser.add_argument("--quick", action="store_true", help="few signals, and pictures into build/")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
if options.recordings and not (options.recordings / "quartet").is_dir():
    parser.error(f"{options.recordings} holds no labelled quartets")
pictures = ROOT / ("build" if options.quick else "assets")
pictures.mkdir(exist_ok=True)
seeds = [(options.seed, i) for i in range(5 if options.quick else 200)]

simulated.at_5_db(seeds)
simulated.debiasing(seeds)
simulated.curves(seeds, pictures / "paper-simulation.png")
transcription.race(seeds[: 1 if options.quick else 3], patience=100 if options.quick else 2000)
if options.recordings:
    quartets.bach10(options.recordings, 100 if options.quick else 3, pictures / "paper-bach10.png")

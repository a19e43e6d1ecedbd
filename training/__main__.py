"""Rebuilds every shipped weight from generated audio. See docs/training.md."""

import argparse
import os
import sys
from importlib.metadata import version
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared out by scene and by shard instead

from rtpitch.tracking.readout.network import pack
from rtpitch.tracking.weights import write_weights
from training import material
from training.learning.fit import fit_readout
from training.learning.onsets import fit_onsets
from training.learning.validation import validate
from training.players import KINDS

ROOT = Path(__file__).parent.parent
_VALIDATION_SCENES = 400


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--scenes", type=int, default=4400, help="of 12 s and 6 MB each")
    add("--steps", type=int, default=30_000, help="for each of the two networks")
    add("--jobs", type=int, default=os.cpu_count(), help="does not change the result")
    add("--work", type=Path, default=ROOT / "build/training", help="delete it after a change")
    add("--output", type=Path, default=ROOT / "rtpitch/tracking/weights.npz")
    options = parser.parse_args()
    if not material.installed():
        sys.exit(f"First: apt install {material.PACKAGES}")

    material.prepare(options.work, options.jobs)
    held_out = material.write_scenes(options.work, _VALIDATION_SCENES, options.jobs, None)
    scenes = material.write_scenes(options.work, options.scenes, options.jobs, options.seed)
    fitting = options.steps, options.seed, options.jobs
    networks = {"readout": fit_readout(scenes, *fitting)}
    networks["onsets"] = fit_onsets(scenes, pack(networks["readout"]), *fitting)
    scores = validate(held_out, networks)

    record = {
        "seed": options.seed,
        "scenes": options.scenes,
        "steps": options.steps,
        "kinds": {kind: share for kind, (share, _) in KINDS.items()},
        "packages": material.PACKAGES.split(),
        "libraries": {name: version(name) for name in ("music21", "pyroomacoustics", "numpy")},
        "validation": scores,
    }
    write_weights(options.output, networks, record)
    print("| validation | frame F | note F |\n|---|---|---|")
    for kind, (frame_f, note_f) in scores.items():
        print(f"| {kind} | {frame_f:.3f} | {note_f:.3f} |")


if __name__ == "__main__":
    main()

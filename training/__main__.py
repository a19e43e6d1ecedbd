"""Rebuilds every shipped weight. See docs/training.md."""

import argparse
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared out by scene and by shard instead

from rtpitch.tracking.weights import write_weights
from training import material
from training.learning.fit import Trainer
from training.learning.onsets import fit_onsets
from training.learning.released import released_readout
from training.learning.validation import validate, validate_melody
from training.real import catalogue, library
from training.real.fetch import FetchError, fetch

_VALIDATION_SCENES = 400
_VALIDATION_SONGS = 200
_LEARNING_ON_PACE = 0.25  # of the learning rate; more forgets what the start had learned


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("--start", default="dbbec1f", help="the commit whose read-out learns on, or 'random'")
    add("--seed", type=int, default=0)
    add("--scenes", type=int, default=3000, help="of 12 s and 6 MB each")
    add("--songs", type=int, default=1400, help="likewise")
    add("--steps", type=int, default=9_000, help="for the read-out of all notes")
    add("--melody-steps", type=int, default=12_000)
    add("--onset-steps", type=int, default=24_000)
    add("--jobs", type=int, default=os.cpu_count(), help="does not change the result")
    add("--work", type=Path, default=material.WORK, help="delete its scenes after a change")
    add("--output", type=Path, default=material.ROOT / "rtpitch/tracking/weights.npz")
    return parser.parse_args()


def _print_table(headings: list[str], scores: dict[str, list[float]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for kind, figures in scores.items():
        print(f"| {kind} | {' | '.join(f'{figure:.3f}' for figure in figures)} |")


def main() -> None:
    options = _parse()
    work, seed, jobs = options.work, options.seed, options.jobs
    if not material.installed():
        sys.exit(f"First: apt install {material.PACKAGES}")
    try:
        fetch(work / library.FOLDER, work / "clones")
        start = None if options.start == "random" else released_readout(options.start)
    except (FetchError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))

    material.prepare(work, jobs)
    held_out_scenes = material.write_scenes(work, "scenes", _VALIDATION_SCENES, jobs, None)
    held_out_songs = material.write_scenes(work, "songs", _VALIDATION_SONGS, jobs, None)
    scenes = material.write_scenes(work, "scenes", options.scenes, jobs, seed)
    songs = material.write_scenes(work, "songs", options.songs, jobs, seed)

    trainer = Trainer(scenes, seed, jobs, start)
    pace = _LEARNING_ON_PACE if start else 1
    networks = {"readout": trainer.fit(scenes, options.steps, hinted=True, pace=pace)}
    write_weights(work / "unfinished.npz", networks, {})  # to look at while the rest train
    networks["melody"] = trainer.fit(songs, options.melody_steps, hinted=False)
    networks["onsets"] = fit_onsets(scenes, songs, networks, options.onset_steps, seed, jobs)
    scores = validate(held_out_scenes, networks)
    melody_scores = validate_melody(held_out_songs, networks)

    counts = "start", "seed", "scenes", "songs", "steps", "melody_steps", "onset_steps"
    record = {name: getattr(options, name) for name in counts} | {
        "kinds": {
            family: {kind: share for kind, (share, _) in kinds.items()}
            for family, kinds in material.FAMILIES.items()
        },
        "packages": material.PACKAGES.split(),
        "material": [each.name for each in (*catalogue.NOTE_SETS, *catalogue.FILE_SETS)],
        "libraries": {name: version(name) for name in ("music21", "pyroomacoustics", "numpy")},
        "validation": scores,
        "melody_validation": melody_scores,
    }
    write_weights(options.output, networks, record)
    _print_table(["validation", "frame F", "note F"], scores)
    _print_table(["melody", "accuracy", "false alarms", "note F"], melody_scores)


if __name__ == "__main__":
    main()

"""Rebuilds the read-out's weights from generated audio. See docs/training.md."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared out by scene and by shard instead

import numpy as np
from tqdm import tqdm

from training import bank, examples, fit, scenes
from training.model import Parameters

ROOT = Path(__file__).parent.parent
ELECTRONIC = 1_000_000


def write_example(work: Path, seed: int, number: int) -> Path:
    """Scenes from `ELECTRONIC` on are electronic."""
    path = work / f"examples-{seed}" / f"{number}.npy"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        kinds = scenes.KINDS if number < ELECTRONIC else scenes.ELECTRONIC_KINDS
        scene = scenes.scene(work / "bank", np.random.default_rng([seed, number]), kinds)
        np.save(unfinished := path.with_suffix(".part.npy"), examples.example(*scene))
        unfinished.rename(path)
    return path


def stage(
    options: argparse.Namespace, numbers: Sequence[int], steps: int, start: Parameters | None
) -> Parameters:
    with Pool(options.jobs) as pool:
        written = pool.imap(partial(write_example, options.work, options.seed), numbers)
        paths = list(tqdm(written, "scenes", len(numbers)))
    with tqdm(desc="steps", total=steps, mininterval=5) as progress:

        def report(_: int, loss: float) -> None:
            progress.set_postfix(loss=f"{loss:.3f}", refresh=False)
            progress.update()

        return fit.fit(paths, steps, options.seed, report, options.jobs, start)


def polish(options: argparse.Namespace, weights: Parameters, scenes: int, steps: int) -> Parameters:
    """A further stage, on this many of the scenes and a third as many electronic ones.

    Its result is blended with what it began from: alone, it has forgotten some of the rest.
    """
    numbers = [*range(scenes), *range(ELECTRONIC, ELECTRONIC + scenes // 3)]
    polished = stage(options, numbers, max(steps, 1), weights)
    return {name: 0.4 * weights[name] + 0.6 * polished[name] for name in weights}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, default=2700, help="of 12 s and 5 MB each")
    parser.add_argument("--steps", type=int, default=15_000)
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count(), help="does not change the result"
    )
    parser.add_argument(
        "--work",
        type=Path,
        default=ROOT / "build/training",
        help="holds the scenes; delete it after a change",
    )
    parser.add_argument(
        "--output", type=Path, default=ROOT / "rtpitch/tracking/readout/weights.npz"
    )
    options = parser.parse_args()
    fonts = (bank.FONT_FOLDER / f"{font}.sf2" for font in bank.FONTS)
    if not (shutil.which("fluidsynth") and all(map(Path.exists, fonts))):
        sys.exit(
            "First: apt install fluidsynth fluid-soundfont-gm musescore-general-soundfont-lossless"
        )
    (options.work / "bank").mkdir(parents=True, exist_ok=True)
    with Pool(options.jobs) as pool:
        pool.starmap(
            bank.render_patch, product([options.work / "bank"], bank.FONTS, bank.PROGRAMS), 1
        )
    weights = stage(options, range(options.scenes), options.steps, None)
    weights = polish(options, weights, options.scenes // 5, options.steps // 8)
    np.savez(options.output, **polish(options, weights, options.scenes, 2 * options.steps // 5))


if __name__ == "__main__":
    main()

"""Makes what the networks learn from, in a work folder, keeping whatever is there already."""

import shutil
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from tqdm import tqdm

from training import players, scenes, songs
from training.learning import examples
from training.music import corpus
from training.real import catalogue, library
from training.sounds import bank

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build/training"
PACKAGES = (
    "fluidsynth timidity fluid-soundfont-gm musescore-general-soundfont-lossless "
    "timgm6mb-soundfont csound-soundfont freepats avldrums.lv2-soundfont"
)
FAMILIES = {"scenes": players.KINDS, "songs": songs.KINDS}


def installed() -> bool:
    programs = all(map(shutil.which, ("fluidsynth", "timidity")))
    return programs and all(path.exists() for path in bank.DRUM_KITS.values())


def prepare(work: Path, jobs: int) -> None:
    """Render the sample banks, read the scores, and label the recorded voices."""
    for name in "bank", "scores":
        (work / name).mkdir(parents=True, exist_ok=True)
    with Pool(jobs) as pool:
        pool.starmap(bank.render_drums, product([work / "bank"], bank.DRUM_KITS), 1)
        pool.starmap(bank.render_patch, product([work / "bank"], bank.FONTS, bank.PROGRAMS), 1)
        pool.starmap(partial(corpus.extract, work / "scores"), corpus.sources(), 1)
        pool.map(partial(library.make_patch, work), catalogue.NOTE_SETS, 1)
        for voices in catalogue.SINGERS, catalogue.SPEAKERS:
            pool.map(partial(library.label_voice, work), library.all_files(work, voices), 1)


def _write(work: Path, family: str, seed: int, held_out: bool, number: int) -> Path:
    path = work / f"{family}-{'validation' if held_out else seed}" / f"{number}.npy"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        rng = np.random.default_rng([list(FAMILIES).index(family), seed, held_out, number])
        examples.save(path, scenes.scene(work, rng, FAMILIES[family], held_out))
    return path


def write_scenes(work: Path, family: str, count: int, jobs: int, seed: int | None) -> list[Path]:
    """Training scenes from a seed; or for None the validation scenes, which every run shares."""
    with Pool(jobs) as pool:
        written = pool.imap(partial(_write, work, family, seed or 0, seed is None), range(count))
        return list(tqdm(written, family, count, mininterval=5))

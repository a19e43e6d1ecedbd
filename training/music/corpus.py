"""Real scores from music21's corpus, played with expression.

Nothing by Bach is used, since the test quartets play his chorales. Nor are the folk collections,
or any encoding whose own notice restricts its use.
"""

import re
import warnings
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from training.music.notes import SECONDS, Note, one_at_a_time
from training.sounds.synthesis import Array, log_uniform

# Patterns of the files for each use. Quartets and songs are played on the piano too.
_KEYBOARD = (
    "chopin/*", "joplin/*", "cpebach/*", "schumann_clara/*", "mozart/k545/*", "schubert/*",
    "schumann_robert/*", "handel/*", "verdi/*", "beach/*", "schoenberg/*/*",
)  # fmt: skip
_PARTS = (
    "beethoven/opus18no1/*", "beethoven/opus59no[12]/*", "haydn/*/*", "mozart/k[0-4]*/*",
    "mozart/k80/*", "schumann_robert/*/*", "corelli/*", "monteverdi/madrigal.3.?.*",
    "johnson_j_r/*", "liliuokalani/*", "lusitano/*", "palestrina/Agnus_0*",
)  # fmt: skip
_SUFFIXES = (".mxl", ".xml", ".musicxml", ".krn")
_RESTRICTED = re.compile(rb"commercial|rights reserved|distribution limited|by-nc", re.IGNORECASE)
_HELD_OUT_EVERY = 7  # pieces
START, LENGTH, KEY, PART = range(4)  # a piece's columns; times are in quarter notes


def _is_free(path: Path) -> bool:
    if path.suffix != ".mxl":
        return not _RESTRICTED.search(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        return not any(_RESTRICTED.search(archive.read(name)) for name in archive.namelist())


def sources() -> list[tuple[str, Path]]:
    """Each usable file, and the name that its notes are kept under."""
    from music21 import common

    root = Path(common.getCorpusFilePath())
    found = {}
    for use, patterns in ("keyboard", _KEYBOARD), ("parts", _PARTS):
        for path in sorted(path for pattern in patterns for path in root.glob(pattern)):
            if path.suffix in _SUFFIXES and _is_free(path):
                found["-".join([use, *path.relative_to(root).parent.parts, path.stem])] = path
    return list(found.items())


def extract(folder: Path, name: str, source: Path) -> None:
    """Keep a score's notes as an array, since parsing it takes seconds."""
    from music21 import converter

    target = folder / f"{name}.npy"
    if target.exists():
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        score = converter.parse(source, forceSource=True, storePickle=False)
    rows: list[list[float]] = []
    for number, part in enumerate(score.parts):
        last: dict[int, list[float]] = {}
        for event in part.flatten().notes:
            tied = event.tie is not None and event.tie.type != "start"
            for key in (pitch.midi for pitch in event.pitches if event.quarterLength):
                if tied and key in last:
                    last[key][LENGTH] += float(event.quarterLength)
                else:
                    last[key] = [float(event.offset), float(event.quarterLength), key, number]
                    rows.append(last[key])
    np.save(target, np.array(sorted(rows)))


@cache
def _pieces(folder: Path, use: str, held_out: bool) -> list[Array]:
    paths = sorted(folder.glob(f"{use}-*.npy"))
    return [np.load(p) for i, p in enumerate(paths) if (i % _HELD_OUT_EVERY == 3) == held_out]


def excerpt(rng: Generator, folder: Path, use: str, held_out: bool, pace_s: float) -> Array:
    """A scene's worth of a piece, transposed, in seconds and with rubato.

    `pace_s` is the usual time between one start and the next.
    """
    pieces = _pieces(folder, use, held_out)
    piece = pieces[rng.integers(len(pieces))]
    starts = np.unique(piece[:, START])
    first = rng.integers(max(len(starts) - 40, 1))
    steps = np.diff(starts[first : first + 60])
    beats = np.arange(0, 400, 0.5)
    rubato = np.interp(
        beats, beats[::6], rng.lognormal(0, rng.uniform(0.03, 0.25), len(beats[::6]))
    )
    clock = np.cumsum(np.r_[0, rubato[1:]]) * 0.5 * pace_s / np.median(steps)
    clock += rng.uniform(0.05, 0.5)
    notes = piece[piece[:, START] >= starts[first]] - [starts[first], 0, -rng.integers(-5, 6), 0]
    ends = np.interp(notes[:, START] + notes[:, LENGTH], beats, clock)
    notes[:, START] = np.interp(notes[:, START], beats, clock)
    notes[:, LENGTH] = ends - notes[:, START]
    return notes[(notes[:, START] < SECONDS) & (notes[:, LENGTH] > 0)]


def at_the_keyboard(rng: Generator, score: Array, low: int, high: int) -> list[Note]:
    """With a singing top line, swells, uneven fingers and the pedal."""
    swell = np.interp(score[:, START], np.arange(0, 16, 2), rng.normal(0, 0.1, 8))
    loudness = rng.uniform(0.3, 0.75) + swell
    touch = rng.choice([0.45, 0.7, 0.95, 1.0, 1.1], 2)  # each hand's
    doubled = rng.random(2) < 0.2  # in octaves
    spread = rng.choice([0, 0, 12], 2) * [-1, 1]
    starts = np.unique(score[:, START])
    lifts = np.r_[starts[:: rng.choice([2, 3, 4, 6, 8])], SECONDS + 1]
    pedal = rng.choice(["no", "brief", "held"], p=[0.4, 0.35, 0.25])
    notes = []
    for (start, length, key, _), level in zip(score, loudness, strict=True):
        together = score[score[:, START] == start, KEY]
        hand = int(key >= 60)
        on_top = key == together.max() and hand
        outer = on_top or (key == together.min() and not hand)
        held = float(np.clip(length * touch[hand] * rng.lognormal(0, 0.12), 0.05, 3))
        damped = lifts[lifts > start][0] + 0.04
        ring = max(min(damped - start, 3) - held, 0) * (pedal != "no")
        if pedal == "held":
            held, ring = held + ring, 0
        octaves = [0, 24 * hand - 12] if doubled[hand] and outer else [0]
        for played in key + spread[hand] + np.array(octaves):
            force = float(np.clip(level + 0.12 * on_top + rng.normal(-0.03, 0.08), 0.12, 1))
            if low <= played <= high:
                notes.append(Note(start + rng.uniform(0, 0.03), held, played, force, ring))
    return one_at_a_time(notes)


def as_lines(rng: Generator, score: Array) -> list[list[Note]]:
    """Each part as one player's line."""
    lines = []
    for part in np.unique(score[:, PART]):
        rows = score[score[:, PART] == part]
        rows = rows[np.r_[np.diff(rows[:, START]) > 0, True]]  # the top of any double stop
        gap_s = log_uniform(rng, 0.005, 0.08)
        line = []
        for start, length, key, _ in rows:
            late = rng.uniform(0, min(0.05, 0.3 * length))
            held = max(length - late - min(gap_s * rng.uniform(0.3, 1.5), 0.3 * length), 0.05)
            line.append(Note(start + late, held, key, rng.uniform(0.35, 0.9)))
        lines.append([replace(note, length=min(note.length, 3.2)) for note in line])
    return lines

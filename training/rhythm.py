"""Fits the linear models of rtpitch/music/rhythm/weights.py, and prints their tables.

    python -m training.rhythm PLAYED BANDS

Each is a folder of NAME.flac with NAME.beats.tsv beside it, which has the times and the places in
the bar. PLAYED holds music with rubato, and BANDS music that keeps strict time.
docs/benchmarks/notation.md says what the shipped weights were fitted to.
"""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

import rtpitch
from rtpitch.music.note_table import Doubles, nearest
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm import bars, finder, weights
from rtpitch.music.rhythm.attacks import Attacks, find_attacks
from rtpitch.music.rhythm.pulses import PulseFinder

Cues = Mapping[str, Doubles | float]
_ACCENT_CUES = 12  # the most telling are kept
_PULSE_CUES = 30
_SHARPNESS = 12  # a pulse's share of the target grows by e for each 1/12 of F


class Clip(NamedTuple):
    """A recording's attacks, and its true beats with their places."""

    attacks: Attacks
    beats: Doubles
    places: Doubles


def read_clips(folder: Path) -> list[Clip]:
    clips = []
    for path in sorted(folder.rglob("*.flac")):
        heard = Performance.of(rtpitch.analyze(path))
        labels = np.loadtxt(path.with_suffix(".beats.tsv"))
        clips.append(Clip(find_attacks(heard.notes(), heard.flux.table()), *labels.T))
    return clips


def _stack(examples: Sequence[Cues]) -> tuple[list[str], Doubles]:
    names = list(examples[0])
    return names, np.vstack([np.column_stack([cues[n] for n in names]) for cues in examples])


def logistic(examples: Sequence[Cues], truth: Doubles, most: int, ridge: float) -> dict[str, float]:
    """Logistic regression by Newton's method, dropping the least significant cues in turn."""
    names, rows = _stack(examples)
    mean, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-9
    kept = np.arange(len(names))
    while True:
        inputs = np.column_stack([((rows - mean) / spread)[:, kept], np.ones(len(rows))])
        found = np.zeros(inputs.shape[1])
        for _ in range(5):
            chances = expit(inputs @ found)
            hessian = (inputs.T * chances * (1 - chances)) @ inputs + ridge * np.eye(len(found))
            found += np.linalg.solve(hessian, inputs.T @ (truth - chances) - ridge * found)
        if len(kept) <= most:
            break
        significance = np.abs(found) / np.sqrt(np.diag(np.linalg.inv(hessian)))
        kept = np.delete(kept, significance[:-1].argsort()[: max((len(kept) - most) // 5, 1)])
    slopes = found[:-1] / spread[kept]
    table = {names[column]: slope for column, slope in zip(kept, slopes, strict=True)}
    return table | {"constant": found[-1] - slopes @ mean[kept]}


def fit_accent(clips: Sequence[Clip]) -> dict[str, float]:
    examples, truth = [], []
    for attacks, beats, _ in clips:
        labelled = (attacks.times > beats[0] - 0.1) & (attacks.times < beats[-1] + 0.1)
        closest = nearest(attacks.times, beats)
        on_beat = closest[np.abs(attacks.times[closest] - beats) < finder.SAME_BEAT_S]
        examples.append({name: cue[labelled] for name, cue in attacks.cues.items()})
        truth.append(np.isin(np.flatnonzero(labelled), on_beat))
    return logistic(examples, np.concatenate(truth), _ACCENT_CUES, 30)


def pulse_examples(clip: Clip) -> tuple[Cues, Doubles]:
    """The cues of a clip's pulses, and the F-measure of each."""
    follower = PulseFinder(clip.attacks)
    pulses = finder.distinct(finder.all_pulses(follower, None))
    scores = []
    for times in map(follower.polished, pulses):
        labelled = (times > clip.beats[0] - 0.1) & (times < clip.beats[-1] + 0.1)
        scores.append(finder.agreement(clip.beats, times[labelled]))
    return follower.describe(pulses, 0, np.inf), np.array(scores)


def fit_pulse(examples: Sequence[tuple[Cues, Doubles]]) -> dict[str, float]:
    """A softmax over each clip's pulses, trained to prefer those of the highest F."""
    names, rows = _stack([cues for cues, _ in examples])
    spread = rows.std(axis=0) + 1e-9
    rows = (rows - rows.mean(axis=0)) / spread
    clip_of = np.repeat(np.arange(len(examples)), [len(scores) for _, scores in examples])
    targets = np.exp(_SHARPNESS * np.concatenate([scores for _, scores in examples]))
    targets /= np.bincount(clip_of, targets)[clip_of]
    ridge = 0.003 * len(examples)

    def loss(found: Doubles, inputs: Doubles) -> tuple[float, Doubles]:
        logits = inputs @ found
        totals = np.bincount(clip_of, np.exp(logits))
        slope = inputs.T @ (np.exp(logits) / totals[clip_of] - targets) + 2 * ridge * found
        return np.log(totals).sum() - targets @ logits + ridge * found @ found, slope

    kept = np.arange(len(names))
    while True:
        found = minimize(loss, np.zeros(len(kept)), (rows[:, kept],), "L-BFGS-B", True).x
        if len(kept) <= _PULSE_CUES:
            return {names[i]: weight / spread[i] for i, weight in zip(kept, found, strict=True)}
        kept = np.delete(kept, np.abs(found).argmin())


def fit_all(played: list[Clip], bands: list[Clip]) -> None:
    """Each model is put in place as it is fitted, since the later ones build on it."""
    every = played + bands
    weights.HARMONIC_ACCENT = fit_accent(played)
    weights.PERCUSSIVE_ACCENT = fit_accent(bands)
    weights.PULSE = fit_pulse([pulse_examples(clip) for clip in every])
    cues = [bars.beat_cues(clip.attacks, clip.beats) for clip in every]
    weights.DOWNBEAT = logistic(cues, np.concatenate([c.places == 1 for c in every]), 8, 30)
    periods_s = [float(np.median(np.diff(clip.beats))) for clip in every]
    in_three = np.array([clip.places.max() == 3 for clip in every])
    weights.TRIPLE_METRE = logistic(list(map(bars.metre_cues, cues, periods_s)), in_three, 5, 1)


def table_text(name: str) -> str:
    rows = "".join(
        f'    "{cue}": {weight:.2f},\n' for cue, weight in getattr(weights, name).items()
    )
    return f"{name} = {{\n{rows}}}\n"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    fit_all(*(read_clips(Path(folder)) for folder in sys.argv[1:]))
    print(*(table_text(name) for name in vars(weights) if name.isupper()), sep="\n")

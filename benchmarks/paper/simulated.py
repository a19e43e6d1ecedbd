"""The experiments on simulated signals. Every estimator is told that there are four pitches."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import rtpitch
from benchmarks.harness import table
from rtpitch.estimator.readout import peaks
from rtpitch.estimator.settings import METHODS
from tests.simulation import (
    RATE,
    Signal,
    amplitude_error,
    gross_error_rate,
    simulate,
    wasserstein_2,
)

Seeds = Sequence[tuple[int, int]]
_Run = tuple[Signal, rtpitch.Estimate]
_SNRS_DB = -5, 0, 5, 10, 15, 20
_INHARMONICITIES = 0, 0.005, 0.01, 0.02, 0.03, 0.05
_POINTS = 200, 400, 700, 1000, 1500, 2260, 3200
_TABLE_DEBIASING = {  # β and ζ of the paper's table, on this scale
    "deterministic": (40 / 500, 6 / 500),
    "stochastic": (0.045 / 2, 1 / 2),
    "squared": (48 / 500, 8e3 / 500),
}


def solve(y: np.ndarray, method: str, **options: Any) -> rtpitch.Estimate:
    defaults = {"preset": "simulation", "n_pitches": 4}
    return rtpitch.estimate(y, RATE, method=method, **defaults | options)


def _runs(
    seeds: Seeds, method: str, snr_db: float = 5, inharmonicity: float = 0, **options: Any
) -> Iterator[_Run]:
    for seed in seeds:
        signal = simulate(seed, snr_db, inharmonicity)
        yield signal, solve(signal.y, method, **options)


def _error(run: _Run) -> float:
    return gross_error_rate(run[1].pitches, run[0].pitches)


def _mean_error(runs: Iterator[_Run]) -> float:
    return float(np.mean(list(map(_error, runs))))


def _scores(run: _Run) -> tuple[float, float, float, bool]:
    signal, result = run
    heaviest = peaks(result.marginal, result.pitch_grid, 4)[0]
    in_order = np.abs(1200 * np.log2(np.resize(result.pitches, 4) / signal.pitches)) > 50
    by_mass = gross_error_rate(heaviest, signal.pitches)
    return _error(run), in_order.mean(), by_mass, result.converged


def at_5_db(seeds: Seeds) -> None:
    columns = []
    for method in METHODS:
        solve(simulate(0).y, method)
        began = time.process_time()
        *errors, converged = np.mean(list(map(_scores, _runs(seeds, method))), axis=0)
        ms = 1000 * (time.process_time() - began) / len(seeds)
        errors += [
            _mean_error(_runs(seeds, method, **options))
            for options in ({"harmonics": None}, {"cost": "unnormalised"})
        ]
        counted = np.mean([len(r.pitches) == 4 for _, r in _runs(seeds, method, n_pitches=None)])
        shares = f"{counted:.0%}", f"{converged:.0%}"
        columns.append([*(f"{error:.3f}" for error in errors), *shares, f"{ms:.0f}"])
    names = (
        "gross error rate",
        "the same, pairing pitches in order",
        "the same, taking the four heaviest peaks",
        "the same, with `harmonics=None`",
        'the same, with `cost="unnormalised"`',
        "finds four, untold",
        "converged",
        "ms a frame",
    )
    table(["at 5 dB", *METHODS], zip(names, *columns, strict=True))


def debiasing(seeds: Seeds) -> None:
    columns = []
    for method, (beta, zeta) in _TABLE_DEBIASING.items():
        errors = [
            [
                (amplitude_error(signal, result, spectrum), wasserstein_2(signal, result, spectrum))
                for spectrum in (
                    result.spectrum,
                    result.debias().spectrum,
                    result.debias(sparsity=beta, transport_weight=zeta).spectrum,
                )
            ]
            for signal, result in _runs(seeds, method)
        ]
        columns.append([f"{error:.2f}, {hz:.0f} Hz" for error, hz in np.median(errors, axis=0)])
    names = "as estimated", "debiased", "debiased with the paper's weights"
    table(["amplitude error, Wasserstein-2", *METHODS], zip(names, *columns, strict=True))


def curves(seeds: Seeds, picture: Path) -> None:
    figure = Figure((12, 6.5), dpi=90, layout="constrained")
    axes = figure.subplot_mosaic("aabbcc;dddeee")
    percent = 100 * np.array(_INHARMONICITIES)
    rows = []
    for method in METHODS:
        inharmonic = np.array(
            [
                [
                    (_error(run), wasserstein_2(*run, run[1].debias().spectrum))
                    for run in _runs(seeds, method, inharmonicity=inharmonicity)
                ]
                for inharmonicity in _INHARMONICITIES
            ]
        )
        lines = {
            "a": (_SNRS_DB, [_mean_error(_runs(seeds, method, snr)) for snr in _SNRS_DB]),
            "b": (percent, inharmonic[..., 0].mean(axis=1)),
            "c": (_POINTS, [_mean_error(_runs(seeds, method, frequency_grid=n)) for n in _POINTS]),
            "e": (percent, np.median(inharmonic[..., 1], axis=1)),
        }
        for panel, line in lines.items():
            axes[panel].plot(*line, "o-", label=method)
        axes["d"].ecdf(inharmonic[_INHARMONICITIES.index(0.02), :, 1])
        rows.append([method, *(" ".join(f"{y:.3g}" for y in ys) for _, ys in lines.values())])
    labels = {
        "a": ("SNR (dB)", "gross error rate"),
        "b": ("inharmonicity (%)", "gross error rate"),
        "c": ("frequency grid points", "gross error rate"),
        "d": ("Wasserstein-2 distance (Hz), debiased, at 2% inharmonicity", "share of signals"),
        "e": ("inharmonicity (%)", "median Wasserstein-2 distance (Hz)"),
    }
    for panel, (x, y) in labels.items():
        axes[panel].set(xlabel=x, ylabel=y, ylim=(0, None))
        axes[panel].grid(alpha=0.3)
    axes["a"].legend()
    figure.savefig(picture)
    table([picture.name, *(" by ".join(labels[panel][::-1]) for panel in lines)], rows)

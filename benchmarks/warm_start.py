"""How much work the warm start saves on the way to the converged solution."""

from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from numpy.linalg import norm

from benchmarks.harness import table
from benchmarks.scoring import files
from rtpitch.estimator.online import solver
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.tracking.frontend import pipeline, recursion, spectra
from rtpitch.tracking.grid import FFT, HOP, POINTS, RATE
from rtpitch.tracking.resample import Resampler
from tests.rig import ROOT

ROUNDS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_CONVERGED_ROUNDS = 1500
_RUN_UP = 30
_EVERY = 97  # frames


def distances(paths: list[Path]) -> np.ndarray:
    """Warm and cold, by rounds, by the spectrum's and the marginal's mean relative distance.

    Each is a tracker that spends that many rounds on every frame; the cold one forgets between.
    """
    update_spectra, carry_over, solve, forget = map(
        uncached_kernel, (spectra.update_spectra, recursion.warm_start, solver.solve, solver.forget)
    )
    model = recursion.make_model(POINTS)
    current = spectra.make_spectra()

    def from_cold(given: State, rounds: int) -> State:
        forget(state := State._make(array.copy() for array in given))
        solve(model.problem, state, rounds, pipeline.STEPS, 1)
        return state

    def compare(samples: np.ndarray, rounds: int) -> list[list[float]]:
        warm, memory = recursion.cold_start(model)
        for n in range(_RUN_UP):
            update_spectra(current, samples[n * HOP :])
            carry_over(model, warm, memory, current.transform, current.summary[spectra.RMS] + 1e-9)
            solve(model.problem, warm, rounds, pipeline.STEPS, 1)
        goal = from_cold(warm, _CONVERGED_ROUNDS)  # from cold, so as not to favour warm
        return [
            [
                norm(x - y) / norm(y)
                for x, y in ((s.spectrum, goal.spectrum), (s.marginal, goal.marginal))
            ]
            for s in (warm, from_cold(warm, rounds))
        ]

    measured = []
    for file in paths:
        sound, rate = soundfile.read(file, dtype="float32")
        samples = Resampler(rate, RATE).process(sound)
        for start in range(_EVERY * HOP, len(samples) - _RUN_UP * HOP - FFT, _EVERY * HOP):
            measured.append([compare(samples[start:], rounds) for rounds in ROUNDS])
    return np.mean(measured, axis=0).swapaxes(0, 1)


def warm_start(recordings: Path) -> None:
    """Rounds of the solver to come within a distance of the converged solution."""
    curves = distances(files(recordings, "quartet")[:3] + files(recordings, "piano")[:3])
    figure = Figure((9, 3.3), dpi=110, layout="constrained")
    rows = []
    for part, (name, axes) in enumerate(
        zip(("spectrum", "marginal"), figure.subplots(1, 2, sharey=True), strict=True)
    ):
        warm, cold = curves[:, :, part]
        axes.loglog(ROUNDS, warm, "o-", ROUNDS, cold, "s--")
        axes.set(
            title=name,
            xlabel=f"rounds of {pipeline.STEPS} steps and a sweep",
            ylabel="" if part else "relative distance",
        )
        axes.legend(["warm", "cold"])
        for distance in 0.3, 0.2, 0.15, 0.1, 0.05:
            # A curve counts as within a distance from where it stays within it.
            needed = [
                np.interp(-distance, -np.maximum.accumulate(curve[::-1])[::-1], ROUNDS)
                for curve in (warm, cold)
            ]
            rows.append(
                [name, distance, *(f"{n:.1f}" for n in needed), f"{needed[0] / needed[1]:.2f}"]
            )
    figure.savefig(ROOT / "assets/warm-start.png")
    table(["of the", "distance", "rounds, warm", "rounds, cold", "ratio"], rows)


BENCHMARKS = [warm_start]

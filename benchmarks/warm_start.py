"""How much work the warm start saves on the way to the converged solution."""

from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure

from benchmarks.harness import table
from benchmarks.scoring import files
from rtpitch.estimator import solver
from rtpitch.estimator.jit import uncached_kernel
from rtpitch.estimator.problem import State
from rtpitch.tracking import listener, recursion, spectra
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP
from tests.rig import ROOT

ROUNDS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])
_CONVERGED_ROUNDS = 1500
_EVERY = 97  # frames


def _copy(state: State) -> State:
    return State._make(array.copy() for array in state)


def distances(paths: list[Path]) -> np.ndarray:
    """Warm and cold, by rounds, by the spectrum's and the marginal's mean relative distance."""
    observe, pose, solve, forget, rounds_for = map(
        uncached_kernel,
        (spectra.observe, recursion.pose, solver.solve, solver.forget, listener.rounds_for),
    )

    def after(start: State, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        solve(model.problem, state := _copy(start), rounds, listener.STEPS, 1)
        return state.spectrum, state.marginal

    measured = []
    for file in paths:
        sound, rate = soundfile.read(file, dtype="float32")
        model, warm, memory, views, *_ = listener.make_listener()
        for first, count, samples in Framer(rate).push(sound):
            for n in range(count):
                observe(views, samples[n * HOP :])
                if not (rms := views.summary[spectra.RMS]):
                    continue
                change = pose(model, warm, memory, views.transform, rms)
                if (first + n) % _EVERY == _EVERY - 1:
                    forget(cold := _copy(warm))
                    goals = after(cold, _CONVERGED_ROUNDS)  # from cold, so as not to favour warm
                    measured.append(
                        [
                            [
                                [
                                    np.linalg.norm(x - goal) / np.linalg.norm(goal)
                                    for x, goal in zip(after(start, rounds), goals, strict=True)
                                ]
                                for rounds in ROUNDS
                            ]
                            for start in (warm, cold)
                        ]
                    )
                solve(model.problem, warm, rounds_for(change), listener.STEPS, 1)
    return np.mean(measured, axis=0)


def warm_start(recordings: Path) -> None:
    """Rounds of the solver to come within a distance of the converged solution."""
    curves = distances(files(recordings, "quartet")[:3] + files(recordings, "piano")[:3])
    figure, rows = Figure((9, 3.3), dpi=110, layout="constrained"), []
    for part, (name, axes) in enumerate(
        zip(("spectrum", "marginal"), figure.subplots(1, 2, sharey=True), strict=True)
    ):
        warm, cold = curves[:, :, part]
        axes.loglog(ROUNDS, warm, "o-", ROUNDS, cold, "s--")
        axes.set(
            title=name,
            xlabel=f"rounds of {listener.STEPS} steps and a sweep",
            ylabel="" if part else "relative distance",
        )
        axes.legend(["warm", "cold"])
        for distance in 0.35, 0.3, 0.25, 0.2, 0.1:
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

"""How much work the warm start saves on the way to the converged solution."""

from pathlib import Path

import numpy as np
import soundfile

from rtpitch.estimator import solver
from rtpitch.estimator.jit import uncached_kernel
from rtpitch.estimator.problem import State
from rtpitch.tracking import listener, recursion, spectra
from rtpitch.tracking.framing import Framer
from rtpitch.tracking.grid import HOP

ROUNDS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128])
_CONVERGED_ROUNDS = 1500
_EVERY = 97  # frames


def _copy(state: State) -> State:
    return State._make(array.copy() for array in state)


def distances(files: list[Path]) -> np.ndarray:
    """Warm and cold, by rounds, by the spectrum's and the marginal's mean relative distance."""
    observe, pose, solve, forget, rounds_for = map(
        uncached_kernel,
        (spectra.observe, recursion.pose, solver.solve, solver.forget, listener.rounds_for),
    )

    def after(start: State, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        solve(model.problem, state := _copy(start), rounds, listener.STEPS, 1)
        return state.spectrum, state.marginal

    measured = []
    for file in files:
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

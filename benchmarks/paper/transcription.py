"""The paper's updates in plain NumPy, on logarithms, raced against `rtpitch.estimate`."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logsumexp, wrightomega, xlogy

import rtpitch
from benchmarks.harness import table
from benchmarks.paper.simulated import Seeds, solve
from rtpitch.estimator.settings import PAPER_PRESETS
from tests.simulation import RATE, simulate


class Transcription:
    """The program that gave `result`. Each step runs one dual sweep, from the last step's duals."""

    def __init__(
        self, y: np.ndarray, result: rtpitch.Estimate, method: str, weights: Sequence[float]
    ) -> None:
        self.stochastic = method == "stochastic"
        self.y = y / result.scale
        if self.stochastic:
            self.y = np.correlate(self.y, self.y, "full")[len(y) - 1 :][: 2 * len(y) // 3] / len(y)
        self.A = np.exp(2j * np.pi * np.outer(np.arange(len(self.y)), result.frequency_grid / RATE))
        ratio = result.frequency_grid[:, None] / result.pitch_grid
        self.C = (ratio - np.clip(ratio.round(), 1, 10)) ** 2
        self.beta, self.zeta, self.eta, self.eps = weights
        self.gamma = len(self.y) / np.linalg.norm(self.A, 2) ** 2

    def gain(self, mu: np.ndarray, plan: np.ndarray) -> float:
        """How far the objective lies below an empty spectrum's."""
        fit = np.mean(np.abs(self.y - self.A @ mu) ** 2 - np.abs(self.y) ** 2) / 2
        transport = (self.C * plan + self.eps * (xlogy(plan, plan) - plan)).sum()
        transport += self.eta * plan.max(axis=0).sum()
        return -(fit + self.beta * np.abs(mu).sum() + self.zeta * transport)

    def steps(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each step's spectrum, and the logarithm of its plan."""
        A = self.A
        C = self.C
        gamma = self.gamma
        beta = self.beta
        eps = self.eps
        adjoint = A.conj().T / len(A)
        slope = gamma * self.zeta
        count = np.arange(len(C))[:, None]
        mu = np.full(len(C), self.stochastic / len(C))
        psi = np.zeros(C.shape)
        while True:
            gradient = adjoint @ (A @ mu - self.y)
            log_xi = logsumexp((psi - C) / eps, axis=1)
            if self.stochastic:
                log_nu = np.log(mu + 1e-300) - gamma * (gradient.real + beta)
                price = eps / (1 + slope * eps) * (log_nu - log_xi)
                mu = np.exp(log_nu - slope * price)
            else:
                u = mu - gamma * gradient
                supply = np.abs(u) - gamma * beta
                omega = wrightomega(log_xi + supply / (slope * eps) - np.log(slope * eps))
                price = np.maximum(supply / slope - eps * omega, 0)
                mu = np.exp(1j * np.angle(u)) * np.maximum(supply - slope * price, 0)
            bids = price[:, None] - C
            level = ((-np.sort(-bids, axis=0).cumsum(axis=0) - self.eta) / (count + 1)).max(axis=0)
            psi = -np.maximum(bids - level, 0)
            yield mu, (price[:, None] + psi - C) / eps

    def seconds_to(self, gain: float, max_s: float) -> tuple[float, float]:
        """The time spent, leaving out the checks of the objective, and the best gain reached."""
        spent = 0.0
        best = -np.inf
        steps = self.steps()
        while spent < max_s and best < gain:
            began = time.process_time()
            mu, log_plan = [next(steps) for _ in range(10)][-1]
            spent += time.process_time() - began
            # Rows are scaled to be feasible: all to their demand, or only those that fall short.
            demand = np.abs(mu)[:, None]
            log_sent = logsumexp(log_plan, axis=1, keepdims=True)
            ample = (
                demand if self.stochastic else np.maximum(demand, np.exp(log_sent.clip(None, 0)))
            )
            for sent in demand, ample:
                best = max(best, self.gain(mu, sent * np.exp(log_plan - log_sent)))
        return spent, best


def race(seeds: Seeds, patience: float) -> None:
    """The transcription is stopped after `patience` times rtpitch's time."""
    rows = []
    for method in "deterministic", "stochastic":
        for seed in seeds:
            y = simulate(seed).y
            solve(y, method)
            began = time.process_time()
            result = solve(y, method)
            ours_s = time.process_time() - began
            plain = Transcription(y, result, method, PAPER_PRESETS["simulation"][method][:4])
            gain = plain.gain(result.spectrum, result.plan)
            theirs_s, reached = plain.seconds_to(gain, patience * ours_s)
            ratio = f"{'over ' * int(reached < gain)}{theirs_s / ours_s:.0f}"
            rows.append(
                [method, f"{ours_s:.4f}", f"{theirs_s:.1f}", ratio, f"{max(reached, 0) / gain:.1%}"]
            )
    table(["", "rtpitch, s", "plain NumPy, s", "ratio", "its gain, as a share of rtpitch's"], rows)

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch.estimator.online import solver
from rtpitch.estimator.shared.problem import make_problem, make_state
from rtpitch.kernels.compiler import uncached_kernel

solve = uncached_kernel(solver.solve)


class Case:
    """A small problem in the paper's plain form, or with every weight in use."""

    def __init__(self, seed, weighted, entropy, points=21, pitches=7, **limits):
        rng = np.random.default_rng(seed)
        t, omega = np.arange(32) - 15.5, np.linspace(0.25, 2.9, points)
        ratio = omega[:, None] / np.linspace(0.35, 0.95, pitches)
        order = np.maximum(np.round(ratio), 1)
        taper = np.hanning(34)[1:-1] if weighted else np.ones(32)
        y = sum(
            np.exp(1j * (k * w * t + rng.uniform(0, 6))) for w in (0.45, 0.75) for k in (1, 2, 3)
        )
        y += 0.2 * (rng.normal(size=32) + 1j * rng.normal(size=32))
        root = np.sqrt(taper / taper.sum())
        self.atoms, self.y = root[:, None] * np.exp(1j * t[:, None] * omega), root * y / y.std()
        self.cost, self.entropy, self.zeta = (ratio - order) ** 2, entropy, 0.3
        self.capacity = order ** (-0.45 * weighted)
        self.beta, self.scale = np.array([[0.03], [1]]) * (1 + weighted * rng.random((2, points)))
        self.eta = 0.15 * (1 + weighted * rng.random(pitches))
        dear = weighted & (self.cost > self.cost.min(axis=1, keepdims=True) + 0.15)
        self.cost[dear] = np.inf
        self.problem = make_problem(
            gram=(self.atoms.conj().T @ self.atoms).real,
            cost=self.cost,
            sparsity=self.beta,
            transport_weight=self.zeta,
            entropy=entropy,
            capacity=self.capacity,
            **limits,
        )
        self.state = make_state(self.problem, pitches)
        b = self.atoms.conj().T @ self.y
        self.state.correlation[:, :points] = b.real, b.imag
        self.state.row_scale[:points], self.state.pitch_price[:pitches] = self.scale, self.eta

    def solution(self):
        points, pitches = self.cost.shape
        rows, plan = self.state.rows[: self.state.n_rows[0]], np.zeros(self.cost.shape)
        plan[rows] = self.state.plan[: len(rows), :pitches]
        return (self.state.spectrum[0] + 1j * self.state.spectrum[1])[:points], plan

    def convex_problem(self):
        mu = cp.Variable(len(self.cost), complex=True)
        plan = cp.Variable(self.cost.shape, nonneg=True)
        transport = cp.sum(cp.multiply(np.minimum(self.cost, 50), plan))
        transport -= self.entropy * cp.sum(cp.entr(plan) + plan)
        transport += self.eta @ cp.max(plan / self.capacity, axis=0)
        fit = cp.sum_squares(self.y - self.atoms @ mu) / 2 + self.beta @ cp.abs(mu)
        carried = cp.sum(plan, axis=1) >= cp.multiply(self.scale, cp.abs(mu))
        return cp.Problem(cp.Minimize(fit + self.zeta * transport), [carried]), mu, plan


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("weighted", [False, True], ids=["plain", "weighted"])
def test_agrees_with_cvxpy(seed, weighted):
    case = Case(seed, weighted, entropy=2e-4)
    solve(case.problem, case.state, 6000, 1, 4)
    mu, plan = case.solution()
    problem, their_mu, their_plan = case.convex_problem()
    best = problem.solve(solver=cp.CLARABEL)
    assert np.abs(their_mu.value).max() > 0.1
    assert mu == pytest.approx(their_mu.value, abs=3e-3)
    assert plan.sum(axis=0) == pytest.approx(their_plan.value.sum(axis=0), abs=0.03)
    their_mu.value, their_plan.value = mu, plan
    assert problem.objective.value == pytest.approx(best, rel=5e-4)


def test_the_trackers_schedule_reaches_the_same_solution():
    slow, fast = Case(0, True, 0.02), Case(0, True, 0.02)
    solve(slow.problem, slow.state, 3000, 1, 10)
    for _ in range(400):
        solve(fast.problem, fast.state, 1, 4, 1)
    assert fast.solution()[0] == pytest.approx(slow.solution()[0], abs=2e-3)


@settings(deadline=None, max_examples=80)
@given(
    seed=st.integers(0, 1000),
    weighted=st.booleans(),
    entropy=st.sampled_from([1e-5, 1e-3, 0.05]),
    points=st.integers(3, 70),
    pitches=st.integers(1, 40),
    max_rows=st.integers(1, 70),
    schedule=st.tuples(st.integers(1, 20), st.integers(1, 4), st.integers(1, 3)),
)
def test_the_plan_is_feasible_wherever_the_solver_stops(
    seed, weighted, entropy, points, pitches, max_rows, schedule
):
    case = Case(seed, weighted, entropy, points, pitches, max_rows=max_rows)
    solve(case.problem, case.state, *schedule)
    mu, plan = case.solution()
    rows = case.state.rows[: case.state.n_rows[0]]
    assert len(rows) <= max_rows
    assert np.isfinite(plan).all() and (plan >= 0).all() and (case.state.price >= 0).all()
    assert not plan[np.isinf(case.cost)].any()
    assert plan.sum(axis=1)[rows] == pytest.approx((case.scale * abs(mu))[rows], abs=1e-5)
    assert case.state.marginal[:pitches] == pytest.approx(plan.sum(axis=0), abs=1e-5)
    if max_rows >= points:
        assert (plan.sum(axis=1) >= case.scale * abs(mu) - 1e-5).all()

"""The paper's three convex programs in double precision, and how far a point is from the optimum.

    minimise  ‖y − Aμ‖² / 2N + β‖μ‖₁ + ζ (⟨C, M⟩ + ε Σ (M log M − M) + η Σ_g max_f M_fg)

over a spectrum μ and a plan M ≥ 0, such that each frequency sends what it demands:

    deterministic   M1 ≥ |μ|      y is the frame
    squared         M1 ≥ |μ|²     the same
    stochastic      M1 = μ        y is its autocovariance

Objectives are counted from that of an empty spectrum and plan, so the optimum is at most 0.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.estimator.converging.fourier import Complex, Dictionary, Indices, Reals

_RESIDUAL_SCALES = 1 - np.r_[0, np.geomspace(1e-5, 0.1, 9)]
_HALVINGS = 30  # mass this many halvings below a pitch's level counts as none


class Program(NamedTuple):
    """One of the convex programs above, with its data and its weights β, ζ, η and ε."""

    method: str
    dictionary: Dictionary
    data: Complex
    correlation: Complex  # Aᴴy / N
    cost: Reals
    sparsity: float
    transport_weight: float
    pitch_price: float
    entropy: float

    @property
    def empty_objective(self) -> float:
        return float(np.vdot(self.data, self.data).real / (2 * len(self.data)))

    @property
    def min_pull(self) -> Reals | float:
        """What a frequency's pull must pass for it to hold mass."""
        if self.pitch_price or self.method == "squared":
            return self.sparsity
        return self.sparsity + self.transport_weight * self.cost[:, 0]

    def with_fixed_prices(
        self, prices: Reals, sparsity: float, transport_weight: float
    ) -> "Program":
        """The program with one pitch and η = ε = 0, where transport just prices each frequency."""
        return Program(*self[:4], prices[:, None], sparsity, transport_weight, 0.0, 0.0)

    def pull(self, correlation: Complex) -> Reals:
        """How hard a residual with this correlation draws mass to each frequency."""
        return correlation.real if self.method == "stochastic" else np.abs(correlation)


class Point(NamedTuple):
    """A spectrum, the price of mass at each frequency, and a plan that carries the spectrum.

    The plan is zero outside `rows` and `pitches`, and holds only those.
    """

    spectrum: Complex
    price: Reals
    rows: Indices
    pitches: Indices
    plan: Reals


class Bound(NamedTuple):
    """A lower bound on the objective, with the dual quantities that were found on the way."""

    value: float
    pull: Reals  # on each frequency, from the residual
    bids: Reals  # for each pitch; only at η can it receive mass


def demand(method: str, spectrum: Complex | Reals) -> Reals:
    """The mass that each frequency of a spectrum must send."""
    return np.abs(spectrum) ** (2 if method == "squared" else 1)


def objective(program: Program, point: Point) -> float:
    fitted = program.dictionary.synthesise(point.spectrum)
    fit = np.vdot(fitted, fitted / 2 - program.data).real / len(fitted)
    cost = program.cost[point.rows[:, None], point.pitches]
    transport = np.vdot(point.plan, cost + program.entropy * (np.log(point.plan + 1e-300) - 1))
    transport += program.pitch_price * point.plan.max(axis=0).sum()
    shrinkage = program.sparsity * np.abs(point.spectrum).sum()
    return float(fit + shrinkage + program.transport_weight * transport)


def lower_bound(program: Program, point: Point, *, thorough: bool = False) -> Bound:
    """The dual's value at the point's residual, with prices that the residual implies.

    To be feasible, no pitch may be bid more than η above its water level. The quick way takes the
    levels from the plan, ε log max_f M_fg, and scales the prices by the largest θ ≤ 1 that fits.
    The thorough way also solves for the levels, which a large ε needs.
    """
    method, dictionary, data, _, cost, beta, zeta, eta, entropy = program
    residual = data - dictionary.synthesise(point.spectrum)
    pull = program.pull(dictionary.correlate(residual))
    prices = _Prices(pull / zeta, -beta / zeta, -np.inf if method == "stochastic" else 0.0)
    if method == "squared":  # here θ scales only the prices, and any residual gives a bound
        slope = point.price.copy()
        unpriced = (point.price == 0) & (pull > beta)
        slope[unpriced] = cost[unpriced][:, point.pitches].min(axis=1) + 1e-3 * eta
        prices = _Prices(slope, 0.0, 0.0)

    def value(theta: float, mass: float) -> float:
        if theta <= 0:
            return -np.inf
        scales = (_RESIDUAL_SCALES if method == "squared" else np.array([theta]))[:, None]
        values = -(np.abs(data - scales * residual) ** 2).mean(axis=1) / 2
        if method == "squared":
            unpaid = np.maximum(scales * pull - beta, 0)
            values -= (unpaid**2 / (4 * zeta * prices.at(theta) + 1e-100)).sum(axis=1)
        return float(values.max() - zeta * entropy * mass)

    theta, mass, bids = _scale_prices(program, point, prices)
    best = value(theta, mass)
    if thorough and entropy:
        for scale in {1.0, theta}:
            best = max(best, value(scale, _mass_at_exact_levels(program, prices.at(scale))))
    return Bound(best, pull, bids)


class _Prices(NamedTuple):
    slope: Reals
    offset: float
    lowest: float

    def at(self, theta: float) -> Reals:
        return np.maximum(theta * self.slope + self.offset, self.lowest)


def _scale_prices(program: Program, point: Point, prices: _Prices) -> tuple[float, float, Reals]:
    """Find the largest scale θ ≤ 1 at which the prices are feasible.

    Returns θ, or 0 if none is; the mass of the plan that the duals imply; and the bids at θ = 1.
    """
    cost = program.cost
    eta = program.pitch_price
    entropy = program.entropy
    highest = np.zeros(cost.shape[1])
    highest[point.pitches] = point.plan.max(axis=0)
    level = entropy * np.log(np.maximum(highest, 0.01 * highest.max()) + 1e-30)
    reach = prices.at(1) - level.min() + _HALVINGS * np.log(2) * entropy
    f, g = np.divmod(np.flatnonzero(cost < reach[:, None]), len(level))
    edges = prices._replace(slope=prices.slope[f])
    edge_cost = cost[f, g] + level[g]
    theta = 1.0
    bids = None
    for _ in range(50):  # Newton steps from above, on a convex and piecewise linear function
        above = (price := edges.at(theta)) - edge_cost
        paid = np.bincount(g, np.maximum(above, 0), len(level)).astype(np.float64)
        bids = paid if bids is None else bids
        if not (over := paid > eta + 1e-12).any():
            if not entropy:
                return theta, 0.0, bids
            edge_counts = np.maximum(np.bincount(g, minlength=len(level)), 1)
            drop = (eta - paid) / edge_counts  # each edge's share of what is left to pay
            return theta, np.exp((np.minimum(above, -drop[g]) + level[g]) / entropy).sum(), bids
        paying = (above > 0) & (price > edges.lowest)
        rate = np.bincount(g, edges.slope * paying, len(level))[over]
        if rate.min() <= 0:
            break
        theta -= ((paid[over] - eta) / rate).max()
        if theta <= 0:
            break
    return 0.0, 0.0, paid if bids is None else bids


def _mass_at_exact_levels(program: Program, prices: Reals) -> float:
    bids = np.sort(prices - program.cost.T)[:, ::-1]
    levels = (bids.cumsum(axis=1) - program.pitch_price) / np.arange(1, len(prices) + 1)
    logs = np.minimum(bids, levels.max(axis=1, keepdims=True)) / program.entropy
    return float(np.exp(logs.clip(-100, 100)).sum())

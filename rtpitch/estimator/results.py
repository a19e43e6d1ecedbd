"""What `estimate` returns, and the debiasing that starts from it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtpitch.estimator.checks import check_weight
from rtpitch.estimator.converging.duality import Point, Program
from rtpitch.estimator.converging.fourier import Complex, Reals
from rtpitch.estimator.converging.solver import converge
from rtpitch.estimator.grids import ground_cost, nearest_orders
from rtpitch.estimator.readout import sinusoids
from rtpitch.estimator.settings import Preset


class Setting(NamedTuple):
    """What debiasing, and a warm start, need to know of an estimate."""

    program: Program
    point: Point
    preset: Preset
    radians_per_hz: float
    harmonics: int | None
    cost: str
    tolerance: float
    max_steps: int


@dataclass(frozen=True, slots=True)
class Partial:
    """A harmonic's number, its frequency, and its amplitude in the units of the frame."""

    order: int
    hz: float
    amplitude: float


@dataclass(frozen=True, eq=False)
class Debiased:
    """The spectrum fitted again with the found pitches only.

    Attributes:
        spectrum: as `Estimate.spectrum`.
        partials: for each of `Estimate.pitches`, the strongest peak near each harmonic, low to
            high. A peak belongs to the pitch that it is cheapest to send it to.
        converged: as `Estimate.converged`.
    """

    spectrum: Complex | Reals = field(repr=False)
    partials: tuple[tuple[Partial, ...], ...]
    converged: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    """One frame's pitches, and the solution that they were read from.

    Attributes:
        pitches: in Hz, low to high. Empty if the optimum is an empty spectrum.
        masses: how much of the spectrum the plan sends to within 45 cents of each.
        spectrum: over `frequency_grid`, for the frame divided by `scale`. Complex amplitudes with
            their phases at the first sample; or for the stochastic method, powers.
        plan: the mass sent from each of `frequency_grid` to each of `pitch_grid`.
        marginal: the mass that each of `pitch_grid` receives.
        scale: the analytic frame's root mean square.
        objective: its value at `spectrum` and `plan`.
        gap: a proven bound on how far that is above the optimum, as a share of how far it is
            below an empty spectrum's.
        converged: whether `gap` is within the tolerance.
        steps: the proximal gradient steps taken.
    """

    pitches: Reals
    masses: Reals = field(repr=False)
    spectrum: Complex | Reals = field(repr=False)
    plan: Reals = field(repr=False)
    marginal: Reals = field(repr=False)
    frequency_grid: Reals = field(repr=False)
    pitch_grid: Reals = field(repr=False)
    scale: float = field(repr=False)
    objective: float
    gap: float
    converged: bool
    steps: int
    _setting: Setting = field(repr=False)

    def debias(
        self, *, sparsity: float | None = None, transport_weight: float | None = None
    ) -> Debiased:
        """Solve again with η = ε = 0 and only `pitches`, which undoes the shrinkage that η causes.

            minimise  ‖y − Aμ‖² / 2N + β‖μ‖₁ + ζ Σ_f min_g C_fg demand(μ_f)

        β is `sparsity`, by default half of the estimate's, since it shrinks the partials too.
        ζ is `transport_weight`, by default the preset's for debiasing.
        """
        program, _, preset, radians_per_hz, harmonics, cost, tolerance, max_steps = self._setting
        beta = check_weight("sparsity", sparsity, program.sparsity / 2, zero=True)
        zeta = check_weight("transport_weight", transport_weight, preset.debias_transport_weight)
        if not self.pitches.size:
            return Debiased(np.zeros_like(self.spectrum), (), True)
        dictionary = program.dictionary
        pitches = radians_per_hz * self.pitches
        prices = ground_cost(dictionary.radians, pitches, harmonics, cost).min(axis=1)
        outcome = converge(program.with_fixed_prices(prices, beta, zeta), tolerance, max_steps)
        radians, amplitudes = sinusoids(dictionary, outcome.point.spectrum)
        owners = ground_cost(radians, pitches, harmonics, cost).argmin(axis=1)
        orders = nearest_orders(radians, pitches, harmonics)
        partials: list[dict[int, Partial]] = [{} for _ in pitches]
        for i in np.argsort(amplitudes):  # so that the strongest near each harmonic stays
            order = int(orders[i, owners[i]])
            hz = float(radians[i] / radians_per_hz)
            partials[owners[i]][order] = Partial(order, hz, float(self.scale * amplitudes[i]))
        return Debiased(
            dictionary.from_first_sample(outcome.point.spectrum),
            tuple(tuple(own[order] for order in sorted(own)) for own in partials),
            outcome.gap <= tolerance,
        )

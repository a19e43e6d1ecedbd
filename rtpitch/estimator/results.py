"""What `estimate` returns, and the debiasing that starts from it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rtpitch.estimator.checks import check_weight
from rtpitch.estimator.converging.duality import Point, Program
from rtpitch.estimator.converging.fourier import Complex, Dictionary, Reals
from rtpitch.estimator.converging.solver import converge
from rtpitch.estimator.grids import ground_cost, nearest_orders
from rtpitch.estimator.readout import sinusoids
from rtpitch.estimator.settings import Preset
from rtpitch.public import public


class Setting(NamedTuple):
    """The problem and solution behind an estimate, which debiasing and a warm start build on."""

    program: Program
    point: Point
    preset: Preset
    radians_per_hz: float
    harmonics: int | None
    cost: str
    tolerance: float
    max_steps: int

    def to_plain(self) -> tuple[Any, ...]:
        """The same in tuples, numbers and arrays, so that a pickle names no private class."""
        method, dictionary, *terms = self.program
        grid = dictionary.radians, dictionary.length, dictionary.lags
        return (method, grid, terms), tuple(self.point), tuple(self.preset), *self[3:]

    @classmethod
    def from_plain(cls, plain: tuple[Any, ...]) -> "Setting":
        (method, (radians, length, lags), terms), point, preset, *rest = plain
        program = Program(method, Dictionary(radians, length, lags=lags), *terms)
        return cls(program, Point(*point), Preset(*preset), *rest)


@public
@dataclass(frozen=True, slots=True)
class Partial:
    """One partial of a pitch: its harmonic number, frequency and amplitude in the frame's units."""

    order: int
    hz: float
    amplitude: float


@public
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


@public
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

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_setting": self._setting.to_plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not isinstance(self._setting, Setting):  # version 0.1.0 pickled it whole
            vars(self)["_setting"] = Setting.from_plain(state["_setting"])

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

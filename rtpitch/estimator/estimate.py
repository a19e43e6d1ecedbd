"""The paper's estimators, on one frame."""

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.estimator import grids
from rtpitch.estimator.checks import check_choice, check_count, check_frame, check_weight
from rtpitch.estimator.converging.duality import Point, Program, demand
from rtpitch.estimator.converging.fourier import Complex, Reals, analytic, covariance
from rtpitch.estimator.converging.solver import converge
from rtpitch.estimator.readout import choose
from rtpitch.estimator.results import Estimate, Setting
from rtpitch.estimator.settings import COSTS, METHODS, PAPER_PRESETS


def _normalise(frame: Reals | Complex) -> tuple[Complex, float]:
    """The analytic frame with a mean square of 1, and the scale that it had."""
    peak = max(np.abs(frame.real).max(), np.abs(frame.imag).max(), 1e-300)
    frame = frame / peak
    signal = frame + 0j if np.iscomplexobj(frame) else analytic(frame.real - frame.real.mean())
    rms = float(np.linalg.norm(signal) / np.sqrt(len(signal)))
    if rms < 1e-12:
        return np.zeros(len(signal), complex), 0.0
    return np.divide(signal, rms), float(peak * rms)


def _warm_start(start: Estimate, program: Program, pitch_hz: Reals) -> Point | None:
    """A warm start from an earlier estimate, or None if that one found nothing.

    Each frequency's phase and size follow the change in its correlation, but it never grows.
    """
    if not isinstance(start, Estimate):
        raise TypeError(f"start must be an earlier Estimate, not {type(start).__name__}")
    before = start._setting.program
    point = start._setting.point
    if not (
        before.method == program.method
        and np.array_equal(before.dictionary.radians, program.dictionary.radians)
        and np.array_equal(start.pitch_grid, pitch_hz)
    ):
        raise ValueError("start must come from the same method, sample rate and grids")
    if not start.pitches.size:
        return None
    change = program.correlation / (before.correlation + 1e-30)
    change /= np.maximum(np.abs(change), 1)
    if program.method == "stochastic":
        change = np.abs(change) + 0j
    plan = point.plan * demand(program.method, change[point.rows, None])
    return point._replace(spectrum=point.spectrum * change, plan=plan)


def _sparse_spectrum(program: Program, point: Point, hz: Reals) -> tuple[Reals, Reals]:
    """A sparse spectrum to weigh the marginal's peaks against, and its frequencies.

    The deterministic solution is one. The others spread over the grid toward their own pitches,
    so the data is fitted again without transport, at about five points to a main lobe.
    """
    if program.method == "deterministic":
        return np.abs(point.spectrum), hz
    radians = program.dictionary.radians
    length = program.dictionary.length
    every = max(int(2 * np.pi / length / 4.5 / np.diff(radians).max(initial=1e-9)), 1)
    coarse = program._replace(
        dictionary=program.dictionary.thinned(every), correlation=program.correlation[::every]
    )
    plain = coarse.with_fixed_prices(0 * hz[::every], program.sparsity, 1.0)
    return np.abs(converge(plain, 0.01, 400).point.spectrum), hz[::every]


def _demanded(program: Program, point: Point) -> Reals:
    """The marginal without the surplus that entropy sends, which says nothing of the frame."""
    share = demand(program.method, point.spectrum[point.rows]) / (point.plan.sum(axis=1) + 1e-300)
    marginal = np.zeros(program.cost.shape[1])
    marginal[point.pitches] = share @ point.plan
    return marginal


def estimate(
    y: ArrayLike,
    sample_rate: float,
    *,
    method: str = "deterministic",
    preset: str = "real",
    n_pitches: int | None = None,
    sparsity: float | None = None,
    transport_weight: float | None = None,
    pitch_price: float | None = None,
    entropy: float | None = None,
    cost: str = "normalised",
    harmonics: int | None = 10,
    frequency_grid: int | ArrayLike | None = None,
    pitch_grid: ArrayLike | None = None,
    tolerance: float | None = None,
    max_steps: int = 10_000,
    start: Estimate | None = None,
) -> Estimate:
    """The pitches in one frame, by an estimator of Björkman and Elvander.

    Over a spectrum μ and a transport plan M ≥ 0, this minimises

        ‖y − Aμ‖² / 2N + β‖μ‖₁ + ζ (⟨C, M⟩ + ε Σ (M log M − M) + η Σ_g max_f M_fg)

    Args:
        y: 4 to 65,536 samples. A real frame loses its mean and is made analytic. Either kind is
            scaled to a mean square of 1.
        method: "deterministic" has M1 ≥ |μ|, and "squared" (PESCOT-2) has M1 ≥ |μ|².
            "stochastic" has M1 = μ, and fits 2N/3 lags of the autocovariance in place of y.
        preset: "real" or "simulation": the weights, grids and tolerance for what is not given.
        n_pitches: how many there are, or None to find out. Told too many, it makes up faint ones.
        sparsity, transport_weight, pitch_price, entropy: β, ζ, η and ε.
        cost: C is min_k (ω/ω₀ − k)² if "normalised", or min_k (ω − kω₀)² if "unnormalised",
            in radians a sample.
        harmonics: the highest k, or None for no limit.
        frequency_grid: up to 4,096 rising values in Hz; or how many, evenly spaced from 50 Hz to
            5 kHz or the Nyquist frequency.
        pitch_grid: up to 1,024 rising values in Hz.
        tolerance, max_steps: it stops when `Estimate.gap` is this small, or after this many steps.
        start: an estimate to start from, by the same method on the same grids.

    Raises:
        ValueError, TypeError: for an argument that is not as above.

    >>> t = np.arange(250) / 8000
    >>> y = sum(np.cos(2 * np.pi * k * hz * t) for hz in (200, 310) for k in range(1, 7))
    >>> estimate(y, sample_rate=8000, preset="simulation").pitches.round()
    array([200., 310.])
    """
    frame = check_frame(y)
    sample_rate = check_weight("sample_rate", sample_rate)
    check_choice("method", method, METHODS)
    check_choice("preset", preset, PAPER_PRESETS)
    check_choice("cost", cost, COSTS)
    check_count("n_pitches", n_pitches)
    check_count("harmonics", harmonics)
    check_count("max_steps", max_steps or 0)
    table = PAPER_PRESETS[preset][method]
    tolerance = check_weight("tolerance", tolerance, table.tolerance)
    weights = (
        check_weight("sparsity", sparsity, table.sparsity, zero=True),
        check_weight("transport_weight", transport_weight, table.transport_weight),
        check_weight("pitch_price", pitch_price, table.pitch_price),
        check_weight("entropy", entropy, table.entropy, zero=True),
    )
    hz = grids.frequencies(table.points if frequency_grid is None else frequency_grid, sample_rate)
    pitch_hz = grids.pitches(pitch_grid, preset, sample_rate)

    data, scale = _normalise(frame)
    lags = method == "stochastic"
    if lags:
        data = covariance(data, 2 * len(data) // 3)
    turn = 2 * np.pi / sample_rate
    dictionary, costs = grids.tables(
        (turn * hz).tobytes(), (turn * pitch_hz).tobytes(), len(data), lags, harmonics, cost
    )
    program = Program(method, dictionary, data, dictionary.correlate(data), costs, *weights)
    first = None if start is None else _warm_start(start, program, pitch_hz)
    point, objective, gap, steps, bids = converge(program, tolerance, max_steps, first)

    plan = np.zeros(costs.shape)
    marginal = np.zeros(len(pitch_hz))
    plan[point.rows[:, None], point.pitches] = point.plan
    marginal[point.pitches] = point.plan.sum(axis=0)
    # Of pitches that hold no mass, those with the highest bids are the next that would.
    ranking = _demanded(program, point)
    ranking += 1e-8 * ranking.max() * (1e-3 + bids / (bids.max() + 1e-30))
    pitches, masses = choose(
        ranking, pitch_hz, *_sparse_spectrum(program, point, hz), harmonics, n_pitches
    )
    return Estimate(
        pitches=pitches,
        masses=masses,
        spectrum=dictionary.from_first_sample(point.spectrum),
        plan=plan,
        marginal=marginal,
        frequency_grid=hz,
        pitch_grid=pitch_hz,
        scale=scale,
        objective=objective + program.empty_objective,
        gap=gap,
        converged=gap <= tolerance,
        steps=steps,
        _setting=Setting(program, point, table, turn, harmonics, cost, tolerance, max_steps),
    )

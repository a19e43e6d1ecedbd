import cvxpy as cp
import numpy as np
import pytest
import scipy.signal

import rtpitch
from benchmarks.paper.transcription import Transcription
from tests.signals import cents
from tests.simulation import RATE, amplitude_error, gross_error_rate, simulate

METHODS = "deterministic", "stochastic", "squared"
HZ, PITCH_HZ = np.linspace(300, 3600, 23), np.linspace(450, 1200, 6)


def solve(y, method="deterministic", **options):
    return rtpitch.estimate(y, RATE, method=method, **{"preset": "simulation"} | options)


def small_frame(seed):
    rng, t = np.random.default_rng(seed), np.arange(36) / RATE
    hz = np.outer([605, 1040], [1, 2, 3]).ravel()
    y = np.exp(2j * np.pi * (np.outer(t, hz) + rng.random(6))).sum(axis=1)
    return 7 * (y + 0.3 * rng.normal(size=(36, 2)) @ [1, 1j])


class Reference:
    """The paper's programs, written out for CVXPY."""

    def __init__(self, y, method, cost="normalised", harmonics=10):
        self.method, self.cost, self.orders = method, cost, np.arange(1, (harmonics or 99) + 1)
        y = y / np.sqrt(np.mean(np.abs(y) ** 2))
        if method == "stochastic":
            y = np.array([np.vdot(y[: len(y) - k], y[k:]) for k in range(2 * len(y) // 3)]) / len(y)
        atoms = np.exp(2j * np.pi * np.outer(np.arange(len(y)), HZ) / RATE)
        self.mu = cp.Variable(len(HZ), **{"nonneg" if method == "stochastic" else "complex": True})
        self.fit = cp.sum_squares(y - atoms @ self.mu) / (2 * len(y))
        self.demand = cp.square(cp.abs(self.mu)) if method == "squared" else cp.abs(self.mu)

    def costs(self, pitch_hz):
        off = np.abs(HZ[:, None, None] - np.outer(pitch_hz, self.orders)).min(axis=2)
        return (off / pitch_hz if self.cost == "normalised" else 2 * np.pi * off / RATE) ** 2

    def estimate(self, sparsity, transport_weight, pitch_price, entropy):
        self.plan = plan = cp.Variable((len(HZ), len(PITCH_HZ)), nonneg=True)
        transport = cp.sum(cp.multiply(self.costs(PITCH_HZ), plan))
        transport += pitch_price * cp.sum(cp.max(plan, axis=0))
        if entropy:
            transport -= entropy * cp.sum(cp.entr(plan) + plan)
        sent = cp.sum(plan, axis=1)
        return cp.Problem(
            cp.Minimize(self.fit + sparsity * cp.norm1(self.mu) + transport_weight * transport),
            [sent == self.mu if self.method == "stochastic" else sent >= self.demand],
        )

    def debias(self, pitch_hz, sparsity, transport_weight):
        transport = self.costs(pitch_hz).min(axis=1) @ self.demand
        return cp.Problem(
            cp.Minimize(self.fit + sparsity * cp.norm1(self.mu) + transport_weight * transport)
        )


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("entropy", "shape"),
    [
        (3e-3, {}),
        (1e-5, {"harmonics": 2}),
        (1e-7, {"cost": "unnormalised"}),
        (0, {"harmonics": None}),
    ],
)
def test_each_estimator_and_its_debiasing_agree_with_cvxpy(method, entropy, shape):
    y = small_frame(len(method))
    weights = {"sparsity": 0.02, "transport_weight": 0.4, "pitch_price": 0.15, "entropy": entropy}
    grids = {"frequency_grid": HZ, "pitch_grid": PITCH_HZ}
    result = solve(y, method, n_pitches=2, tolerance=1e-4, **weights, **grids, **shape)
    reference = Reference(y, method, **shape)
    problem = reference.estimate(**weights)
    best = problem.solve(cp.CLARABEL)
    assert result.converged
    assert result.objective == pytest.approx(best, abs=5e-5)
    assert result.spectrum == pytest.approx(reference.mu.value, abs=3e-3)
    if entropy > 1e-4:  # only entropy makes the plan unique
        assert result.plan == pytest.approx(reference.plan.value, abs=3e-3)
    reference.mu.value, reference.plan.value = result.spectrum, result.plan
    assert problem.objective.value == pytest.approx(result.objective, abs=1e-7)
    assert problem.constraints[0].violation().max() < 1e-7
    assert result.marginal == pytest.approx(result.plan.sum(axis=0))

    debiased = result.debias(sparsity=0.01, transport_weight=2)
    reference.debias(result.pitches, 0.01, 2).solve(cp.CLARABEL)
    assert debiased.converged
    assert debiased.spectrum == pytest.approx(reference.mu.value, abs=3e-3)


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_papers_own_updates_reach_the_same_objective(method):
    y, weights = small_frame(0), (0.02, 0.4, 0.15, 0.01)
    names = "sparsity", "transport_weight", "pitch_price", "entropy"
    options = dict(zip(names, weights, strict=True), frequency_grid=HZ, pitch_grid=PITCH_HZ)
    result = solve(y, method, tolerance=1e-3, **options)
    plain = Transcription(y, result, method, weights)
    gain = plain.gain(result.spectrum, result.plan)
    assert plain.seconds_to(0.999 * gain, 20)[1] == pytest.approx(gain, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_gap_bounds_the_distance_from_the_optimum(method):
    y = simulate(1).y
    best, empty = solve(y, method, tolerance=5e-4), solve(y, method, sparsity=9)
    early = solve(y, method, max_steps=24)
    assert best.converged and not early.converged and early.steps == 24
    assert 0 < early.objective - best.objective <= early.gap * (empty.objective - early.objective)


@pytest.mark.parametrize("method", METHODS)
def test_the_smallest_entropy_stays_finite_at_full_size(method):
    result = solve(simulate(2).y, method, entropy=1e-7)
    assert result.converged and result.pitches.size
    for values in result.spectrum, result.plan, result.debias().spectrum:
        assert np.isfinite(values).all() and values.any()


@pytest.mark.parametrize("method", METHODS)
def test_a_large_entropy_converges_and_its_surplus_is_no_pitch(method):
    y = np.exp(2j * np.pi * np.outer(np.arange(250) / RATE, [200, 400, 600, 350, 700, 1050]))
    result = solve(y.sum(axis=1), method, preset="real", n_pitches=2, entropy=1e-3, tolerance=1e-3)
    assert result.converged and np.abs(cents(result.pitches, [200, 350])).max() < 50


@pytest.mark.parametrize("hz", [131, 220, 392])
def test_a_sawtooths_partials_past_the_harmonic_limit_are_not_pitches(hz):
    t = np.arange(1323) / 44_100
    y = sum(np.sin(2 * np.pi * k * hz * t) / k for k in range(1, 21))
    found = rtpitch.estimate(y, 44_100).pitches
    assert found[found > 0.9 * hz] == pytest.approx([hz], rel=0.01)


@pytest.mark.parametrize(("method", "most"), [("deterministic", 0.10), ("stochastic", 0.15)])
def test_the_gross_error_rate_at_5_db(method, most):
    errors = [
        gross_error_rate(solve(signal.y, method, n_pitches=4).pitches, signal.pitches)
        for signal in map(simulate, range(1000, 1060))
    ]
    assert np.mean(errors) <= most


@pytest.mark.parametrize("method", METHODS)
def test_debiasing_lowers_the_error_in_the_amplitudes(method):
    errors = []
    for signal in map(simulate, range(10)):
        result = solve(signal.y, method, n_pitches=4)
        spectra = result.spectrum, result.debias().spectrum
        errors.append([amplitude_error(signal, result, spectrum) for spectrum in spectra])
    before, after = np.mean(errors, axis=0)
    assert after < 0.7 * before


@pytest.mark.parametrize("method", METHODS)
def test_a_real_frame_gives_each_pitch_its_own_partials(method):
    t, sizes = np.arange(500) / RATE, {200: [3, 2, 3, 2], 330: [2, 3, 2, 2]}
    y = sum(
        size * np.cos(2 * np.pi * k * hz * t + k)
        for hz in sizes
        for k, size in enumerate(sizes[hz], 1)
    )
    result = solve(y + 5, method, frequency_grid=np.arange(50, 2000, 2.5))
    assert np.abs(cents(result.pitches, list(sizes))).max() < 15
    assert result.scale == pytest.approx(np.std(scipy.signal.hilbert(y)), 0.01)
    for hz, partials in zip(sizes, result.debias(sparsity=0.004).partials, strict=True):
        strong = [partial for partial in partials if partial.amplitude > 0.8]
        assert [partial.order for partial in strong] == [1, 2, 3, 4]
        assert [partial.hz for partial in strong] == pytest.approx(hz * np.arange(1, 5), abs=3)
        assert [partial.amplitude for partial in strong] == pytest.approx(sizes[hz], rel=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_saves_steps_and_reaches_the_same_optimum(method):
    y, other = simulate(3).y, simulate(4).y
    first = solve(y, method)
    assert solve(1j * y, method, start=first).steps < first.steps
    warm, cold = solve(other, method, start=first), solve(other, method)
    assert warm.converged and warm.objective == pytest.approx(cold.objective, rel=5e-3)


@pytest.mark.parametrize("gain", [1e-310, 1e305])
def test_the_level_does_not_matter(gain):
    y = simulate(5).y
    assert solve(gain * y).pitches == pytest.approx(solve(y).pitches, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("y", [np.zeros(250), np.zeros(250, complex), np.full(250, 3)])
def test_silence_gives_an_empty_result(method, y):
    result = solve(y, method, n_pitches=4)
    assert result.converged and result.pitches.shape == (0,) and result.debias().partials == ()
    assert not result.plan.any() and not result.spectrum.any()
    assert solve(simulate(0).y, method, start=result).pitches.size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": np.ones((250, 2))}, r"one channel.*\(250, 2\)"),
        ({"y": []}, "4 to 65536"),
        ({"y": np.ones(70_000)}, "4 to 65536"),
        ({"y": [0, 1, np.nan, 1]}, "sample 2 is nan"),
        ({"y": list("abcd")}, "real or complex"),
        ({"sample_rate": 0}, "sample_rate must be positive"),
        ({"sample_rate": 1}, "needs a frequency_grid"),
        ({"method": "magic"}, "deterministic, stochastic, squared"),
        ({"preset": "guitar"}, "simulation, real"),
        ({"cost": "cheap"}, "normalised, unnormalised"),
        ({"n_pitches": 0}, "n_pitches"),
        ({"harmonics": 2.5}, "harmonics"),
        ({"max_steps": None}, "max_steps"),
        ({"sparsity": -1}, "sparsity must be zero or positive"),
        ({"transport_weight": -1}, "transport_weight must be positive"),
        ({"pitch_price": np.nan}, "pitch_price"),
        ({"entropy": "small"}, "entropy must be a real number"),
        ({"frequency_grid": [100, 4001]}, "Nyquist frequency, 4000 Hz"),
        ({"frequency_grid": 5000}, "1 to 4096 points"),
        ({"frequency_grid": [300, 200]}, "rise"),
        ({"pitch_grid": [100, 4001]}, "Nyquist"),
        ({"pitch_grid": np.linspace(50, 500, 2000)}, "1 to 1024 points"),
        ({"pitch_grid": [0, 100]}, "above 0 Hz"),
        ({"start": 440}, "earlier Estimate"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rtpitch.estimate(**{"y": np.ones(250), "sample_rate": RATE} | arguments)


def test_a_start_from_other_grids_is_refused():
    with pytest.raises(ValueError, match="same method, sample rate and grids"):
        solve(simulate(0).y, start=solve(simulate(0).y, frequency_grid=300))

"""Runs the estimator from frame to frame, with the tracker's weights and a warm start."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.shared.problem import Problem, State, make_problem, make_state
from rtpitch.kernels.banded import Banded, make_banded, multiply
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    absolute,
    aligned,
    clip,
    exp2,
    load,
    log2,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    total,
    zeros,
)
from rtpitch.tracking.frontend.bass import CHANCE_FIT, CLEAR_FIT, stiff_orders
from rtpitch.tracking.frontend.spectra import BINS, MEDIUM_WINDOW
from rtpitch.tracking.grid import (
    BIN_HZ,
    FFT,
    FRAME,
    LOOKAHEAD,
    PITCH_HZ,
    POINTS,
    RATE,
    frequency_grid,
)

HARMONICS = 20  # more reach a low string's upper partials, and cost edges
MAX_ROWS = 64  # more hear weaker partials, and cost time in every sweep
PLAN_ENTROPY = 0.05  # less sharpens the marginal, and needs more sweeps
COMPRESSION = 0.45  # demand grows as |μ| to this power: one loud partial cannot buy a pitch
PRIOR = 0.05  # discount on a pitch that just sounded; more steadies it, and delays the next
_TAPS = 8  # FFT bins that each correlation is interpolated from
_GRAM_REACH_BINS = 6  # of the frame's own length; the side lobes beyond are under -58 dB

# The cost of sending a frequency to a pitch grows with its distance from the nearest harmonic.
# Wider harmonics forgive a stiff string's stretch, and blur neighbouring pitches.
_WIDTH_HZ = 10
_WIDTH_SHARE = 0.012  # of the frequency, added to that
_MAX_WIDTH_SHARE = 0.35  # of the pitch, so that a low pitch's harmonics do not cover everything
_OCTAVE_COST = 0.06  # for each doubling of the order; more favours an overtone over its root
_MAX_EXTRA_COST = 2  # an edge this much costlier than a frequency's best is never worth taking
_STIFF_INHARMONICITY = 6e-4  # a bass pitch's partials may also lie where an upright piano's do
_STIFF_COLUMNS = 32  # up to F#1; above that, harmonics are wide enough to take in the stretch
_CAPACITY_SLOPE = -0.45  # harmonic k carries k to this power; nearer 0, sub-octaves take everything

_SPARSITY = 0.006  # more silences noise, and weak partials with it
_SPARSITY_CORNER_HZ = 1000  # above this it falls, since upper partials are weak
_TRANSPORT_WEIGHT = 2e-4  # more lets the pitches shape the spectrum, and converges more slowly
_MIN_DEMAND = 0.01  # a weaker frequency stays out of the plan
_AMPLITUDE_FLOOR = 0.01  # keeps the compression from raising noise

# A pitch's price. A wider gap between the first two stops sub-octaves, and loses a thin bass.
_PRICE_WITHOUT_FUNDAMENTAL = 1.3
_FUNDAMENTAL_DISCOUNT = 0.6
_FULL_FUNDAMENTAL = 0.05  # the amplitude that earns all of that discount
_SERIES_DISCOUNT = 0.7  # of the price that is left, for a bass pitch whose series is clear
_MEMORY_RATES = (0.3, 0.07)  # a frame's share of the marginal's averages: 30 ms and 150 ms

# The warm start holds each |μ| to at most _MAX_GAIN |b| + _MAX_EXCESS. A partial alone has
# |μ| < |b|, so this binds only where μ has grown along directions that the Gram matrix hardly sees.
_MAX_GAIN = 2
_MAX_EXCESS = 0.02
MAX_MASS_PER_ROW = 2.5
"""A row of the plan demands |μ| |b|^(COMPRESSION − 1), and |b| is at most about 1. So under that
limit on |μ| no row demands more than this, and the marginal sums to at most 64 times as much."""


class Model(NamedTuple):
    """The problem, and the tables that tie it to the FFT and to the pitch grid."""

    problem: Problem
    interpolation: Banded
    fundamental_row: Ints
    row_of_bin: Ints


class Memory(NamedTuple):
    """What the warm start remembers of earlier frames, beside the solver's own state."""

    correlation: Floats  # the last frame's
    size: Floats  # |b|
    marginal: Floats  # row 0 over about 30 ms, row 1 over about 150 ms


def _taper_response(offset_hz: NDArray[np.float64], power: int) -> NDArray[np.float64]:
    """The transform of the window raised to `power`, as 1 at an offset of zero."""
    window = np.zeros(1 << 17)
    window[np.arange(FRAME) - LOOKAHEAD] = MEDIUM_WINDOW**power
    response = np.fft.rfft(window).real
    known_hz = np.fft.rfftfreq(len(window), 1 / RATE)
    return np.interp(np.abs(offset_hz), known_hz, response / response[0])


def _interpolation(hz: NDArray[np.float64]) -> Banded:
    """Least-squares weights that read a tapered frame's transform at `hz` off the FFT."""
    first = np.floor(hz / BIN_HZ).astype(np.int32) - (_TAPS // 2 - 1)
    taps_hz = np.arange(_TAPS) * BIN_HZ
    among = _taper_response(taps_hz[:, None] - taps_hz, 2) + 1e-5 * np.eye(_TAPS)
    towards = _taper_response(taps_hz[:, None] + first * BIN_HZ - hz, 2)
    matrix = np.zeros((len(hz), BINS))
    np.put_along_axis(
        matrix, first[:, None] + np.arange(_TAPS), np.linalg.solve(among, towards).T, 1
    )
    return make_banded(matrix)


def _ground_cost(
    hz: NDArray[np.float64], inharmonicity: float
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The cost of sending each frequency to each pitch, and which of its partials that is."""
    partials = stiff_orders(np.arange(1, HARMONICS + 1), inharmonicity)
    nearest = np.searchsorted((partials[1:] + partials[:-1]) / 2, hz[:, None] / PITCH_HZ)
    width_hz = np.minimum(_WIDTH_HZ + _WIDTH_SHARE * hz[:, None], _MAX_WIDTH_SHARE * PITCH_HZ)
    miss = (hz[:, None] - partials[nearest] * PITCH_HZ) / width_hz
    order = nearest + 1
    return miss**2 + _OCTAVE_COST * np.log2(order), order


@lru_cache(maxsize=2)
def make_model(points: int) -> Model:
    hz = frequency_grid(points)
    gram = _taper_response(hz[:, None] - hz, 1)
    gram[np.abs(hz[:, None] - hz) > _GRAM_REACH_BINS * RATE / FRAME] = 0

    cost, order = _ground_cost(hz, 0)
    stiff_cost, stiff_order = _ground_cost(hz, _STIFF_INHARMONICITY)
    stiff = (stiff_cost < cost) & (np.arange(len(PITCH_HZ)) < _STIFF_COLUMNS)
    cost[stiff] = stiff_cost[stiff]
    order[stiff] = stiff_order[stiff]
    cost[cost > cost.min(axis=1, keepdims=True) + _MAX_EXTRA_COST] = np.inf
    problem = make_problem(
        gram=gram,
        cost=cost,
        sparsity=_SPARSITY / np.sqrt(1 + hz / _SPARSITY_CORNER_HZ),
        transport_weight=_TRANSPORT_WEIGHT,
        entropy=PLAN_ENTROPY,
        capacity=order**_CAPACITY_SLOPE,
        min_demand=_MIN_DEMAND,
        max_rows=MAX_ROWS * points // POINTS,
    )

    def nearest_row(target_hz: NDArray[np.floating]) -> Ints:
        return np.round(np.interp(target_hz, hz, np.arange(points))).astype(np.int32)

    return Model(
        problem, _interpolation(hz), nearest_row(PITCH_HZ), nearest_row(np.arange(FFT) * BIN_HZ)
    )


def cold_start(model: Model) -> tuple[State, Memory]:
    state = make_state(model.problem, len(PITCH_HZ))
    size = state.price.size
    pitches = state.marginal.size
    return state, Memory(zeros(2, size), zeros(size), aligned(np.zeros((2, pitches))))


@subkernel
def warm_start(model: Model, state: State, memory: Memory, transform: Floats, rms: float) -> float:
    """Set up the next frame's problem, and carry the last solution into it.

    `transform` is the medium view's FFT. Returns how much the frame changed, from 0 to 1.
    """
    b = state.correlation
    size = state.price.size
    multiply(model.interpolation, transform, b)
    gain = 1 / (np.sqrt(2.0) * rms)  # the analytic signal gets unit variance
    difference = splat(0)
    both = splat(1e-9)
    for i in range(0, size, LANES):
        j = size + i
        real, imag = load(b, i) * gain, load(b, j) * gain
        old_real, old_imag = load(memory.correlation, i), load(memory.correlation, j)
        amplitude = sqrt(real * real + imag * imag)
        old_amplitude = load(memory.size, i)
        # μ turns as its correlation did, which follows a partial that lies between grid points,
        # and scales with it, which releases a note that has gone. Growth is left to the solver.
        scale = 1 / (old_amplitude * maximum(old_amplitude, 0.5 * amplitude) + 1e-12)
        turn_real = (real * old_real + imag * old_imag) * scale
        turn_imag = (imag * old_real - real * old_imag) * scale
        limit = _MAX_GAIN * amplitude + _MAX_EXCESS
        for mu in (state.spectrum, state.ahead):  # its momentum too
            mu_real, mu_imag = load(mu, i), load(mu, j)
            new_real = mu_real * turn_real - mu_imag * turn_imag
            new_imag = mu_real * turn_imag + mu_imag * turn_real
            kept = limit / maximum(sqrt(new_real * new_real + new_imag * new_imag), limit)
            store(mu, i, kept * new_real)
            store(mu, j, kept * new_imag)
        for out in (b, memory.correlation):
            store(out, i, real)
            store(out, j, imag)
        store(memory.size, i, amplitude)
        row_scale = exp2((COMPRESSION - 1) * log2(amplitude + _AMPLITUDE_FLOOR))
        store(state.row_scale, i, row_scale)
        difference += row_scale * absolute(amplitude - old_amplitude)
        both += row_scale * (amplitude + old_amplitude)

    # A pitch is cheaper where its fundamental is present, and where it sounded a moment ago.
    for g in range(len(model.fundamental_row)):
        state.pitch_price[g] = memory.size[model.fundamental_row[g]]
    for g in range(0, state.marginal.size, LANES):
        recent = load(state.marginal, g)
        for row, rate in enumerate(_MEMORY_RATES):
            past = load(memory.marginal[row], g)
            store(memory.marginal[row], g, past + rate * (recent - past) + 1e-12)
        present = minimum(load(state.pitch_price, g) * (1 / _FULL_FUNDAMENTAL), 1)
        remembered = minimum(load(memory.marginal, g), 1)
        price = _PRICE_WITHOUT_FUNDAMENTAL - _FUNDAMENTAL_DISCOUNT * present
        store(state.pitch_price, g, price * (1 - PRIOR * remembered))

    # A partial that glides onto a new row brings its price along.
    last = np.float32(0)
    for f in range(size - 1):
        own = state.price[f]
        state.price[f] = own if own > 0 else max(last, state.price[f + 1])
        last = own
    return total(difference) / total(both)


@subkernel
def discount_bass(state: State, fit: Floats) -> None:
    """Make a bass pitch cheaper where the long view shows its series, as `bass.py` measures it."""
    for g in range(0, _STIFF_COLUMNS, LANES):
        clear = clip((load(fit, g) - CHANCE_FIT) * (1 / (CLEAR_FIT - CHANCE_FIT)), 0.0, 1.0)
        store(state.pitch_price, g, load(state.pitch_price, g) * (1 - _SERIES_DISCOUNT * clear))


@subkernel
def within_bound(problem: Problem, state: State) -> bool:
    """Whether the marginal keeps to `MAX_MASS_PER_ROW`, and μ is finite."""
    mass = splat(0)
    for g in range(0, state.marginal.size, LANES):
        mass += load(state.marginal, g)
    size = splat(0)  # a NaN demands nothing, so the marginal would not show it
    for i in range(0, state.ahead.size, LANES):
        size += absolute(load(state.ahead, i))
    return total(size) < np.inf and total(mass) <= MAX_MASS_PER_ROW * problem.max_rows

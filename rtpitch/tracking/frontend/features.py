"""What the learned read-out is told of each candidate: `FEATURES` numbers from -1 to 1.

Any change here, or in what feeds it, needs new weights: `python -m training`.
"""

import numpy as np

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import LANES, Vector, absolute, aligned, clip, gather, load, sqrt, store
from rtpitch.tracking.frontend.candidates import (
    CANDIDATES,
    ORDERS,
    PARTIALS,
    Candidates,
    nearest_peaks,
)
from rtpitch.tracking.frontend.spectra import LOUDEST, PAST, RMS, SHORT_FFT, SHORT_TOP, TOP, Spectra
from rtpitch.tracking.grid import BIN_HZ, FFT

# Multiples of a pitch that are not its partials: those of its sub-harmonics, and its neighbours.
_BETWEEN = aligned(
    [1 / 2, 3 / 2, 5 / 2, 7 / 2, 9 / 2, 1 / 3, 2 / 3, 4 / 3, 5 / 3, 1 / 4, 3 / 4, 5 / 4,
     0.944, 1.059, 1.888, 2.119]
)  # fmt: skip
# Grid steps to the pitches that share its partials, or blur into it.
_RELATIVES = aligned([0, -1, 1, -3, 3, -15, 15, -21, 21, -36, 36, -57, 57, -72, 72, -84])

# The feature vector, in groups of PARTIALS.
(
    MEDIUM, NEARBY, LONG, SHORT, SHORT_CENTRED, EARLIER, AVERAGE,
    MEDIUM_BETWEEN, LONG_BETWEEN, EARLIER_BETWEEN,
    MISS, EXACTNESS, LONG_EXACTNESS,
    MARGINAL, PLAN, WHOLE, FEATURES,
) = range(0, 17 * PARTIALS, PARTIALS)  # fmt: skip
DB_PER_UNIT = 36.1  # of the groups that are levels


@subkernel
def _level(view: Floats, positions: Vector, top: float) -> Vector:
    """From 1 just above the frame's top to -1 at 66 dB below it."""
    return clip((gather(view, positions) - top) * (1 / 6) + 5 / 6, -1.0, 1.0)


@subkernel
def _describe_spectra(spectra: Spectra, position: float, out: Floats) -> None:
    now = spectra.clock[0]
    top = spectra.summary[TOP]
    medium = spectra.medium[now % PAST]
    earlier = spectra.medium[(now - 4) % PAST]
    short_top = max(top, spectra.summary[SHORT_TOP] - np.float32(1))
    for i in range(0, PARTIALS, LANES):
        at = load(ORDERS, i) * position
        between = load(_BETWEEN, i) * position
        short_at = at * (SHORT_FFT / FFT)
        store(out, MEDIUM + i, _level(medium, at, top))
        store(out, NEARBY + i, _level(spectra.nearby, at, top))
        store(out, LONG + i, _level(spectra.long, at, top))
        store(out, SHORT + i, _level(spectra.short[now % PAST], short_at, short_top))
        store(out, SHORT_CENTRED + i, _level(spectra.short[(now - 3) % PAST], short_at, top))
        store(out, EARLIER + i, _level(earlier, at, top))
        store(out, AVERAGE + i, _level(spectra.average, at, top))
        store(out, MEDIUM_BETWEEN + i, _level(medium, between, top))
        store(out, LONG_BETWEEN + i, _level(spectra.long, between, top))
        store(out, EARLIER_BETWEEN + i, _level(earlier, between, top))
        miss = nearest_peaks(spectra.to_peak, at) - at
        close = 0.2 + 0.002 * at
        long_miss = nearest_peaks(spectra.long_to_peak, at) - at
        store(out, MISS + i, miss / (absolute(miss) + 2 * close))
        store(out, EXACTNESS + i, close / (absolute(miss) + close))
        store(out, LONG_EXACTNESS + i, close / (absolute(long_miss) + close))


@subkernel
def _describe_plan(
    plan: Floats,
    now: Floats,
    past: Floats,
    score: Floats,
    slots: Ints,
    row_of_bin: Ints,
    g: int,
    position: float,
    out: Floats,
) -> None:
    """The marginal around the candidate, what each partial sends it, and the marginal's past."""
    for k in range(10):
        row = row_of_bin[np.uintp(min(int((k + 1) * position + 0.5), row_of_bin.size - 1))]
        mass = np.float32(0)
        for j in range(3):  # the rows around the partial; one that is not in the plan counts 0
            slot = slots[np.uintp(row + j)]
            at = np.uintp(max(slot, 0))
            left = np.uintp(g - 1)
            sent = plan[at, left] + plan[at, left + np.uintp(1)] + plan[at, left + np.uintp(2)]
            mass += sent * np.float32(slot >= 0)
        out[PLAN + k] = mass
    for i, marginal in enumerate((now, past[1])):
        for j, h in enumerate((g + 0, max(g - 36, 1), min(g + 36, marginal.size - 2))):
            out[PLAN + 10 + 3 * i + j] = (marginal[h - 1] + marginal[h] + marginal[h + 1]) / 4
    for i in range(0, PARTIALS, LANES):
        around = gather(score, load(_RELATIVES, i) + g)
        store(out, MARGINAL + i, sqrt(clip(around * (1 / 8), 0.0, 1.0)))
        store(out, PLAN + i, sqrt(clip(load(out, PLAN + i) / 2, 0.0, 1.0)))


@subkernel
def mains_likeness(hz: float) -> float:
    """1 at the first multiples of 50 and 60 Hz, falling to a half 10 cents away."""
    nearest = 1.0
    for mains in (50.0, 60.0, 100.0, 120.0, 150.0, 180.0):
        nearest = min(nearest, abs(hz * (1 / mains) - 1))
    return 1 / (1 + (nearest / 0.006) ** 2)


@subkernel
def describe(
    candidates: Candidates,
    state: State,
    past: Floats,
    spectra: Spectra,
    row_of_bin: Ints,
    slots: Ints,
    change: float,
    features: Floats,
) -> None:
    slots[:] = -1  # entry f + 1 is frequency f's slot in the plan
    for slot in range(state.n_rows[0]):
        slots[state.rows[slot] + 1] = slot
    summary = spectra.summary
    log_rms = np.log2(summary[RMS])
    for c in range(candidates.n[0]):
        out = features[c]
        position = candidates.position[c]
        midi = candidates.midi[c]
        _describe_spectra(spectra, position, out)
        _describe_plan(
            state.plan,
            state.marginal,
            past,
            candidates.score[1],
            slots,
            row_of_bin,
            candidates.column[c],
            position,
            out,
        )
        motion = candidates.motion[c]
        mains = mains_likeness(position * BIN_HZ)
        # Only to tell hum from a bass, so only near the mains; flat under -54 dBFS.
        loudness = (summary[TOP] + 6) / 3 if mains > 0.1 else 0.5
        for i, value in enumerate(
            (
                (midi - 64) / 44,
                (midi - 36) / 12,
                (midi - 54) / 12,
                (midi - 84) / 18,
                motion / (abs(motion) + 0.1),
                abs(motion) / (abs(motion) + 0.02),
                (midi - 21) * 3 + 2.0 - candidates.column[c],
                1.0 * (candidates.link[c] < 0),
                c / CANDIDATES,
                mains,
                state.n_rows[0] / len(state.plan),
                2.0 * change,
                (summary[TOP] - summary[LOUDEST]) / 5 + 1,
                np.float64(summary[SHORT_TOP] - summary[TOP]) / 3,
                (summary[TOP] - log_rms) / 2 + 0.5,
                loudness,
            )
        ):
            out[WHOLE + i] = value
        for i in range(WHOLE, FEATURES, LANES):
            store(out, i, clip(load(out, i), -1.0, 1.0))

"""What the learned read-out is told of each candidate: `FEATURES` numbers from -1 to 1.

Any change here, or in what feeds it, needs a new `VERSION`, and new weights:
`python -m training`.
"""

import numpy as np

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    Vector,
    absolute,
    aligned,
    clip,
    gather,
    if_greater,
    load,
    maximum,
    splat,
    sqrt,
    store,
    total,
)
from rtpitch.tracking.frontend.bass import COLUMNS, INHARMONICITIES, Bass, best_column
from rtpitch.tracking.frontend.candidates import (
    CANDIDATES,
    PARTIALS,
    SERIES,
    Candidates,
    nearest_peaks,
)
from rtpitch.tracking.frontend.spectra import LOUDEST, PAST, RMS, SHORT_FFT, SHORT_TOP, TOP, Spectra
from rtpitch.tracking.grid import BIN_HZ, FFT, PITCH_MIDI, STEPS_PER_SEMITONE

VERSION = 3

# Multiples of a pitch that are not its partials: those of its sub-harmonics, and its neighbours.
_BETWEEN = aligned(
    [1 / 2, 3 / 2, 5 / 2, 7 / 2, 9 / 2, 1 / 3, 2 / 3, 4 / 3, 5 / 3, 1 / 4, 3 / 4, 5 / 4,
     0.944, 1.059, 1.888, 2.119]
)  # fmt: skip
# Grid steps to the pitches that share its partials, or blur into it.
_RELATIVES = aligned([0, -1, 1, -3, 3, -15, 15, -21, 21, -36, 36, -57, 57, -72, 72, -84])
# Grid steps to the bass strings that it may be, or be a partial of. The last four are not used.
_BASS_RELATIVES = aligned([0, -1, 1, -3, 3, 36, 57, -21, -36, -57, -72, -84, 0, 0, 0, 0])
_OCTAVE = 12 * STEPS_PER_SEMITONE

# The feature vector, in groups of PARTIALS. Most groups have a value for each partial.
(
    MEDIUM,  # levels in each of the spectra
    NEARBY,
    LONG,
    SHORT,
    SHORT_CENTRED,  # the short spectrum at the frame's own time
    EARLIER,  # the medium spectrum 40 ms ago
    AVERAGE,
    MEDIUM_BETWEEN,  # levels at the multiples in _BETWEEN
    LONG_BETWEEN,
    EARLIER_BETWEEN,
    MISS,  # the way to the nearest peak
    EXACTNESS,  # how near that peak is
    LONG_EXACTNESS,
    MARGINAL,  # the plan's marginal at the steps in _RELATIVES
    PLAN,  # what ten partials send it; then the marginal at it and its octaves, now and lately
    SCALARS,
    BACKGROUND,
    BASS,  # how well the bass strings at the steps in _BASS_RELATIVES fit; then the four below
    SCENE,  # the same for every candidate; it comes last, since training hides its hints
    FEATURES,
) = range(0, 20 * PARTIALS, PARTIALS)
(
    REGISTER,  # its pitch over the whole range, and then more finely in three parts of it
    BASS_REGISTER,
    MIDDLE_REGISTER,
    TREBLE_REGISTER,
    GLIDE,  # its motion since the last frame
    UNSTEADINESS,  # whether it moved at all
    OFF_GRID,  # how far its partials drew it from its peak of the marginal
    IS_NEW,
    RANK,
    MAINS,
    CROWDING,  # the share of the plan's rows in use
    CHANGE,  # of the spectrum since the last frame
    DECAY,  # of the frame's top since the loudest lately
    ATTACK,  # the short spectrum's top over the medium one's
    PEAKINESS,  # the top over the RMS
    HUM_LOUDNESS,  # the only feature that depends on gain: it tells a bass from mains hum
) = range(SCALARS, SCALARS + PARTIALS)
(
    INHARMONICITY,  # of its own series
    BEST_STRING,  # how well the best of all the bass strings fits
    PARTIAL_OF_STRING,  # how near it lies to one of that string's partials
    ORDER_IN_STRING,  # and which partial that is
) = range(SCENE - 4, SCENE)
BAND_LEVELS, BAND_BACKGROUNDS, BAND_RISES, HINT = range(SCENE, SCENE + PARTIALS, 4)
"""Each has four places: for the bands of `_BAND_EDGES`, or for the instruments in `HINTS`."""
_BAND_EDGES = (0, 64, 192, 448, 832)  # bins: 375, 1125, 2625 and 4875 Hz

# Levels are log2 amplitudes. A wider range shows fainter partials, with coarser steps in training.
_LEVEL_RANGE = 11  # 66 dB under the frame's top reads as -1
_LEVEL_UNIT = 6
DB_PER_UNIT = 6.02 * _LEVEL_UNIT
TOP_READS_AS = _LEVEL_RANGE / _LEVEL_UNIT - 1
_EARLIER_FRAMES = 4
_CENTRED_FRAMES = 3
_EXACT_BINS = 0.2  # a peak this near counts as half exact; less expects steadier partials
_EXACT_SHARE = 0.002  # of its frequency, added to that
_PLANNED_PARTIALS = 10
_FULL_SCORE = 8  # the marginal that reads as 1
_FULL_MASS = 2  # and a partial's mass that does
_FULL_FIT = 2.4  # and a bass string's fit
_FAST_GLIDE = 0.1  # semitones in a frame, which read as a half
_SLOW_GLIDE = 0.02
_MAINS_HZ = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
_MAINS_TOLERANCE = 0.006  # 10 cents
_NEAR_MAINS = 0.1  # the likeness above which a candidate is told its loudness
HUM_LEVEL = -6  # -36 dBFS; a louder tone is a note
_FIRST_MIDI = float(PITCH_MIDI[0])


@subkernel
def _level(view: Floats, positions: Vector, top: float) -> Vector:
    """A spectrum's levels, scaled from 1 just above the frame's top to -1 at `_LEVEL_RANGE`."""
    return clip((gather(view, positions) - top + _LEVEL_RANGE) * (1 / _LEVEL_UNIT) - 1, -1.0, 1.0)


@subkernel
def _describe_spectra(spectra: Spectra, position: float, comb: int, out: Floats) -> None:
    now = spectra.clock[0]
    top = spectra.summary[TOP]
    medium = spectra.medium[now % PAST]
    earlier = spectra.medium[(now - _EARLIER_FRAMES) % PAST]
    short_top = max(top, spectra.summary[SHORT_TOP] - np.float32(1))
    for i in range(0, PARTIALS, LANES):
        at = load(SERIES[comb], i) * position
        between = load(_BETWEEN, i) * position
        short_at = at * (SHORT_FFT / FFT)
        store(out, MEDIUM + i, _level(medium, at, top))
        store(out, NEARBY + i, _level(spectra.nearby, at, top))
        store(out, LONG + i, _level(spectra.long, at, top))
        store(out, SHORT + i, _level(spectra.short[now % PAST], short_at, short_top))
        store(
            out,
            SHORT_CENTRED + i,
            _level(spectra.short[(now - _CENTRED_FRAMES) % PAST], short_at, top),
        )
        store(out, EARLIER + i, _level(earlier, at, top))
        store(out, AVERAGE + i, _level(spectra.average, at, top))
        store(out, BACKGROUND + i, _level(spectra.background, at, top))
        store(out, MEDIUM_BETWEEN + i, _level(medium, between, top))
        store(out, LONG_BETWEEN + i, _level(spectra.long, between, top))
        store(out, EARLIER_BETWEEN + i, _level(earlier, between, top))
        miss = nearest_peaks(spectra.to_peak, at) - at
        close = _EXACT_BINS + _EXACT_SHARE * at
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
    comb: int,
    out: Floats,
) -> None:
    """Write the marginal near a candidate, what each partial sends it, and its past."""
    for k in range(_PLANNED_PARTIALS):
        row = row_of_bin[np.uintp(min(int(SERIES[comb, k] * position + 0.5), row_of_bin.size - 1))]
        mass = np.float32(0)
        for j in range(3):  # the rows around the partial; one that is not in the plan counts 0
            slot = slots[np.uintp(row + j)]
            at = np.uintp(max(slot, 0))
            left = np.uintp(g - 1)
            sent = plan[at, left] + plan[at, left + np.uintp(1)] + plan[at, left + np.uintp(2)]
            mass += sent * np.float32(slot >= 0)
        out[PLAN + k] = mass
    for i, marginal in enumerate((now, past[1])):
        for j, h in enumerate((g + 0, max(g - _OCTAVE, 1), min(g + _OCTAVE, marginal.size - 2))):
            out[PLAN + _PLANNED_PARTIALS + 3 * i + j] = (
                marginal[h - 1] + marginal[h] + marginal[h + 1]
            ) / 4
    for i in range(0, PARTIALS, LANES):
        around = gather(score, load(_RELATIVES, i) + g)
        store(out, MARGINAL + i, sqrt(clip(around * (1 / _FULL_SCORE), 0.0, 1.0)))
        store(out, PLAN + i, sqrt(clip(load(out, PLAN + i) / _FULL_MASS, 0.0, 1.0)))


@subkernel
def mains_likeness(hz: float) -> float:
    """How like mains hum a pitch is: 1 at multiples of 50 or 60 Hz, and a half 10 cents away."""
    nearest = 1.0
    for mains in _MAINS_HZ:
        nearest = min(nearest, abs(hz * (1 / mains) - 1))
    return 1 / (1 + (nearest / _MAINS_TOLERANCE) ** 2)


@subkernel
def _describe_scene(spectra: Spectra, hint: int, out: Floats) -> None:
    """Write each band's level, its background noise and any sudden rise, and the hint."""
    now = spectra.clock[0]
    deepest = spectra.summary[TOP] - _LEVEL_RANGE
    for band in range(len(_BAND_EDGES) - 1):
        low, high = _BAND_EDGES[band], _BAND_EDGES[band + 1]
        level = background = rise = splat(0)
        for i in range(low, high, LANES):
            level += maximum(load(spectra.medium[now % PAST], i) - deepest, 0)
            background += maximum(load(spectra.background, i) - deepest, 0)
        for i in range(low * SHORT_FFT // FFT, high * SHORT_FFT // FFT, LANES):
            before = maximum(load(spectra.short[(now - 2) % PAST], i), deepest)
            rise += maximum(load(spectra.short[now % PAST], i) - before, 0)
        out[BAND_LEVELS + band] = total(level) / ((high - low) * _LEVEL_UNIT) - 1
        out[BAND_BACKGROUNDS + band] = total(background) / ((high - low) * _LEVEL_UNIT) - 1
        mean_rise = total(rise) * FFT / ((high - low) * SHORT_FFT)
        out[BAND_RISES + band] = mean_rise / (1 + mean_rise)
        out[HINT + band] = band == hint > 0


@subkernel
def describe(
    candidates: Candidates,
    state: State,
    past: Floats,
    spectra: Spectra,
    row_of_bin: Ints,
    slots: Ints,
    change: float,
    hint: int,
    features: Floats,
) -> None:
    slots[:] = -1  # entry f + 1 is frequency f's slot in the plan
    for slot in range(state.n_rows[0]):
        slots[state.rows[slot] + 1] = slot
    summary = spectra.summary
    log_rms = np.log2(summary[RMS])
    _describe_scene(spectra, hint, features[0])
    for c in range(candidates.n[0]):
        out = features[c]
        position = candidates.position[c]
        midi = candidates.midi[c]
        _describe_spectra(spectra, position, candidates.comb[c], out)
        _describe_plan(
            state.plan,
            state.marginal,
            past,
            candidates.score[1],
            slots,
            row_of_bin,
            candidates.column[c],
            position,
            candidates.comb[c],
            out,
        )
        motion = candidates.motion[c]
        mains = mains_likeness(position * BIN_HZ)
        # Each is centred and scaled to put the values that matter between -1 and 1.
        out[REGISTER] = (midi - 64) / 44
        out[BASS_REGISTER] = (midi - 36) / 12
        out[MIDDLE_REGISTER] = (midi - 54) / 12
        out[TREBLE_REGISTER] = (midi - 84) / 18
        out[GLIDE] = motion / (abs(motion) + _FAST_GLIDE)
        out[UNSTEADINESS] = abs(motion) / (abs(motion) + _SLOW_GLIDE)
        out[OFF_GRID] = (midi - _FIRST_MIDI) * STEPS_PER_SEMITONE - candidates.column[c]
        out[IS_NEW] = candidates.link[c] < 0
        out[RANK] = c / CANDIDATES
        out[MAINS] = mains
        out[CROWDING] = state.n_rows[0] / len(state.plan)
        out[CHANGE] = 2 * change
        out[DECAY] = (summary[TOP] - summary[LOUDEST]) / 5 + 1
        out[ATTACK] = (summary[SHORT_TOP] - summary[TOP]) / 3
        out[PEAKINESS] = (summary[TOP] - log_rms) / 2 + 0.5
        out[HUM_LOUDNESS] = (summary[TOP] - HUM_LEVEL) / 3 if mains > _NEAR_MAINS else 0.5
        for i in range(0, PARTIALS, LANES):
            store(out, SCALARS + i, clip(load(out, SCALARS + i), -1.0, 1.0))
            store(out, SCENE + i, clip(load(features[0], SCENE + i), -1.0, 1.0))


@subkernel
def describe_bass(candidates: Candidates, bass: Bass, features: Floats) -> None:
    """Write the evidence that each candidate is a bass string, or a partial of one."""
    best = best_column(bass, 0, COLUMNS)
    string_midi = _FIRST_MIDI + best / STEPS_PER_SEMITONE
    series = SERIES[int(bass.comb[best])]
    best_fit = min(max(bass.fit[best] / _FULL_FIT, 0), 1)
    for c in range(candidates.n[0]):  # a candidate has the string's pitch more exactly
        if abs(candidates.midi[c] - string_midi) < 1 / STEPS_PER_SEMITONE:
            string_midi = candidates.midi[c]
            break
    for c in range(candidates.n[0]):
        out = features[c]
        column = (candidates.midi[c] - _FIRST_MIDI) * STEPS_PER_SEMITONE
        for i in range(0, PARTIALS, LANES):
            at = load(_BASS_RELATIVES, i) + column
            fit = if_greater(at, -0.5, gather(bass.fit, at), 0)
            store(out, BASS + i, clip(fit * (1 / _FULL_FIT), 0.0, 1.0))
        multiple = np.exp2(np.float32((candidates.midi[c] - string_midi) / 12))
        order = 0
        while order < PARTIALS - 1 and 2 * multiple > series[order] + series[order + 1]:
            order += 1
        out[INHARMONICITY] = candidates.comb[c] / (len(INHARMONICITIES) - 1)
        out[BEST_STRING] = best_fit
        out[PARTIAL_OF_STRING] = best_fit * max(1 - 3 * abs(multiple - series[order]), 0)
        out[ORDER_IN_STRING] = best_fit * order / PARTIALS

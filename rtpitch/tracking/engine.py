"""The tracker's one compiled call, which turns a block of samples into frames' results."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import any_int, bound, kernel, subkernel
from rtpitch.kernels.pinned import Pinned, unpin
from rtpitch.kernels.simd import (
    LANES,
    absolute,
    exp2,
    gather,
    if_greater,
    load,
    splat,
    total,
    zeros,
)
from rtpitch.tracking.downmix import Mixer, make_mixer, mix
from rtpitch.tracking.framing import Framer, Framing, cut_frames
from rtpitch.tracking.frontend.candidates import (
    CANDIDATES,
    PARTIALS,
    SERIES,
    Candidates,
    nearest_peaks,
)
from rtpitch.tracking.frontend.pipeline import Frontend, make_frontend, process_frame
from rtpitch.tracking.frontend.spectra import PAST, RMS, TOP
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE
from rtpitch.tracking.readout.evidence import FIELDS, LEVEL_DB, gather_evidence
from rtpitch.tracking.readout.hum import mute_hum
from rtpitch.tracking.readout.network import (
    OUTPUTS,
    SOUNDING,
    WIDTH,
    Weights,
    forward,
    load_weights,
)
from rtpitch.tracking.readout.plain import score_by_rules
from rtpitch.tracking.readout.voices import Rules, Voices, decide, make_rules, make_voices
from rtpitch.tracking.settings import MAX_PITCHES, TrackerSettings
from rtpitch.units import A4_HZ, A4_MIDI

PITCH = np.dtype([("hz", "f8"), ("confidence", "f8"), ("level_db", "f8"), ("note_id", "i8")])
MAX_FRAMES = RATE // HOP + 1  # that a second of samples can complete
_FAINT_CONFIDENCE = 0.04  # no sensitivity shows a fainter candidate, so its level is not measured
_FAINT_DB = -120
_OWNED_SHARE = 0.15  # a partial belongs to no pitch that gets less than this much of it


class Engine(NamedTuple):
    """All that a stream's frames depend on, and the pitches that the last call found."""

    frontend: Frontend
    weights: Weights
    melody_weights: Weights
    voices: Voices
    outputs: Floats
    scratch: Floats
    columns: Ints
    counts: Ints  # of each frame's pitches
    pitches: NDArray[np.void]  # each frame's follow the last frame's


class FrameArrays(NamedTuple):
    """The results of one call, with a row for each frame. The next call overwrites them."""

    marginal: Floats
    spectrum: Floats
    destination: NDArray[np.int8]
    evidence: Floats


def make_engine(first_note_id: int, points: int) -> Engine:
    return Engine(
        make_frontend(points, WIDTH),
        load_weights("readout"),
        load_weights("melody"),
        make_voices(first_note_id),
        zeros(OUTPUTS, CANDIDATES),
        zeros(CANDIDATES),
        np.zeros(MAX_PITCHES, np.int32),
        np.zeros(MAX_FRAMES, np.int32),
        np.zeros(MAX_FRAMES * MAX_PITCHES, PITCH),
    )


def make_frame_arrays(frames: int, points: int) -> FrameArrays:
    return FrameArrays(
        np.empty((frames, len(PITCH_HZ)), np.float32),
        np.empty((frames, points), np.float32),
        np.empty((frames, points), np.int8),
        np.empty((frames, FIELDS, CANDIDATES), np.float32),
    )


@subkernel
def _level_db(medium: Floats, to_peak: Floats, position: float, comb: int) -> float:
    power = splat(1e-14)
    for i in range(0, PARTIALS, LANES):
        at = load(SERIES[comb], i) * position
        peak = nearest_peaks(to_peak, at)
        own = if_greater(absolute(peak - at), 1 + 0.01 * at, at, peak)
        power += exp2(2 * gather(medium, own))
    return 10 * np.log10(total(power))


@subkernel
def _list_pitches(
    voices: Voices,
    candidates: Candidates,
    outputs: Floats,
    levels_db: Floats,
    out: NDArray[np.void],
    columns: Ints,
) -> int:
    """Write the sounding voices low to high, and note their columns of the plan."""
    notes = voices.notes
    count = 0
    for note in notes:
        if note["silent"] == 0:
            place = 0
            c = note["candidate"]
            for other in notes:
                place += other["silent"] == 0 and other["midi"] < note["midi"]
            pitch = out[place]
            pitch["hz"] = A4_HZ * np.exp2((note["midi"] - A4_MIDI) / 12)
            pitch["confidence"] = outputs[SOUNDING, c]
            pitch["note_id"] = note["note_id"]
            pitch["level_db"] = levels_db[c]
            columns[place] = candidates.column[c]
            count += 1
    return count


@subkernel
def _show_plan(
    state: State, size: Floats, rms: float, columns: Ints, arrays: FrameArrays, row: int
) -> None:
    marginal = arrays.marginal[row]
    spectrum = arrays.spectrum[row]
    destination = arrays.destination[row]
    gain = np.float32(np.sqrt(2.0) * rms)
    for g in range(marginal.size):
        marginal[g] = state.marginal[g]
    for f in range(spectrum.size):
        spectrum[f] = gain * size[f]
        destination[f] = -1
    for slot in range(state.n_rows[0]):
        f = state.rows[slot]
        sent = state.plan[slot]
        most = _OWNED_SHARE * state.supply[f]
        for place in range(columns.size):
            g = columns[place]
            mass = sent[g - 1] + sent[g] + sent[g + 1]
            if mass > most:
                most = mass
                destination[f] = place


@subkernel
def _read_out(engine: Engine, rules: Rules, arrays: FrameArrays, row: int, written: int) -> int:
    """Choose a frame's pitches, append them to the `written` so far, and return how many."""
    outputs = engine.outputs
    spectra = engine.frontend.spectra
    candidates = engine.frontend.candidates
    features = engine.frontend.features
    top = spectra.summary[TOP]
    if rules.learned:
        weights = engine.melody_weights if rules.melody else engine.weights
        forward(weights, candidates, features, outputs)
        mute_hum(candidates, features, top, outputs)
    else:
        score_by_rules(candidates, features, top, outputs, engine.scratch)
    decide(engine.voices, rules, candidates, outputs, engine.scratch)

    evidence = arrays.evidence[row]
    gather_evidence(candidates, features, outputs, top, rules, engine.voices, evidence)
    levels_db = evidence[LEVEL_DB]
    medium = spectra.medium[spectra.clock[0] % PAST]
    for c in range(candidates.n[0]):
        levels_db[c] = _FAINT_DB
        if outputs[SOUNDING, c] > _FAINT_CONFIDENCE:
            position = candidates.position[c]
            levels_db[c] = _level_db(medium, spectra.to_peak, position, candidates.comb[c])

    pitches = engine.pitches[written:]
    count = _list_pitches(engine.voices, candidates, outputs, levels_db, pitches, engine.columns)
    size = engine.frontend.memory.size
    rms = spectra.summary[RMS]
    _show_plan(engine.frontend.state, size, rms, engine.columns[:count], arrays, row)
    return count


@kernel
def _run(
    pinned_mixer: Pinned[Mixer],
    pinned_framing: Pinned[Framing],
    pinned_engine: Pinned[Engine],
    pinned_rules: Pinned[Rules],
    pinned_arrays: Pinned[FrameArrays],
    block: Floats,
    mono: Floats,
) -> tuple[int, int, float]:
    """Track up to a second of samples, with a column for each channel. `mono` gets their mix.

    Returns how many frames they complete, how many pitches those hold, and the samples' peak.
    """
    framing = unpin(pinned_framing)
    engine = unpin(pinned_engine)
    rules = unpin(pinned_rules)
    arrays = unpin(pinned_arrays)
    peak = mix(unpin(pinned_mixer), block, mono)
    frames = cut_frames(framing, mono)
    written = any_int(0)
    for n in range(frames):
        process_frame(engine.frontend, framing.samples[n * HOP :], rules.hint)
        engine.counts[n] = _read_out(engine, rules, arrays, n, written)
        written += engine.counts[n]
    return frames, written, peak


def _examples() -> tuple[Engine, Rules, FrameArrays]:
    return make_engine(0, POINTS), make_rules(TrackerSettings()), make_frame_arrays(2, POINTS)


@cache
def machine_code() -> Callable[..., tuple[int, int, float]]:
    """The compiled `_run`, which checks none of its arguments."""
    states = make_mixer(RATE, 2), Framer(RATE).state, *_examples()
    return bound(_run, *map(Pinned, states), zeros(2, 2), zeros(2))

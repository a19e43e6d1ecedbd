"""One compiled call takes a batch of frames from samples to results."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.estimator.shared.problem import State
from rtpitch.kernels.compiler import bound, kernel, subkernel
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
from rtpitch.tracking.frontend.candidates import (
    CANDIDATES,
    ORDERS,
    PARTIALS,
    Candidates,
    nearest_peaks,
)
from rtpitch.tracking.frontend.pipeline import Frontend, make_frontend, process_frame
from rtpitch.tracking.frontend.spectra import PAST, RMS, TOP
from rtpitch.tracking.grid import HOP, POINTS
from rtpitch.tracking.readout.evidence import FIELDS, LEVEL_DB, gather_evidence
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

PITCH = np.dtype([("hz", "f8"), ("confidence", "f8"), ("level_db", "f8"), ("note_id", "i8")])
_FAINT_CONFIDENCE = 0.04  # no sensitivity shows a fainter candidate, so its level is not measured
_FAINT_DB = -120
_OWNED_SHARE = 0.15  # a partial belongs to no pitch that gets less than this much of it


class Engine(NamedTuple):
    frontend: Frontend
    weights: Weights
    voices: Voices
    outputs: Floats
    scratch: Floats
    columns: Ints


class Results(NamedTuple):
    """A row for each frame, but for `pitches`, where each frame's follow the last frame's."""

    counts: Ints
    pitches: NDArray[np.void]
    marginal: Floats
    spectrum: Floats
    destination: NDArray[np.int8]
    evidence: Floats


def make_engine(first_note_id: int, points: int) -> Engine:
    return Engine(
        make_frontend(points, WIDTH),
        load_weights(),
        make_voices(first_note_id),
        zeros(OUTPUTS, CANDIDATES),
        zeros(CANDIDATES),
        np.zeros(MAX_PITCHES, np.int32),
    )


def make_results(frames: int, pitches: int, points: int) -> Results:
    return Results(
        np.empty(frames, np.int32),
        np.empty(frames * MAX_PITCHES, PITCH),
        np.empty((frames, pitches), np.float32),
        np.empty((frames, points), np.float32),
        np.empty((frames, points), np.int8),
        np.empty((frames, FIELDS, CANDIDATES), np.float32),
    )


@subkernel
def _level_db(medium: Floats, to_peak: Floats, position: float) -> float:
    power = splat(1e-14)
    for i in range(0, PARTIALS, LANES):
        at = load(ORDERS, i) * position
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
            pitch["hz"] = 440 * np.exp2((note["midi"] - 69) / 12)
            pitch["confidence"] = outputs[SOUNDING, c]
            pitch["note_id"] = note["note_id"]
            pitch["level_db"] = levels_db[c]
            columns[place] = candidates.column[c]
            count += 1
    return count


@subkernel
def _show_plan(
    state: State, size: Floats, rms: float, columns: Ints, results: Results, n: int
) -> None:
    marginal = results.marginal[n]
    spectrum = results.spectrum[n]
    destination = results.destination[n]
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
        for place in range(results.counts[n]):
            g = columns[place]
            mass = sent[g - 1] + sent[g] + sent[g + 1]
            if mass > most:
                most = mass
                destination[f] = place


def run(engine: Engine, rules: Rules, samples: Floats, results: Results) -> int:
    """Track as many frames as `results` has rows, and return how many pitches they hold."""
    return _machine_code()(engine, rules, samples, results)


@cache
def _machine_code() -> Callable[[Engine, Rules, Floats, Results], int]:
    examples = (
        make_engine(0, POINTS),
        make_rules(TrackerSettings()),
        zeros(1),
        make_results(2, 2, 2),
    )
    return bound(_run, *examples)


@kernel
def _run(engine: Engine, rules: Rules, samples: Floats, results: Results) -> int:
    frontend, weights, voices, outputs, scratch, columns = engine
    state = frontend.state
    memory = frontend.memory
    spectra = frontend.spectra
    candidates = frontend.candidates
    features = frontend.features
    written = 0
    for n in range(len(results.counts)):
        process_frame(frontend, samples[n * HOP :], rules.hint)
        if rules.learned:
            forward(weights, candidates, features, outputs)
        else:
            score_by_rules(candidates, features, spectra.summary[TOP], outputs, scratch)
        decide(voices, rules, candidates, outputs, scratch)
        evidence = results.evidence[n]
        gather_evidence(
            candidates, features, outputs, spectra.summary[TOP], rules, voices, evidence
        )
        levels_db = evidence[LEVEL_DB]
        medium = spectra.medium[spectra.clock[0] % PAST]
        for c in range(candidates.n[0]):
            levels_db[c] = _FAINT_DB
            if outputs[SOUNDING, c] > _FAINT_CONFIDENCE:
                levels_db[c] = _level_db(medium, spectra.to_peak, candidates.position[c])
        results.counts[n] = _list_pitches(
            voices, candidates, outputs, levels_db, results.pitches[written:], columns
        )
        written += results.counts[n]
        _show_plan(state, memory.size, spectra.summary[RMS], columns, results, n)
    return written

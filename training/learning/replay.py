"""Runs the tracker's own read-out over a stored scene, with any weights."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.frontend.candidates import CANDIDATES, Candidates, make_candidates
from rtpitch.tracking.frontend.features import FEATURES, HINT
from rtpitch.tracking.grid import BIN_HZ
from rtpitch.tracking.readout.evidence import FIELDS, gather_evidence
from rtpitch.tracking.readout.hum import mute_hum
from rtpitch.tracking.readout.network import OUTPUTS, WIDTH, Weights, forward
from rtpitch.tracking.readout.voices import Rules, Voices, decide, make_rules, make_voices
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.units import A4_HZ, A4_MIDI
from training.learning.examples import FEATURE_SCALE, Observed

WHOLE_RANGE = TrackerSettings(lowest_hz=20, highest_hz=5000)


class Replayed(NamedTuple):
    evidence: Floats
    note_ids: NDArray[np.int64]  # of each candidate that its frame shows, or else -1


@uncached_kernel
def _replay(
    observed: Observed,
    used: int,
    weights: Weights,
    rules: Rules,
    voices: Voices,
    candidates: Candidates,
    rows: Floats,
    outputs: Floats,
    out: Replayed,
) -> None:
    for t in range(len(observed.midi)):
        candidates.n[0] = 0
        for c in range(CANDIDATES):
            midi = observed.midi[t, c]
            if midi > 0:
                candidates.n[0] += 1
                candidates.midi[c] = midi
                candidates.position[c] = A4_HZ * np.exp2((midi - A4_MIDI) / 12) / BIN_HZ
                candidates.link[c] = observed.link[t, c]
                source = observed.features[t, c]
                row = rows[c]
                for i in range(used):
                    row[i] = source[i] * np.float32(1 / FEATURE_SCALE)
        forward(weights, candidates, rows, outputs)
        mute_hum(candidates, rows, observed.top[t], outputs)
        decide(voices, rules, candidates, outputs, outputs[OUTPUTS])
        gather_evidence(candidates, rows, outputs, observed.top[t], rules, voices, out.evidence[t])
        for voice in voices.notes:
            if voice["silent"] == 0:
                out.note_ids[t, voice["candidate"]] = voice["note_id"]


def replay(
    frames: NDArray[np.void], weights: Weights, settings: TrackerSettings, *, hinted: bool = False
) -> Replayed:
    observed = Observed._make(np.array(frames[name]) for name in Observed._fields)
    out = Replayed(zeros(len(frames), FIELDS, CANDIDATES), np.full(observed.midi.shape, -1))
    _replay(
        observed,
        FEATURES if hinted else HINT,
        weights,
        make_rules(settings),
        make_voices(0),
        make_candidates(1),
        zeros(CANDIDATES + 6, WIDTH),
        zeros(OUTPUTS + 1, CANDIDATES),  # the last row is scratch space
        out,
    )
    return out


def load_frames(path: Path) -> NDArray[np.void]:
    return np.load(path, mmap_mode="r")

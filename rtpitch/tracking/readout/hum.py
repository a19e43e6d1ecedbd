"""Silences mains hum. It is as steady as a test tone, so only its pitch and level give it away."""

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.tracking.frontend.candidates import Candidates
from rtpitch.tracking.frontend.features import DB_PER_UNIT, HUM_LEVEL, MAINS, MEDIUM, TOP_READS_AS
from rtpitch.tracking.readout.network import RECENT, SOUNDING, STARTING

_HIGHEST_MIDI = 36  # over 60 Hz; singers pass through its multiples, so the network judges those
_LIKENESS = 0.4  # 12 cents; the nearest keys are 35 cents away


@subkernel
def mute_hum(candidates: Candidates, features: Floats, top: float, outputs: Floats) -> None:
    """Rule out a pitch of 50 or 60 Hz whose first partial is quiet."""
    for c in range(candidates.n[0]):
        row = features[c]
        level = top + (row[MEDIUM] - TOP_READS_AS) * (DB_PER_UNIT / 6.02)
        if candidates.midi[c] < _HIGHEST_MIDI and row[MAINS] > _LIKENESS and level < HUM_LEVEL:
            for output in (SOUNDING, STARTING, RECENT):
                outputs[output, c] = 0

"""The last second or so of the frames' evidence, in which a pitch can be followed either way."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.kernels.simd import LANES, load, store, zeros
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.readout.evidence import FIELDS, MIDI, RECENT, SOUNDING

KEPT = 128  # frames, a power of two
STEPS = 3 * 128  # thirds of a semitone, from MIDI's lowest key
_REACH_SEMITONES = 0.75  # a pitch may move this far in a frame; more would join semitones
_DISTANCE_COST = 0.3  # of confidence, for each semitone, where two candidates are within reach
TRUSTED = 0.25  # a less confident candidate does not move a pitch that is being followed


class Timeline(NamedTuple):
    """A ring of the recent frames' evidence, with frame t in row t % KEPT."""

    evidence: Floats
    nearest: NDArray[np.int8]  # for each step of pitch, the best candidate within reach, or -1
    merit: Floats


def make_timeline() -> Timeline:
    return Timeline(
        zeros(KEPT, FIELDS, CANDIDATES), np.full((KEPT, STEPS), -1, np.int8), zeros(STEPS)
    )


@subkernel
def step_of(midi: float) -> int:
    """The nearest third of a semitone, with room for two more on either side."""
    return min(max(int(3 * midi + 0.5), 2), STEPS - 3)


@subkernel
def remember(timeline: Timeline, t: int, evidence: Floats) -> None:
    """Store frame t's evidence, and index its candidates by pitch."""
    kept = timeline.evidence[t % KEPT]
    nearest = timeline.nearest[t % KEPT]
    for i in range(0, evidence.size, LANES):
        store(kept, i, load(evidence, i))
    for step in range(STEPS):
        nearest[step] = -1
    for c in range(CANDIDATES):
        midi = evidence[MIDI, c]
        if not midi > 0:  # an empty place
            continue
        centre = step_of(np.float64(midi))
        for step in range(centre - 2, centre + 3):
            distance = abs(step / 3 - midi)
            merit = evidence[SOUNDING, c] + evidence[RECENT, c] - _DISTANCE_COST * distance
            if distance < _REACH_SEMITONES and (nearest[step] < 0 or merit > timeline.merit[step]):
                nearest[step] = c
                timeline.merit[step] = merit


@subkernel
def candidate_at(timeline: Timeline, t: int, midi: float) -> int:
    """The candidate that stands for a pitch in frame t, or -1."""
    return any_int(timeline.nearest[t & (KEPT - 1), step_of(midi)])


@subkernel
def value_at(timeline: Timeline, t: int, midi: float, field: int) -> float:
    """One field of the evidence for a pitch in frame t, or 0 if it has no candidate there."""
    c = candidate_at(timeline, t, midi)
    return timeline.evidence[t & (KEPT - 1), field, c] if c >= 0 else 0.0


@subkernel
def follow(
    timeline: Timeline, t: int, midi: float, direction: int, track: Ints, path: Floats
) -> None:
    """Follow a pitch from frame t, forwards if `direction` is 1 and backwards if it is -1.

    `track[k]` gets its candidate k frames away, and `path[k]` the pitch at which it was last heard.
    """
    for k in range(len(track)):
        evidence = timeline.evidence[(t + direction * k) & (KEPT - 1)]
        c = candidate_at(timeline, t + direction * k, midi)
        if c >= 0 and evidence[SOUNDING, c] > TRUSTED:
            midi = np.float64(evidence[MIDI, c])
        track[k] = c
        path[k] = midi

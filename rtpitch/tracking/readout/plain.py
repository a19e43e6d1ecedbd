"""The plain read-out: rules with no learned part, for signals that are not music."""

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.tracking.frontend.candidates import CANDIDATES, Candidates
from rtpitch.tracking.frontend.features import (
    DB_PER_UNIT,
    EXACTNESS,
    HUM_LEVEL,
    LONG,
    LONG_BETWEEN,
    MEDIUM,
    PLAN,
    mains_likeness,
)
from rtpitch.tracking.frontend.spectra import BINS
from rtpitch.tracking.grid import BIN_HZ
from rtpitch.tracking.readout.network import CORRECTION, RECENT, SOUNDING, STARTING

_TIE_BREAK = 0.02  # of two candidates for one pitch, the one that lies on its partials wins
_FOLLOWING = 0.35  # more names a note sooner, and lets noise through


@subkernel
def _ramp(x: float, low: float, high: float) -> float:
    return min(max((x - low) / (high - low), 0.0), 1.0)


@subkernel
def score_by_rules(
    candidates: Candidates, features: Floats, top: float, outputs: Floats, scratch: Floats
) -> None:
    """Score each candidate by its share of the plan, from clear partials that are its own."""
    before = scratch
    score = candidates.score[1]
    for c in range(CANDIDATES):
        before[c] = outputs[SOUNDING, c]
    for c in range(candidates.n[0]):
        row = features[c]
        position = candidates.position[c]
        valleys = 0.0
        within = min(int(BINS / position + 0.49), 3)  # at 1/2, 3/2 and 5/2
        for k in range(within):
            valleys += row[LONG_BETWEEN + k] / within
        mass = own = odd = 1e-9
        contrast_db = -99.0
        for k in range(10):
            sent = row[PLAN + k] ** 2 * _ramp(row[EXACTNESS + k], 0.2, 0.5)
            taken = 0.0
            for stronger in range(c):
                order = (k + 1) * position / candidates.position[stronger]
                if abs(order - np.rint(order)) < 0.015 * order:
                    taken = max(taken, _ramp(outputs[SOUNDING, stronger], 0.1, 0.4))
            mass += row[PLAN + k] ** 2
            own += sent * (1 - 0.8 * taken)
            odd += sent * (k % 2 == 0)
            if k < 4:
                contrast_db = max(
                    contrast_db, (min(row[LONG + k], row[MEDIUM + k]) - valleys) * DB_PER_UNIT
                )
        share = score[candidates.column[c]] / score[candidates.column[0]]
        belief = _ramp(share, 0.05, 0.4) * _ramp(own / mass, 0.25, 0.6)
        belief *= _ramp(contrast_db, 12.0, 24.0) * _ramp(odd / mass, 0.05, 0.25)
        belief *= 1 - _TIE_BREAK * (1 - max(row[EXACTNESS], row[EXACTNESS + 1]))
        if top < HUM_LEVEL:
            belief *= 1 - mains_likeness(position * BIN_HZ)
        past = before[candidates.link[c]] if candidates.link[c] >= 0 else 0.0
        outputs[SOUNDING, c] = past + _FOLLOWING * (belief - past)
        outputs[STARTING, c] = outputs[RECENT, c] = outputs[CORRECTION, c] = 0

"""Finds the partials that agree on one string, so that no other sound can sway the reading.

Mains hum, a resonance of the instrument's body or another string may own the band of any one
partial. So every two partials propose a string, and all of them vote on each proposal. This is
M. Fischler and R. Bolles, "Random sample consensus", Comm. ACM 24 (1981), with every sample tried.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.tuner.measure.inharmonicity import greatest_inharmonicity, straighten
from rtpitch.tuner.measure.samples import CENTS, Array

_STRAY_CENTS = 1.3  # how far a real string's high partial lies from the law
_COUPLED_HZ = 250.0  # the body pulls a partial by a fraction of a hertz, which counts most below
_CLOSE = 2.0**2  # squared standard deviations, within which a partial agrees fully,
_AGREEING = 3.0**2  # and within which it agrees at all
_LEVEL_POWER = 0.1  # a partial 30 dB under the loudest has half a vote
_ROUGH_CENTS = 6.0  # and so has one that is read this roughly
_MAINS_VOTE = 0.15  # for a partial that lies on a harmonic of the mains
_MAINS_HZ = np.array([[50.0], [60.0]])
_MAINS_DRIFT = 0.002  # a grid keeps its frequency within this share
_MAINS_HARMONICS = 12  # higher ones are faint, and so close together that any partial is near one
_STIFF = 2e-4  # a proposal with more inharmonicity than this, or than was expected,
_STIFF_COST = 0.2  # pays this much of a vote for each factor of e
_RIVAL_CENTS = 4.0  # a proposal this far from the winner is another pitch,
_RIVAL_SHARE = 0.8  # and leaves the reading in doubt if it has this share of the winner's votes
_LEAST_VOTES = 0.5  # the winner must have this share of all the votes,
_PURE = 0.75  # unless it has the first partial, and that has this share of the power
_ALONE = 0.92  # a first partial with this share may be the note, and the series something else


class Consensus(NamedTuple):
    """Which partials agree on one string, and whether that result is in doubt."""

    agreeing: NDArray[np.bool_]  # for each partial
    doubts: Array  # a variance to add to each, so that one on the verge of agreeing counts little
    disputed: bool  # whether another pitch is nearly as likely


def looseness(hz: Array) -> Array:
    """How far each partial may stray from the stiff-string law, as a relative variance.

    A high partial has 1.
    """
    return 1 + (_COUPLED_HZ / hz) ** 2


def on_mains(hz: Array) -> NDArray[np.bool_]:
    """For each frequency, whether it is a harmonic of 50 or 60 Hz."""
    orders = np.minimum(np.rint(hz / _MAINS_HZ), _MAINS_HARMONICS)
    return np.asarray((np.abs(hz - orders * _MAINS_HZ) < _MAINS_DRIFT * hz).any(axis=0))


@cache
def _pairs(count: int) -> tuple[NDArray[np.intp], ...]:
    """Every two partials, and each with itself."""
    return np.triu_indices(count)


def find_consensus(
    orders: Array,
    hz: Array,
    cents: Array,
    variances: Array,
    power: Array,
    expected_inharmonicity: float,
) -> Consensus:
    """Find which of the clear partials agree on one string.

    `cents` has each one's frequency divided by its order.
    """
    # 1. Each two partials propose the line through them, and each alone the expected slope.
    x, y = straighten(orders, cents)
    low, high = _pairs(len(orders))
    slopes = (y[high] - y[low]) / np.maximum(x[high] - x[low], 1)
    slopes[low == high] = CENTS / 2 * expected_inharmonicity
    steepest = CENTS / 2 * greatest_inharmonicity(hz[0] / orders[0])
    slopes = np.minimum(np.maximum(slopes, 0), steepest)
    firsts = y[low] - slopes * x[low]

    # 2. Each partial votes for the lines that pass near it.
    votes = (power / power.max()) ** _LEVEL_POWER / (1 + variances / _ROUGH_CENTS**2)
    votes[on_mains(hz)] *= _MAINS_VOTE
    tolerances = variances + _STRAY_CENTS**2 * looseness(hz)
    misses = (y - firsts[:, None] - slopes[:, None] * x) ** 2 / tolerances
    usual_slope = CENTS / 2 * max(_STIFF, 2 * expected_inharmonicity)
    scores = np.exp(-0.5 * misses) @ votes
    scores -= _STIFF_COST * votes.max() * np.log(np.maximum(slopes / usual_slope, 1))
    best = scores.argmax()
    agreeing = misses[best] < _AGREEING

    # 3. The winner must be clear. The overtones of a bar or a tine are no series, and may dissent.
    others = (firsts - firsts[best]) ** 2 > _RIVAL_CENTS**2 + _AGREEING * variances.min()
    others &= ((misses < 1) & ~agreeing).any(axis=1)
    rivalled = scores[others].max(initial=0) > _RIVAL_SHARE * scores[best]
    outvoted = votes @ agreeing < _LEAST_VOTES * votes.sum()
    first_share = power[0] / power.sum() if orders[0] == 1 else 0
    if agreeing[0]:
        disputed = first_share < _PURE and (rivalled or outvoted)
    else:
        disputed = first_share > _ALONE or rivalled or outvoted
    doubts = tolerances * np.maximum(misses[best] - _CLOSE, 0) ** 2
    return Consensus(agreeing, doubts, bool(disputed))

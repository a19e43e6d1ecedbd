"""The partials of a stiff string, and the fit of that law to measured partials.

Partial k lies at k f₀ √(1 + Bk²), where B is the inharmonicity coefficient. See H. Fletcher,
"Normal vibration frequencies of a stiff piano string", J. Acoust. Soc. Am. 36 (1964).
The square of f_k / k is a straight line in k², so the fit is a linear regression.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.tuner.measure.samples import CENTS, Array

LEAST_VARIANCE = 1e-6  # square cents; it keeps a noiseless partial's weight finite
_ROUNDS = 3  # of reweighting
_OUTLIER_VARIANCES = 3.0  # a partial whose squared miss is this many variances has half weight
_START_STRAY = 1.0  # square cents
# The most that B can be, by the pitch in Hz: a little above a spinet's.
_LIMIT_HZ = (30, 100, 250, 4000)
_LIMITS = (3e-3, 1.5e-3, 1.5e-3, 5e-2)


def partials_hz(first_hz: Array | float, inharmonicity: Array | float, orders: Array) -> Array:
    """The frequencies of these orders, for a string whose first partial is at `first_hz`."""
    return first_hz * orders * np.sqrt((1 + inharmonicity * orders**2) / (1 + inharmonicity))


def greatest_inharmonicity(first_hz: Array | float) -> Array:
    """The largest B that a real string of this pitch can have."""
    return np.asarray(np.interp(first_hz, _LIMIT_HZ, _LIMITS))


def straighten(orders: Array, cents: Array) -> tuple[Array, Array]:
    """Coordinates in which a string's partials lie on a line, whose value at 0 is the first's."""
    return orders**2 - 1, np.expm1(2 * cents / CENTS) * CENTS / 2


class StringFit(NamedTuple):
    """The stiff string that best fits some partials."""

    cents: float  # the first partial's
    variance: float  # of that, from the noise and from the partials' straying together
    noise_variance: float  # the part of it that a longer or cleaner sound would remove
    inharmonicity: float
    inharmonicity_error: float  # a standard deviation; infinite if the partials are too few


def fit_string(
    orders: Array, cents: Array, variances: Array, looseness: Array | float = 1.0
) -> StringFit:
    """Fit the stiff-string law to partials, given in `cents` as each frequency over its order.

    Real partials stray from the law by more than their `variances`. How far is estimated from
    the misses, in proportion to each partial's `looseness`. One that strays far more than the
    rest loses its weight.
    """
    variances = variances + LEAST_VARIANCE
    if len(orders) < 3:
        weights = 1 / variances
        noise = float(1 / weights.sum())
        unknown_stretch = float(orders.min() ** 2 - 1)
        return StringFit(float(weights @ cents * noise), noise + unknown_stretch, noise, 0, np.inf)

    x, y = straighten(orders, cents)
    weights = 1 / (variances + _START_STRAY * looseness)
    for remaining in reversed(range(_ROUNDS)):
        total = weights.sum()
        middle = weights @ x / total
        centred = x - middle
        spread = weights @ centred**2
        slope = max(weights @ (centred * y) / spread, 0)  # no string's partials are flat
        first = weights @ y / total - slope * middle
        if remaining:
            misses = (y - first - slope * x) ** 2
            excess = (misses * len(x) / (len(x) - 2) - variances) / looseness
            shares = weights * looseness
            stray = max(shares @ excess / shares.sum(), 0)
            expected = variances + stray * looseness
            weights = 1 / (expected + misses / _OUTLIER_VARIANCES)

    influence = weights * (1 / total - centred * middle / spread)  # of each partial on the first
    ideal = CENTS / 2 + first - slope  # the line at k = 0, which stands for f₀²
    return StringFit(
        float(CENTS / 2 * np.log1p(2 * first / CENTS)),
        float(influence**2 @ expected),
        float(influence**2 @ variances),
        float(slope / ideal),
        float(spread**-0.5 / ideal),
    )

"""A stiff string's partials: f_k = k f₀ √(1 + Bk²), where B is its stiffness."""

from typing import NamedTuple

import numpy as np

from rtpitch.tuner.measure.samples import CENTS, Array

_LEAST_VARIANCE = 1e-4  # square cents


def partials_hz(first_hz: Array | float, stiffness: Array | float, orders: Array) -> Array:
    return first_hz * orders * np.sqrt((1 + stiffness * orders**2) / (1 + stiffness))


class StringFit(NamedTuple):
    cents: float  # the first partial's
    variance: float
    stiffness: float
    stiffness_error: float  # a standard deviation; infinite if the partials are too few


def fit_string(orders: Array, cents: Array, variances: Array) -> StringFit:
    """Fit the law to partials whose frequencies, each over its order, are given in `cents`.

    The square of f_k / k is a straight line in k².
    """
    weights = 1 / (variances + _LEAST_VARIANCE)
    if len(orders) < 3:
        mean = float(weights @ cents / weights.sum())
        return StringFit(mean, float(1 / weights.sum() + orders.min() ** 2), 0, np.inf)
    x = orders**2 - 1
    y = np.expm1(2 * cents / CENTS) * CENTS / 2
    stray = 0.0
    for _ in range(3):  # real partials stray from the law, which evens out their weights
        weights = 1 / (variances + stray + _LEAST_VARIANCE)
        total = weights.sum()
        middle = weights @ x / total
        centred = x - middle
        spread = weights @ centred**2
        slope = weights @ (centred * y) / spread
        first = weights @ y / total - slope * middle
        misses = np.sort((y - first - slope * x) ** 2 - variances)
        median = (misses[len(x) // 2] + misses[(len(x) - 1) // 2]) / 2
        stray = max(median * 3 * len(x) / (len(x) - 2), 0)
    ideal = CENTS / 2 + first - slope  # the line at k = 0, which stands for f₀²
    return StringFit(
        float(CENTS / 2 * np.log1p(2 * first / CENTS)),
        float(1 / total + middle**2 / spread),
        float(slope / ideal),
        float(spread**-0.5 / ideal),
    )

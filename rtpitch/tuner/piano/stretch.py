"""Derives a stretched tuning for a whole piano from the inharmonicity of some of its strings.

A stiff string's partials are sharp, so an octave beats least when it is a little wide. The curve of
inharmonicity over the keys follows F. Rigaud, B. David and L. Daudet, "A parametric model and
estimation techniques for the inharmonicity and tuning of the piano", J. Acoust. Soc. Am. 133
(2013).
"""

from collections.abc import Mapping

import numpy as np

from rtpitch.tuner.measure.samples import CENTS, Array
from rtpitch.units import to_hz

KEYS = range(21, 109)  # A0 to C8, as MIDI numbers
_A4 = 69
_KEYS = np.array(KEYS)
_EQUAL_HZ = to_hz(_KEYS)

# B is the sum of two exponentials in the key: the wound strings' rises towards A0, and
# the plain strings' towards C8. These are their logarithms at A0 and at A4, each with its slope
# for a semitone, on a piano of middling size; and how far other pianos lie from that.
_TYPICAL = np.array([np.log(3.5e-4), -0.07, np.log(7e-4), 0.088])
_SPREAD = np.array([0.8, 0.025, 0.35, 0.012])
_SCATTER = 0.1  # of a string's log inharmonicity about its piano's curve
# A piano also has bends of its own, as where the wound strings end.
_LOCAL_SEMITONES = 5.0  # how far one reaches
_OWN_SHARE = 0.2  # a string's own variance over a bend's: less follows each string more closely
_MAX_LOCAL = 0.4  # of log inharmonicity

# The intervals that are made to beat least: the lower note's partial, the upper note's that it
# meets, and the semitones between the notes.
_INTERVALS = (
    *((2 * order, order, 12) for order in range(1, 7)),  # octaves
    *((3 * order, order, 19) for order in (1, 2)),  # twelfths
    *((4 * order, order, 24) for order in (1, 2)),  # double octaves
)
# A soundboard hardly radiates a partial below the first of these, so the bass is tuned by its
# high partials. Above the second, the upper note is heard mostly by its first partial.
_QUIET_BELOW_HZ = 350.0
_QUIET_ABOVE_HZ = 900.0
_SOUR_CENTS = 50.0  # a partial sharper than this is given up on, as in a spinet's bass
_SMOOTHNESS = 30.0  # the price of a bend in the curve


def _log_inharmonicity(shape: Array, keys: Array) -> Array:
    bass = shape[0] + shape[1] * (keys - KEYS[0])
    treble = shape[2] + shape[3] * (keys - _A4)
    return np.logaddexp(bass, treble)


def typical_inharmonicity(key: int) -> float:
    return float(np.exp(_log_inharmonicity(_TYPICAL, np.array(key))))


def fit_inharmonicity(measured: Mapping[int, float]) -> Array:
    """A smooth inharmonicity for every key. Where little is measured, it is a typical piano's."""
    from scipy.optimize import least_squares

    keys = np.array(list(measured), float)
    logs = np.log(list(measured.values()))

    def residuals(deviations: Array) -> Array:
        misses = (_log_inharmonicity(_TYPICAL + _SPREAD * deviations, keys) - logs) / _SCATTER
        # Far misses count by their root, so that one odd string does not bend the curve.
        return np.concatenate((misses / (1 + misses**2 / 4) ** 0.25, deviations))

    deviations = least_squares(residuals, np.zeros(len(_TYPICAL)), method="lm").x
    shape = _TYPICAL + _SPREAD * deviations
    misses = np.clip(logs - _log_inharmonicity(shape, keys), -_MAX_LOCAL, _MAX_LOCAL)
    return np.exp(_log_inharmonicity(shape, _KEYS) + _smoothed(keys, misses))


def _smoothed(keys: Array, misses: Array) -> Array:
    """Smooth the measured keys' residuals over all keys, as the mean of a Gaussian process.

    This keeps the part of the residuals that neighbouring keys share.
    """

    def covariance(others: Array) -> Array:
        return np.exp(-np.abs(others[:, None] - keys) / _LOCAL_SEMITONES)

    weights = np.linalg.solve(covariance(keys) + _OWN_SHARE * np.eye(len(keys)), misses)
    return covariance(_KEYS) @ weights


def stretch_cents(inharmonicity: Array) -> Array:
    """For every key, the cents above its unstretched pitch. A4 stays where it is."""

    def sharpness(order: int) -> Array:
        return CENTS / 2 * np.log((1 + inharmonicity * order**2) / (1 + inharmonicity))

    unit = np.eye(len(KEYS))
    bends = np.diff(unit, 2, axis=0)
    normal = _SMOOTHNESS * bends.T @ bends
    wanted = np.zeros(len(KEYS))
    for low_order, high_order, semitones in _INTERVALS:
        widths = unit[semitones:] - unit[:-semitones]
        beatless = sharpness(low_order)[:-semitones] - sharpness(high_order)[semitones:]
        meeting_hz = low_order * _EQUAL_HZ[:-semitones]
        loudness = 1 / (1 + (_QUIET_BELOW_HZ / meeting_hz) ** 4)
        loudness /= (1 + (meeting_hz / _QUIET_ABOVE_HZ) ** 2) ** (high_order - 1)
        loudness /= 1 + (sharpness(low_order)[:-semitones] / _SOUR_CENTS) ** 4
        weighted = widths.T * loudness
        normal += weighted @ widths
        wanted += weighted @ beatless
    free = _KEYS != _A4
    cents = np.zeros(len(KEYS))
    cents[free] = np.linalg.solve(normal[free][:, free], wanted[free])
    return cents

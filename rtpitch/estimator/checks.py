"""Checks of `estimate`'s arguments. Each error names the argument, and what it may be."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.estimator.converging.fourier import Complex, Reals
from rtpitch.estimator.settings import MAX_SAMPLES

_MIN_SAMPLES = 4
_MIN_WEIGHT = 1e-12
_MAX_WEIGHT = 1e9  # the kernels work in single precision


def check_frame(y: ArrayLike) -> Reals | Complex:
    """Check a frame of samples, and return it in double precision."""
    frame = np.asarray(y)
    if frame.dtype.kind not in "iufc":
        raise TypeError(f"y must hold real or complex numbers, not {frame.dtype}")
    if frame.ndim != 1 or not _MIN_SAMPLES <= frame.size <= MAX_SAMPLES:
        raise ValueError(
            f"y must be one frame of one channel, with {_MIN_SAMPLES} to {MAX_SAMPLES} "
            f"samples, not of shape {frame.shape}"
        )
    if (bad := np.flatnonzero(~np.isfinite(frame))).size:
        raise ValueError(f"y must be finite, but sample {bad[0]} is {frame[bad[0]]}")
    return frame.astype(complex if frame.dtype.kind == "c" else float)


def check_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_count(name: str, value: int | None) -> None:
    if value is not None and (not isinstance(value, Integral) or value < 1):
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")


def check_weight(
    name: str, value: float | None, default: float | None = None, *, zero: bool = False
) -> float:
    """Check a positive number, and return it; or `default` for None. `zero` allows 0 too."""
    value = default if value is None else value
    least = 0 if zero else _MIN_WEIGHT
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not least <= float(value) <= _MAX_WEIGHT:
        sign = "zero or positive" if zero else "positive"
        raise ValueError(f"{name} must be {sign}, from {least:g} to {_MAX_WEIGHT:g}, not {value}")
    return float(value)

"""The grids of frequencies and pitches, in Hz, and the ground cost between them."""

from functools import lru_cache
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.estimator.converging.fourier import Dictionary, Reals
from rtpitch.estimator.settings import (
    LOWEST_HZ,
    MAX_FREQUENCIES,
    MAX_GRID_PITCHES,
    TOP_FREQUENCY_HZ,
    TOP_PITCH_HZ,
)

_MIN_STEP = 1e-7  # of the sample rate; any closer, and the Gram matrix is rounding error


def _checked(name: str, values: ArrayLike, most: int, sample_rate: float) -> Reals:
    grid = np.asarray(values)
    if grid.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers of Hz, not {grid.dtype}")
    if grid.ndim != 1 or not 1 <= grid.size <= most:
        raise ValueError(f"{name} must list 1 to {most} points in Hz, not be of shape {grid.shape}")
    grid = grid.astype(float)
    if not (np.isfinite(grid).all() and (np.diff(grid) > _MIN_STEP * sample_rate).all()):
        raise ValueError(f"{name} must be finite, and rise from point to point")
    if grid[0] < 0 or grid[-1] > sample_rate / 2:
        raise ValueError(
            f"{name} runs from {grid[0]:g} to {grid[-1]:g} Hz, "
            f"and must lie between 0 and the Nyquist frequency, {sample_rate / 2:g} Hz"
        )
    grid.flags.writeable = False
    return grid


def frequencies(given: int | ArrayLike, sample_rate: float) -> Reals:
    """The checked grid of frequencies in Hz. A number of points stands for an even grid."""
    if isinstance(given, Integral):
        if not 1 <= (points := int(given)) <= MAX_FREQUENCIES:
            raise ValueError(f"frequency_grid must have 1 to {MAX_FREQUENCIES} points, not {given}")
        if sample_rate <= 4 * LOWEST_HZ:
            raise ValueError(
                f"the presets' grids start at {LOWEST_HZ:g} Hz, so a sample_rate of "
                f"{sample_rate:g} needs a frequency_grid and a pitch_grid of its own"
            )
        given = np.linspace(LOWEST_HZ, min(TOP_FREQUENCY_HZ, sample_rate / 2), points)
    return _checked("frequency_grid", given, MAX_FREQUENCIES, sample_rate)


def every_20_cents(lowest_hz: float, highest_hz: float) -> Reals:
    return np.geomspace(
        lowest_hz, highest_hz, 1 + int(np.ceil(60 * np.log2(highest_hz / lowest_hz)))
    )


def pitches(given: ArrayLike | None, preset: str, sample_rate: float) -> Reals:
    if given is None:
        grid = every_20_cents(LOWEST_HZ, TOP_PITCH_HZ)
        grid = np.linspace(LOWEST_HZ, 500, 226) if preset == "simulation" else grid
        given = grid[: max(np.count_nonzero(grid <= sample_rate / 2), 1)]
    grid = _checked("pitch_grid", given, MAX_GRID_PITCHES, sample_rate)
    if grid[0] == 0:
        raise ValueError("pitch_grid must lie above 0 Hz")
    return grid


def nearest_orders(hz: Reals, pitch_hz: Reals, harmonics: int | None) -> Reals:
    """For each frequency and pitch, the number of the nearest harmonic."""
    return np.clip(np.round(hz[:, None] / pitch_hz), 1, harmonics)


def ground_cost(radians: Reals, pitch_radians: Reals, harmonics: int | None, cost: str) -> Reals:
    """The paper's ground cost, min_k (ω − kω₀)². The normalised cost divides it by ω₀²."""
    off = radians[:, None] - nearest_orders(radians, pitch_radians, harmonics) * pitch_radians
    return (off / pitch_radians if cost == "normalised" else off) ** 2


@lru_cache(maxsize=3)
def tables(
    radians: bytes, pitch_radians: bytes, length: int, lags: bool, harmonics: int | None, cost: str
) -> tuple[Dictionary, Reals]:
    """The Fourier dictionary and the ground cost, which all frames of one length share.

    The grids are given as bytes, so that they can be hashed.
    """
    omega = np.frombuffer(radians)
    pitch_omega = np.frombuffer(pitch_radians)
    return Dictionary(omega, length, lags=lags), ground_cost(omega, pitch_omega, harmonics, cost)

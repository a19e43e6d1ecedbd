"""Finds the peaks of one long spectrum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import RATE
from rtpitch.tuner.measure.samples import Array, middle

_ABOVE_FLOOR = 5.0
_BELOW_TOP = 10 ** (-62 / 20)
_FLOOR_BAND_HZ = 47.0  # the noise floor is taken over bands this wide, or wider in a short sound
_FLOOR_BAND_BLURS = 24
_FLOOR_QUANTILE = 0.35
_FLOOR_REACH = 2  # bands
_MAX_PEAKS = 500


class SpectralPeaks(NamedTuple):
    """A spectrum's peaks, from low to high."""

    hz: Array
    size: Array  # amplitudes
    prominence: Array  # a peak's size over the largest near it
    clarity: Array  # and over the noise floor
    blur_hz: float  # peaks nearer than this merge

    def nearest(self, hz: Array) -> NDArray[np.intp]:
        """The index of the peak that is nearest to each frequency."""
        return np.searchsorted((self.hz[1:] + self.hz[:-1]) / 2, hz)


def _noise_floor(spectrum: Array, band: int) -> Array:
    bands = spectrum[: len(spectrum) // band * band].reshape(-1, band)
    rank = int(_FLOOR_QUANTILE * band)
    levels = np.partition(bands, rank, axis=1)[:, rank]
    # Strings out of unison can fill a band or two, which then take their neighbours' level.
    around = np.arange(len(levels))[:, None] + np.arange(-_FLOOR_REACH, _FLOOR_REACH + 1)
    levels = np.minimum(levels, middle(levels.take(around, mode="clip")))
    return np.interp(np.arange(len(spectrum)), band * (np.arange(len(bands)) + 0.5), levels)


def find_peaks(samples: Floats, top_hz: int) -> SpectralPeaks:
    """The peaks below `top_hz` that stand clear of the noise and of each other's skirts."""
    size = 2 << len(samples).bit_length()
    blur_hz = RATE / len(samples)
    tapered = samples * np.hanning(len(samples)) * (4 / len(samples))
    spectrum = np.abs(np.fft.rfft(tapered, size)[: size * top_hz // RATE]) + 1e-15
    band_hz = max(_FLOOR_BAND_HZ, _FLOOR_BAND_BLURS * blur_hz)
    floor = _noise_floor(spectrum, round(band_hz * size / RATE))

    inner = spectrum[1:-1]
    high = inner > np.maximum(_ABOVE_FLOOR * floor[1:-1], _BELOW_TOP * spectrum.max())
    bins = 1 + np.flatnonzero(high & (inner > spectrum[:-2]) & (inner >= spectrum[2:]))
    bins = np.sort(bins[np.argsort(-spectrum[bins])[:_MAX_PEAKS]])
    sizes = spectrum[bins]
    below, top, above = (np.log(spectrum[bins + i]) for i in (-1, 0, 1))
    hz = (bins + 0.5 * (above - below) / (2 * top - below - above)) * RATE / size

    # A string's peak has skirts and side lobes, which are no peaks of their own.
    apart = np.abs(hz[:, None] - hz)
    own = (sizes[:, None] >= sizes * 0.8 / (1 + (apart / blur_hz) ** 2)).all(axis=1)
    largest_near = (sizes * (apart[own] < 0.04 * hz[own, None] + 10)).max(axis=1, initial=0)
    clarity = sizes / floor[bins]
    return SpectralPeaks(hz[own], sizes[own], sizes[own] / largest_near, clarity[own], blur_hz)

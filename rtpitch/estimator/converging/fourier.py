"""The paper's dictionary A, never formed whole, and the data that it is fitted to."""

from math import isqrt

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complex = NDArray[np.complex128]
Indices = NDArray[np.intp]


def analytic(samples: Reals) -> Complex:
    """The signal with no negative frequencies whose real part is `samples`."""
    transform = np.fft.rfft(samples)
    transform[1 : (len(samples) + 1) // 2] *= 2
    return np.asarray(np.fft.ifft(transform, len(samples)), complex)


def covariance(signal: Complex, lags: int) -> Complex:
    """The autocovariance from lag 0. Dividing each lag by N keeps its spectrum non-negative."""
    sums = np.fft.ifft(np.abs(np.fft.fft(signal, 2 * len(signal))) ** 2)
    return np.asarray(sums[:lags] / len(signal), complex)


class Dictionary:
    """The dictionary of sinusoids A_tf = exp(i ω_f t), for `length` values of t.

    For samples, t is centred on the frame, which makes AᴴA real. For lags it counts from 0, and
    the coefficients are real. Writing t = iK + j splits A into two tables of √length rows.
    """

    def __init__(self, radians: Reals, length: int, *, lags: bool) -> None:
        self.radians = radians
        self.length = length
        self.lags = lags
        side = isqrt(length - 1) + 1
        first = 0 if lags else (1 - length) / 2
        self._fine = np.exp(1j * np.outer(np.arange(side), radians))
        self._coarse = np.exp(1j * np.outer(first + side * np.arange(side), radians))

    def thinned(self, every: int) -> "Dictionary":
        return Dictionary(self.radians[::every], self.length, lags=self.lags)

    def from_first_sample(self, spectrum: Complex) -> Complex | Reals:
        """Convert a spectrum to the paper's convention, in which t counts from the first sample."""
        return spectrum.real if self.lags else spectrum * self._coarse[0]

    def synthesise(self, spectrum: Complex) -> Complex:
        """The signal Aμ that a spectrum stands for."""
        used = np.flatnonzero(spectrum)
        square = (self._coarse[:, used] * spectrum[used]) @ self._fine[:, used].T
        return square.ravel()[: self.length]

    def correlate(self, data: Complex) -> Complex:
        """The data's correlation Aᴴy / N with each frequency."""
        square = np.zeros((len(self._fine),) * 2, complex)
        square.flat[: self.length] = data.conj()
        sums = (square @ self._fine * self._coarse).sum(axis=0).conj() / self.length
        return np.asarray(sums.real if self.lags else sums, complex)

    def gram(self, rows: Indices) -> Reals:
        """Re AᴴA / N among some frequencies: a Dirichlet kernel."""

        def cosines(times: float, phase: float) -> Reals:
            """cos(times (ω_f − ω_g) / 2 + phase), with no cosine taken for each pair."""
            angle = times * self.radians[rows, None] / 2 - [0, np.pi / 2]
            return np.cos(angle + phase) @ np.cos(angle).T

        gram = cosines(self.length, np.pi / 2)
        below = cosines(1, np.pi / 2)
        np.fill_diagonal(gram, self.length)
        np.fill_diagonal(below, 1)
        gram /= self.length * below
        return gram * cosines(self.length - 1, 0) if self.lags else gram

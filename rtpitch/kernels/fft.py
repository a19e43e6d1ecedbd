"""A complex FFT that kernels can call, for powers of two from 256.

Numba has none. The benchmark `stand_ins` compares it with leaving the kernel for scipy's.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.kernels.simd import LANES, aligned, evens, load, odds, splat, store, zeros

_COLUMN_BITS = 4
_COLUMNS = 2**_COLUMN_BITS


class Fft(NamedTuple):
    """An FFT's tables and buffers. The input goes in buffers[0], as a real and an imaginary row."""

    buffers: Floats
    roots: Floats
    twiddles: Floats


def make_fft(size: int) -> Fft:
    def turns(steps: np.ndarray) -> Floats:
        return aligned([np.cos(2 * np.pi * steps / size), -np.sin(2 * np.pi * steps / size)])

    crossed = np.outer(np.arange(size // _COLUMNS), np.arange(_COLUMNS)).ravel()
    return Fft(zeros(2, 2, size), turns(np.arange(size // 2)), turns(crossed))


@subkernel
def _down_columns(fft: Fft, source: int, width: int) -> int:
    """FFT each column of a buffer seen as rows of `width`, and return the result buffer's index."""
    size = fft.buffers.shape[2]
    roots = fft.roots
    half = size // 2
    while width < size:  # Stockham's radix-2 stages
        x, y = fft.buffers[source], fft.buffers[1 - source]
        for row in range(0, half, width):
            cos, sin = splat(roots[0, np.uintp(row)]), splat(roots[1, np.uintp(row)])
            for i in range(row, row + width, LANES):
                a_real, a_imag = load(x, i), load(x, size + i)
                b_real, b_imag = load(x, half + i), load(x, size + half + i)
                real, imag = a_real - b_real, a_imag - b_imag
                store(y, row + i, a_real + b_real)
                store(y, size + row + i, a_imag + b_imag)
                store(y, row + width + i, real * cos - imag * sin)
                store(y, size + row + width + i, real * sin + imag * cos)
        source = 1 - source
        width = 2 * width
    return source


@subkernel
def transform(fft: Fft) -> int:
    """Transform buffers[0] by the four-step method, and return which buffer holds the result."""
    size = fft.buffers.shape[2]
    rows = size // _COLUMNS
    source = _down_columns(fft, any_int(0), any_int(_COLUMNS))
    x = fft.buffers[source]
    for i in range(0, size, LANES):
        real, imag = load(x, i), load(x, size + i)
        cos, sin = load(fft.twiddles, i), load(fft.twiddles, size + i)
        store(x, i, real * cos - imag * sin)
        store(x, size + i, real * sin + imag * cos)
    for _ in range(_COLUMN_BITS):  # each pass rotates an index's bits, and together they transpose
        x, y = fft.buffers[source], fft.buffers[1 - source]
        for part in range(2):
            for i in range(0, size // 2, LANES):
                first, second = load(x[part], 2 * i), load(x[part], 2 * i + LANES)
                store(y[part], i, evens(first, second))
                store(y[part], size // 2 + i, odds(first, second))
        source = 1 - source
    return _down_columns(fft, source, rows)

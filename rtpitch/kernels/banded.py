"""A real banded matrix, and its product with a complex vector."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import LANES, aligned, load, padded, splat, store, zeros


class Banded(NamedTuple):
    """A banded matrix. Each group of `LANES` rows keeps `width` columns from `first` on.

    The width is even, and each column of a group is one vector of `values`.
    """

    first: Ints
    width: Ints
    values: Floats


def make_banded(matrix: NDArray[np.floating]) -> Banded:
    """Pack `matrix`, leaving out the zeros either side of the band."""
    columns = aligned(np.pad(matrix, ((0, 0), (0, matrix.shape[1] % 2))).T)
    first = []
    width = []
    values = []
    for group in np.split(columns, columns.shape[1] // LANES, axis=1):
        pairs = np.flatnonzero(group.reshape(-1, 2 * LANES).any(axis=1))
        low, high = (2 * pairs[0], 2 * pairs[-1] + 2) if len(pairs) else (0, 0)
        first.append(low)
        width.append(high - low)
        values.append(group[low:high].ravel())
    return Banded(
        np.array(first, np.int32), np.array(width, np.int32), aligned(np.concatenate(values))
    )


def make_dense(matrix: NDArray[np.floating]) -> Banded:
    """Pack a symmetric matrix as a `Banded` that keeps every column."""
    groups = padded(len(matrix)) // LANES
    width = len(matrix) + len(matrix) % 2
    columns = aligned(matrix)
    values = zeros(groups, width, LANES)
    values[:, : len(matrix)] = columns.reshape(-1, groups, LANES).swapaxes(0, 1)
    return Banded(np.zeros(groups, np.int32), np.full(groups, width, np.int32), values.ravel())


@subkernel
def multiply(matrix: Banded, vector: Floats, out: Floats) -> None:
    """Compute out = matrix @ vector, where `vector` and `out` have a real and an imaginary row.

    Zeros of `vector` are not skipped: across a narrow band, finding them costs more than it saves.
    """
    at = 0
    for group in range(matrix.first.size):
        real, imag = vector[0, matrix.first[group] :], vector[1, matrix.first[group] :]
        real_even = real_odd = imag_even = imag_odd = splat(0)
        for j in range(0, matrix.width[group], 2):
            even, odd = load(matrix.values, at), load(matrix.values, at + LANES)
            real_even += even * real[np.uintp(j)]
            imag_even += even * imag[np.uintp(j)]
            real_odd += odd * real[np.uintp(j + 1)]
            imag_odd += odd * imag[np.uintp(j + 1)]
            at += 2 * LANES
        store(out[0], group * LANES, real_even + real_odd)
        store(out[1], group * LANES, imag_even + imag_odd)

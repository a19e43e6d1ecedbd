import gc
from typing import NamedTuple

import numpy as np

from rtpitch.kernels.compiler import bound, uncached_kernel
from rtpitch.kernels.pinned import Pinned, unpin


class Inner(NamedTuple):
    cube: np.ndarray
    records: np.ndarray


class Outer(NamedTuple):
    whole: int
    real: float
    single: np.float32
    flag: bool
    inner: Inner
    out: np.ndarray


def test_a_kernel_reads_and_writes_what_was_pinned():
    @uncached_kernel
    def read(pinned):
        outer = unpin(pinned)
        cube, records = outer.inner
        outer.out[1] = cube[1, 2, 3]
        return outer.whole, outer.real, outer.single, outer.flag, cube.shape, records[2]["b"]

    inner = Inner(
        np.arange(60, dtype=np.int8).reshape(3, 4, 5),
        np.array([(1, 2), (3, 4), (5, 6.5)], [("a", "i2"), ("b", "f8")]),
    )
    pinned = Pinned(Outer(-7, 0.1, np.float32(2.5), True, inner, np.zeros(2)))
    del inner
    gc.collect()
    assert bound(read, pinned)(pinned) == (-7, 0.1, 2.5, True, (3, 4, 5), 6.5)
    assert pinned.value.out.tolist() == [0, 33]

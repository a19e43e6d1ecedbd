import numpy as np
import pytest
from numba.core.errors import NumbaError

from rtpitch.kernels import banded, dense, fft
from rtpitch.kernels.compiler import uncached_kernel
from rtpitch.kernels.simd import LANES, aligned, exp2, load, log2, store, zeros


def test_exp2_and_log2_meet_their_stated_errors():
    @uncached_kernel
    def both(x, powers, logs):
        for i in range(0, x.size, LANES):
            store(powers, i, exp2(load(x, i)))
            store(logs, i, log2(load(powers, i)))

    x, powers, logs = aligned(np.linspace(-20, 20, 4096)), zeros(4096), zeros(4096)
    both(x, powers, logs)
    assert powers == pytest.approx(2.0 ** x.astype(float), rel=5e-6)
    assert logs == pytest.approx(np.log2(powers.astype(float)), abs=3e-6)


def test_a_kernel_cannot_allocate():
    with pytest.raises((NumbaError, RuntimeError), match=r"NRT|runtime"):
        uncached_kernel(lambda n: np.zeros(n).sum())(3)


def test_banded_product_is_the_dense_one():
    rng = np.random.default_rng(0)
    matrix = np.triu(np.tril(rng.normal(size=(37, 51)), 9), -4)
    vector = rng.normal(size=(2, 51))
    out = zeros(2, 48)
    uncached_kernel(banded.multiply)(banded.make_banded(matrix), aligned(vector), out)
    assert out[:, :37] == pytest.approx(vector @ matrix.T, abs=1e-5)


def test_fft_is_numpys():
    transform = uncached_kernel(fft.transform)
    for size in 512, 2048:
        plan, x = fft.make_fft(size), np.random.default_rng(0).normal(size=(2, size))
        plan.buffers[0] = x
        real, imag = plan.buffers[transform(plan)]
        assert real + 1j * imag == pytest.approx(np.fft.fft(x[0] + 1j * x[1]), abs=1e-4)


def test_a_dense_layer_is_the_product_in_floats():
    rng = np.random.default_rng(0)
    layer, rows = rng.normal(0, 0.3, (41, 35)), zeros(12, 192)
    rows[:7, :40] = rng.normal(0, 1, (7, 40))
    expected = np.maximum(rows[:7, :40] @ layer[:-1] + layer[-1], 0)
    uncached_kernel(dense.make_dense(192, 160))(dense.pack_layer(layer), rows, 7, 0, 64, 0.0)
    assert rows[:7, 64:99] == pytest.approx(expected, abs=0.01)

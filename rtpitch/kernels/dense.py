"""A neural network's dense layer, for several rows of inputs at once.

x86 multiplies and adds pairs of 16-bit integers twice as fast as it does floats. There, two inputs
or two weights share each 32-bit word of an array. Other processors gain nothing from that, and
keep one float in each word.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    TARGET,
    aligned,
    clip,
    lanewise,
    load,
    maximum,
    nearest_whole,
    splat,
    store,
)

GROUP = 2 * LANES  # a layer writes a whole number of these outputs
ROWS = 6  # at a time, which with a group of outputs fills AVX2's registers
_PAIRED = "+avx2" in TARGET
_UNIT = 1024  # the integer for 1, in inputs and in weights; more is finer, and leaves less range
_LARGEST = 32767 / _UNIT
_WORDS = ir.VectorType(ir.IntType(32), LANES)


def _emit_pair(builder: Any, low: Any, high: Any) -> Any:
    lower = builder.and_(builder.fptosi(low, _WORDS), ir.Constant(_WORDS, [0xFFFF] * LANES))
    upper = builder.shl(builder.fptosi(high, _WORDS), ir.Constant(_WORDS, [16] * LANES))
    return builder.bitcast(builder.or_(lower, upper), low.type)


def _emit_multiply_add(builder: Any, sums: Any, a: Any, b: Any) -> Any:
    if not _PAIRED:
        return builder.fadd(sums, builder.fmul(a, b, flags=("contract",)), flags=("contract",))
    halves = ir.VectorType(ir.IntType(16), 2 * LANES)
    wide = ir.VectorType(ir.IntType(32), 2 * LANES)
    products = builder.mul(*(builder.sext(builder.bitcast(x, halves), wide) for x in (a, b)))
    even, odd = (
        builder.shuffle_vector(
            products, products, ir.Constant(_WORDS, list(range(i, 2 * LANES, 2)))
        )
        for i in (0, 1)
    )
    total = builder.add(builder.bitcast(sums, _WORDS), builder.add(even, odd))
    return builder.bitcast(total, sums.type)


def _emit_to_floats(builder: Any, sums: Any) -> Any:
    return builder.sitofp(builder.bitcast(sums, _WORDS), sums.type) if _PAIRED else sums


_pair = lanewise(2, _emit_pair)
_multiply_add = lanewise(3, _emit_multiply_add)
_to_floats = lanewise(1, _emit_to_floats)
_SCALE = np.float32(1 / _UNIT**2 if _PAIRED else 1)


def pack_layer(layer: Floats) -> Floats:
    """Pack a layer's weights for `dense`. `layer` has a row for each input, then the biases."""
    layer = np.pad(layer, ((0, 0), (0, -layer.shape[1] % GROUP)))
    weights, bias = layer[:-1], layer[-1]
    if _PAIRED:  # input i shares a word with input i + half
        if np.abs(weights).max() > _LARGEST:
            raise ValueError(f"a weight is beyond ±{_LARGEST:.0f}, so 16 bits cannot hold it")
        half = -(-len(weights) // 2)
        whole = np.rint(_UNIT * np.pad(weights, ((0, 2 * half - len(weights)), (0, 0))))
        weights = np.dstack((whole[:half], whole[half:])).astype(np.int16).view(np.float32)[..., 0]
    rows = np.vstack((weights, bias), dtype=np.float32)
    return aligned(rows.reshape(len(rows), -1, GROUP).transpose(1, 0, 2))


def make_dense(width: int, scratch: int) -> Any:
    """Make the dense layer's kernel for rows of `width` values.

    The kernel uses each row from index `scratch` on as working space, and overwrites it.

    The width is a constant so that one register can address all six rows.
    """

    @subkernel
    def dense(
        layer: Floats, rows: Floats, count: int, source: int, target: int, least: float
    ) -> None:
        """Apply the layer to `count` rows, raising any output that is under `least` to it.

        Each row's inputs start at index `source`, and its outputs are written from `target`.
        """
        words = layer.shape[1] - 1
        if _PAIRED:
            for n in range(count):
                row = rows[n]
                for i in range(0, words, LANES):
                    low = clip(load(row, source + i), -_LARGEST, _LARGEST) * _UNIT
                    high = clip(load(row, source + words + i), -_LARGEST, _LARGEST) * _UNIT
                    store(row, scratch + i, _pair(nearest_whole(low), nearest_whole(high)))
            source = scratch
        for group in range(len(layer)):
            weights = layer[group]
            for n in range(0, count, ROWS):
                x = rows[n, source:]  # read on past its end, into the next five rows
                p0 = q0 = r0 = s0 = t0 = u0 = p1 = q1 = r1 = s1 = t1 = u1 = splat(0)
                for i in range(words):
                    w0, w1 = load(weights, i * GROUP), load(weights, i * GROUP + LANES)
                    p, q, r = x[i], x[i + width], x[i + 2 * width]
                    s, t, u = x[i + 3 * width], x[i + 4 * width], x[i + 5 * width]
                    p0, p1 = _multiply_add(p0, w0, p), _multiply_add(p1, w1, p)
                    q0, q1 = _multiply_add(q0, w0, q), _multiply_add(q1, w1, q)
                    r0, r1 = _multiply_add(r0, w0, r), _multiply_add(r1, w1, r)
                    s0, s1 = _multiply_add(s0, w0, s), _multiply_add(s1, w1, s)
                    t0, t1 = _multiply_add(t0, w0, t), _multiply_add(t1, w1, t)
                    u0, u1 = _multiply_add(u0, w0, u), _multiply_add(u1, w1, u)
                bias0, bias1 = load(weights, words * GROUP), load(weights, words * GROUP + LANES)
                at = n * width + target + group * GROUP
                for low, high in (p0, p1), (q0, q1), (r0, r1), (s0, s1), (t0, t1), (u0, u1):
                    store(rows, at, maximum(_to_floats(low) * _SCALE + bias0, least))
                    store(rows, at + LANES, maximum(_to_floats(high) * _SCALE + bias1, least))
                    at += width

    return dense

"""A vector of `LANES` float32 values for kernels, with + - * / and the functions below.

Numba's own vectoriser gives up on `exp`, on short loops and on anything that may alias. These
are plain LLVM vector instructions, so they compile for any processor. A number is accepted
wherever a vector is. `load` and `store` take a flat index into a C-contiguous float32 array and
check no bounds: size arrays with `padded`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import ArrayLike

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel

Vector = Any


def _target_features() -> str:
    """The processor's features that Numba compiles for, as in "+avx2,-avx512f"."""
    if config.CPU_FEATURES is not None:
        return config.CPU_FEATURES
    try:
        return binding.get_host_cpu_features().flatten() if config.ENABLE_AVX else ""
    except RuntimeError:  # LLVM cannot tell on this system
        return ""


TARGET = _target_features()
LANES = 16 if "+avx512f" in TARGET else 8
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


def padded(size: int) -> int:
    """Round a size up to a whole number of the widest vectors."""
    return -(-size // 16) * 16


def zeros(*shape: int) -> Floats:
    """Float32 zeros that start on a cache line: a load that straddles two costs double."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)


def aligned(values: ArrayLike) -> Floats:
    """A float32 copy that starts on a cache line, its last axis padded with zeros."""
    array = np.asarray(values)
    copy = zeros(*array.shape[:-1], padded(array.shape[-1]))
    copy[..., : array.shape[-1]] = array
    return copy


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(_INTS, lanes))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each number copied to every lane."""

    def widen(kind: Any, value: Any) -> Any:
        if kind == _vector:
            return value
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * LANES)

    return [widen(kind, value) for kind, value in zip(signature.args, values, strict=True)]


def lanewise(arity: int, emit: Callable[..., Any]) -> Any:
    """A kernel function of `arity` vectors, whose instructions `emit(builder, ...)` writes."""

    def function() -> None:
        raise TypeError("vectors exist only inside kernels")

    typers = {
        1: lambda a: _vector,
        2: lambda a, b: _vector,
        3: lambda a, b, c: _vector,
        4: lambda a, b, c, d: _vector,
    }
    type_callable(function)(lambda _: typers[arity])
    _lower(function, emit, *[types.Any] * arity)
    return function


def _lower(function: Any, emit: Callable[..., Any], *kinds: Any) -> None:
    lower_builtin(function, *kinds)(
        lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))
    )


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [a])

    return emit


def _alternate(first: int) -> Callable[..., Any]:
    lanes = ir.Constant(_INTS, list(range(first, 2 * LANES, 2)))
    return lambda builder, a, b: builder.shuffle_vector(a, b, lanes)


def _choose(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return _choose(builder, a, b, a, b)


def _each(number: int) -> Any:
    return ir.Constant(_INTS, [number] * LANES)


def _emit_scale(builder: Any, a: Any, power: Any) -> Any:
    shift = builder.shl(builder.fptosi(power, _INTS), _each(23))
    return builder.bitcast(builder.add(builder.bitcast(a, _INTS), shift), _FLOATS)


def _emit_exponent(builder: Any, a: Any) -> Any:
    biased = builder.ashr(builder.bitcast(a, _INTS), _each(23))
    return builder.sitofp(builder.sub(biased, _each(127)), _FLOATS)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in getattr(operator, _name), getattr(operator, f"i{_name}"):
        type_callable(_operator)(lambda _: lambda a, b: _vector if _vector in (a, b) else None)
        for _kinds in (_vector, _vector), (_vector, types.Number), (types.Number, _vector):
            _lower(_operator, _arithmetic(_instruction), *_kinds)

splat = lanewise(1, lambda _, a: a)
reverse = lanewise(1, lambda builder, a: _shuffle(builder, a, list(range(LANES))[::-1]))
evens = lanewise(2, _alternate(0))  # of the lanes of two vectors, laid end to end
odds = lanewise(2, _alternate(1))
sqrt = lanewise(1, _llvm("sqrt"))
absolute = lanewise(1, _llvm("fabs"))
maximum = lanewise(2, _larger)
minimum = lanewise(2, lambda builder, a, b: _choose(builder, b, a, a, b))
if_greater = lanewise(4, _choose)  # if_greater(a, b, then, otherwise)
nearest_whole = lanewise(1, _llvm("rint"))
_times_two_to = lanewise(2, _emit_scale)
_exponent = lanewise(1, _emit_exponent)


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        half = LANES
        while half := half // 2:
            partners = _shuffle(builder, value, [lane ^ half for lane in range(LANES)])
            value = combine(builder, value, partners)
        return builder.extract_element(value, ir.IntType(32)(0))

    return intrinsic(lambda _, a: (types.float32(a), emit))


total = _reduction(_arithmetic("fadd"))
largest = _reduction(_larger)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError(f"vectors need a C-contiguous float32 array, not {kind}")
    data = context.data_model_manager[kind].get(builder, values[0], "data")
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return _vector(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def _gather(_: Any, array: Any, indices: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        whole = builder.fptosi(values[1], _INTS)
        result = ir.Constant(_FLOATS, None)
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.load(builder.gep(data, [builder.extract_element(whole, lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return _vector(array, _vector), emit


@subkernel
def gather(array: Floats, positions: Vector) -> Vector:
    """The array's entries at `positions`, which are rounded and clamped to valid indices."""
    return _gather(array, minimum(maximum(positions + 0.5, 0), array.size - 1))


@subkernel
def clip(x: Vector, low: float, high: float) -> Vector:
    return minimum(maximum(x, low), high)


@subkernel
def exp2(x: Vector) -> Vector:
    """2**x to a relative 4e-6. x is held within ±60, so that no product turns denormal."""
    x = clip(x, -60.0, 60.0)
    whole = nearest_whole(x)
    r = x - whole
    power = 1.0 + r * (0.69312420 + r * (0.24022235 + r * (0.05590642 + r * 0.00967101)))
    return _times_two_to(power, whole)


@subkernel
def log2(x: Vector) -> Vector:
    """log2(x) to 2e-6. x is taken as at least 1e-30."""
    x = maximum(x, 1e-30)
    whole = _exponent(x * 1.41421356)
    mantissa = _times_two_to(x, 0.0 - whole)
    r = (mantissa - 1.0) / (mantissa + 1.0)
    return whole + r * (2.88539008 + r * r * (0.96158739 + r * r * 0.59567400))


@subkernel
def fill(array: Floats, value: float) -> None:
    for i in range(0, array.size, LANES):
        store(array, i, splat(value))

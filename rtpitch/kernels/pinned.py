"""Hands a kernel a whole tree of arrays as one address.

Numba would otherwise unpack each of a hundred Python objects at every call, and compile the code
to do so. A pinned tuple is laid out once, as 64-bit words: each number's value, and each array's
address and shape.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import count
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox

_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])
_WORD = ir.IntType(64)


class Pinned(int, Generic[_Tuple]):
    """The address of a named tuple of numbers, C-contiguous arrays and more such tuples.

    It keeps them alive. Pass it to a `bound` kernel, in which `unpin` gives the tuple back.
    """

    value: _Tuple
    _words: Any

    def __new__(cls, value: _Tuple) -> "Pinned[_Tuple]":
        words = np.array(list(_to_words(value)), np.int64)
        pinned = super().__new__(cls, words.ctypes.data)
        pinned.value = value
        pinned._words = words
        return pinned

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy or pickle by pinning the value afresh, since a copy's arrays lie elsewhere."""
        return Pinned, (self.value,)


def _to_words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for member in value:
            yield from _to_words(member)
    elif isinstance(value, np.ndarray):
        assert value.flags.c_contiguous
        yield value.ctypes.data
        yield from value.shape
    elif isinstance(value, float | np.floating):
        yield int(np.float64(value).view(np.int64))
    else:
        yield int(value)


class _PinnedType(types.Type):
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(name=f"pinned({contents})")


typeof_impl.register(Pinned)(lambda pinned, _: _PinnedType(numba.typeof(pinned.value)))
register_model(_PinnedType)(models.OpaqueModel)
unbox(_PinnedType)(lambda _, number, c: NativeValue(c.pyapi.long_as_voidptr(number)))


@intrinsic
def _unpin(_: Any, pinned: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = builder.bitcast(values[0], _WORD.as_pointer())
        places = count()

        def next_word() -> Any:
            return builder.load(builder.gep(words, [_WORD(next(places))]))

        def read_array(kind: Any) -> Any:
            data = builder.inttoptr(next_word(), context.get_data_type(kind.dtype).as_pointer())
            shape = [next_word() for _ in range(kind.ndim)]
            itemsize = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            strides = [itemsize]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            fields = {
                "data": data,
                "nitems": reduce(builder.mul, shape),
                "itemsize": itemsize,
                "shape": cgutils.pack_array(builder, shape),
                "strides": cgutils.pack_array(builder, strides),
            }
            model = context.data_model_manager[kind]
            array = ir.Constant(model.get_value_type(), None)  # with no owner
            for name, value in fields.items():
                array = model.set(builder, array, value, name)
            return array

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(member) for member in kind])
            if isinstance(kind, types.Array):
                return read_array(kind)
            if isinstance(kind, types.Float):
                number = builder.bitcast(next_word(), ir.DoubleType())
                return context.cast(builder, number, types.float64, kind)
            return context.cast(builder, next_word(), types.int64, kind)

        return read(signature.return_type)

    return pinned.contents(pinned), emit


unpin = cast(Callable[[Pinned[_Tuple]], _Tuple], _unpin)

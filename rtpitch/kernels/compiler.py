"""How a function becomes a kernel: machine code that is free of the GIL, and cannot allocate."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from rtpitch.kernels import cache
from rtpitch.kernels.numba_internals import jit

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHED_MODULES = tuple(f"rtpitch.{package}." for package in cache.PACKAGES)
# All of LLVM's fast maths but "no NaN" and "no infinity", so that tests for those work.
_FAST_MATHS = {"contract", "reassoc", "arcp", "nsz", "afn"}
_kernels: list[Any] = []

any_int = cast(Callable[[int], int], np.intp)
"""Wraps a constant argument, which would otherwise compile the callee anew for its value."""


def _compile(function: _Function, *, inner: bool, cached: bool) -> _Function:
    # The cache's names tell neither a closure's values nor other packages' versions apart.
    cached &= function.__module__.startswith(_CACHED_MODULES) and not function.__closure__
    compiled = jit(
        function,
        inner=inner,
        cached=cached,
        nogil=True,
        fastmath=_FAST_MATHS,
        error_model="numpy",
    )
    _kernels.append(compiled)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached if it lies in `cache.PACKAGES`."""
    return _compile(function, inner=False, cached=True)


def uncached_kernel(function: _Function) -> _Function:
    """`kernel` for code outside this package. It can make a subkernel callable from Python."""
    return _compile(getattr(function, "py_func", function), inner=False, cached=False)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Calling it from Python crashes the process."""
    return _compile(function, inner=True, cached=True)


def bound(function: _Function, *examples: object) -> _Function:
    """A kernel's machine code for arguments of exactly these types, called with no check of them.

    It saves looking up the type of every array at every call.
    """
    return cast(Any, function).compile(tuple(map(numba.typeof, examples)))


@contextmanager
def watch_compilation(report: Callable[[float], None]) -> Iterator[None]:
    """Call `report` with the share of kernels done while any compile; never on a warm cache."""
    with on_compiling(lambda: report(sum(bool(k.signatures) for k in _kernels) / len(_kernels))):
        yield


@contextmanager
def on_compiling(call: Callable[[], None]) -> Iterator[None]:
    """Call this whenever Numba starts on a function that is not in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            call()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

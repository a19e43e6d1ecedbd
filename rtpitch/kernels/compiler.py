"""The decorators that make a function a kernel: machine code that runs without the GIL.

A kernel must not allocate, and it checks no bounds.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from rtpitch.kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHED_MODULES = tuple(f"rtpitch.{package}." for package in cache.PACKAGES)
# All of LLVM's fast maths but "no NaN" and "no infinity", so that tests for those work.
_FAST_MATHS = {"contract", "reassoc", "arcp", "nsz", "afn"}
_kernels: list[Any] = []

# The releases of Numba whose private parts `numba_internals` may use. Add a new one here once
# tests/kernels passes with it. Any other compiles the same kernels, more slowly.
_KNOWN_NUMBAS = {f"0.{minor}" for minor in range(60, 69)}
_release = re.fullmatch(r"(\d+\.\d+)\.\d+", numba.__version__)
IS_KNOWN_NUMBA = bool(_release and _release[1] in _KNOWN_NUMBAS)

any_int = cast(Callable[[int], int], np.intp)
"""Wraps a constant argument, which would otherwise compile the callee anew for its value."""


def _plain_jit(function: Callable[..., Any], *, cached: bool, **options: Any) -> Any:
    """`numba.njit` through its public interface alone."""
    # Numba's cache needs the source file. Given no folder that it can write, it would keep the
    # code beside that file, and miss a change in any other.
    if not (cached and function.__globals__["__file__"].endswith(".py") and cache.is_writable()):
        return numba.njit(**options)(function)
    hosts_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache.folder_for_numba())
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # it cannot cache after all
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = hosts_folder


def _compile(function: _Function, *, inner: bool, cached: bool) -> _Function:
    # The cache's names tell neither a closure's values nor other packages' versions apart.
    cached &= function.__module__.startswith(_CACHED_MODULES) and not function.__closure__
    options = {"nogil": True, "fastmath": _FAST_MATHS, "error_model": "numpy"}
    if IS_KNOWN_NUMBA:
        from rtpitch.kernels.numba_internals import jit

        compiled = jit(function, inner=inner, cached=cached, **options)
    else:
        compiled = _plain_jit(function, cached=cached, **options)
    _kernels.append(compiled)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached if it lies in `cache.PACKAGES`."""
    return _compile(function, inner=False, cached=True)


def uncached_kernel(function: _Function) -> _Function:
    """Compile a function as `kernel` does but without caching, for code outside this package.

    It can also make a subkernel callable from Python.
    """
    return _compile(getattr(function, "py_func", function), inner=False, cached=False)


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Calling it from Python crashes the process."""
    return _compile(function, inner=True, cached=False)


def bound(function: _Function, *examples: object) -> _Function:
    """A kernel's machine code for arguments of exactly these types, called with no check of them.

    It saves looking up the type of every array at every call.
    """
    return cast(Any, function).compile(tuple(map(numba.typeof, examples)))


@contextmanager
def watch_compilation(report: Callable[[float], None]) -> Iterator[None]:
    """Call `report` with the share of kernels done while any compile; never on a warm cache."""

    class ProgressListener(event.Listener):
        def on_start(self, _: object) -> None:
            report(sum(bool(each.signatures) for each in _kernels) / len(_kernels))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", ProgressListener()):
        yield

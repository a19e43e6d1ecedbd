"""How every kernel is compiled, and where the machine code is kept."""

import gc
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMPILED = ("kernels", "estimator", "tracking")  # the packages that hold kernels
_kernels: list[Any] = []

any_int = cast(Callable[[int], int], np.intp)
"""Wraps a constant argument, which would otherwise compile the callee anew for its value."""


def _cache_folder() -> str | None:
    """A writable folder named after the kernels' source, or None.

    Numba notices a change only in a kernel's own file, not in the files of what it calls, so
    its default cache would serve stale code after an upgrade.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for source in sorted(f for layer in _COMPILED for f in (package / layer).rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rtpitch", False)
    folder = Path(root, f"kernels-{digest.hexdigest()[:12]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


CACHE_FOLDER = _cache_folder()


def _compile(function: _Function, **options: Any) -> _Function:
    # Without Numba's runtime (_nrt), arrays are not reference-counted and allocation does not
    # compile. Fast maths leaves out "no NaN" and "no infinity", so that tests for them work.
    config: Any = numba.config
    theirs = config.CACHE_DIR
    config.CACHE_DIR = CACHE_FOLDER
    try:
        compiled = cast(Any, numba.njit)(
            nogil=True,
            fastmath={"contract", "reassoc", "arcp", "nsz", "afn"},
            error_model="numpy",
            no_cfunc_wrapper=True,
            _nrt=False,
            **options,
        )(function)
    finally:
        config.CACHE_DIR = theirs
    _kernels.append(compiled)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: cached, free of the GIL, unable to allocate."""
    return _compile(function, cache=CACHE_FOLDER is not None)


def uncached_kernel(function: _Function) -> _Function:
    """`kernel` for code outside this package, whose source the cache folder's name ignores.

    Given a subkernel, it makes that callable from Python.
    """
    return _compile(getattr(function, "py_func", function))


def subkernel(function: _Function) -> _Function:
    """Compile a function that only kernels call. Calling it from Python crashes the process."""
    return _compile(function, no_cpython_wrapper=True)


def bound(function: _Function, *examples: object) -> _Function:
    """A kernel's machine code for arguments of exactly these types, called with no check of them.

    Looking up the types of a hundred arrays costs a third as much as tracking a frame.
    """
    collecting = gc.isenabled()
    gc.disable()  # the collector finds little in the compiler's heap, and takes seconds over it
    try:
        return cast(Any, function).compile(tuple(map(numba.typeof, examples)))
    finally:
        if collecting:
            gc.enable()


@contextmanager
def watch_compilation(report: Callable[[float], None]) -> Iterator[None]:
    """Call `report` with the share of kernels done while any compile; never on a warm cache."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            report(sum(bool(k.signatures) for k in _kernels) / len(_kernels))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield

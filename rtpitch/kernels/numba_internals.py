"""Compiles kernels through Numba's private parts, in well under half of plain Numba's time.

Left to itself, Numba optimises each function and makes machine code of it, and then does both
again inside every caller. Here a subkernel stays as LLVM's intermediate code, and each kernel is
optimised once, whole. Nothing here changes how Numba compiles other code.

`compiler.py` imports this only for the versions of Numba that it has been tried with.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import serialize
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult

from rtpitch.kernels import cache

PRIVATE_OPTIONS = {
    "_nrt": False,  # no runtime: arrays are not reference-counted, and allocation does not compile
    "no_cfunc_wrapper": True,  # no entry point for C
}
PRIVATE_SUBKERNEL_OPTIONS = {"no_cpython_wrapper": True}  # nor one for Python

# LLVM would inline all that has one caller, and take twice as long over one huge function, which
# runs no faster. At a third of this size, the calls that remain begin to cost time.
_MAX_INLINED_BLOCKS = 32


class _SubkernelLibrary(JITCodeLibrary):
    """Intermediate code for callers to link. It never reaches the execution engine."""

    @property
    def codegen(self) -> Any:
        """Numba's code generator, or a stub that does nothing once the code is final.

        After that, Numba uses it only to write to the execution engine's copy of the code.
        """
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if len(function.blocks) > _MAX_INLINED_BLOCKS:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelLibrary(JITCodeLibrary):
    """A kernel and all that it calls, as one piece of machine code."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:  # it was linked in
                function.linkage = llvm.Linkage.internal  # so unused arguments can be dropped
        super()._optimize_final_module()


class _SubkernelCompiler(Compiler):
    library_class: type = _SubkernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelCompiler(_SubkernelCompiler):
    library_class = _KernelLibrary


class _KernelCache:
    """Stands in for Numba's cache, which raises on a damaged file or an unwritable folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.cache_path = str(cache.FOLDER)

    def _name(self, argument_types: Any, context: Any) -> str:
        versions = sys.version_info[:2], numba.__version__, llvm.llvm_version_info
        processor = context.codegen().magic_tuple()
        place = self._function.__module__, self._function.__code__.co_firstlineno
        key = repr((place, list(map(str, argument_types)), versions, processor))
        name = self._function.__name__.strip("<>")
        return f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def load_overload(self, argument_types: Any, context: Any) -> Any:
        data = cache.load(self._name(argument_types, context))
        return None if data is None else CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, argument_types: Any, result: Any) -> None:
        assert not result.library.has_dynamic_globals, "a kernel cannot use a large global array"
        name = self._name(argument_types, result.target_context)
        cache.save(name, serialize.dumps(result._reduce()))
        cache.prune()


def jit(function: Callable[..., Any], *, inner: bool, cached: bool, **options: Any) -> Any:
    """`numba.njit` with this module's compilers, options and cache. `inner` makes a subkernel."""
    options |= PRIVATE_OPTIONS
    if inner:
        options |= PRIVATE_SUBKERNEL_OPTIONS
    compiler = _SubkernelCompiler if inner else _KernelCompiler
    dispatcher = numba.njit(pipeline_class=compiler, **options)(function)
    if cached:
        dispatcher._cache = _KernelCache(function)
    return dispatcher

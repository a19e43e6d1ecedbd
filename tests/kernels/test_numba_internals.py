"""Each private part of Numba that the kernels rest on. A failure here names what has changed."""

import gc
import inspect

import numba
import pytest

from rtpitch.kernels.compiler import IS_KNOWN_NUMBA

if not IS_KNOWN_NUMBA:
    pytest.skip("this Numba is used through its public parts alone", allow_module_level=True)

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import cpu_target
from numba.core.types.functions import BaseFunction
from numba.extending import overload

from rtpitch.kernels import numba_internals as ours

ADAPT = f"Numba {numba.__version__} has changed this: adapt rtpitch/kernels/numba_internals.py"


@pytest.mark.parametrize("option", ours.PRIVATE_OPTIONS | ours.PRIVATE_SUBKERNEL_OPTIONS)
def test_the_option_exists(option):
    assert hasattr(cpu_target.options, option), ADAPT


@pytest.mark.parametrize(
    ("owner", "name", "parameters"),
    [
        (JITCodeLibrary, "add_ir_module", 2),
        (JITCodeLibrary, "_optimize_final_module", 1),
        (JITCodeLibrary, "_finalize_final_module", 1),
        (JITCodeLibrary, "_ensure_finalized", 1),
        (JITCodeLibrary, "get_pointer_to_function", 2),
        (Compiler, "compile_extra", 2),
        (CompileResult, "_reduce", 1),
        (CompileResult, "_rebuild", 10),
    ],
)
def test_the_hook_exists(owner, name, parameters):
    assert hasattr(owner, name), ADAPT
    assert len(inspect.signature(getattr(owner, name)).parameters) == parameters, ADAPT


def test_a_subkernel_becomes_machine_code_only_inside_its_caller():
    inner = ours.jit(lambda x: 3 * x, inner=True, cached=False)
    outer = ours.jit(lambda x: inner(x) + 1, inner=False, cached=False)
    assert outer(2) == 7
    (compiled,) = inner.overloads.values()
    engine = cpu_target.target_context.codegen()._engine
    assert not engine.is_symbol_defined(compiled.fndesc.mangled_name), ADAPT
    assert "cpython" not in compiled.library.get_llvm_str(), ADAPT
    assert "cfunc" not in outer.inspect_llvm(outer.signatures[0]), ADAPT


def test_numba_and_the_garbage_collector_are_untouched_while_a_kernel_compiles():
    def state():
        return BaseFunction.get_call_type, gc.isenabled()

    def probe():
        pass

    seen = []
    overload(probe)(lambda: seen.append(state()) or (lambda: 1))
    assert ours.jit(lambda x: x - probe(), inner=False, cached=False)(3) == 2
    assert set(seen) == {state()}

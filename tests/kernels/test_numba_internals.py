"""Each private part of Numba that the kernels rest on. A failure here names what has changed."""

import inspect
import tomllib

import numba
import pytest
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_machinery import _pass_registry
from numba.core.registry import cpu_target
from numba.core.types.functions import BaseFunction
from packaging.requirements import Requirement

from rtpitch.kernels import numba_internals as ours
from tests.rig import ROOT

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
        (BaseFunction, "get_call_type", 4),
    ],
)
def test_the_hook_exists(owner, name, parameters):
    assert hasattr(owner, name), ADAPT
    assert len(inspect.signature(getattr(owner, name)).parameters) == parameters, ADAPT


def test_the_passes_that_are_left_out_exist():
    names = {step.name() for step in _pass_registry._registry}
    assert names >= ours.UNUSED_PASSES, ADAPT


def test_a_subkernel_becomes_machine_code_only_inside_its_caller():
    inner = ours.jit(lambda x: 3 * x, inner=True, cached=False)
    outer = ours.jit(lambda x: inner(x) + 1, inner=False, cached=False)
    assert outer(2) == 7
    (compiled,) = inner.overloads.values()
    engine = cpu_target.target_context.codegen()._engine
    assert not engine.is_symbol_defined(compiled.fndesc.mangled_name), ADAPT
    assert "cpython" not in compiled.library.get_llvm_str(), ADAPT
    assert "cfunc" not in outer.inspect_llvm(outer.signatures[0]), ADAPT


def test_other_peoples_numba_code_is_left_as_it_was():
    resolve = BaseFunction.get_call_type
    ours.jit(lambda x: x - 1, inner=False, cached=False)(1)
    assert BaseFunction.get_call_type is resolve


def test_no_untried_numba_can_be_installed():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    wanted = [each for each in map(Requirement, dependencies) if each.name == "numba"]
    assert wanted and all(any(s.operator == "<" for s in each.specifier) for each in wanted)

"""The shape of the package: imports point down the layers, and never in a circle."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests.rig import ROOT

LAYERS = [
    "cli", "ui", "app", "live", "export", "audio", "storage", "tuner", "music", "tracking",
    "estimator", "kernels",
]  # fmt: skip
# The layers that may import each library.
USERS = {
    "PyQt6": {"cli", "ui"},
    "pyqtgraph": {"ui"},
    "sounddevice": {"audio"},
    "av": {"audio"},
    "soundfile": {"app", "live", "audio"},
    "numba": {"kernels"},
    "llvmlite": {"kernels"},
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "rtpitch").rglob("*.py")
}


def imports(module):
    """Every module that one imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "relative imports would slip past these checks"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def layer(module):
    """The modules beside the packages, such as `errors`, are for every layer."""
    name = f"{module}.".split(".")[1]
    return name if name in LAYERS else None


def test_every_package_is_a_layer():
    packages = {path.parent.name for path in ROOT.glob("rtpitch/*/__init__.py")}
    assert packages == set(LAYERS)


def test_imports_point_down():
    for module in MODULES.keys() - {"rtpitch", "rtpitch.__main__"}:
        own = layer(module)
        for other in imports(module):
            library = other.partition(".")[0]
            assert own in USERS.get(library, {own}), (module, other)
            if library == "rtpitch" and layer(other):
                assert own and LAYERS.index(own) <= LAYERS.index(layer(other)), (module, other)


def test_no_imports_form_a_circle():
    inner = MODULES.keys() - {"rtpitch"}  # which loads its names only on first use
    graph = {module: inner & set(imports(module)) for module in inner}
    assert len(list(TopologicalSorter(graph).static_order())) == len(inner)


@pytest.mark.parametrize("top", ["rtpitch", "tests", "training", "benchmarks", "docs"])
def test_no_folder_is_crowded(top):
    for folder in [ROOT / top, *(ROOT / top).rglob("*/")]:
        if folder.is_dir() and folder.name != "__pycache__":
            assert sum(path.is_file() for path in folder.iterdir()) <= 15, folder


def test_no_class_name_is_used_twice():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values()]
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []

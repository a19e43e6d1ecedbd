"""An installer is held to versions that have wheels, on the Macs for which the newest have none."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.rig import ROOT

NEWEST = {"numba": "0.68.1", "av": "18.1.1", "PyQt6": "6.12.1"}


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "held_to"),
    [
        ("darwin", "x86_64", "24.6.0", {"numba": "0.62.1"}),
        ("darwin", "x86_64", "22.6.0", {"numba": "0.62.1", "PyQt6": "6.11.0"}),
        ("darwin", "arm64", "22.6.0", {"av": "15.1.0", "PyQt6": "6.11.0"}),
        ("darwin", "arm64", "23.1.0", {}),
        ("linux", "x86_64", "6.1.0-22-amd64", {}),
        ("win32", "AMD64", "11", {}),
    ],
)
def test_versions(system, machine, kernel, held_to):
    environment = {
        "sys_platform": system,
        "platform_machine": machine,
        "platform_release": kernel,
        "platform_version": f"Darwin Kernel Version {kernel}: root" if system == "darwin" else "#1",
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = [Requirement(text) for text in project["dependencies"]]
    applying = [r for r in requirements if not r.marker or r.marker.evaluate(environment)]

    def allowed(name, version):
        return all(version in r.specifier for r in applying if r.name == name)

    assert {name for name, newest in NEWEST.items() if not allowed(name, newest)} == set(held_to)
    assert all(allowed(name, version) for name, version in held_to.items())

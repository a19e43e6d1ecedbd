"""What other programs rely on, and the layers."""

import ast
import doctest
import re

import pytest

import rtpitch
from tests.rig import ROOT

LAYERS = ["cli", "ui", "outputs", "audio", "storage", "tuning", "tracking", "estimator", "errors"]
NAMES = """
    INSTRUMENTS PRESETS TEMPERAMENTS AudioFileError Frame Interval Note NoteCollector Pitch Reading
    RtpitchError Scale Target Tracker TrackerSettings Tuner TunerSettings TunerUpdate Tuning
    TuningFileError TuningSystem analyze find_notes prepare read_scala read_tuning
    Debiased Estimate Partial estimate
"""
SYSTEM = "a4 temperament root transpose capo accidentals names"
TRACKING = f"preset sensitivity lowest highest max-pitches readout {SYSTEM}"
RUNNING = f"headless seconds midi mpe osc record {TRACKING}"
FLAGS = {
    "live": f"device channel {RUNNING}",
    "demo": f"mute {RUNNING}",
    "tune": f"instrument strum chords string save device channel headless seconds {SYSTEM}",
    "play": f"channel {TRACKING}",
    "analyze": f"output format plot start end jobs quiet method n-pitches channel {TRACKING}",
    "devices": "midi",
}


def test_the_public_names():
    assert set(rtpitch.__all__) == set(NAMES.split())
    assert all(getattr(rtpitch, name) for name in rtpitch.__all__)


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0 and f"  rtpitch {command}" in out
    assert set(re.findall(r"--([a-z0-9-]+)", out)) == {"help", *FLAGS[command].split()}


def test_imports_point_down():
    for path in (ROOT / "rtpitch").glob("*/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rtpitch."):
                layer = node.module.split(".")[1]
                assert LAYERS.index(layer) >= LAYERS.index(path.parent.name), (path, node.module)


def test_the_examples_in_the_docs():
    failed, tried = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert tried and not failed

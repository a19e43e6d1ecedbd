"""What other programs rely on."""

import inspect
import re

import pytest

import rtpitch
from tests.rig import ROOT

SYSTEM = "a4 temperament root transpose capo accidentals names"
TRACKING = f"preset sensitivity lowest highest max-pitches readout {SYSTEM}"
RUNNING = f"headless seconds midi mpe osc record {TRACKING}"
FLAGS = {
    "live": f"device channel {RUNNING}",
    "demo": f"mute {RUNNING}",
    "tune": "piano stretch curve table tolerance "
    f"instrument strum chords string save device channel headless seconds {SYSTEM}",
    "play": f"track channel {TRACKING}",
    "analyze": "track shortest-note no-bends program tempo quantize "
    f"output format plot start end jobs quiet method n-pitches channel {TRACKING}",
    "devices": "midi",
}


def signatures(name, thing):
    """A line for a name and for each public member, without the annotations."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield name
        return
    signature = inspect.signature(thing)
    bare = [
        p.replace(
            annotation=p.empty, default=p.empty if p.default is p.empty else _shown(p.default)
        )
        for p in signature.parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    yield f"{name}{inspect.Signature(bare)}"
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        if not member.startswith("_") and member not in signature.parameters:
            yield from signatures(f"{name}.{member}", value)


def _shown(default):
    return default if isinstance(default, int | float | str | tuple | None) else ...


def test_the_public_names_and_their_arguments():
    found = [line for name in rtpitch.__all__ for line in signatures(name, getattr(rtpitch, name))]
    assert sorted(found) == (ROOT / "tests/interface.txt").read_text().splitlines()


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert set(re.findall(r"--([a-z0-9-]+)", out)) >= {"help", *FLAGS[command].split()}

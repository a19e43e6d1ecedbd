"""The file that holds every learned weight, and the record of how they were made."""

import json
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.errors import RtpitchError
from rtpitch.tracking.frontend.features import VERSION

Layers = dict[str, Floats]
"""By name. A layer is inputs by outputs, with its bias as one more row."""
_REMEDY = "Install rtpitch again, or rebuild them with `python -m training`."


def write_weights(path: Path, networks: dict[str, Layers], record: dict[str, Any]) -> None:
    """Save the networks, with a record of their seed and data and the features' version."""
    arrays: dict[str, Any] = {
        f"{network}.{name}": layer
        for network, layers in networks.items()
        for name, layer in layers.items()
    }
    np.savez(path, record=json.dumps(record | {"features": VERSION}), **arrays)


def read_weights(path: Path) -> tuple[dict[str, Layers], dict[str, Any]]:
    """Load the networks and their record, refusing weights for another version of the features."""
    try:
        with np.load(path) as file:
            arrays = dict(file)
        record = json.loads(str(arrays.pop("record", "{}")))
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise RtpitchError(f"The weights in {path} cannot be read ({error}). {_REMEDY}") from error
    if record.get("features") != VERSION:
        raise RtpitchError(
            f"The weights in {path} are for version {record.get('features', 1)} of the features, "
            f"and this tracker computes version {VERSION}. {_REMEDY}"
        )
    networks: dict[str, Layers] = {}
    for key, layer in arrays.items():
        network, name = key.split(".")
        networks.setdefault(network, {})[name] = layer
    return networks, record


@cache
def shipped(network: str) -> Layers:
    """The layers of "readout", "melody" or "onsets"."""
    with resources.as_file(resources.files(__package__) / "weights.npz") as path:
        return read_weights(path)[0][network]

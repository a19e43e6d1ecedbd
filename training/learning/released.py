"""The read-out of an earlier release, from the project's history, as a start for training."""

import io
import subprocess
from pathlib import Path

import numpy as np

from rtpitch.tracking.frontend.features import FEATURES, SCENE
from rtpitch.tracking.readout.network import STATE
from rtpitch.tracking.weights import Layers

_PREFIX = "readout."


def released_readout(commit: str) -> Layers:
    """The read-out that a commit shipped. Features that are newer than it get weights of 0."""
    command = ["git", "show", f"{commit}:rtpitch/tracking/weights.npz"]
    stored = subprocess.check_output(command, cwd=Path(__file__).parent)
    with np.load(io.BytesIO(stored)) as file:
        layers = {key.removeprefix(_PREFIX): file[key] for key in file if key.startswith(_PREFIX)}
    missing = FEATURES + STATE + 1 - len(layers["encoder"])
    first = SCENE - missing  # new groups of features are added just before the scene's
    layers["encoder"] = np.insert(layers["encoder"], [first] * missing, 0, axis=0)
    return layers

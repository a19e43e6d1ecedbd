"""The paper's methods, and its tables of weights. Importing this loads no numerical library."""

from typing import NamedTuple

METHODS = "deterministic", "stochastic", "squared"
COSTS = "normalised", "unnormalised"
MAX_SAMPLES = 65_536
MAX_FREQUENCIES = 4096
MAX_GRID_PITCHES = 1024
LOWEST_HZ = 50.0
TOP_PITCH_HZ = 1000.0
TOP_FREQUENCY_HZ = 5000.0


class Preset(NamedTuple):
    sparsity: float
    transport_weight: float
    pitch_price: float
    entropy: float
    points: int
    debias_transport_weight: float
    tolerance: float


# docs/estimators.md says how these come from the paper's tables, which are on several scales.
# On real data transport is a small part of the objective, and takes a finer tolerance to settle.
PAPER_PRESETS = {
    "simulation": {
        "deterministic": Preset(0.08, 6, 0.03, 1e-5, 400, 6, 5e-3),
        "stochastic": Preset(0.015 / 2, 10 / 2, 0.1, 1e-6, 3200, 1 / 2, 5e-3),
        "squared": Preset(0.08, 8e3, 1, 1e-7, 400, 8e3 / 500, 5e-3),
    },
    "real": {
        "deterministic": Preset(0.028, 0.1, 5e-3, 1e-5, 400, 0.1, 2e-4),
        "stochastic": Preset(0.034 / 2, 0.1 / 2, 0.01, 1e-5, 1000, 0.1 / 2, 2e-4),
        "squared": Preset(0.036, 8, 0.04, 1e-7, 400, 8, 2e-4),
    },
}

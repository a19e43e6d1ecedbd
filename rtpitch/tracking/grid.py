"""The tracker's clock and grids. Pitches are MIDI numbers inside the package, and Hz outside."""

import numpy as np
from numpy.typing import NDArray

RATE = 12_000  # every input is resampled to this; it keeps partials up to 5 kHz
HOP = 120
FRAME = 927  # 77 ms separates a low E's partials; half of it is the tracker's delay
LOOKAHEAD = FRAME // 2
FFT = 2048
BIN_HZ = RATE / FFT

POINTS = 400
TOP_HZ = 4800.0
STEPS_PER_SEMITONE = 3
LOWEST_MIDI = 21  # A0
HIGHEST_MIDI = 108  # C8
_SPARE_STEPS = 4  # past each end: a piano's tuning is stretched, and a peak needs a neighbour
PITCH_MIDI = (
    np.arange(
        LOWEST_MIDI * STEPS_PER_SEMITONE - _SPARE_STEPS,
        HIGHEST_MIDI * STEPS_PER_SEMITONE + _SPARE_STEPS + 1,
    )
    / STEPS_PER_SEMITONE
)
PITCH_HZ = 440 * 2 ** ((PITCH_MIDI - 69) / 12)
PITCH_HZ.flags.writeable = False


def frequency_grid(points: int = POINTS) -> NDArray[np.float64]:
    """Frequencies in Hz, closer at the low end: even steps would be two semitones at low E."""
    bend_hz = 1500
    return np.geomspace(24 + bend_hz, TOP_HZ + bend_hz, points) - bend_hz

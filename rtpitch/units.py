"""Conversion between the two units of pitch: Hz, and fractional MIDI note numbers.

MIDI numbers here are in equal temperament, with A4 = 69 = 440 Hz, whatever the user's tuning.
NumPy is loaded only for arrays, so that the command line starts quickly.
"""

from __future__ import annotations

from math import log2
from typing import TYPE_CHECKING, Any, overload

if TYPE_CHECKING:
    from numpy.typing import NDArray

A4_HZ = 440
A4_MIDI = 69
# Two pitches nearer than this are taken for the same note. At 1, neighbouring keys would join.
SAME_NOTE_SEMITONES = 0.8


@overload
def to_midi(hz: float) -> float: ...
@overload
def to_midi(hz: NDArray[Any]) -> NDArray[Any]: ...
def to_midi(hz: Any) -> Any:
    """The MIDI number of a frequency, or of each frequency in an array."""
    if getattr(hz, "ndim", 0):
        import numpy as np

        octaves = np.log2(hz / A4_HZ)
    else:
        octaves = log2(hz / A4_HZ)
    return A4_MIDI + 12 * octaves


@overload
def to_hz(midi: float) -> float: ...
@overload
def to_hz(midi: NDArray[Any]) -> NDArray[Any]: ...
def to_hz(midi: Any) -> Any:
    """The frequency of a MIDI number, or of each MIDI number in an array."""
    octaves = (midi - A4_MIDI) / 12
    if getattr(midi, "ndim", 0):
        import numpy as np

        return A4_HZ * np.exp2(octaves)
    return A4_HZ * 2**octaves

"""Spectral flux: how sharply the sound rises, which marks drums and other attacks with no pitch.

Each frame is compared with the maximum of its neighbouring frequencies a little earlier, so that a
vibrato does not count. That is from Böck and Widmer, "Maximum filter vibrato suppression for onset
detection" (DAFx 2013).
"""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import POINTS, frequency_grid

TIME, BASS, MIDDLE, TREBLE, LEVEL, COLUMNS = range(6)
_BAND_STARTS = np.searchsorted(frequency_grid(), [0, 180, 1500])
_LAG_FRAMES = 3
_FLOOR = 0.01  # of the strongest frequency: weaker ones hardly count
_SILENCE = 1e-5
_EARLY_S = 0.005  # the flux peaks this long before an attack


class SpectralFlux:
    """Takes a recording's frames in order, and keeps 20 bytes of each."""

    def __init__(self) -> None:
        self._rows = array("f")
        self._before = np.zeros((_LAG_FRAMES, POINTS), np.float32)

    def add(self, frames: Sequence[Frame]) -> None:
        frames = [frame for frame in frames if len(frame.spectrum) == POINTS]
        if not frames:
            return
        spectra = np.vstack([self._before, *(frame.spectrum for frame in frames)])
        self._before = spectra[-_LAG_FRAMES:].copy()
        now = spectra[_LAG_FRAMES:]
        padded = np.pad(spectra[:-_LAG_FRAMES], ((0, 0), (1, 1)), "edge")
        before = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
        floor = _FLOOR * np.maximum(now, before).max(axis=1, keepdims=True) + _SILENCE
        rises = np.maximum(np.log((now + floor) / (before + floor)), 0)
        rows = np.empty((len(frames), COLUMNS), np.float32)
        rows[:, TIME] = [frame.time + _EARLY_S for frame in frames]
        widths = np.diff(_BAND_STARTS, append=POINTS)
        rows[:, BASS:LEVEL] = np.add.reduceat(rises, _BAND_STARTS, axis=1) / widths
        rows[:, LEVEL] = np.log(now.mean(axis=1) + _SILENCE)
        self._rows.frombytes(rows.tobytes())

    def table(self) -> NDArray[np.float32]:
        """A row for each frame: its time, the flux in three bands, and the log of its level."""
        return np.frombuffer(self._rows.tobytes(), np.float32).reshape(-1, COLUMNS)

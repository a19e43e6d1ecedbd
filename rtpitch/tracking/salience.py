"""How likely each pitch class is to be sounding, counting pitches that were too faint to show."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import HOP_S
from rtpitch.tracking.readout.evidence import MIDI, SOUNDING

_STEP_FRAMES = 5
STEP_S = _STEP_FRAMES * HOP_S
_BINS_A_SEMITONE = 3  # so that the tuning can be allowed for afterwards
_BINS = 12 * _BINS_A_SEMITONE
_CERTAIN = 50  # in one frame; a step's sum must fit a byte


class Salience:
    """Takes a recording's frames in order, and keeps 36 bytes for each twentieth of a second."""

    def __init__(self) -> None:
        self._sums = array("B")

    def add(self, frames: Sequence[Frame]) -> None:
        kept = [(frame.time, frame._evidence) for frame in frames if frame._evidence is not None]
        if not kept:
            return
        evidence = np.array([rows for _, rows in kept])
        bins = np.round(_BINS_A_SEMITONE * evidence[:, MIDI]).astype(int) % _BINS
        chances = np.zeros((len(kept), _BINS), np.uint8)
        likely = (_CERTAIN * evidence[:, SOUNDING] + 0.5).astype(np.uint8)
        np.maximum.at(chances, (np.arange(len(kept))[:, None], bins), likely)
        steps = np.array([round(time / HOP_S) for time, _ in kept]) // _STEP_FRAMES
        self._sums.frombytes(bytes(max((steps.max() + 1) * _BINS - len(self._sums), 0)))
        np.add.at(np.frombuffer(self._sums, np.uint8).reshape(-1, _BINS), steps, chances)

    def between(self, start_s: float, end_s: float, offset: float = 0.0) -> NDArray[np.float64]:
        """A row of twelve chances, from C, for each step between two times.

        `offset` is the semitones by which the recording's tuning is above A4 = 440 Hz.
        """
        first = max(round(start_s / STEP_S), 0)
        stop = max(round(end_s / STEP_S), first + 1)
        sums = np.frombuffer(self._sums[first * _BINS : stop * _BINS], np.uint8).reshape(-1, _BINS)
        centred = np.roll(sums, 1 - round(_BINS_A_SEMITONE * offset), axis=1)
        by_class = centred.reshape(-1, 12, _BINS_A_SEMITONE).sum(axis=2)
        return np.minimum(by_class / (_CERTAIN * _STEP_FRAMES), 1)

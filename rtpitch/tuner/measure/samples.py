"""The last few seconds of sound, addressed by sample number at the tracker's rate."""

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import RATE

Array = NDArray[np.float64]
CENTS = 1200 / np.log(2)  # for each unit of a small relative change
_KEPT = 5 * RATE
_THUMP = RATE // 100  # the noise of a hammer or a pick, and the doubt about when it came


def samples_in(seconds: float) -> int:
    return round(seconds * RATE)


def cents_between(hz: float, other_hz: float) -> float:
    """How far apart two frequencies are, either way."""
    return float(abs(CENTS * np.log(hz / other_hz)))


def middle(values: Array) -> Array:
    """The middle value of each row. On short rows it is ten times quicker than `np.median`."""
    return np.sort(values)[..., values.shape[-1] // 2]


class RecentSamples:
    """A buffer of the last five seconds. `end` is the number of the next sample to come."""

    def __init__(self, first: int) -> None:
        self.end = first
        self._buffer = np.zeros(2 * _KEPT, np.float32)
        self._filled = _KEPT

    def append(self, samples: Floats) -> None:
        self.end += len(samples)
        samples = samples[-_KEPT:]
        if self._filled + len(samples) > len(self._buffer):
            self._buffer[:_KEPT] = self._buffer[self._filled - _KEPT : self._filled]
            self._filled = _KEPT
        self._buffer[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)

    def since(self, start: int) -> Floats:
        """The samples from `start` on, as a view that lasts until the next `append`."""
        return self._buffer[self._filled - min(self.end - start, _KEPT) : self._filled]

    def either_side(self, onset: int, longest: int) -> tuple[Floats, Floats]:
        """The latest sound since an onset, up to `longest`, and as much from before the onset."""
        after = self.since(max(onset + _THUMP, self.end - longest))
        return after, self.since(onset - 2 * _THUMP - len(after))[: len(after)]

    def windows(self, count: int, size: int, hop: int) -> Floats:
        """A view of overlapping windows, the last of which ends at `end`."""
        item = self._buffer.itemsize
        first = self._filled - size - (count - 1) * hop
        return np.ndarray((count, size), np.float32, self._buffer, first * item, (hop * item, item))

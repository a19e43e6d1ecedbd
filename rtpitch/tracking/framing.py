"""Cuts a stream of samples into frames, on a clock that counts every sample."""

from collections.abc import Iterator

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tracking.grid import FFT, HOP, LOOKAHEAD, RATE
from rtpitch.tracking.resample import Resampler

Batch = tuple[int, int, Floats]
"""The first frame's number, how many frames, and their samples: `FFT` each, `HOP` apart."""


class Framer:
    """Frame n is centred on n * HOP / RATE seconds. Before the first sample lies silence."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._resampler = Resampler(sample_rate, RATE)
        self._restart()
        self.lookahead_samples = -(-(LOOKAHEAD + 1) * sample_rate // RATE) + self._resampler.reach

    @property
    def samples(self) -> int:
        return self._resampler.samples_in

    def _restart(self) -> None:
        self.next_frame = -(-self.samples * RATE // (self._sample_rate * HOP))
        first_needed = self.next_frame * HOP + LOOKAHEAD + 1 - FFT
        self._pending = np.zeros(self._resampler.samples_out - first_needed, np.float32)

    def push(self, block: Floats) -> Iterator[Batch]:
        for start in range(0, len(block), self._sample_rate):  # a second at a time stays in cache
            resampled = self._resampler.process(block[start : start + self._sample_rate])
            self._pending = np.concatenate((self._pending, resampled))
            if (ready := (len(self._pending) - FFT) // HOP + 1) > 0:
                batch = self.next_frame, ready, self._pending
                self._pending = self._pending[ready * HOP :]
                self.next_frame += ready
                yield batch

    def skip(self, samples: int) -> None:
        self._resampler.skip(samples)
        self._restart()

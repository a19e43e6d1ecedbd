"""Cuts a stream of samples into frames, on a clock that counts every sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import kernel, subkernel
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.grid import FFT, HOP, LOOKAHEAD, RATE
from rtpitch.tracking.resample import Polyphase, Resampler, resample

Batch = tuple[int, int, Floats]
"""The first frame's number, how many frames, and their samples: `FFT` each, `HOP` apart."""

_START, _END = range(2)


class Framing(NamedTuple):
    resampler: Polyphase
    samples: Floats  # at the tracker's rate
    span: NDArray[np.int64]  # of those that frames to come will need


@subkernel
def cut_frames(framing: Framing, block: Floats) -> int:
    """Take up to a second of input, and return how many frames now start `framing.samples`."""
    samples = framing.samples
    needed = samples[framing.span[_START] : framing.span[_END]]
    for i in range(needed.size):
        samples[i] = needed[i]
    end = needed.size + resample(framing.resampler, block, samples[needed.size :])
    ready = (end - FFT) // HOP + 1 if end >= FFT else 0
    framing.span[_START] = ready * HOP
    framing.span[_END] = end
    return ready


@kernel
def _cut_frames(framing: Framing, block: Floats) -> int:
    return cut_frames(framing, block)


class Framer:
    """Resamples a stream and cuts it into overlapping frames.

    Frame n is centred on n * HOP / RATE seconds. Before the first sample lies silence.

    Whoever gives `state` to `cut_frames` adds the result to `next_frame`.
    """

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        self._resampler = Resampler(sample_rate, RATE)
        self.state = Framing(self._resampler.state, zeros(FFT + HOP + RATE), np.zeros(2, np.int64))
        self.skip(0)
        self.lookahead_samples = -(-(LOOKAHEAD + 1) * sample_rate // RATE) + self._resampler.reach

    @property
    def samples(self) -> int:
        return self._resampler.samples_in

    def push(self, block: Floats) -> Iterator[Batch]:
        """Take a block, and yield the samples of the frames that it completes, for training."""
        for start in range(0, len(block), self._sample_rate):
            if ready := _cut_frames(self.state, block[start : start + self._sample_rate]):
                self.next_frame += ready
                yield self.next_frame - ready, ready, self.state.samples.copy()

    def skip(self, samples: int) -> None:
        self._resampler.skip(samples)
        self.next_frame = -(-self.samples * RATE // (self._sample_rate * HOP))
        first_needed = self.next_frame * HOP + LOOKAHEAD + 1 - FFT
        self.state.samples[:] = 0
        self.state.span[:] = 0, self._resampler.samples_out - first_needed

"""A streaming polyphase resampler that holds back 1 to 3 ms.

General-purpose stream resamplers hold back tens of milliseconds, as much as the whole tracker.
"""

from functools import lru_cache
from math import ceil, gcd

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import kernel
from rtpitch.kernels.simd import LANES, aligned, load, splat, total

_LOUDEST = 1e5  # keeps squares finite in float32, and still admits 16-bit values held as floats
_DC_CORNER_HZ = 8.0  # takes an offset out in 0.1 s, and costs A0 a third of a decibel


@lru_cache(maxsize=4)
def _design(rate_in: int, rate_out: int) -> tuple[Floats, int]:
    """Kaiser-windowed sinc taps (70 dB), a row for each phase, and the samples they reach ahead."""
    phases = rate_out // gcd(rate_in, rate_out)
    cutoff_hz = min(rate_in, rate_out) / 2
    # Going down, aliases may fall above the top partial; going up, images have less room.
    transition_hz = cutoff_hz * (0.38 if rate_in >= rate_out else 0.2)
    reach = ceil(2.16 * rate_in / transition_hz)
    lag = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
    taps = np.sinc(2 * cutoff_hz / rate_in * lag) * np.i0(6.8 * np.sqrt(1 - (lag / reach) ** 2))
    return aligned(taps / taps.sum(axis=1, keepdims=True)), reach


@kernel
def _copy_clean(block: Floats, out: Floats) -> None:
    for i in range(block.size):
        out[i] = block[i] if abs(block[i]) <= _LOUDEST else 0  # false for NaN too


@kernel
def _convolve(
    samples: Floats, taps: Floats, phase: int, stride: int, dc: Floats, leak: float, out: Floats
) -> None:
    phases, width = taps.shape
    whole, part = divmod(stride, phases)
    at = 0
    offset = dc[0]
    for j in range(out.size):
        sums = splat(0)
        for i in range(0, width, LANES):
            sums += load(taps, phase * width + i) * load(samples, at + i)
        value = total(sums) - offset + np.float32(1e-15)  # the offset never decays to a denormal
        offset += np.float32(leak) * value
        out[j] = value
        carry = phase + part >= phases
        at += whole + carry
        phase += part - carry * phases
    dc[0] = offset


class Resampler:
    """Converts a stream's rate, removes its DC offset and zeroes samples that are not finite.

    Output sample j lies at exactly j / rate_out seconds, whatever the sizes of the blocks.
    """

    def __init__(self, rate_in: int, rate_out: int) -> None:
        self._taps, self.reach = _design(rate_in, rate_out)
        common = gcd(rate_in, rate_out)
        self._up = rate_out // common
        self._down = rate_in // common
        self._leak = 2 * np.pi * _DC_CORNER_HZ / rate_out
        self._dc = np.zeros(1, np.float32)
        self._history = np.zeros(2 * self.reach, np.float32)
        self.samples_in = 0
        self.samples_out = 0

    def _available(self) -> int:
        return max(0, -((self.reach - self.samples_in) * self._up // self._down))

    def process(self, block: Floats) -> Floats:
        kept = len(self._history)
        samples = np.zeros(kept + len(block) + 16, np.float32)
        samples[:kept] = self._history
        _copy_clean(block, samples[kept:])
        centre, phase = divmod(self.samples_out * self._down, self._up)
        first = centre + 1 - self.reach - (self.samples_in - kept)
        self.samples_in += len(block)
        out = np.empty(self._available() - self.samples_out, np.float32)
        _convolve(samples[first:], self._taps, phase, self._down, self._dc, self._leak, out)
        self.samples_out += len(out)
        self._history = samples[len(block) : len(block) + kept]
        return out

    def skip(self, samples: int) -> None:
        """Move the clock past input that was lost."""
        self.samples_in += samples
        self.samples_out = self._available()
        self._history[:] = 0

"""A streaming polyphase resampler that holds back 1 to 3 ms.

General-purpose stream resamplers hold back tens of milliseconds, as much as the whole tracker.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import ceil, gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import bound, kernel, subkernel
from rtpitch.kernels.pinned import Pinned, unpin
from rtpitch.kernels.simd import LANES, aligned, load, splat, total, zeros
from rtpitch.tracking.grid import RATE

LOUDEST = 1e5  # keeps squares finite in float32, and still admits 16-bit values held as floats
_DC_CORNER_HZ = 8.0  # takes an offset out in 0.1 s, and costs A0 a third of a decibel
_CHUNK = 4096  # samples that are filtered at a time
_IN, _OUT = range(2)


class Polyphase(NamedTuple):
    """The state of a resampler that multiplies the rate by `up`, and divides it by `down`."""

    taps: Floats
    up: int
    down: int
    reach: int
    leak: float
    offset: Floats
    samples: Floats  # the last 2 * `reach`, and room for a chunk
    counts: NDArray[np.int64]  # of samples in and out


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


@subkernel
def _convolve(state: Polyphase, at: int, phase: int, out: Floats) -> None:
    width = state.taps.shape[1]
    whole, part = divmod(state.down, state.up)
    offset = state.offset[0]
    for j in range(out.size):
        sums = splat(0)
        for i in range(0, width, LANES):
            sums += load(state.taps, phase * width + i) * load(state.samples, at + i)
        value = total(sums) - offset + np.float32(1e-15)  # the offset never decays to a denormal
        offset += np.float32(state.leak) * value
        out[j] = value
        at += whole
        phase += part
        if phase >= state.up:
            at += 1
            phase -= state.up
    state.offset[0] = offset


@subkernel
def resample(state: Polyphase, block: Floats, out: Floats) -> int:
    """Resample a block into the start of `out`, and return the number of samples written."""
    samples = state.samples
    counts = state.counts
    kept = 2 * state.reach
    written = 0
    for start in range(0, block.size, _CHUNK):
        chunk = block[start : start + _CHUNK]
        fresh = samples[kept:]
        for i in range(chunk.size):
            fresh[i] = chunk[i] if abs(chunk[i]) <= LOUDEST else 0  # false for NaN too
        centre, phase = divmod(counts[_OUT] * state.down, state.up)
        first = centre + 1 - state.reach - (counts[_IN] - kept)
        counts[_IN] += chunk.size
        due = -((state.reach - counts[_IN]) * state.up // state.down) - counts[_OUT]
        if due > 0:
            _convolve(state, first, phase, out[written : written + due])
            counts[_OUT] += due
            written += due
        for i in range(kept):
            samples[i] = samples[chunk.size + i]
    return written


@kernel
def _resample(state: Pinned[Polyphase], block: Floats, out: Floats) -> int:
    return resample(unpin(state), block, out)


@cache
def _machine_code() -> Callable[[Pinned[Polyphase], Floats, Floats], int]:
    return bound(_resample, Pinned(Resampler(RATE, RATE).state), zeros(1), zeros(1))


class Resampler:
    """Converts a stream's rate, removes its DC offset and zeroes samples that are not finite.

    Output sample j lies at exactly j / rate_out seconds, whatever the sizes of the blocks.
    """

    def __init__(self, rate_in: int, rate_out: int) -> None:
        taps, self.reach = _design(rate_in, rate_out)
        common = gcd(rate_in, rate_out)
        self.state = Polyphase(
            taps,
            up=rate_out // common,
            down=rate_in // common,
            reach=self.reach,
            leak=2 * np.pi * _DC_CORNER_HZ / rate_out,
            offset=zeros(1),
            samples=zeros(2 * self.reach + _CHUNK + taps.shape[1]),
            counts=np.zeros(2, np.int64),
        )
        self._pinned = Pinned(self.state)

    @property
    def samples_in(self) -> int:
        return int(self.state.counts[_IN])

    @property
    def samples_out(self) -> int:
        return int(self.state.counts[_OUT])

    def _out_for(self, samples_in: int) -> int:
        return max(0, -((self.reach - samples_in) * self.state.up // self.state.down))

    def process(self, block: Floats) -> Floats:
        out = np.empty(self._out_for(self.samples_in + len(block)) - self.samples_out, np.float32)
        _machine_code()(self._pinned, np.ascontiguousarray(block, np.float32), out)
        return out

    def skip(self, samples: int) -> None:
        """Move the clock past input that was lost."""
        self.state.counts[_IN] += samples
        self.state.counts[_OUT] = self._out_for(self.samples_in)
        self.state.samples[:] = 0

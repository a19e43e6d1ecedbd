"""Mixes several channels into one, without losing the signal.

A plain mean would halve an instrument that is on one input only, and cancel a stereo pair with one
side inverted. So the mix is the sum of the channels, with the inverted ones turned over, divided by
the number that carry a signal. It is causal, and does not depend on the sizes of the blocks.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import bound, kernel, subkernel
from rtpitch.kernels.pinned import Pinned, unpin
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.grid import RATE
from rtpitch.tracking.resample import LOUDEST
from rtpitch.tracking.settings import MAX_CHANNELS

_WINDOW_S = 0.01  # the weights are chosen this often, and fade to their new values over as long
_MEMORY_S = 5.0  # longer is steadier, and slower to follow an instrument to another input
# Each has a second value for going back, so that a channel near the line does not flutter.
_SILENT_POWER = 0.01  # of the loudest channel's
_FALLEN_SILENT_POWER = 0.005
_INVERTED_CORRELATION = -0.5  # with the loudest channel
_STILL_INVERTED_CORRELATION = -0.25
_BEFORE, _AFTER = range(2)


class Mixer(NamedTuple):
    """The downmix's state: the channels' weights, and the running moments that decide them."""

    only: int  # the one channel to take, counted from 0; or -1 to mix
    window: int  # samples
    stride_mask: int  # one sample in this plus 1 is looked at, which is enough for the pitches
    decay: float  # of the moments, for each window
    phase: NDArray[np.int64]  # samples so far in this window
    weights: Floats  # at the start and the end of this window
    sums: NDArray[np.float64]  # of each channel; and last, of 1 for each sample
    products: NDArray[np.float64]  # of each pair of channels, in the lower triangle
    carrying: NDArray[np.bool_]


def make_mixer(sample_rate: int, channels: int, channel: int | None = None) -> Mixer:
    """A mixer of all the channels, or one that takes only `channel`, counted from 1."""
    if channel is not None and not 1 <= channel <= channels:
        raise ValueError(f"there is no channel {channel} among {channels}")
    stride = 1 << max((sample_rate // RATE).bit_length() - 1, 0)
    if channels == 1:
        channel = 1
    return Mixer(
        -1 if channel is None else channel - 1,
        round(_WINDOW_S * sample_rate),
        stride - 1,
        float(np.exp(-_WINDOW_S / _MEMORY_S)),
        np.zeros(1, np.int64),
        np.full((2, channels), 1 / channels, np.float32),
        np.zeros(channels + 1),
        np.zeros((channels, channels)),
        np.ones(channels, np.bool_),
    )


@subkernel
def _observe(mixer: Mixer, sample: Floats) -> None:
    """Add one sample of every channel to the running moments."""
    for a in range(sample.size):
        if not abs(sample[a]) <= LOUDEST:  # NaN too
            return
    mixer.sums[-1] += 1
    for a in range(sample.size):
        value = np.float64(sample[a])
        mixer.sums[a] += value
        for b in range(a + 1):
            mixer.products[a, b] += value * sample[b]


@subkernel
def _covariance(mixer: Mixer, a: int, b: int) -> float:
    """The covariance of two channels. A dead input's DC offset is thus not taken for a signal."""
    product = mixer.products[a, b] if a > b else mixer.products[b, a]
    return product - mixer.sums[a] * mixer.sums[b] / (mixer.sums[-1] + 1e-30)


@subkernel
def _choose_weights(mixer: Mixer) -> None:
    before = mixer.weights[_BEFORE]
    after = mixer.weights[_AFTER]
    loudest = 0
    top = 0.0
    for c in range(after.size):
        before[c] = after[c]
        if _covariance(mixer, c, c) > top:
            loudest = c
            top = _covariance(mixer, c, c)
    carrying = 0
    any_inverted = False
    for c in range(after.size):
        power = _covariance(mixer, c, c)
        least = _FALLEN_SILENT_POWER if mixer.carrying[c] else _SILENT_POWER
        mixer.carrying[c] = top == 0 or power >= least * top
        carrying += mixer.carrying[c]
        was_inverted = before[c] * before[loudest] < 0
        limit = _STILL_INVERTED_CORRELATION if was_inverted else _INVERTED_CORRELATION
        inverted = power > 0 and _covariance(mixer, c, loudest) < limit * np.sqrt(power * top)
        after[c] = -1 if inverted else 1
        any_inverted |= inverted
    # Which of an inverted pair is the louder may change, and the mix must not turn over then.
    gain = (-1 if any_inverted and before[loudest] < 0 else 1) / carrying
    for a in range(after.size):
        after[a] *= gain
    if top > 1e-20:  # in silence the moments are kept, and never decay to slow denormal numbers
        mixer.sums[-1] *= mixer.decay
        for a in range(after.size):
            mixer.sums[a] *= mixer.decay
            for b in range(a + 1):
                mixer.products[a, b] *= mixer.decay


@subkernel
def mix(mixer: Mixer, block: Floats, mono: Floats) -> float:
    """Fill the start of `mono`, and return the peak of the channels that it is made from."""
    peak = np.float32(0)
    if mixer.only >= 0:
        for i in range(len(block)):
            mono[i] = block[i, mixer.only]
            peak = abs(mono[i]) if abs(mono[i]) > peak else peak
        return float(peak)
    before = mixer.weights[_BEFORE]
    after = mixer.weights[_AFTER]
    phase = mixer.phase[0]
    step = np.float32(1 / mixer.window)
    for i in range(len(block)):
        sample = block[i]
        fade = np.float32(phase) * step
        total = np.float32(0)
        for c in range(sample.size):
            total += sample[c] * (before[c] + fade * (after[c] - before[c]))
            peak = abs(sample[c]) if abs(sample[c]) > peak else peak
        mono[i] = total
        if phase & mixer.stride_mask == 0:
            _observe(mixer, sample)
        phase += 1
        if phase == mixer.window:
            _choose_weights(mixer)
            phase = 0
    mixer.phase[0] = phase
    return float(peak)


@kernel
def _mix(mixer: Pinned[Mixer], block: Floats, mono: Floats) -> float:
    return mix(unpin(mixer), block, mono)


@cache
def _machine_code() -> Callable[[Pinned[Mixer], Floats, Floats], float]:
    return bound(_mix, Pinned(make_mixer(RATE, 2)), zeros(2, 2), zeros(2))


def to_columns(block: ArrayLike) -> Floats:
    """Convert any block that `Tracker.process` takes to float32, with a column per channel."""
    samples = np.asarray(block)
    if samples.dtype.kind == "i" and samples.itemsize <= 4:
        samples = samples / -float(np.iinfo(samples.dtype).min)
    elif samples.dtype.kind != "f":
        raise TypeError(f"samples must be floats, or int8, int16 or int32, not {samples.dtype}")
    if samples.ndim == 1:
        samples = samples[:, None]
    elif not (samples.ndim == 2 and 1 <= samples.shape[1] <= MAX_CHANNELS):
        raise ValueError(
            f"a block has the shape (samples,) or (samples, channels) with at most "
            f"{MAX_CHANNELS} channels, not {samples.shape}"
        )
    with np.errstate(all="ignore"):  # what is not finite is zeroed by the resampler
        return np.require(samples, np.float32, ["C", "A"])


class Downmix:
    """Turns each block of a stream into new mono samples. `channel`, from 1, takes only that."""

    def __init__(self, sample_rate: int, channel: int | None = None) -> None:
        self._sample_rate = sample_rate
        self._channel = channel
        self._channels = 0
        self.peak = 0.0  # of the last block

    def mixer_for(self, channels: int) -> Pinned[Mixer]:
        """The stream's mixer, which starts afresh if the number of channels changes."""
        if channels != self._channels:
            self._mixer = Pinned(make_mixer(self._sample_rate, channels, self._channel))
            self._channels = channels
        return self._mixer

    def __call__(self, block: ArrayLike) -> Floats:
        samples = to_columns(block)
        mono = np.empty(len(samples), np.float32)
        self.peak = _machine_code()(self.mixer_for(samples.shape[1]), samples, mono)
        return mono

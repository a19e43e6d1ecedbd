"""Several channels into one, without losing the signal."""

import numpy as np
from numpy.typing import NDArray

_SILENT = 0.01  # a channel 20 dB under the loudest does not count towards the average
_JUDGEMENTS = 20  # in each span of memory
_INVERTED = -0.5  # correlation with the loudest


class Downmix:
    """Takes `channel` (from 1), or else averages the channels that carry the signal.

    A plain mean would halve an instrument that is on one input only, and cancel a stereo pair
    with one side inverted. The channels are judged over the last `memory` samples or so.
    """

    def __init__(self, channels: int, channel: int | None, memory: int) -> None:
        self._only = 0 if channels == 1 else None if channel is None else channel - 1
        self._memory = memory
        self._covariance = np.zeros((channels, channels))
        self._weights = np.zeros(channels, np.float32)
        self._until_judged = 0

    def __call__(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        if self._only is not None:
            return np.ascontiguousarray(block[:, self._only])
        with np.errstate(all="ignore"):  # the tracker zeroes whatever is not finite
            mixed = block.dot(self._weights)
            self._until_judged -= len(block)
            if self._until_judged > 0 or not len(block):
                return mixed
            started = self._weights.any()
            weights = self._judge(block)
            if (weights == self._weights).all():
                return mixed
            self._weights = weights
            fade = np.linspace(0, 1, len(block), dtype=np.float32) if started else np.float32(1)
            return mixed + fade * (block.dot(weights) - mixed)

    def _judge(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        sample = np.nan_to_num(block[:: 1 + len(block) // 2000].astype(float), posinf=0, neginf=0)
        sample -= sample.mean(axis=0)
        elapsed = max(len(block), self._memory // _JUDGEMENTS)
        self._until_judged = self._memory // _JUDGEMENTS
        self._covariance *= np.exp(-elapsed / self._memory)
        self._covariance += sample.T @ sample * elapsed / len(sample)
        power = np.diag(self._covariance)
        loudest = power.argmax()
        inverted = self._covariance[loudest] < _INVERTED * np.sqrt(power * power[loudest])
        signs = np.where(inverted, -1, 1)
        if (signs * self._weights).sum() < 0:  # which of an inverted pair is louder may change
            signs = -signs
        return (signs / (power >= _SILENT * power[loudest]).sum()).astype(np.float32)

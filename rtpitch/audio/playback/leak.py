"""Finds out whether what rtpitch plays comes back through the microphone.

Each half second of our sound is cross-correlated with the input, by the phase transform of Knapp
and Carter, "The generalized correlation method for estimation of time delay" (1976). If it leaks,
that gives the room's impulse response, which is the same each time. If not, it gives noise, which
is not. So the test is whether two responses in a row are alike. The transform weighs all
frequencies equally, so a player on the accompaniment's very notes has next to no effect on it.
"""

from collections import deque
from collections.abc import Iterator
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import RATE

_SEGMENT_S = 0.5
_EARLIEST_S, _LATEST_S = -0.1, 0.5  # beyond the delay that the drivers report, as with Bluetooth
_HEARD_S = _SEGMENT_S + _LATEST_S - _EARLIEST_S
_PADDED_S = 1.2
_BAND_HZ = 400, 7600
_RESPONSE_RATE = 16_000
_TAPER_S = 0.02
_FLOOR = 0.3  # of our sound's median spectrum: what is fainter counts for less
_JITTER_S = 0.01  # by which the two clocks may have moved between two segments
_CHANCE_S = 0.04  # the shifts over which the likeness that chance gives is measured
_SURE = 6.0  # standard deviations; singers and claps on the beat reach 4.5
_KEEP_S = 4.0
REPORTED_AFTER_S = _HEARD_S + 2 * _SEGMENT_S
"""The longest that a steady leak goes on before it is found."""


class LeakDetector:
    """Compares one sound that is being played with the input.

    Attributes:
        found_s: the time in that sound at which it was last heard to leak.
        delay_s: how much later than the drivers say it comes back, once that is clear.
    """

    def __init__(self) -> None:
        self.found_s = -inf
        self.delay_s: float | None = None
        self._sent: deque[tuple[int, Floats]] = deque()  # each piece's position, and its samples
        self._heard: deque[Floats] = deque()
        self._heard_samples = 0
        self._tested_s = -inf
        self._responses: deque[Floats] = deque(maxlen=2)

    def tap(self, pieces: Iterator[Floats]) -> Iterator[Floats]:
        """Pass the stereo sound on, and keep its last seconds. The output's thread runs this."""
        position = 0
        for piece in pieces:
            self._sent.append((position, piece[:, 0] + piece[:, 1]))
            position += len(piece)
            while self._sent[0][0] < position - _KEEP_S * RATE:
                self._sent.popleft()
            yield piece

    def hear(self, samples: Floats, rate: int, until_s: float) -> None:
        """Take more input, whose end was heard `until_s` after the sound began."""
        self._heard.append(samples)
        self._heard_samples += len(samples)
        size = round(_HEARD_S * rate)
        while self._heard_samples - len(self._heard[0]) >= size:
            self._heard_samples -= len(self._heard.popleft())
        if until_s - self._tested_s < _SEGMENT_S:
            return
        self._tested_s = until_s
        sent = self._segment_from(until_s - _LATEST_S - _SEGMENT_S)
        heard = np.nan_to_num(np.concatenate(self._heard)[-size:], posinf=0, neginf=0)
        if not sent.any() or not heard.any():
            return
        response = _response(sent, np.pad(heard, (size - len(heard), 0)), rate)
        if any(_likeness(response, earlier) > _SURE for earlier in self._responses):
            self.found_s = until_s
            if np.abs(response).max() > _SURE * response.std():
                self.delay_s = _EARLIEST_S + int(np.abs(response).argmax()) / _RESPONSE_RATE
        self._responses.append(response)

    def _segment_from(self, start_s: float) -> Floats:
        first = round(start_s * RATE)
        sent = np.zeros(round(_SEGMENT_S * RATE), np.float32)
        for position, piece in self._sent.copy():
            wanted = piece[max(first - position, 0) : max(first + len(sent) - position, 0)]
            sent[max(position - first, 0) :][: len(wanted)] = wanted
        return sent


def _response(sent: Floats, heard: Floats, rate: int) -> Floats:
    """The cross-correlation at each delay, from the earliest, at which `heard` begins."""
    ours = _spectrum(sent, RATE)
    theirs = _spectrum(heard, rate)
    sizes = np.abs(ours)
    ours /= sizes + _FLOOR * np.median(sizes) + 1e-20
    theirs /= np.abs(theirs) + 1e-20
    correlation: Floats = fft.irfft(theirs * ours.conj())
    return correlation[: round((_LATEST_S - _EARLIEST_S) * _RESPONSE_RATE)]


def _spectrum(samples: Floats, rate: int) -> NDArray[np.complex64]:
    """The band that is compared, on frequencies that are the same at any sample rate."""
    taper = np.sin(np.linspace(0, np.pi / 2, round(_TAPER_S * rate), dtype=np.float32)) ** 2
    tapered = samples.astype(np.float32)
    tapered[: len(taper)] *= taper
    tapered[-len(taper) :] *= taper[::-1]
    whole = fft.rfft(tapered, round(_PADDED_S * rate))
    low, high = (round(hz * _PADDED_S) for hz in _BAND_HZ)
    band = np.zeros(round(_PADDED_S * _RESPONSE_RATE) // 2 + 1, np.complex64)
    band[low : min(high, len(whole))] = whole[low:high]
    return band


def _likeness(first: Floats, second: Floats) -> float:
    """The correlation of two responses, in standard deviations of what other shifts give."""
    reach = round(_CHANCE_S * _RESPONSE_RATE)
    size = fft.next_fast_len(len(first) + reach, real=True)

    def correlate(a: Floats, b: Floats) -> Floats:
        whole = fft.irfft(fft.rfft(a, size) * fft.rfft(b, size).conj(), size)
        return np.roll(whole, reach)[: 2 * reach]

    # A clap on every beat puts a burst of noise at the same delay in each response. Dividing by
    # what their levels alone would give keeps that from counting.
    chance = np.abs(correlate(first**2, second**2))
    likeness = correlate(first, second) / np.sqrt(chance + 1e-3 * chance.max() + 1e-30)
    jitter = round(_JITTER_S * _RESPONSE_RATE)
    return float(likeness[reach - jitter : reach + jitter].max() / (likeness.std() + 1e-20))

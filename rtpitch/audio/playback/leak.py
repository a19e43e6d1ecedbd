"""Finds out whether what rtpitch plays comes back through the microphone.

Each half second of our sound is cross-correlated with the input, by the phase transform of Knapp
and Carter, "The generalized correlation method for estimation of time delay" (1976). If it leaks,
that gives the room's impulse response, which is the same each time. If not, it gives noise, which
is not. So the test is whether two responses in a row are alike. The transform weighs all
frequencies equally, so a player on the accompaniment's very notes has next to no effect on it.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy import fft
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import RATE
from rtpitch.audio.playback.backing import BackingStep

_SEGMENT_S = 0.5
_EARLIEST_S, _LATEST_S = -0.1, 0.5  # beyond the delay that the drivers report, as with Bluetooth
_HEARD_S = _SEGMENT_S + _LATEST_S - _EARLIEST_S
_PADDED_S = 1.2
_PADDED_RESPONSE_S = 0.64
_BAND_HZ = 400, 6000
_RESPONSE_RATE = 16_000
_TAPER_S = 0.02
_FLOOR = 0.3  # of our sound's median spectrum: what is fainter counts for less
_INPUT_FLOOR = 2e-5  # of the input's peak: without noise, the taper's skirts lie below it
_AROUND_PEAK_S = 0.0005, 0.004  # to either side; the second is less than a click's length
_CLOSELY_S = 6.0  # for this long all of a sound is tested, and then, to save work, only some
_LATER_EVERY_S = 1.1
_JITTER_S = 0.01  # by which the two clocks may have moved between two segments
_CHANCE_S = 0.04  # the shifts over which the likeness that chance gives is measured
# In standard deviations. Singers reach a likeness of 5, and claps exactly on every beat 7.
_SURE_LIKENESS = 7.5
_LIKELY_LIKENESS = 5.5  # is enough twice running, as in a hall with a distant microphone
_SURE_PEAK = 12.0
_LIKELY_PEAK = 6.0  # is enough twice at the same delay
_KEPT_PIECES = 40  # of about a tenth of a second
FOUND_WITHIN_S = 1.5
"""The longest time that detecting a leak takes, counted from the second of two clicks."""

Beginning = Callable[[], float | None]
"""Gives the time at which a sound's first sample was heard, once that is known."""


class _Response(NamedTuple):
    """A measured impulse response: its spectrum, its square's spectrum, and any clear delay."""

    spectra: NDArray[np.complexfloating]
    delay_s: float | None


class LeakDetector:
    """Compares the sounds that are played with the input. Times are `time.perf_counter`'s.

    Attributes:
        found_at: when a leak was last found.
        delay_s: how much later than the drivers say it comes back, if that has been clear.
    """

    def __init__(self) -> None:
        self.found_at = -inf
        self.delay_s: float | None = None
        self._sent: deque[tuple[Beginning, int, Floats]] = deque(maxlen=_KEPT_PIECES)
        self._heard: deque[Floats] = deque()
        self._heard_samples = 0
        self._tested_at = -inf
        self._first_at = inf
        self._last_likeness = 0.0
        self._responses: deque[_Response] = deque(maxlen=2)

    def tap(self, steps: Iterator[BackingStep], beginning: Beginning) -> Iterator[Floats]:
        """Yield a backing's samples, and keep each step's `signature` to compare with the input.

        The output's thread runs this.
        """
        position = 0
        for samples, signature in steps:
            self._sent.append((beginning, position, signature))
            position += len(samples)
            yield samples

    def listen_closely(self, at: float) -> None:
        """Test every segment for a while from this time on, as in a count-in."""
        self._first_at = at

    def hear(self, samples: Floats, rate: int, until: float) -> None:
        """Add input samples, and test them for a leak if a test is due.

        `until` is when the last of them reached the microphone.
        """
        self._heard.append(samples)
        self._heard_samples += len(samples)
        size = round(_HEARD_S * rate)
        while self._heard_samples - len(self._heard[0]) >= size:
            self._heard_samples -= len(self._heard.popleft())
        is_settled = until - self._first_at > _CLOSELY_S
        if until - self._tested_at < (_LATER_EVERY_S if is_settled else _SEGMENT_S):
            return
        self._tested_at = until
        sent = self._segment_from(until - _LATEST_S - _SEGMENT_S)
        if not sent.any():
            return
        heard = np.nan_to_num(np.concatenate(self._heard)[-size:], posinf=0, neginf=0)
        self._compare(_correlation(sent, np.pad(heard, (size - len(heard), 0)), rate), until)

    def _compare(self, correlation: Floats, at: float) -> None:
        """Compare an impulse response with the last two, and record a leak if they agree.

        A dry room shows as the same peak twice, and a live one as the same reverberation. One very
        high peak is enough by itself.
        """
        size = round(_PADDED_RESPONSE_S * _RESPONSE_RATE)
        spectra = fft.rfft(np.array([correlation, correlation**2]), size)
        delay_s, height = _peak(correlation)
        response = _Response(spectra, delay_s if height > _LIKELY_PEAK else None)
        if height > _SURE_PEAK:
            self.found_at = at
        likeness = 0.0
        for earlier in self._responses:
            likeness = max(likeness, _likeness(response, earlier))
            if response.delay_s is None or earlier.delay_s is None:
                continue
            if abs(response.delay_s - earlier.delay_s) < _JITTER_S:
                self.found_at = at
                self.delay_s = response.delay_s
        if likeness > _SURE_LIKENESS or min(likeness, self._last_likeness) > _LIKELY_LIKENESS:
            self.found_at = at
        self._last_likeness = likeness
        self._responses.append(response)

    def _segment_from(self, start: float) -> Floats:
        """The signature of what the loudspeaker played in the half second from `start`.

        Where one sound cut another off, the later one takes its place.
        """
        sent = np.zeros(round(_SEGMENT_S * RATE), np.float32)
        for beginning, pieces in groupby(self._sent.copy(), key=itemgetter(0)):
            if (began_at := beginning()) is None:
                continue
            first = round((start - began_at) * RATE)
            for _, position, piece in pieces:
                wanted = piece[max(first - position, 0) : max(first + len(sent) - position, 0)]
                sent[max(position - first, 0) :][: len(wanted)] = wanted
        return sent


def _correlation(sent: Floats, heard: Floats, rate: int) -> Floats:
    """The phase-transform cross-correlation of `sent` and `heard`, at each delay tested.

    The first value is for the delay `_EARLIEST_S`, which is where `heard` begins.
    """
    ours = _spectrum(sent, RATE)
    theirs = _spectrum(heard, rate)
    sizes = np.abs(ours)
    ours /= sizes + _FLOOR * np.median(sizes) + 1e-20
    theirs /= np.abs(theirs) + _INPUT_FLOOR * np.abs(theirs).max() + 1e-20
    correlation = np.asarray(fft.irfft(theirs * ours.conj()), np.float32)
    return correlation[: round((_LATEST_S - _EARLIEST_S) * _RESPONSE_RATE)]


def _spectrum(samples: Floats, rate: int) -> NDArray[np.complex64]:
    """The samples' spectrum within `_BAND_HZ`, in bins that are the same at any sample rate."""
    taper = np.sin(np.linspace(0, np.pi / 2, round(_TAPER_S * rate), dtype=np.float32)) ** 2
    tapered = samples.astype(np.float32)
    tapered[: len(taper)] *= taper
    tapered[-len(taper) :] *= taper[::-1]
    whole = fft.rfft(tapered, round(_PADDED_S * rate))
    low, high = (round(hz * _PADDED_S) for hz in _BAND_HZ)
    band = np.zeros(round(_PADDED_S * _RESPONSE_RATE) // 2 + 1, np.complex64)
    band[low : min(high, len(whole))] = whole[low:high]
    return band


def _likeness(first: _Response, second: _Response) -> float:
    """The correlation of two responses, in standard deviations of what other shifts give."""
    reach = round(_CHANCE_S * _RESPONSE_RATE)
    correlations = fft.irfft(first.spectra * second.spectra.conj())
    of_values, of_squares = np.roll(correlations, reach, axis=1)[:, : 2 * reach]
    # A clap on every beat puts a burst of noise at the same delay in each response. Dividing by
    # what their levels alone would give keeps that from counting.
    chance = np.abs(of_squares)
    likeness = of_values / np.sqrt(chance + 1e-3 * chance.max() + 1e-30)
    jitter = round(_JITTER_S * _RESPONSE_RATE)
    return float(likeness[reach - jitter : reach + jitter].max() / (likeness.std() + 1e-20))


def _peak(correlation: Floats) -> tuple[float, float]:
    """The delay of the highest peak, and its height in standard deviations of those around it."""
    peak = int(np.abs(correlation).argmax())
    near, far = (round(each * _RESPONSE_RATE) for each in _AROUND_PEAK_S)
    if not far <= peak < len(correlation) - far:
        return 0.0, 0.0
    around = np.r_[correlation[peak - far : peak - near], correlation[peak + near : peak + far]]
    height = abs(correlation[peak]) / (around.std() + 1e-20)
    return _EARLIEST_S + peak / _RESPONSE_RATE, float(height)

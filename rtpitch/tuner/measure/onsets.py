"""Finds where fresh sound starts, even while louder sound rings on.

An onset is a rise of the spectrum above the most that it has lately held, at each frequency and
its neighbours. Beats and vibrato return to levels that they had before, so they do not count.
The maximum over neighbours is from S. Böck and G. Widmer, "Maximum filter vibrato suppression for
onset detection", DAFx (2013). The tracker's onsets would not do: they belong to notes that it has
named, and it may miss a piano's highest keys or a strum that repeats the last.
"""

from collections import deque

import numpy as np

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.samples import Array, RecentSamples, samples_in

STEP = 5 * HOP  # the samples between two calls of `hear`
_SIZE = 512
_TAPER = np.hanning(_SIZE).astype(np.float32)
_BINS = _SIZE * 5000 // RATE
_REMEMBERED_STEPS = 5
_RANGE = 1e-6  # power this far below the strongest is ignored
_SILENCE = 1e-9
_MARGIN_DB = 5.0  # a bin counts by how much more than this it rises; noise seldom does
_ONSET_DB = 20.0  # summed over the bins: less hears softer strokes, and more creaks
_GAP = samples_in(0.12)  # rises closer than this are one onset
_LASTING = samples_in(0.22)  # a click or a knock is over by then


def _rise_db(power: Array, before: Array) -> Array:
    rises = 10 * np.log10(power / before + _SILENCE) - _MARGIN_DB
    return np.maximum(rises, 0).sum(axis=-1)


class OnsetDetector:
    """Finds onsets in a stream.

    Attributes:
        latest: the sample of the last onset.
        lasting: the sample of the last one whose sound went on, unlike a click's.
    """

    def __init__(self) -> None:
        self.latest: int | None = None
        self.lasting: int | None = None
        self._recent: deque[Array] = deque([np.zeros(_BINS)] * 2, _REMEMBERED_STEPS)
        self._untested: deque[tuple[int, Array]] = deque()  # each with the spectrum before it

    @property
    def pending(self) -> bool:
        """Whether there is an onset that may yet prove to last."""
        return bool(self._untested)

    def hear(self, samples: RecentSamples) -> None:
        spectra = np.fft.rfft(samples.windows(STEP // HOP, _SIZE, HOP) * _TAPER)[:, :_BINS]
        power = np.abs(spectra) ** 2
        most = power.max(axis=0)
        # The last step is left out, so that an onset that straddles two is seen whole.
        before = np.maximum.reduce(list(self._recent)[:-1]) + (_RANGE * most.max() + _SILENCE)

        if self._untested and samples.end - self._untested[0][0] >= _LASTING:
            onset, before_onset = self._untested.popleft()
            if _rise_db(most, before_onset) > _ONSET_DB / 2:
                self.lasting = onset

        if _rise_db(most, before) > _ONSET_DB:
            rises = _rise_db(power, before)
            window = int(np.argmax(rises > rises.max() / 2))
            onset = samples.end - (len(power) - 1 - window) * HOP - _SIZE // 3
            if self.latest is None or onset - self.latest > _GAP:
                self.latest = onset
                self._untested.append((onset, before))

        widened = most.copy()
        np.maximum(widened[1:], most[:-1], out=widened[1:])
        np.maximum(widened[:-1], most[1:], out=widened[:-1])
        self._recent.append(widened)

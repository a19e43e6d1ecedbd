"""Finding the samples that a driver lost, by comparing its count with the system's clock.

PortAudio's overflow flag never says how many, and under PipeWire is not set at all.

A block's *lag* is how much later it arrives than its place in the stream predicts. After a stall
every block lags. If the driver kept the sound, a burst of blocks brings the lag back to nothing.
If it did not, the lag settles at the length of the loss.
"""

from math import inf

_MAX_DRIFT = 1e-3  # of a card's clock against the system's; cheap ones are up to 4e-4 out
_MIN_LOSS_S = 0.04  # a sound server shifts the lag by nearly this when it changes its buffer
_MIN_FLAGGED_LOSS_S = 0.002  # the same, when the driver has flagged an overflow
_WARM_UP_S = 0.2  # a stream's first blocks come at no regular pace
_WINDOW_S = 0.1  # longer is surer that a lag has settled, and holds the sound back for longer
_SETTLED_WINDOWS = 3
_SETTLED_S = 0.015  # their least lags agree this well; uneven bursts alone part them by 10 ms
_MAX_WINDOWS = 10  # a driver that loses sound all the time never settles


class LossDetector:
    """Detects lost samples from blocks' arrival times. Small losses add up until they show."""

    def __init__(self, sample_rate: int) -> None:
        self._rate = sample_rate
        self._received = 0
        self._due_s = 0.0  # when the last block would have come, with no lag
        self._flagged = False
        self._least_lags: list[float] = []  # one for each window since the doubt began
        self._window_end = 0

    def check(self, samples: int, now_s: float, overflowed: bool) -> int | None:
        """Take a block's size and arrival, and return the samples lost, or None while in doubt.

        The loss lies before the first of the blocks for which the answer was None.
        """
        self._received += samples
        self._due_s += samples / self._rate * (1 + _MAX_DRIFT)
        lag_s = now_s - self._due_s
        self._flagged |= overflowed
        if lag_s < 0 or self._received < _WARM_UP_S * self._rate:
            self._due_s = now_s
        elif lag_s > (_MIN_FLAGGED_LOSS_S if self._flagged else _MIN_LOSS_S):
            return self._weigh(lag_s)
        if self._flagged or self._least_lags:
            self._end_doubt()
        return 0

    def _weigh(self, lag_s: float) -> int | None:
        lags = self._least_lags
        if not lags or self._received > self._window_end:
            recent = lags[-_SETTLED_WINDOWS:]
            lost_s = min([*recent, lag_s])
            settled = len(recent) == _SETTLED_WINDOWS and max(recent) - lost_s < _SETTLED_S
            if settled or len(lags) == _MAX_WINDOWS:
                self._due_s += lost_s
                self._end_doubt()
                return round(lost_s * self._rate)
            lags.append(inf)
            self._window_end = self._received + round(_WINDOW_S * self._rate)
        lags[-1] = min(lags[-1], lag_s)
        return None

    def _end_doubt(self) -> None:
        self._flagged = False
        self._least_lags.clear()

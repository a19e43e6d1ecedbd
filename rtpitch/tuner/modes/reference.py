"""Keeps the reference tone from being read as the player's note."""

from collections import deque

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tracking.cancelling.canceller import PARTIALS, ToneCanceller
from rtpitch.tracking.grid import RATE
from rtpitch.tuner.measure.samples import cents_between, samples_in

_SPAN_S = 0.25  # long, so that a string a cent or two from the tone is left alone
_ARRIVAL = samples_in(0.8)  # a change of tone takes this long to be played, heard and measured
_QUIET = samples_in(0.5)  # with no pitch for this long, the tone is taken to be in headphones
_STEADY_STEPS = 6
_STEADY_DB = 0.2  # no string keeps its level this well
_ALONE_DB = 17.0  # the most that clock drift leaves of the tone is this far below it
_HEARD_CENTS = 1.0  # a reading this near a partial of the tone may be what is left of it
_UNHEARD_CENTS = 0.3  # and one this near may be the tone, just come within earshot
_SAME_NOTE_CENTS = 50.0


class ReferenceFilter:
    """Removes the reference tone from the sound, if the microphone hears it.

    Attributes:
        heard: whether the tone is in the sound. It is assumed until silence shows otherwise.
        clean_since: the sample before which the sound may hold some of the tone.
    """

    def __init__(self) -> None:
        self.heard = False
        self.clean_since = 0
        self._hz: float | None = None
        self._canceller: ToneCanceller | None = None
        self._changed = 0
        self._alone = False
        self._levels_db: deque[float] = deque(maxlen=_STEADY_STEPS)

    @property
    def settling(self) -> int:
        """The samples after a pluck during which the tone's removal disturbs it."""
        return samples_in(_SPAN_S) if self.heard else 0

    def remove(self, samples: Floats, hz: float | None, end: int, quiet: int) -> Floats:
        """The samples, which end at `end`, without the tone at `hz`.

        The tracker has found no pitch in the last `quiet` samples.
        """
        if hz != self._hz:
            self._change(hz, end)
        if self._canceller is None:
            return samples
        cleaned = self._canceller.process(samples).astype(np.float32)
        level_db = self._canceller.level_db
        self._levels_db.append(level_db)
        self._alone = self._canceller.remainder_db < level_db - _ALONE_DB
        steady = self._alone and max(self._levels_db) - min(self._levels_db) < _STEADY_DB
        if steady and not self.heard:
            self.heard = True
            self.clean_since = end
        elif not steady and min(quiet, end - self._changed - _QUIET) > _QUIET:
            self.heard = False
        return cleaned if self.heard else samples

    def _change(self, hz: float | None, end: int) -> None:
        unheard = self._hz is not None and not self.heard
        if not unheard:
            self.clean_since = end + _ARRIVAL
        self.heard = hz is not None and not unheard
        self._hz = hz
        self._changed = end
        self._canceller = ToneCanceller(RATE, hz, _SPAN_S) if hz else None
        self._alone = False

    def _cents_from_tone(self, hz: float) -> float:
        if self._hz is None:
            return float("inf")
        order = min(max(round(hz / self._hz), 1), PARTIALS)
        return cents_between(hz, order * self._hz)

    def is_all_of(self, hz: float) -> bool:
        """Whether a note near `hz` is only the reference tone, with nothing else sounding."""
        return self.heard and self._alone and self._cents_from_tone(hz) < _SAME_NOTE_CENTS

    def could_be(self, hz: float) -> bool:
        """Whether a reading of `hz` may have come from the tone."""
        return self._cents_from_tone(hz) < (_HEARD_CENTS if self.heard else _UNHEARD_CENTS)

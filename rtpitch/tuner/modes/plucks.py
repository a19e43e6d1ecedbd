"""Carries what is known of a string from one pluck of it to the next.

People pluck again and again while they tune. Each pluck needs a third of a second to settle, and
longer to rule out a unison, so a tuner that began afresh each time would seldom be certain.
"""

from typing import NamedTuple

from rtpitch.music.scales import ratio_cents
from rtpitch.tuner.measure.follower import Measurement
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.measure.unison_watch import SETTLING, UNISON_WAIT

_UNREADABLE_S = 0.19  # for so long after an onset, a string may have no reading,
_UNREADABLE_PERIODS = 4  # and for so many periods more
_STILL_RINGING = samples_in(0.15)  # a string read this shortly before a pluck has not been turned
_UNSETTLED = samples_in(0.7)  # the longest that the last pluck's pitch stands in for a rough one
_REMEMBERED = samples_in(3.0)  # after so long a silence, a mute may have been moved
_SAME_CENTS = 1.2  # two plucks of a string agree this well, apart from their errors
_ERRORS = 2.0  # standard deviations that are allowed for
_MAX_ERROR_CENTS = 2.5
_ATTACK_CENTS = 15.0  # the rough first readings of a pluck may be this far out


class _Pluck(NamedTuple):
    """A pluck that has settled."""

    measured: Measurement
    sharpest_hz: float  # as it began
    listened: int  # the samples of it and of earlier plucks in which no beat has shown


class PluckMemory:
    """Remembers the last string until another is played, or its peg is turned."""

    def __init__(self) -> None:
        self._current: _Pluck | None = None
        self._earlier: _Pluck | None = None  # while the current pluck agrees with it
        self._began: int | None = None
        self._sharpest_hz = 0.0
        self._last: Measurement | None = None
        self._last_end = 0

    def update(
        self, measured: Measurement | None, end: int, onset: int | None
    ) -> Measurement | None:
        """The measurement to show at the sample `end`, given the new one and the latest onset."""
        if self._in_attack(measured, end, onset):
            assert self._last is not None
            return self._last._replace(turns=None)
        if measured is None:
            return None
        if measured.began != self._began:
            recent = end - self._last_end < _REMEMBERED
            self._earlier = (self._current or self._earlier) if recent else None
            self._current = None
            self._began = measured.began
            self._sharpest_hz = 0.0
        self._last = self._combine(measured, end - measured.began)
        self._last_end = end
        return self._last

    def _in_attack(self, measured: Measurement | None, end: int, onset: int | None) -> bool:
        """Whether a new sound hides a string that was being read until it came."""
        last = self._last
        if onset is None or last is None or not last.precise:
            return False
        unreadable = samples_in(_UNREADABLE_S + _UNREADABLE_PERIODS / last.hz)
        if end - onset > unreadable or onset - self._last_end > _STILL_RINGING:
            return False
        if measured is None:
            return True
        return measured.began == self._began and measured.began < onset - _STILL_RINGING

    def _combine(self, measured: Measurement, age: int) -> Measurement:
        """Fill in from the earlier pluck what this one is too young to show."""
        settled = measured.precise and age >= SETTLING
        if measured.precise:
            self._sharpest_hz = max(self._sharpest_hz, measured.hz)
        if self._earlier and not _agrees(measured, self._earlier, age):
            self._earlier = None

        listened = age
        if earlier := self._earlier:
            listened += earlier.listened
            single = measured.single or earlier.measured.single or listened > UNISON_WAIT
            beat = measured.beat
            undecided = not (measured.single or (beat and beat.hz)) and age < UNISON_WAIT
            if earlier.measured.beat and undecided:
                beat = earlier.measured.beat
            if not settled and age < _UNSETTLED:
                measured = earlier.measured._replace(began=measured.began, turns=measured.turns)
            measured = measured._replace(single=single and not beat, beat=beat)
        if settled:
            sharpest_hz = max(self._sharpest_hz, measured.hz)
            self._current = _Pluck(measured, sharpest_hz, 0 if measured.beat else listened)
        return measured


def _agrees(measured: Measurement, earlier: _Pluck, age: int) -> bool:
    """Whether the pitch is the earlier pluck's. At first it may be as sharp as that one was."""
    allowed = _SAME_CENTS + _ERRORS * min(measured.error_cents, _MAX_ERROR_CENTS)
    if not measured.precise and age < SETTLING:
        allowed = _ATTACK_CENTS
    highest_hz = earlier.sharpest_hz if age < _UNSETTLED else earlier.measured.hz
    not_flat = ratio_cents(measured.hz / earlier.measured.hz) > -allowed
    return not_flat and ratio_cents(measured.hz / highest_hz) < allowed

"""Decides when to search a note for a unison, and when to conclude that it has none."""

from rtpitch.tuner.measure.partials import Partials
from rtpitch.tuner.measure.samples import samples_in
from rtpitch.tuner.measure.unison import (
    UnisonBeat,
    find_beat,
    is_one_player,
    is_sustained,
    seems_single,
)

UNISON_WAIT = samples_in(0.8)  # for a unison to show, before a note is taken to be single
SETTLING = samples_in(0.3)  # with one string to a note, only the pluck's sharp start is waited out
_LONG_STEPS = 300  # long enough for the slowest beat,
_TURNING_STEPS = 70  # and short enough for a string that is being turned
_SEARCH_EVERY = samples_in(0.25)
_HINT_EVERY = samples_in(0.1)  # while there is a sign of a beat, but no rate yet
_SUSTAINED_EVERY = samples_in(0.5)  # once a bowed or blown note seems single
_BEAT_OUTLASTS = samples_in(0.6)  # a beat that slips from view has seldom gone
_HINT_OUTLASTS = samples_in(0.15)


class UnisonWatch:
    """Watches one note, which began at the sample `began`, for a beat between two strings.

    Attributes:
        beat: the one that was found lately, if any.
        single: whether a unison has been ruled out.
        beating_steps: over how many steps the last search found a beat, or 0.
    """

    def __init__(self, began: int, one_string: bool) -> None:
        self.beat: UnisonBeat | None = None
        self.single = False
        self.beating_steps = 0
        self._began = began
        self._one_string = one_string
        self._searched = began
        self._seen = began
        self._sustained = False

    def listen(self, partials: Partials, end: int) -> None:
        """Take the partials up to the sample `end`, and search them if that is due."""
        steps = min(partials.steps, _LONG_STEPS)
        # A note is called single only straight after a search, so one is made as soon as it can be.
        could_be_single = not self.single and self._has_waited(partials, steps, end)
        if end - self._searched < self._interval() and not (could_be_single and self.beat is None):
            return
        self._searched = end
        self._sustained = is_sustained(partials.power)
        self.beating_steps = 0
        for window in steps, _TURNING_STEPS:
            if window <= steps and (beat := find_beat(partials, window, self._one_string)):
                self.beat = beat
                self.single = False
                self.beating_steps = window
                self._seen = end
                return
        if self.beat and end - self._seen > (_BEAT_OUTLASTS if self.beat.hz else _HINT_OUTLASTS):
            self.beat = None
        if self.beat is None and could_be_single:
            self.single = True

    def _has_waited(self, partials: Partials, steps: int, end: int) -> bool:
        """Whether a unison would have shown by now."""
        if end - self._began > (SETTLING if self._one_string else UNISON_WAIT):
            return True
        return seems_single(partials, steps) or is_one_player(partials, steps)

    def _interval(self) -> int:
        if self.beat and self.beat.hz is None:
            return _HINT_EVERY
        return _SUSTAINED_EVERY if self.single and self._sustained else _SEARCH_EVERY

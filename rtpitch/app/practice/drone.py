"""A note that sounds until it is stopped, to practise against, and that the tracker never hears."""

import threading

from rtpitch.arrays import Floats
from rtpitch.audio.playback.tones import ReferenceTone
from rtpitch.tracking.cancelling.drone import DroneFilter

_DYING_AWAY_S = 0.8  # a note that was stopped is still in the sound card, and then in the room


class Drone:
    """The drone and its filters. The window's thread plays it; the worker calls `remove_from`."""

    def __init__(self) -> None:
        self._tone: ReferenceTone | None = None
        self._rate = 0
        self._filters: dict[float, DroneFilter] = {}
        self._left_s: dict[float, float] = {}

    @property
    def hz(self) -> float | None:
        tone = self._tone
        return tone.hz if tone else None

    @property
    def problem(self) -> str:
        return (
            "There is no output to play the drone on." if self._tone and self._tone.problem else ""
        )

    @property
    def audible(self) -> bool:
        """Whether the microphone may be hearing it."""
        return bool(self._tone or self._filters)

    def play(self, hz: float) -> None:
        self._tone = self._tone or ReferenceTone()
        self._tone.hz = hz

    def stop(self) -> list[threading.Thread]:
        """Stop the drone, and return the thread that may still hold the output, if there is one."""
        tone = self._tone
        if tone is None:
            return []
        self._tone = None
        tone.close()
        return [tone.thread]

    def remove_from(self, samples: Floats, _: int, rate: int) -> Floats:
        if rate != self._rate:
            self._rate = rate
            self._filters = {}
        if hz := self.hz:
            self._left_s[hz] = _DYING_AWAY_S
            if hz not in self._filters:
                self._filters[hz] = DroneFilter(rate, hz)
        for each in list(self._filters):
            self._filters[each].stopped = each != hz
            samples = self._filters[each].process(samples)
            self._left_s[each] -= len(samples) / rate
            if self._left_s[each] < 0 and each != hz:
                del self._filters[each]
        return samples

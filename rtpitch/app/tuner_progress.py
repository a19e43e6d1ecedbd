"""What the tuner's views remember between updates. All of it ages by the updates' own times."""

from collections import deque
from dataclasses import replace

from rtpitch.music.system import Target
from rtpitch.tuner.advice import Advice, advise
from rtpitch.tuner.readings import TunerUpdate, hold_if_certain

_SETTLED_S = 0.4  # a string must read the same way for this long to gain or lose its tick
_LAPSE_S = 0.25  # other notes must last this long to replace a chord,
_THINNED_S = 0.75  # and some of its own, this long: voices do not stop together
_OCTAVE_CENTS = 50
_RELEASE_S = 0.35  # a chord is held as it was this long before it ended


class StringTicks:
    """Keeps, in `tuned`, the strings that were in tune when they were last played."""

    def __init__(self) -> None:
        self.tuned: frozenset[Target] = frozenset()
        self._verdict: tuple[Target, bool] | None = None
        self._since_s = 0.0

    def add(self, update: TunerUpdate, tolerance_cents: float) -> None:
        reading = update.readings[0] if update.readings else None
        if not reading or reading.held or reading.heard or not (reading.certain or reading.beat_hz):
            self._verdict = None
            return
        good = advise(reading, tolerance_cents) is Advice.IN_TUNE
        if (reading.target, good) != self._verdict:
            self._verdict = reading.target, good
            self._since_s = update.time
        elif update.time - self._since_s >= _SETTLED_S:
            self.tuned = self.tuned | {reading.target} if good else self.tuned - {reading.target}


def _notes(update: TunerUpdate) -> frozenset[Target]:
    return frozenset(reading.target for reading in update.readings)


def _thins(notes: frozenset[Target], chord: frozenset[Target]) -> bool:
    """Whether `notes` are some of a chord. As it ends, a note's octave may be heard beside it."""
    octaves = {
        n for n in notes - chord if any(abs(c.cents(n.hz / 2)) < _OCTAVE_CENTS for c in notes)
    }
    return notes - octaves < chord


class ChordHold:
    """Keeps a chord on display through a brief dropout and its uneven release.

    It stays until other notes are played.
    """

    def __init__(self) -> None:
        self._chord: deque[TunerUpdate] = deque()  # its last moments

    def add(self, update: TunerUpdate) -> TunerUpdate:
        """Take the next update, and return the one to show."""
        notes = _notes(update)
        if self._chord and notes != _notes(last := self._chord[-1]):
            since_s = update.time - last.time
            if notes and since_s < _LAPSE_S:
                return last
            if _thins(notes, _notes(last)) and (len(notes) < 2 or since_s < _THINNED_S):
                return self._held()
            self._chord.clear()
        if len(notes) > 1:
            self._chord.append(update)
            while update.time - self._chord[0].time > _RELEASE_S:
                self._chord.popleft()
        return update

    def _held(self) -> TunerUpdate:
        chord = self._chord[0]
        readings = map(hold_if_certain, chord.readings)
        return replace(chord, readings=tuple(readings))

"""What the tuner's views remember between updates. All of it ages by the updates' own times."""

from collections import deque
from dataclasses import replace

from rtpitch.music.system import Target
from rtpitch.tuner.readings import Reading, TunerUpdate

_SETTLED_S = 0.4  # a string must read the same way for this long to gain or lose its tick
_NEW_CHORD_S = 0.2  # other notes must last this long to replace a chord,
_THINNED_S = 0.8  # and some of its own, this long: voices do not stop together
_RELEASE_S = 0.3  # a chord is held as it was this long before it ended


def in_tune(reading: Reading, tolerance_cents: float) -> bool:
    if not reading.certain or reading.beat_hz or reading.cents is None:
        return False
    return abs(reading.cents) <= tolerance_cents


class StringTicks:
    """`tuned` holds the strings that were in tune when they were last played."""

    def __init__(self) -> None:
        self.tuned: frozenset[Target] = frozenset()
        self._verdict: tuple[Target, bool] | None = None
        self._since_s = 0.0

    def add(self, update: TunerUpdate, tolerance_cents: float) -> None:
        reading = update.readings[0] if update.readings else None
        if not reading or reading.held or reading.heard or not (reading.certain or reading.beat_hz):
            self._verdict = None
            return
        good = in_tune(reading, tolerance_cents)
        if (reading.target, good) != self._verdict:
            self._verdict = reading.target, good
            self._since_s = update.time
        elif update.time - self._since_s >= _SETTLED_S:
            self.tuned = self.tuned | {reading.target} if good else self.tuned - {reading.target}


def _notes(update: TunerUpdate) -> frozenset[Target]:
    return frozenset(reading.target for reading in update.readings)


class ChordHold:
    """Keeps a chord up through its ragged end, and until other notes are played."""

    def __init__(self) -> None:
        self._chord: deque[TunerUpdate] = deque()  # its last moments
        self._notes: frozenset[Target] = frozenset()
        self._since_s = 0.0

    def add(self, update: TunerUpdate) -> TunerUpdate:
        """What to show."""
        notes = _notes(update)
        if notes != self._notes:
            self._notes = notes
            self._since_s = update.time
        lasted_s = update.time - self._since_s + 1e-6
        kept = _notes(self._chord[0]) if self._chord else frozenset()

        if notes < kept:
            return update if len(notes) > 1 and lasted_s >= _THINNED_S else self._held()
        if notes != kept:
            if lasted_s < _NEW_CHORD_S:
                return self._held() if kept else update
            self._chord.clear()
        if len(notes) > 1:
            self._chord.append(update)
            while update.time - self._chord[0].time > _RELEASE_S + 1e-6:
                self._chord.popleft()
        return update

    def _held(self) -> TunerUpdate:
        chord = self._chord[0]
        readings = (replace(r, certain=False, held=r.certain) for r in chord.readings)
        return replace(chord, readings=tuple(readings))

"""A recording in one line: its length, its range, the A that it is tuned to, and any drift."""

from collections.abc import Iterable
from math import inf

from rtpitch.clock import clock
from rtpitch.music.drift import Drift
from rtpitch.music.intonation import Intonation
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note


def describe_drift(drift: Drift) -> str:
    """A drift in words, to follow the name of what drifts."""
    direction = "down" if drift.cents < 0 else "up"
    when = f"between {clock(drift.start)} and {clock(drift.end)}"
    return f"drifts {direction} {abs(drift.cents):.0f} cents {when}"


class Summary:
    """The line that sums up a recording. It takes notes in any order."""

    def __init__(
        self, system: TuningSystem, notes: Iterable[Note] = (), length_s: float = 0.0
    ) -> None:
        self.system = system
        self.length_s = length_s
        self.intonation = Intonation(system)
        self.key: Key | None = None
        self.beats: Beats | None = None
        self._a4 = system.a4
        self._lowest_hz = inf
        self._highest_hz = 0.0
        self.add_notes(notes)

    def add_notes(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self._lowest_hz = min(self._lowest_hz, note.named_hz)
            self._highest_hz = max(self._highest_hz, note.named_hz)
            self.intonation.add([note])

    def __str__(self) -> str:
        length = clock(self.length_s, 1)
        if not self._highest_hz:
            return f"{length}, no held notes"
        low = self.system.nearest(self._lowest_hz).name
        high = self.system.nearest(self._highest_hz).name
        parts = [length, low if low == high else f"{low} to {high}"]
        if self.key:
            parts.append(self.key.name(self.system.names))
        if self.beats:
            parts.append(f"{self.beats.metre} at {self.beats.tempo:.0f} BPM")
        return ", ".join([*parts, self._tuning()])

    def _tuning(self) -> str:
        if drift := self.intonation.drift():
            times, cents = self.intonation.curve()
            first_a4 = self._a4 * 2 ** (cents[times.searchsorted(drift.start)] / 1200)
            return f"A4 = {first_a4:.1f} Hz, then {describe_drift(drift)}"
        a4 = self.intonation.a4()
        return f"A4 = {a4:.1f} Hz" if a4 else "no steady tuning"

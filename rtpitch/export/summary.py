"""A recording in one line: its length, its range, and the A that it is tuned to."""

from cmath import phase, rect
from math import inf, tau

from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, RATE

_EVERY = 10  # frames; a note counts once it is in two such in a row, which leaves out blips
_SURE = 0.85
_MIN_AGREEMENT = 0.3  # below this the pitches keep to no twelve-note grid, as in speech


def clock(seconds: float, decimals: int = 0) -> str:
    minutes, seconds = divmod(round(seconds, decimals), 60)
    return f"{minutes:.0f}:{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"


class Summary:
    def __init__(self, system: TuningSystem) -> None:
        self.system = system
        self._frames = self._votes = 0
        self._lowest_hz = inf
        self._highest_hz = 0.0
        self._direction = 0j
        self._before: set[int] = set()

    def add(self, frames: list[Frame]) -> None:
        for frame in frames[-self._frames % _EVERY :: _EVERY]:
            sure = {pitch.note_id: pitch.hz for pitch in frame.pitches if pitch.confidence > _SURE}
            for hz in (sure[note] for note in sure.keys() & self._before):
                self._lowest_hz = min(self._lowest_hz, hz)
                self._highest_hz = max(self._highest_hz, hz)
                # Cents wrap round at the semitone, so they are averaged as directions.
                self._direction += rect(1, tau * (to_midi(hz) - to_midi(self.system.a4)))
                self._votes += 1
            self._before = set(sure)
        self._frames += len(frames)

    def __str__(self) -> str:
        length = clock(self._frames * HOP / RATE, 1)
        if not self._votes:
            return f"{length}, no held notes"
        tuning = "no steady tuning"
        if abs(self._direction) > _MIN_AGREEMENT * self._votes:
            tuning = f"A4 = {self.system.a4 * 2 ** (phase(self._direction) / tau / 12):.1f} Hz"
        low, high = (self.system.nearest(hz).name for hz in (self._lowest_hz, self._highest_hz))
        return f"{length}, {low if low == high else f'{low} to {high}'}, {tuning}"

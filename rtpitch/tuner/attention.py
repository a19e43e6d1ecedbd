"""Which of the tracker's notes the tuner should read: the one that was just played."""

from collections import deque
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import frequency_grid

HOLD_S = 1.5  # how long a reading outlasts its note
_HZ = frequency_grid()
_ESTABLISHED_FRAMES = 6
_TOGETHER_S = 0.12  # notes that start within this are one pluck
_GONE_S = 0.08
_RISE = 1.8  # of a note's partials over what was there before, if it was really played
_STRUM_HOLD_S = 5.0  # six readings take longer to take in
_STRUM_S = 0.4  # the longest that a strum takes


@dataclass
class Followed:
    """A note of the tracker's."""

    began_s: float
    before: Frame  # from just before it
    heard_s: float = 0.0
    level_db: float = -200.0  # its loudest
    played: bool = False  # and not merely noticed, as a ghost or a string still ringing is
    recent_hz: deque[float] = field(default_factory=lambda: deque(maxlen=20))
    settled: int | None = None  # the fine stage's

    @property
    def hz(self) -> float:
        return median(self.recent_hz)

    def hear(self, pitch: Pitch, frame: Frame) -> None:
        self.recent_hz.append(pitch.hz)
        self.heard_s = frame.time
        self.level_db = max(self.level_db, pitch.level_db)
        if frame.time - self.began_s < 0.2 and not self.played:
            rows = np.minimum(np.searchsorted(_HZ, pitch.hz * np.arange(1, 7)), len(_HZ) - 1)
            now = frame.spectrum[rows].sum()
            before = self.before.spectrum[rows].sum()
            self.played = bool(now > _RISE * before)


class Attention:
    def __init__(self) -> None:
        self.note: Followed | None = None
        self.strummed_s: float | None = None
        self.sounded_s = -np.inf
        self._notes: dict[int, Followed] = {}
        self._frames: deque[Frame] = deque(maxlen=9)

    def sounding(self) -> list[Followed]:
        """Low to high."""
        established = (n for n in self._notes.values() if len(n.recent_hz) >= _ESTABLISHED_FRAMES)
        return sorted(established, key=lambda note: note.hz)

    def hear(self, frame: Frame) -> None:
        self._frames.append(frame)
        for pitch in frame.pitches:
            if pitch.note_id not in self._notes:
                self._notes[pitch.note_id] = Followed(frame.time, self._frames[0])
            self._notes[pitch.note_id].hear(pitch, frame)
            self.sounded_s = frame.time
        self._notes = {i: n for i, n in self._notes.items() if frame.time - n.heard_s < _GONE_S}
        now = frame.spectrum
        before = self._frames[0].spectrum
        # Damping the strings widens their peaks, but adds no power.
        louder = (
            now.sum() > 1.5 * before.sum() and (now * now).sum() > 1.5 * (before * before).sum()
        )
        if frame.pitches and (
            self.strummed_s is None or (louder and frame.time > self.strummed_s + _STRUM_S)
        ):
            self.strummed_s = frame.time
        elif frame.time - self.sounded_s > _STRUM_HOLD_S:
            self.strummed_s = None
        if self.note and frame.time - self.note.heard_s > HOLD_S:
            self.note = None
        for note in self.sounding():
            if self.note is None or self._takes_over(note, self.note, frame.time):
                self.note = note

    def _takes_over(self, note: Followed, current: Followed, now_s: float) -> bool:
        later_s = note.began_s - current.began_s
        gone = now_s - current.heard_s >= _GONE_S
        if abs(later_s) <= _TOGETHER_S:
            return note.level_db > current.level_db + 0.1 or (
                gone and now_s - current.began_s < 0.4
            )
        if later_s < 0:
            return gone and current.heard_s - current.began_s < 0.2  # it was only a blip
        if note.played and note.level_db > current.level_db - 30:
            return True
        return gone and (
            abs(note.hz / current.recent_hz[-1] - 1) < 0.07 or now_s - current.heard_s > 0.3
        )

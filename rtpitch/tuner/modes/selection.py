"""Chooses which of the tracker's notes the tuner reads: the one that was just played."""

from collections import deque
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import frequency_grid
from rtpitch.tuner.measure.follower import NoteFollower
from rtpitch.tuner.measure.samples import cents_between

HOLD_S = 1.5  # how long a reading outlasts its note
_HZ = frequency_grid()[:-1]  # so that a frequency above the grid finds its last point
_PARTIALS = np.arange(1, 7)
_ESTABLISHED_FRAMES = 6
_LOOK_BACK_FRAMES = 9
_ATTACK_S = 0.2
_RISE = 1.8  # of a note's partials over what was there before, if it was really played
_GONE_S = 0.08
_TOGETHER_S = 0.12  # notes that start within this are one pluck
_CONFUSED_S = 0.4  # for so long after a pluck, the tracker may change its mind
_BEEP_S = 0.25  # a note must last this long to interrupt another; less lets a metronome in
_FAINTER_DB = 30  # nor does a note that is this much fainter interrupt
_PAUSE_S = 0.3  # after which a note that was not played takes the place of one that has gone
_SAME_CENTS = 120
_PARTIAL_CENTS = 25
_FADED_DB = 3


@dataclass
class TrackedNote:
    """One of the tracker's notes, with what the tuner has gathered about it."""

    began_s: float
    before: Frame  # from just before it
    heard_s: float = 0.0
    level_db: float = -200.0
    loudest_db: float = -200.0
    played: bool = False  # and not merely noticed, as a ghost or a string still ringing is
    recent_hz: deque[float] = field(default_factory=lambda: deque(maxlen=20))
    follower: NoteFollower | None = None
    correction: float = 1.0  # the true pitch over the tracker's, which may be an octave out
    checks: int = 0  # of that correction, so far

    @property
    def hz(self) -> float:
        return median(self.recent_hz)

    @property
    def established(self) -> bool:
        return len(self.recent_hz) >= _ESTABLISHED_FRAMES

    def hear(self, pitch: Pitch, frame: Frame) -> None:
        self.recent_hz.append(pitch.hz)
        self.heard_s = frame.time
        self.level_db = pitch.level_db
        self.loudest_db = max(self.loudest_db, pitch.level_db)
        if not self.played and frame.time - self.began_s < _ATTACK_S:
            rows = _HZ.searchsorted(pitch.hz * _PARTIALS)
            self.played = bool(
                (frame.spectrum[rows] - _RISE * self.before.spectrum[rows]).sum() > 0
            )

    def resumes(self, other: "TrackedNote") -> bool:
        """Whether this is `other` still ringing, which the tracker lost for a moment."""
        return not self.played and cents_between(self.hz, other.hz) < _SAME_CENTS

    def carry_on_from(self, other: "TrackedNote") -> None:
        """Take over what was learned of the same note while it was louder."""
        self.began_s = other.began_s
        self.loudest_db = max(self.loudest_db, other.loudest_db)
        self.correction = other.correction
        self.checks = other.checks

    def is_remnant_of(self, other: "TrackedNote") -> bool:
        """Whether this is a partial of `other`, which is all that is left as that fades."""
        if self.played or other.level_db > other.loudest_db - _FADED_DB:
            return False
        order = round(self.hz / other.hz)
        return order > 1 and cents_between(self.hz, order * other.hz) < _PARTIAL_CENTS


class NoteSelector:
    """Follows the tracker's notes, and selects one.

    Attributes:
        note: the one to read.
        sounded_s: the last time at which there was any pitch.
    """

    def __init__(self) -> None:
        self.note: TrackedNote | None = None
        self.sounded_s = -np.inf
        self._notes: dict[int, TrackedNote] = {}
        self._frames: deque[Frame] = deque(maxlen=_LOOK_BACK_FRAMES)

    def sounding(self) -> list[TrackedNote]:
        """The notes that have lasted long enough to be read, from low to high."""
        return sorted((n for n in self._notes.values() if n.established), key=lambda n: n.hz)

    def hear(self, frame: Frame) -> None:
        self._frames.append(frame)
        for pitch in frame.pitches:
            if pitch.note_id not in self._notes:
                self._notes[pitch.note_id] = TrackedNote(frame.time, self._frames[0])
            self._notes[pitch.note_id].hear(pitch, frame)
            self.sounded_s = frame.time

    def choose(self) -> None:
        """Choose the note for the tuner to read, from the frames so far, and set `note` to it."""
        now_s = self._frames[-1].time
        self._notes = {i: n for i, n in self._notes.items() if now_s - n.heard_s < _GONE_S}
        if self.note and now_s - self.note.heard_s > HOLD_S:
            self.note = None
        for note in [note for note in self._notes.values() if note.established]:
            current = self.note
            if note is current:
                continue
            if current and current.heard_s < now_s and self._outlives(note, current):
                current.heard_s = max(current.heard_s, note.heard_s)
            elif current is None or self._takes_over(note, current, now_s):
                if current and note.resumes(current):
                    note.carry_on_from(current)
                self.note = note

    @staticmethod
    def _outlives(note: TrackedNote, current: TrackedNote) -> bool:
        """Whether `current` rings on, though the tracker hears only `note`."""
        return (
            note.began_s > current.began_s + _CONFUSED_S
            and note.began_s < current.heard_s + _PAUSE_S
            and note.is_remnant_of(current)
        )

    @staticmethod
    def _takes_over(note: TrackedNote, current: TrackedNote, now_s: float) -> bool:
        later_s = note.began_s - current.began_s
        gone = now_s - current.heard_s >= _GONE_S
        if abs(later_s) <= _TOGETHER_S:
            louder = note.loudest_db > current.loudest_db + 0.1
            return louder or (gone and now_s - current.began_s < _CONFUSED_S)
        if later_s < 0:  # an earlier note comes back after a brief one
            return gone and current.heard_s - current.began_s < _CONFUSED_S
        if note.played and note.loudest_db > current.loudest_db - _FAINTER_DB:
            return gone or note.heard_s - note.began_s >= _BEEP_S
        same = cents_between(note.hz, current.recent_hz[-1]) < _SAME_CENTS
        return gone and (same or now_s - current.heard_s > _PAUSE_S)

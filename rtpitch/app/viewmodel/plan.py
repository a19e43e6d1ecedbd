"""The transport plan at a recording's playhead.

Plans are far too large to keep for a whole recording, so each is worked out when it is looked at.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import RATE
from rtpitch.audio.files.spool import Spool
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import Tracker
from rtpitch.units import to_midi

_RUN_UP_SAMPLES = RATE // 2  # tracked before a new place, since each plan starts from the last
_NOTE_STEPS = 1.5  # of the pitch grid, to either side of a note, whose mass is that note's
_OWNED_SHARE = 0.15  # a frequency belongs to no note that gets less than this much of it


def columns_of(hz: float) -> NDArray[np.bool_]:
    """Which columns of a plan hold the mass that is sent to a pitch."""
    return np.abs(PITCH_MIDI - to_midi(hz)) * STEPS_PER_SEMITONE <= _NOTE_STEPS


def with_notes(frame: Frame, plan: Floats, notes: Sequence[Note]) -> Frame:
    """A frame with these notes for its pitches, and each frequency given to one of them."""
    pitches = tuple(
        Pitch(float(np.interp(frame.time, n.times, n.curve_hz)), n.confidence, n.level_db, 0)
        for n in notes
    )
    sent = [plan[:, columns_of(pitch.hz)].sum(axis=1) for pitch in pitches]
    destination = np.argmax([_OWNED_SHARE * plan.sum(axis=1), *sent], axis=0) - 1
    return replace(frame, pitches=pitches, destination=destination.astype(np.int8))


class PlayheadPlan:
    """Tracks the sound just before the playhead with a tracker of its own."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._tracker: Tracker | None = None
        self._position = 0  # the next sample that the tracker expects
        self._newest: tuple[Frame, Floats] | None = None

    def at(self, time_s: float, settings: TrackerSettings) -> tuple[Frame, Floats] | None:
        """The frame at a time and its plan, or None if there is no sound there."""
        tracker = self._tracker
        if tracker is None or tracker.settings != settings or not self._can_go_on(tracker, time_s):
            tracker = self._tracker = Tracker(RATE, settings=settings)
            self._position = max(round(time_s * RATE) - _RUN_UP_SAMPLES, 0)
            self._newest = None
            tracker.skip(self._position)
        samples = self._spool.read(self._position, self._missing(tracker, time_s))
        self._position += len(samples)
        if len(samples) and (frames := tracker.process(samples)):
            self._newest = frames[-1], tracker.plan()
        return self._newest

    def _missing(self, tracker: Tracker, time_s: float) -> int:
        """How many more samples the tracker needs to complete the frame at a time."""
        return round((time_s + tracker.delay_s) * RATE) - self._position

    def _can_go_on(self, tracker: Tracker, time_s: float) -> bool:
        return 0 <= self._missing(tracker, time_s) <= _RUN_UP_SAMPLES

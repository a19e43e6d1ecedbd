"""The tuner: the tracker names the notes, and a finer stage reads them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rtpitch.arrays import Floats
from rtpitch.kernels.guard import ThreadGuard
from rtpitch.public import public
from rtpitch.tracking.downmix import Downmix
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, LOOKAHEAD, RATE
from rtpitch.tracking.resample import Resampler
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import Tracker
from rtpitch.tuner.measure.onsets import STEP
from rtpitch.tuner.modes.chord import ChordMode, chord_name, intervals_among
from rtpitch.tuner.modes.input import TunerInput
from rtpitch.tuner.modes.note import NoteMode
from rtpitch.tuner.modes.strum import StrumMode
from rtpitch.tuner.readings import TunerSettings, TunerUpdate
from rtpitch.units import to_hz

TUNER_TRACKING = TrackerSettings(lowest_hz=to_hz(20), highest_hz=to_hz(109))
"""The tracker's settings for the tuner, whose range reaches a semitone beyond A0 and C8."""

_Mode = NoteMode | StrumMode | ChordMode
_MODES: dict[str, type[_Mode]] = {"note": NoteMode, "strum": StrumMode, "chord": ChordMode}
_AHEAD_FRAMES = -(-LOOKAHEAD // HOP)


class TunerStage:
    """The part of the tuner that comes after the tracker.

    It is given each block, and the frames that the block completed.
    It works in steps of 50 ms, and between them only collects what it is given.
    """

    def __init__(self, sample_rate: int, settings: TunerSettings) -> None:
        self.settings = settings
        self.sample_rate = sample_rate
        self._start_at(0)

    def _start_at(self, position: int) -> None:
        self._position = position
        self._resampler = Resampler(self.sample_rate, RATE)
        self._resampler.skip(position)
        self._blocks: list[Floats] = []  # not yet resampled
        self._resampled = np.zeros(0, np.float32)  # and not yet heard
        self._sound = TunerInput(self._resampler.samples_out)
        self._mode: _Mode = _MODES[self.settings.mode](self._sound)

    def hear(self, position: int, block: Floats, frames: Sequence[Frame]) -> list[TunerUpdate]:
        """The updates that a block completes.

        `position` is the number of its first sample. After a jump, all is forgotten.
        """
        if position != self._position:
            self._start_at(position)
        self._position += len(block)
        self._blocks.append(block)
        settings = self.settings
        if not isinstance(self._mode, _MODES[settings.mode]):
            self._start_mode(settings.mode)
        updates = []
        for frame in frames:
            self._sound.selector.hear(frame)
            number = round(frame.time * RATE / HOP)
            step, part = divmod((number + _AHEAD_FRAMES) * HOP, STEP)
            if part or not self._listen_until(number * HOP + LOOKAHEAD + 1, settings):
                continue
            if step % self._mode.STEPS == 0:
                updates.append(self._update(step * STEP / RATE, settings))
        return updates

    def _start_mode(self, mode: str) -> None:
        self._mode = _MODES[mode](self._sound)
        for note in self._sound.selector.sounding():  # each mode reads in its own way
            note.follower = None

    def _listen_until(self, end: int, settings: TunerSettings) -> bool:
        """Hear the sound up to a sample. False if it has not come, as at the end of a stream."""
        if self._blocks:
            fresh = self._resampler.process(np.concatenate(self._blocks))
            self._resampled = np.concatenate((self._resampled, fresh))
            self._blocks.clear()
        count = end - self._sound.end
        if not 0 < count <= len(self._resampled):
            return False
        self._sound.hear(self._resampled[:count], settings.reference_hz)
        self._resampled = self._resampled[count:]
        return True

    def _update(self, time_s: float, settings: TunerSettings) -> TunerUpdate:
        readings = self._mode.read(settings)
        chord = settings.mode == "chord"
        return TunerUpdate(
            time_s,
            readings,
            intervals=intervals_among(readings) if chord else (),
            chord=chord_name(readings, settings.system) if chord else None,
            reference_heard=self._sound.reference.heard,
        )


@public
class Tuner:
    """Turns samples into updates: 20 a second for a note, 10 for a chord and 5 for a strum.

    >>> import numpy as np
    >>> tuner = Tuner(sample_rate=48_000)
    >>> updates = tuner.process(0.3 * np.sin(2 * np.pi * 441 * np.arange(48_000) / 48_000))
    >>> (reading,) = updates[-1].readings
    >>> reading.target.name, round(reading.cents, 1)
    ('A4', 3.9)
    """

    def __init__(self, sample_rate: float, *, settings: TunerSettings | None = None) -> None:
        self._tracker = Tracker(sample_rate, settings=TUNER_TRACKING)
        self._stage = TunerStage(self._tracker.sample_rate, settings or TunerSettings())
        self._downmix = Downmix(self._tracker.sample_rate)
        self._position = 0
        self._guard = ThreadGuard("Tuner")

    @property
    def settings(self) -> TunerSettings:
        """The tuner's settings. Assign to this to change them from the next block on."""
        return self._stage.settings

    @settings.setter
    def settings(self, settings: TunerSettings) -> None:
        self._stage.settings = settings

    def process(self, block: ArrayLike) -> list[TunerUpdate]:
        """Take the next samples, as `Tracker.process` does, and return the updates that are due."""
        second = self._tracker.sample_rate
        updates = []
        with self._guard:
            samples = self._downmix(block)
            for start in range(0, len(samples), second):
                piece = samples[start : start + second]
                updates += self._stage.hear(self._position, piece, self._tracker.process(piece))
                self._position += len(piece)
        return updates

"""Keeps the recent input from the microphone: its marginal, its notes and its sound."""

import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from math import ceil, inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtpitch.app.history import FRAME_RATE, RecentHistory, to_glow
from rtpitch.app.practice.notes import LiveNotes, shifted
from rtpitch.app.practice.sound import SoundHistory
from rtpitch.app.viewmodel.live import LiveViewModel
from rtpitch.errors import AudioFileError
from rtpitch.live.worker import AudioBlock
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import Note

KEEP_S = 300
_LONGEST_GAP_S = 1.0  # any longer time without listening is shortened to this
_MAX_UNDIGESTED_FRAMES = 50
_CLEAR_GLOW = 170  # a pitch this bright on average is worth showing, though it is not yet a note
_CLEAR_FRAMES = 10
_GLOW_FADE_S = 0.7


class Replay(NamedTuple):
    """The last minutes of live input, ready to be opened in the player."""

    path: Path  # of a WAV file, alone in a new temporary folder
    notes: list[Note]  # as they were shown, in the file's time
    start_s: float  # of the file, by the practice's clock


class Practice:
    """The last minutes of live input. It is for one thread.

    It has a clock of its own, which stands still while nothing is listened to. So freezing the
    picture, or playing it back, pushes nothing out of the history.

    Attributes:
        end_s: the newest frame's time.
        active_s: the time of the last frame with any sign of a note.
        offset_s: from the input's clock to this one.
    """

    def __init__(self, system: TuningSystem, warn: Callable[[str], None]) -> None:
        self.history = RecentHistory(KEEP_S)
        self.notes = LiveNotes(KEEP_S)
        self.view_model = LiveViewModel(self.notes, self.history, system, KEEP_S)
        self._warn = warn
        self._sound: SoundHistory | None = None
        self._sound_failed = False
        self._blocks: list[AudioBlock] = []
        self._frames: list[Frame] = []
        self._rate = 0
        self._next_position = 0
        self._glowed_s = -inf
        self.end_s = 0.0
        self.active_s = -inf
        self.offset_s = 0.0

    def interrupt(self) -> None:
        """Take the next block as the start of another stream."""
        self.digest()
        self._rate = 0

    def hear(self, blocks: Sequence[AudioBlock]) -> list[Frame]:
        """Queue blocks for `digest`, and return their frames, whose times lack `offset_s`."""
        frames: list[Frame] = []
        for block in blocks:
            rate, position, samples, completed = block
            if rate != self._rate or position - self._next_position > _LONGEST_GAP_S * rate:
                self._restart(rate, position)
                frames = []
            self._next_position = position + len(samples)
            self._blocks.append(block)
            self._frames += completed
            frames += completed
        if frames:
            self.end_s = frames[-1].time + self.offset_s
            if frames[-1].pitches:
                self.active_s = self.end_s
        if len(self._frames) > _MAX_UNDIGESTED_FRAMES:
            self.digest()
        return frames

    def digest(self) -> None:
        """Store the sound, the marginal and the notes of all the queued blocks at once."""
        if self._blocks:
            self._keep_sound(self._blocks)
            self._blocks = []
        if frames := self._frames:
            self._frames = []
            self._keep_glow(frames)
            self.view_model.intonation().add(self.notes.add(frames))

    def write_replay(self) -> Replay:
        """Write the sound that is kept to a temporary file.

        Raises:
            AudioFileError: if nothing has been heard, or the temporary folder is full.
        """
        self.digest()
        if self._sound is None:
            raise AudioFileError("There is nothing to hear again yet.")
        folder = None
        try:
            folder = tempfile.mkdtemp(prefix="rtpitch-")
            path = Path(folder, time.strftime("practice %Y-%m-%d %H-%M-%S.wav"))
            self._sound.save(path)
        except OSError as error:
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
            raise AudioFileError(_cannot_keep(error)) from error
        start_s = self._sound.start_s
        notes = [note for note in self.notes.between(start_s, inf) if note.start >= start_s]
        return Replay(path, shifted(notes, -start_s), start_s)

    def close(self) -> None:
        if self._sound:
            self._sound.close()
            self._sound = None

    def _restart(self, rate: int, position: int) -> None:
        self.digest()
        resume_s = self.end_s + _LONGEST_GAP_S if self._next_position else 0.0
        self.offset_s = ceil((resume_s - position / rate) * FRAME_RATE) / FRAME_RATE
        self.view_model.intonation().add(self.notes.restart(self.offset_s))
        self._rate = rate
        self._sound_failed = False
        if self._sound and self._sound.sample_rate != rate:
            self.close()

    def _keep_glow(self, frames: list[Frame]) -> None:
        """Keep the marginal, faded after the last sign of a note, as any noise at all lights it."""
        times = np.array([frame.time for frame in frames]) + self.offset_s
        glow = to_glow(frames)
        active = np.array([bool(frame.pitches) for frame in frames])
        if not active.all():
            active |= len(glow) >= _CLEAR_FRAMES and glow.mean(axis=0).max() > _CLEAR_GLOW
            active_s = np.maximum.accumulate(np.where(active, times, self._glowed_s))
            brightness = np.maximum(1 - (times - active_s) / _GLOW_FADE_S, 0)
            glow = (glow * brightness[:, None]).astype(np.uint8)
        if active.any():
            self._glowed_s = float(times[active][-1])
            self.active_s = max(self.active_s, self._glowed_s)
        self.history.add(times, glow)
        self.end_s = float(times[-1])

    def _keep_sound(self, blocks: list[AudioBlock]) -> None:
        if self._sound_failed:
            return
        rate, position, *_ = blocks[0]
        offset = round(self.offset_s * rate)
        if self._next_position - position == sum(len(block.samples) for block in blocks):
            pieces = [(position, np.concatenate([block.samples for block in blocks]))]
        else:
            pieces = [(block.position, block.samples) for block in blocks]
        try:
            self._sound = self._sound or SoundHistory(KEEP_S, rate, position + offset)
            for position, samples in pieces:
                self._sound.add(position + offset, samples)
        except OSError as error:
            self._sound_failed = True
            self._warn(_cannot_keep(error))


def _cannot_keep(error: OSError) -> str:
    return f"Cannot keep the sound in the temporary folder to hear it again ({error.strerror})."

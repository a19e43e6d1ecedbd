"""Stores past frames for the views, above all the marginal, as one byte for each pitch."""

import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.grid import HOP, PITCH_HZ, POINTS, RATE
from rtpitch.tracking.readout.evidence import MIDI, STARTING
from rtpitch.tracking.settings import MAX_PITCHES
from rtpitch.units import SAME_NOTE_SEMITONES

FRAME_RATE = RATE // HOP
FULL_MASS = 5.0  # of the marginal: a loud note with many partials

TimeSpan = tuple[float, float]
"""From one time to another, in seconds."""

Glow = NDArray[np.uint8]
"""The marginal in its stored form, with a row of bytes for each frame.

Each byte is the square root of the mass, scaled from 0 to 255 at `FULL_MASS`.
"""

_STEPS_PER_DB = 2
_LEVEL_AT_FULL_SCALE = 112  # so that a byte spans -120 dB to +7 dB
_DETAILS = np.dtype(
    [
        ("levels", "i1", POINTS),
        ("destination", "i1", POINTS),
        ("pitches", "f4", (MAX_PITCHES, 3)),
        ("onsets", "f2", (2, CANDIDATES)),  # each candidate's pitch, and its chance of starting
    ]
)


def to_glow(frames: Sequence[Frame]) -> Glow:
    """Convert the marginals of some frames to their stored form, a `Glow`."""
    mass = np.minimum(np.array([frame.marginal for frame in frames]), FULL_MASS)
    return np.sqrt(mass * (255**2 / FULL_MASS)).astype(np.uint8)


class History(ABC):
    """Past frames, numbered at `FRAME_RATE`. Those never heard, or forgotten, are silent."""

    end_s = 0.0  # the newest frame's time

    @abstractmethod
    def glow(self, first: int, stop: int) -> Glow:
        """The kept marginals of the frames from number `first` up to `stop`."""

    def frame_at(self, time_s: float) -> Frame | None:
        """The frame at a time, or None if this history keeps only the marginal."""
        return None

    def onset_chances(self, first: int, stop: int, midi: float) -> NDArray[np.float32]:
        """For each frame, the tracker's belief that a note starts at a pitch; 0 if not kept."""
        return np.zeros(stop - first, np.float32)

    def marginal(self, start_s: float, stop_s: float) -> NDArray[np.float32]:
        """The marginal of each frame from one time to the other, both included."""
        glow = self.glow(round(start_s * FRAME_RATE), round(stop_s * FRAME_RATE) + 1)
        return np.square(glow * (FULL_MASS**0.5 / 255), dtype=np.float32)


class RecentHistory(History):
    """The marginals of the last `keep_s` seconds of a stream, in a ring buffer."""

    def __init__(self, keep_s: float) -> None:
        self._ring = np.zeros((round(keep_s * FRAME_RATE), len(PITCH_HZ)), np.uint8)
        self._stop = 0

    def add(self, times: NDArray[np.float64], glow: Glow) -> None:
        """Keep the marginals of one or more frames, which must be in order of time."""
        numbers = np.round(times * FRAME_RATE).astype(int)
        stop = int(numbers[-1]) + 1
        size = len(self._ring)
        if stop - self._stop > len(glow):  # some were lost
            self._ring[np.arange(max(self._stop, stop - size), stop) % size] = 0
        self._ring[numbers % size] = glow
        self._stop = stop
        self.end_s = (stop - 1) / FRAME_RATE

    def glow(self, first: int, stop: int) -> Glow:
        rows = self._ring.take(np.arange(first, stop), axis=0, mode="wrap")
        oldest = max(self._stop - len(self._ring), 0)
        rows[: max(oldest - first, 0)] = 0
        rows[max(self._stop - first, 0) :] = 0
        return rows


class Records:
    """Numbered records of one size in a temporary file, for any thread.

    One that was never written reads as zeros, as all do once it is closed. Making it and writing
    to it raise `OSError` if the temporary folder is full.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    def write(self, first: int, records: bytes) -> None:
        with self._lock:
            if self._file.closed:
                return
            self._file.seek(first * self._size)
            left = memoryview(records)
            while left:  # a filling disk takes a part, and refuses only the next write
                left = left[self._file.write(left) :]

    def read(self, first: int, stop: int) -> bytes:
        before_start = max(min(stop, 0) - first, 0)
        found = b""
        with self._lock:
            if stop > 0 and not self._file.closed:
                self._file.seek(max(first, 0) * self._size)
                found = self._file.read((stop - max(first, 0)) * self._size)
        padded = bytes(before_start * self._size) + found
        return padded.ljust((stop - first) * self._size, b"\0")

    def close(self) -> None:
        with self._lock:
            self._file.close()


class WholeHistory(History):
    """Every frame of a recording, in temporary files, so that memory does not grow with it.

    One thread may add while others read or close. A full temporary folder raises `OSError`.
    """

    def __init__(self) -> None:
        self._glow = Records(len(PITCH_HZ))
        try:
            self._details = Records(_DETAILS.itemsize)
        except OSError:
            self._glow.close()
            raise
        self._count = 0

    def add(self, frames: Sequence[Frame]) -> None:
        """Keep frames, which must follow one another without a gap."""
        if not frames:
            return
        details = np.zeros(len(frames), _DETAILS)
        decibels = 20 * np.log10(np.array([frame.spectrum for frame in frames]) + 1e-9)
        levels = np.round(_STEPS_PER_DB * decibels) + _LEVEL_AT_FULL_SCALE
        details["levels"] = np.clip(levels, -128, 127)
        details["destination"] = [frame.destination for frame in frames]
        for row, frame in zip(details["pitches"], frames, strict=True):
            if pitches := frame.pitches:
                row[: len(pitches)] = [(p.hz, p.confidence, p.level_db) for p in pitches]
        for row, frame in zip(details["onsets"], frames, strict=True):
            if frame._evidence is not None:
                row[:] = frame._evidence[MIDI], frame._evidence[STARTING]
        first = round(frames[0].time * FRAME_RATE)
        self._glow.write(first, to_glow(frames).tobytes())
        self._details.write(first, details.tobytes())
        self._count = first + len(frames)
        self.end_s = frames[-1].time

    def glow(self, first: int, stop: int) -> Glow:
        return np.frombuffer(self._glow.read(first, stop), np.uint8).reshape(-1, len(PITCH_HZ))

    def frame_at(self, time_s: float) -> Frame | None:
        """The frame at a time, to the precision that the views need, and with no `note_id`s."""
        number = round(time_s * FRAME_RATE)
        record = self._details.read(number, number + 1)
        if not 0 <= number < self._count:
            return None
        details = np.frombuffer(record, _DETAILS)[0]
        pitches = tuple(
            Pitch(hz, confidence, level_db, note_id=0)
            for hz, confidence, level_db in details["pitches"].tolist()
            if hz
        )
        decibels = (details["levels"] - np.float32(_LEVEL_AT_FULL_SCALE)) / _STEPS_PER_DB
        spectrum = np.power(10, decibels / 20, dtype=np.float32)
        marginal = self.marginal(time_s, time_s)[0]
        return Frame(number / FRAME_RATE, pitches, marginal, spectrum, details["destination"])

    def onset_chances(self, first: int, stop: int, midi: float) -> NDArray[np.float32]:
        onsets = np.frombuffer(self._details.read(first, stop), _DETAILS)["onsets"]
        near = np.abs(onsets[:, 0] - midi) < SAME_NOTE_SEMITONES
        chances: NDArray[np.float32] = (onsets[:, 1] * near).max(axis=1).astype(np.float32)
        return chances

    def close(self) -> None:
        self._count = 0
        self._glow.close()
        self._details.close()

"""A recording decoded into a temporary file, where any sample can be reached at once.

Seeking in compressed formats is neither exact nor quick, and an hour does not fit in memory.
"""

import tempfile
import threading
from array import array
from contextlib import ExitStack
from itertools import chain
from math import inf
from pathlib import Path

import av
import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import CHANNELS, RATE
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.errors import RtpitchError, explain

PEAK_S = 0.05
_BYTES = 2 * CHANNELS


def no_room(what: str, error: OSError) -> RtpitchError:
    """The error to show when the temporary file for `what` cannot be made or written."""
    folder = tempfile.tempdir or "any temporary folder"  # looking for one may be what failed
    return RtpitchError(
        f"Cannot keep the {what} in {folder} ({error.strerror}). "
        "Make room there, or set TMPDIR to another folder."
    )


class Spool:
    """A recording's sound, which a background thread decodes into a temporary file.

    The constructor raises if the recording cannot be opened. A later failure sets `problem`.
    """

    def __init__(self, path: Path, channel: int | None, track: int | None = None) -> None:
        with ExitStack() as on_failure:
            self._recording = on_failure.enter_context(Recording(path, track))
            try:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            except OSError as error:
                raise no_room("decoded sound", error) from error
            on_failure.pop_all()
        self._channel = channel
        self._lock = threading.Lock()
        self.samples = 0
        self.peaks = array("f")  # one for each PEAK_S
        self.done = False
        self.problem = ""
        threading.Thread(target=self._decode, name="rtpitch decoder", daemon=True).start()

    @property
    def duration_s(self) -> float:
        decoded_s = self.samples / RATE
        return decoded_s if self.done else max(decoded_s, self._recording.duration_s or 0)

    @property
    def known_end_s(self) -> float:
        """The duration; or infinity, while decoding a file that does not state it."""
        return self.duration_s if self.done or self._recording.duration_s else inf

    def read(self, start: int, size: int) -> Floats:
        """Read `size` stereo samples at the speaker's rate, or as many as are decoded."""
        with self._lock:
            if self._file.closed:
                return np.zeros((0, CHANNELS), np.float32)
            self._file.seek(start * _BYTES)
            data = self._file.read(max(min(size, self.samples - start), 0) * _BYTES)
        return np.divide(np.frombuffer(data, np.int16), 32768, dtype=np.float32).reshape(
            -1, CHANNELS
        )

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _decode(self) -> None:
        try:
            with self._recording as recording:
                stereo = recording.channels == CHANNELS and self._channel is None
                blocks = (
                    recording.blocks()
                    if stereo
                    else (b[:, None] for b in mono_blocks(recording, self._channel))
                )
                resampler = av.AudioResampler("s16", "stereo", RATE, RATE)
                frames = (
                    stereo_frame(block, recording.sample_rate) for block in blocks if len(block)
                )
                for frame in chain(frames, [None]):
                    for second in resampler.resample(frame):
                        if not self._append(second.to_ndarray()[0]):
                            return
        except OSError as error:
            self.problem = str(no_room("decoded sound", error))
        except Exception as error:
            self.problem = explain(error)
        finally:
            self.done = True

    def _append(self, interleaved: np.ndarray) -> bool:
        with self._lock:
            if self._file.closed:
                return False
            self._file.seek(self.samples * _BYTES)
            left = memoryview(interleaved.tobytes())
            while left:  # a filling disk takes a part, and refuses only the next write
                left = left[self._file.write(left) :]
        starts = range(0, len(interleaved), round(PEAK_S * RATE) * CHANNELS)
        self.peaks.extend(np.maximum.reduceat(np.abs(interleaved / np.float32(32768)), starts))
        self.samples += len(interleaved) // CHANNELS
        return True


def stereo_frame(block: Floats, sample_rate: int) -> av.AudioFrame:
    """Convert a block of one or two channels to a stereo frame for FFmpeg."""
    both = np.broadcast_to(np.clip(np.nan_to_num(block), -1, 1), (len(block), CHANNELS))
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(both).reshape(1, -1), "flt", "stereo")
    frame.sample_rate = sample_rate
    return frame

"""A recording decoded into a temporary file, where any sample can be reached at once.

Seeking in compressed formats is neither exact nor quick, and an hour does not fit in memory.
"""

import tempfile
import threading
from array import array
from itertools import chain
from pathlib import Path

import av
import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import CHANNELS, RATE
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.errors import explain

PEAK_S = 0.05
_BYTES = 2 * CHANNELS


class Spool:
    """Opens the file, raising if it cannot, and then decodes it in the background."""

    def __init__(self, path: Path, channel: int | None) -> None:
        self._recording = Recording(path)
        self._channel = channel
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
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

    def read(self, start: int, size: int) -> Floats:
        """Stereo at the speaker's rate; fewer samples than `size` where the decoded part ends."""
        with self._lock:
            if self._file.closed:
                return np.zeros((0, CHANNELS), np.float32)
            self._file.seek(start * _BYTES)
            data = self._file.read(size * _BYTES)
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
            folder = tempfile.gettempdir()
            self.problem = f"Cannot keep the decoded sound in {folder} ({error.strerror})."
        except Exception as error:
            self.problem = explain(error)
        finally:
            self.done = True

    def _append(self, interleaved: np.ndarray) -> bool:
        with self._lock:
            if self._file.closed:
                return False
            self._file.seek(self.samples * _BYTES)
            self._file.write(interleaved.tobytes())
        starts = range(0, len(interleaved), round(PEAK_S * RATE) * CHANNELS)
        self.peaks.extend(np.maximum.reduceat(np.abs(interleaved / np.float32(32768)), starts))
        self.samples += len(interleaved) // CHANNELS
        return True


def stereo_frame(block: Floats, sample_rate: int) -> av.AudioFrame:
    """One or two channels, as FFmpeg takes them."""
    both = np.broadcast_to(np.clip(np.nan_to_num(block), -1, 1), (len(block), CHANNELS))
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(both).reshape(1, -1), "flt", "stereo")
    frame.sample_rate = sample_rate
    return frame

"""The last minutes of live input, sample for sample, in a temporary file that is used as a ring."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtpitch.app.history import Records

_SAMPLE_BYTES = 4
_COPIED_AT_ONCE = 1 << 18  # samples


class SoundHistory:
    """The last `keep_s` seconds of mono input, whose first sample has the number `start`.

    A full disk raises `OSError`.
    """

    def __init__(self, keep_s: float, sample_rate: int, start: int) -> None:
        self.sample_rate = sample_rate
        self._capacity = round(keep_s * sample_rate)
        self._ring = Records(_SAMPLE_BYTES)
        self._start = start
        self._written = 0

    @property
    def start_s(self) -> float:
        """The time of the oldest sample that is kept."""
        return (self._start + max(self._written - self._capacity, 0)) / self.sample_rate

    def add(self, position: int, samples: NDArray[np.float32]) -> None:
        """Append samples that begin at `position`. Any missing before it become silence."""
        missing = max(position - self._start - self._written, 0)
        forgotten = max(missing - self._capacity, 0)  # the ring would overwrite these anyway
        self._written += forgotten
        for left in range(missing - forgotten, 0, -_COPIED_AT_ONCE):
            self._append(np.zeros(min(left, _COPIED_AT_ONCE), np.float32))
        self._append(samples)

    def _append(self, samples: NDArray[np.float32]) -> None:
        while len(samples):
            at = self._written % self._capacity
            fitting = samples[: self._capacity - at]
            self._ring.write(at, fitting.tobytes())
            self._written += len(fitting)
            samples = samples[len(fitting) :]

    def save(self, path: Path) -> None:
        """Write what is kept as a WAV file of floats, which changes no sample."""
        done = max(self._written - self._capacity, 0)
        try:
            with soundfile.SoundFile(path, "w", self.sample_rate, 1, "FLOAT") as file:
                while done < self._written:
                    at = done % self._capacity
                    count = min(_COPIED_AT_ONCE, self._capacity - at, self._written - done)
                    file.write(np.frombuffer(self._ring.read(at, at + count), np.float32))
                    done += count
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts a whole write
            raise OSError(0, "is the disk full?") from error

    def close(self) -> None:
        self._ring.close()

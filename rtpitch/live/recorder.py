"""Records live input to a sound file."""

import time
from itertools import count
from pathlib import Path

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.files.take import FlacWriter, WavWriter, writer_for
from rtpitch.errors import AudioFileError
from rtpitch.folders import takes_folder
from rtpitch.live.sinks import Sink
from rtpitch.live.worker import AudioBlock

_WRITE_PERIOD_S = 0.2  # the most that a crash loses, unless the disk is behind
_BACKLOG_BLOCKS = 60_000  # ten minutes of a stalled disk, and some 300 MB
_MAX_GAP_S = 10  # a longer loss is shortened, so that an unplugged input does not fill the disk


class Recorder(Sink):
    """The sink that writes a take to a new file, which is playable at any moment.

    Sound that was lost becomes silence. A take that never got a sample is deleted.
    """

    close_timeout_s = None  # a take is worth any wait

    def __init__(self, path: Path) -> None:
        self._writer_class = writer_for(path)
        try:
            path.open("xb").close()
        except OSError as error:
            raise AudioFileError(f"Cannot record to {path}: {_cause(error)}.") from error
        self.path = path
        self.seconds = 0.0  # of the take so far
        self._lost_s = 0.0
        self._rate = 0
        self._next_position = 0
        self._writer: WavWriter | FlacWriter | None = None
        super().__init__("Recording", _BACKLOG_BLOCKS, _WRITE_PERIOD_S)

    @classmethod
    def unnamed(cls) -> "Recorder":
        """Record under the date and time, in a folder where the user will find it after a crash."""
        folder = takes_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise AudioFileError(f"Cannot record to {folder}: {_cause(error)}.") from error
        name = time.strftime("take %Y-%m-%d %H-%M-%S")
        paths = (folder / (f"{name} ({n}).wav" if n > 1 else f"{name}.wav") for n in count(1))
        return cls(next(path for path in paths if not path.exists()))

    @property
    def shortfall(self) -> str:
        if self.problem:
            return self.problem
        if self._lost_s:
            return f"{self.path} is incomplete: {self._lost_s:.2f} s of the input were lost."
        return ""

    def put(self, block: AudioBlock) -> None:
        if not self.problem:
            self.seconds += len(block.samples) / block.sample_rate
            super().put(AudioBlock(block.sample_rate, block.position, block.samples, []))

    def _handle(self, blocks: list[AudioBlock]) -> None:
        pieces: list[Floats] = []
        for rate, position, samples, _ in blocks:
            if not self._rate:
                self._rate = rate
                self._next_position = position
            if rate != self._rate:
                self._write(pieces)
                raise AudioFileError(f"The input's sample rate changed, so {self.path} ends here.")
            if (lost := position - self._next_position) > 0:
                self._lost_s += lost / rate
                pieces.append(np.zeros(min(lost, _MAX_GAP_S * rate), np.float32))
            pieces.append(samples)
            self._next_position = position + len(samples)
        self._write(pieces)

    def _write(self, pieces: list[Floats]) -> None:
        if not any(map(len, pieces)):
            return
        samples = np.concatenate(pieces)
        try:
            self._writer = self._writer or self._writer_class(self.path, self._rate)
            for start in range(0, len(samples), self._rate // 2):  # the header follows each
                self._writer.write(samples[start : start + self._rate // 2])
        except OSError as error:
            raise self._cut_short(error) from error

    def _finish(self) -> None:
        try:
            if self._writer is None:
                self.path.unlink(missing_ok=True)
            else:
                self._writer.close()
        except OSError as error:
            raise self._cut_short(error) from error

    def _cut_short(self, error: OSError) -> AudioFileError:
        return AudioFileError(f"{self.path} is incomplete: {_cause(error)}.")


def _cause(error: OSError) -> str:
    cause = error.strerror or str(error)
    return cause[0].lower() + cause[1:]

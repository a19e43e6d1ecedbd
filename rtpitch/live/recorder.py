"""Live input into a sound file."""

from pathlib import Path

import numpy as np
import soundfile

from rtpitch.errors import AudioFileError
from rtpitch.live.outlet import Outlet
from rtpitch.live.worker import AudioBlock

_FORMATS = {".wav": "WAV", ".flac": "FLAC"}
_LONGEST_GAP_S = 10


class Recorder(Outlet):
    """Writes 24-bit mono as it comes, so a crash loses little. Lost input becomes silence."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise AudioFileError(f"Cannot record to {path}: its name must end in .wav or .flac.")
        try:
            path.open("xb").close()
        except OSError as error:
            raise AudioFileError(
                f"Cannot record to {path}: {str(error.strerror).lower()}."
            ) from error
        self.path = path
        self._next = 0
        self._sound: soundfile.SoundFile | None = None
        super().__init__("Recording", backlog=6000)

    def _handle(self, blocks: list[AudioBlock]) -> None:
        try:
            for rate, position, samples, _ in blocks:
                if self._sound is None:
                    kind = _FORMATS[self.path.suffix.lower()]
                    self._sound = soundfile.SoundFile(
                        self.path, "w", rate, 1, "PCM_24", format=kind
                    )
                    self._next = position
                if rate != self._sound.samplerate:
                    raise AudioFileError(
                        f"The input's sample rate changed, so {self.path} ends here."
                    )
                gap = np.zeros(np.clip(position - self._next, 0, _LONGEST_GAP_S * rate))
                self._sound.write(np.clip(np.nan_to_num(np.r_[gap, samples]), -1, 1))
                self._next = position + len(samples)
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts a whole write
            raise AudioFileError(
                f"Cannot write any more to {self.path}. Is the disk full?"
            ) from error

    def _finish(self) -> None:
        if self._sound is None:
            self.path.unlink(missing_ok=True)
        else:
            self._sound.close()

"""Writers of sound files that stay readable at whatever moment the recording stops.

They are mono and 24-bit. A writer raises OSError when the disk takes no more.
"""

import errno
import os
import shutil
import wave
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import soundfile

from rtpitch.arrays import Floats, Ints
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.storage.atomic import atomic_file

_FULL_SCALE = 1 << 23
_MAX_WAV_SAMPLES = ((1 << 32) - 64) // 3  # its header counts bytes in 32 bits
_RIFF_LENGTH_AT = 4
_RIFF_BODY_AT = 8
# Offsets in a FLAC file's STREAMINFO (RFC 9639, section 8.2). The 36-bit count of samples
# shares its first byte with the end of the sample size.
_FLAC_BLOCK_SIZE_AT = 10
_FLAC_COUNT_AT = 21
_FLAC_COUNT_BITS = 36


def _to_integers(samples: Floats) -> Ints:
    scaled = np.rint(np.nan_to_num(samples).clip(-1, 1) * _FULL_SCALE)
    return scaled.clip(max=_FULL_SCALE - 1).astype("<i4")


class WavWriter:
    """Writes a WAV file, and corrects its header after each write, which libsndfile does not."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._file = path.open("wb")
        self._wave = wave.open(self._file, "wb")  # noqa: SIM115
        self._wave.setparams((1, 3, sample_rate, 0, "NONE", ""))

    def write(self, samples: Floats) -> None:
        if self._wave.tell() + len(samples) > _MAX_WAV_SAMPLES:
            raise OSError(errno.EFBIG, "a WAV file holds at most 4 GB")
        low_bytes = _to_integers(samples).view(np.uint8).reshape(-1, 4)[:, :3]
        self._wave.writeframes(low_bytes.tobytes())
        self._file.flush()

    def close(self) -> None:
        with self._file:
            self._wave.close()
            self._pad()
            self._file.flush()
            os.fsync(self._file.fileno())

    def _pad(self) -> None:
        """Add the zero byte that RIFF requires after an odd-length chunk, and that `wave` omits."""
        size = self._file.seek(0, os.SEEK_END)
        if size % 2 and self._wave.tell() % 2:
            self._file.write(b"\0")
            self._file.seek(_RIFF_LENGTH_AT)
            self._file.write((size + 1 - _RIFF_BODY_AT).to_bytes(4, "little"))


class FlacWriter:
    """Writes a FLAC file, and keeps its length up to date: libFLAC sets it only at the end."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._path = path
        try:
            self._sound = soundfile.SoundFile(path, "w", sample_rate, 1, "PCM_24", format="FLAC")
        except soundfile.SoundFileError as error:
            raise OSError(errno.EIO, str(error)) from error
        self._header = path.open("r+b", buffering=0)
        self._count = 0
        self._whole = True

    def write(self, samples: Floats) -> None:
        try:
            self._sound.write(_to_integers(samples) << 8)
        except (soundfile.SoundFileError, AssertionError) as error:  # it asserts a whole write
            self._whole = False
            raise OSError(errno.ENOSPC, "the disk takes no more") from error
        self._count += len(samples)
        self._write_length()

    def _write_length(self) -> None:
        """Set the header's sample count to the number of samples that have reached the disk.

        That is fewer than were written, because the encoder holds a block back.
        """
        self._header.seek(0)
        header = self._header.read(_FLAC_COUNT_AT + 5)
        block_size = int.from_bytes(header[_FLAC_BLOCK_SIZE_AT : _FLAC_BLOCK_SIZE_AT + 2])
        if self._count and block_size:
            on_disk = (self._count - 1) // block_size * block_size
            kept = int.from_bytes(header[_FLAC_COUNT_AT:]) >> _FLAC_COUNT_BITS << _FLAC_COUNT_BITS
            self._header.seek(_FLAC_COUNT_AT)
            self._header.write((kept | on_disk).to_bytes(5))

    def _ends_well(self) -> bool:
        """Whether the last sample can be read back. libsndfile hides a failure to write it."""
        with suppress(soundfile.SoundFileError), soundfile.SoundFile(self._path) as sound:
            sound.seek(self._count - 1)
            return len(sound.read()) == 1
        return False

    def close(self) -> None:
        with self._header:
            with suppress(soundfile.SoundFileError):
                self._sound.close()
            if not (self._whole and self._ends_well()):
                self._write_length()
                raise OSError(errno.ENOSPC, "the disk takes no more")
            os.fsync(self._header.fileno())


def writer_for(path: Path) -> type[WavWriter] | type[FlacWriter]:
    """The writer for a file name's ending. Any but .wav and .flac raises `AudioFileError`."""
    if path.suffix.lower() not in (".wav", ".flac"):
        raise AudioFileError(f"Cannot record to {path}: its name must end in .wav or .flac.")
    return WavWriter if path.suffix.lower() == ".wav" else FlacWriter


def move_take(path: Path, target: Path) -> None:
    """Move a finished recording to `target`, converting it if that names another format.

    If that fails, the recording stays where it is.
    """
    converting = writer_for(target) is not writer_for(path)
    try:
        if target.exists() and target.samefile(path):
            return
        if not converting:
            with suppress(OSError):  # another disk, or a folder that is yet to be made
                path.replace(target)
                return
        with atomic_file(target) as file:
            if converting:
                _convert(path, file.name, writer_for(target))
            else:
                with path.open("rb") as original:
                    shutil.copyfileobj(original, file)
        path.unlink()
    except (OSError, RtpitchError, soundfile.SoundFileError) as error:
        cause = error if isinstance(error, RtpitchError) else f"Cannot write {target}: {error}."
        raise AudioFileError(f"{cause} The take is still in {path}.") from error


def _convert(path: Path, target: str, kind: type[WavWriter] | type[FlacWriter]) -> None:
    with (
        soundfile.SoundFile(path) as sound,
        closing(kind(Path(target), sound.samplerate)) as writer,
    ):
        for block in sound.blocks(sound.samplerate, dtype="float32"):
            writer.write(block)

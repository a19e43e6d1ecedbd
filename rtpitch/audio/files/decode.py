"""Reads recordings in blocks, by their content and not their extension."""

import errno
import os
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.channels import Downmix
from rtpitch.errors import AudioFileError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS

Blocks = Iterator[NDArray[np.float32]]
# libsndfile also opens MP3, but reading it in blocks can corrupt samples silently.
_SOUNDFILE_MAGIC = (b"RIFF", b"RF64", b"riff", b"fLaC", b"FORM", b"caff", b"OggS", b".snd")


# Not FFmpeg's whole list: its playlist formats would open other files, or the network.
_FFMPEG_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
)
_UNKNOWN = "it is not a sound file, or not in a known format"
_SHORT_BY_S = 0.25  # containers round their lengths, and codecs pad them


def _wav_is_unfinished(file: BinaryIO) -> bool:
    """Whether sound follows what the header counts, as when a recorder lost power."""
    size = file.seek(0, os.SEEK_END)
    at = 12
    while at + 8 <= size:
        file.seek(at)
        name, length = struct.unpack("<4sI", file.read(8))
        at += 8 + length + length % 2
        if name == b"data":
            file.seek(min(at, size))
            # A chunk or a tag may follow the sound, as may a little padding.
            if size - at <= 64 or (after := file.read(8)).startswith((b"ID3", b"TAG")):
                return False
            fits = at + 8 + int.from_bytes(after[4:], "little") <= size
            return not (fits and re.match(rb"[ -~]{4}", after))
    return False


class Recording:
    """An open sound file. `blocks` gives samples by channels, up to a second at a time.

    A file that is damaged or cut short gives what is there, and leaves a `warning`.
    """

    sample_rate: int
    channels: int
    duration_s: float | None  # as the file claims

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.warning = ""
        self._exact_length = True
        with ExitStack() as self._resources:
            try:
                file = self._resources.enter_context(open(path, "rb", buffering=0))
                magic = file.read(4)
                unfinished = magic == b"RIFF" and _wav_is_unfinished(file)
                file.seek(0)
            except OSError as error:
                raise self._error(
                    "it is not a regular file"
                    if error.errno == errno.ESPIPE
                    else str(error.strerror)
                ) from error
            if not magic:
                raise self._error("the file is empty")
            if unfinished:
                self._open_ffmpeg(file, ignore_length="1")
                self._warn("has an unfinished header")
            elif not (magic in _SOUNDFILE_MAGIC and self._open_soundfile(file)):
                self._open_ffmpeg(file)
            if not LOWEST_RATE <= self.sample_rate <= HIGHEST_RATE:
                raise self._error(
                    f"its sample rate, {self.sample_rate} Hz, "
                    f"is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz"
                )
            if self.channels > MAX_CHANNELS:
                raise self._error(
                    f"it has {self.channels} channels, and the limit is {MAX_CHANNELS}"
                )
            self._resources = self._resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def blocks(self) -> Blocks:
        samples = 0
        for block in self._blocks:
            samples += len(block)
            yield block
        if self._exact_length and samples / self.sample_rate < (self.duration_s or 0) - _SHORT_BY_S:
            self._warn("is cut short")
        if self.warning and not samples:
            raise self._error("it is damaged, and no sound is left in it")

    def _error(self, cause: str) -> AudioFileError:
        return AudioFileError(f"Cannot read {self.path}: {cause[0].lower()}{cause[1:]}.")

    def _warn(self, trouble: str) -> None:
        self.warning = self.warning or f"{self.path} {trouble}; using the sound that is there."

    def _open_soundfile(self, file: BinaryIO) -> bool:
        try:
            sound = self._resources.enter_context(soundfile.SoundFile(file))
        except soundfile.SoundFileError as error:
            if "malformed" in str(error):  # FFmpeg may still make something of it
                self._warn("is damaged or cut short")
            file.seek(0)
            return False
        if re.search(
            r"(data|SSND) ?: -?\d+ \(should be|lacks an end-of-stream|unexpectedly|truncated"
            r"|does not match value from",
            sound.extra_info,
        ):
            self._warn("is cut short")
        unknown_length = sound.frames > 1 << 60
        if sound.format == "MP3" or "MPEG" in sound.subtype or unknown_length:
            file.seek(0)
            return False
        self.sample_rate = sound.samplerate
        self.channels = sound.channels
        self.duration_s = sound.frames / sound.samplerate
        self._blocks = self._soundfile_blocks(sound)
        return True

    def _soundfile_blocks(self, sound: Any) -> Blocks:
        while True:
            block = np.full((self.sample_rate, self.channels), np.inf, np.float32)
            try:
                block = sound.read(out=block)
            except soundfile.SoundFileError:
                self._warn("is damaged or cut short")
                yield block[np.isfinite(block[:, -1])]  # what was decoded before the fault
                return
            if not len(block):
                return
            yield block

    def _open_ffmpeg(self, file: BinaryIO, **options: str) -> None:
        import av  # slow to load, and most files do not need it

        try:
            arguments: dict[str, Any] = {"options": options | {"format_whitelist": _FFMPEG_FORMATS}}
            if int(av.__version__.partition(".")[0]) < 19:  # which always lets a bad tag pass
                arguments["metadata_errors"] = "ignore"
            container = self._resources.enter_context(av.open(_Nameless(file), "r", **arguments))
        except (av.FFmpegError, OSError) as error:
            raise self._error(_UNKNOWN) from error
        if not container.streams.audio:
            raise self._error("it holds no sound")
        stream = container.streams.audio[0]
        if not (stream.codec_context and stream.rate and stream.channels):
            raise self._error(_UNKNOWN)
        self.sample_rate = stream.rate
        self.channels = stream.channels
        self.duration_s = (
            float(stream.duration * stream.time_base)
            if stream.duration and stream.time_base
            else container.duration and container.duration / av.time_base
        )
        if container.format.name in ("mp3", "aac"):  # a guess, without an encoder's header
            self._exact_length = bool(stream.start_time)
        elif not stream.duration:
            self._exact_length = not container.streams.video
        self._blocks = self._ffmpeg_blocks(container, stream)

    def _ffmpeg_blocks(self, container: Any, stream: Any) -> Blocks:
        import av

        to_floats = None
        form = None
        layout = None
        try:
            for packet in container.demux(stream):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    self._warn("is damaged or cut short")
                    lost = round((packet.duration or 0) * stream.time_base * self.sample_rate)
                    yield np.zeros((min(lost, self.sample_rate), self.channels), np.float32)
                    continue
                for frame in frames:
                    if form != (now := (frame.format.name, frame.layout.name, frame.rate)):
                        form = now  # it may change within a file
                        yield from self._arrays(to_floats, None)
                        layout = layout or frame.layout
                        to_floats = av.AudioResampler(
                            "flt", layout, self.sample_rate, self.sample_rate
                        )
                    yield from self._arrays(to_floats, frame)
        except (av.FFmpegError, IndexError):
            self._warn("is damaged or cut short")
        yield from self._arrays(to_floats, None)

    def _arrays(self, to_floats: Any, frame: Any) -> Blocks:
        for piece in to_floats.resample(frame) if to_floats else ():
            samples = piece.to_ndarray().reshape(piece.samples, -1)
            yield samples[:, np.arange(self.channels) % samples.shape[1]]


class _Nameless:
    """A file without the name from which FFmpeg would guess its format."""

    def __init__(self, file: BinaryIO) -> None:
        self.read = file.read
        self.seek = file.seek
        self.tell = file.tell


def mono_blocks(recording: Recording, channel: int | None) -> Iterator[Floats]:
    if channel is not None and not 1 <= channel <= recording.channels:
        raise AudioFileError(
            f"{recording.path} has no channel {channel}: it has {recording.channels}."
        )
    return map(Downmix(recording.channels, channel, 10 * recording.sample_rate), recording.blocks())

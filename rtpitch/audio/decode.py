"""Reads recordings in blocks, by their content and not their extension."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtpitch.errors import AudioFileError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS

Blocks = Iterator[NDArray[np.float32]]
# libsndfile also opens MP3, but reading it in blocks can corrupt samples silently.
_SOUNDFILE_MAGIC = (b"RIFF", b"RF64", b"riff", b"fLaC", b"FORM", b"caff", b"OggS", b".snd")


class Recording:
    """An open sound file. `blocks` gives samples by channels, about a second at a time."""

    sample_rate: int
    channels: int
    duration_s: float | None  # as the file claims
    blocks: Blocks

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        with ExitStack() as self._resources:
            try:
                file = self._resources.enter_context(open(path, "rb"))
                magic = file.read(4)
                file.seek(0)
            except OSError as error:
                raise self._error(error.strerror or "it is not a regular file") from error
            if not magic:
                raise self._error("the file is empty")
            if not (magic in _SOUNDFILE_MAGIC and self._open_soundfile(file)):
                self._open_ffmpeg(file)
            if not LOWEST_RATE <= self.sample_rate <= HIGHEST_RATE:
                raise self._error(
                    f"its sample rate, {self.sample_rate} Hz, is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz"
                )
            if self.channels > MOST_CHANNELS:
                raise self._error(
                    f"it has {self.channels} channels, and the limit is {MOST_CHANNELS}"
                )
            self._resources = self._resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _error(self, cause: str) -> AudioFileError:
        return AudioFileError(f"Cannot read {self.path}: {cause[0].lower()}{cause[1:]}.")

    def _open_soundfile(self, file: BinaryIO) -> bool:
        try:
            sound = self._resources.enter_context(soundfile.SoundFile(file))
        except soundfile.SoundFileError:
            file.seek(0)
            return False
        self.sample_rate, self.channels = sound.samplerate, sound.channels
        self.duration_s = sound.frames / sound.samplerate
        self.blocks = self._soundfile_blocks(sound)
        return True

    def _soundfile_blocks(self, sound: Any) -> Blocks:
        try:
            while len(block := sound.read(self.sample_rate, "float32", always_2d=True)):
                yield block
        except soundfile.SoundFileError as error:
            raise self._error("it is damaged or cut short") from error

    def _open_ffmpeg(self, file: BinaryIO) -> None:
        import av

        try:
            container = self._resources.enter_context(av.open(file, "r"))
        except (av.FFmpegError, OSError) as error:
            raise self._error("it is not a sound file, or not in a known format") from error
        if not container.streams.audio or not container.streams.audio[0].codec_context:
            raise self._error("it holds no sound")
        stream = container.streams.audio[0]
        self.sample_rate, self.channels = stream.rate, stream.channels
        if not self.sample_rate or not self.channels:
            raise self._error("it is not a sound file, or not in a known format")
        self.duration_s = container.duration and container.duration / av.time_base
        self.blocks = self._ffmpeg_blocks(container, stream)

    def _ffmpeg_blocks(self, container: Any, stream: Any) -> Blocks:
        import av

        to_floats = av.AudioResampler("flt", stream.layout, self.sample_rate, self.sample_rate)
        try:
            for frame in chain(container.decode(stream), [None]):
                for piece in to_floats.resample(frame):
                    yield piece.to_ndarray().reshape(-1, self.channels)
        except av.FFmpegError as error:
            raise self._error("it is damaged or cut short") from error

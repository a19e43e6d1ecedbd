"""Decoding a stream that cannot seek, without waiting for more of it than one packet.

Raw samples and plain WAV, which is what recorders send, are passed on as each read returns.
FFmpeg decodes the other formats. It could read those two as well, but only in whole packets, which
would delay a note by up to a tenth of a second.
"""

import os
import re
import select
import struct
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.files.headers import is_piped_length
from rtpitch.errors import AudioFileError
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS

_READ_BYTES = 1 << 16
_MAX_HEADER_BYTES = 1 << 16  # a WAV header that is longer is left to FFmpeg
_PROBE_BYTES = 1 << 15  # more would keep someone who forgot --rate waiting for the error
_SURE_HEADERS = re.compile(rb"(RIFF|RF64)....WAVE|fLaC|OggS", re.DOTALL)  # never raw samples
_CHUNK = struct.Struct("<4sI")  # a WAV chunk's name and length
_FORMAT_CHUNK = struct.Struct("<HHIIHH")
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE  # WAV's format tags
_SUBFORMAT_AT = 24  # where an extensible format chunk has its real tag
_PLAIN_FORMATS = {(_INTEGER, width) for width in (1, 2, 3, 4)} | {(_FLOAT, 4), (_FLOAT, 8)}
_RAW_ADVICE = "For raw 16-bit samples, give their --rate, and --channels if they are not mono"


class PipedSound(NamedTuple):
    """An opened stream. Each block holds samples by channels."""

    sample_rate: int
    channels: int
    blocks: Iterator[Floats]


class _Pcm(NamedTuple):
    """The layout of uncompressed samples."""

    sample_rate: int
    channels: int
    tag: int = _INTEGER
    width: int = 2  # in bytes

    def decode(self, data: bytes) -> Floats:
        if self.tag == _FLOAT:
            samples = np.frombuffer(data, f"<f{self.width}")
        elif self.width == 1:  # the only width that is unsigned
            samples = np.frombuffer(data, np.uint8) / 128 - 1
        elif self.width == 3:
            widened = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            samples = widened.view("<i4") / 2**31
        else:
            samples = np.frombuffer(data, f"<i{self.width}") / 2 ** (8 * self.width - 1)
        return samples.astype(np.float32).reshape(-1, self.channels)


class PipeReader:
    """The bytes of a file descriptor, with a way to look ahead."""

    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor = descriptor
        self._name = name
        self._ahead = b""

    def error(self, cause: str) -> AudioFileError:
        return AudioFileError(f"Cannot read {self._name}: {cause}.")

    def read(self, size: int) -> bytes:
        """Read up to `size` bytes as soon as there are any, or b"" at the end of the stream."""
        if not self._ahead:
            self._ahead = self._receive()
        data = self._ahead[:size]
        self._ahead = self._ahead[size:]
        return data

    def peek(self, size: int) -> bytes:
        """Wait for the next `size` bytes, or the end, and leave them to be read."""
        while len(self._ahead) < size and (data := self._receive()):
            self._ahead += data
        return self._ahead[:size]

    def pieces(self, size: float = inf) -> Iterator[bytes]:
        """Take the next `size` bytes as they come."""
        while size and (data := self.read(int(min(size, _READ_BYTES)))):
            size -= len(data)
            yield data

    def skip(self, size: float) -> None:
        for _ in self.pieces(size):
            pass

    def _receive(self) -> bytes:
        while True:
            try:
                return os.read(self._descriptor, _READ_BYTES)
            except BlockingIOError:  # the program that started us left it non-blocking
                select.select([self._descriptor], [], [])
            except OSError as error:
                raise self.error(str(error.strerror).lower()) from error


def open_sound(reader: PipeReader, raw_rate: int | None, raw_channels: int) -> PipedSound:
    """Wait for the stream's first sound, and work out its format.

    With a `raw_rate` it is raw 16-bit samples, unless it clearly begins as WAV, FLAC or Ogg.
    """
    start = reader.peek(12)
    if raw_rate and not _SURE_HEADERS.match(start):
        pcm = _Pcm(raw_rate, raw_channels)
        sound = PipedSound(raw_rate, raw_channels, _pcm_blocks(reader.pieces(), pcm))
    elif header := _wav_header(reader):
        pcm = header.pcm
        sound = PipedSound(pcm.sample_rate, pcm.channels, _pcm_blocks(_wav_data(reader), pcm))
    elif start:
        sound = _open_with_ffmpeg(reader)
    else:
        raise reader.error("it ended before any sound came")
    if not LOWEST_RATE <= sound.sample_rate <= HIGHEST_RATE:
        raise reader.error(
            f"its sample rate, {sound.sample_rate} Hz, "
            f"is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz"
        )
    if not 1 <= sound.channels <= MAX_CHANNELS:
        raise reader.error(f"it has {sound.channels} channels, and may have 1 to {MAX_CHANNELS}")
    first = next(sound.blocks, None)
    if first is None:
        raise reader.error("it ended before any sound came")
    return sound._replace(blocks=chain([first], sound.blocks))


def _pcm_blocks(pieces: Iterator[bytes], pcm: _Pcm) -> Iterator[Floats]:
    """Decode pieces that may end in the middle of a sample."""
    data = b""
    for piece in pieces:
        data += piece
        if whole := len(data) - len(data) % (pcm.width * pcm.channels):
            yield pcm.decode(data[:whole])
            data = data[whole:]


class _WavHeader(NamedTuple):
    pcm: _Pcm
    size: int  # in bytes, as is the length of the sound that follows
    length: float


def _wav_header(reader: PipeReader) -> _WavHeader | None:
    """The header of the uncompressed WAV file that comes next, if one does. It is left unread."""
    if not re.fullmatch(rb"(RIFF|RF64)....WAVE", reader.peek(12), re.DOTALL):
        return None
    pcm = None
    at = 12
    while at < _MAX_HEADER_BYTES and len(head := reader.peek(at + 8)[at:]) == _CHUNK.size:
        name, length = _CHUNK.unpack(head)
        at += _CHUNK.size
        if name == b"data":
            is_open_ended = length == 0 or is_piped_length(length)
            return pcm and _WavHeader(pcm, at, inf if is_open_ended else length)
        if name == b"fmt " and length < _MAX_HEADER_BYTES:
            pcm = _parse_format(reader.peek(at + length)[at:])
        at += length + length % 2
    return None


def _parse_format(chunk: bytes) -> _Pcm | None:
    if len(chunk) < _FORMAT_CHUNK.size:
        return None
    tag, channels, rate, _, _, bits = _FORMAT_CHUNK.unpack_from(chunk)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[_SUBFORMAT_AT : _SUBFORMAT_AT + 2], "little")
    width = (bits + 7) // 8
    return _Pcm(rate, channels, tag, width) if (tag, width) in _PLAIN_FORMATS else None


def _wav_data(reader: PipeReader) -> Iterator[bytes]:
    """The sound of one WAV file, or of several in a row, without the tags between and after."""
    first = None
    while reader.peek(1):
        head = reader.peek(_CHUNK.size)
        if header := _wav_header(reader):
            first = first or header
            if header.pcm != first.pcm:
                raise reader.error("a second WAV file follows the first, in another format")
            reader.skip(header.size)
            yield from reader.pieces(header.length)
            if header.length % 2 == 1:
                reader.skip(1)
        elif len(head) < _CHUNK.size or head.startswith((b"ID3", b"TAG")):
            reader.skip(inf)
        elif re.match(rb"[\w ]{4}...\0", head, re.DOTALL):  # a chunk of under 16 MB
            length = _CHUNK.unpack(head)[1]
            reader.skip(_CHUNK.size + length + length % 2)
        else:  # the header was never finished, and the sound goes on past its length
            yield from reader.pieces()


def _open_with_ffmpeg(reader: PipeReader) -> PipedSound:
    from rtpitch.audio.files import ffmpeg  # slow to load, and recorders do not need it

    try:
        track = ffmpeg.Track(reader, None, formatprobesize=str(_PROBE_BYTES), analyzeduration="1")
    except ffmpeg.Undecodable as error:
        raise reader.error(f"{error}. {_RAW_ADVICE}") from error

    def blocks() -> Iterator[Floats]:
        with closing(track):
            frames = filter(None, track.frames())
            if (first := next(frames, None)) is None:
                raise reader.error(
                    f"no sound can be decoded from it as it comes. {_RAW_ADVICE}. "
                    "Most MP4 files must be read whole, which `rtpitch analyze -` does"
                )
            yield from ffmpeg.to_blocks(
                chain([first], frames),
                track.sample_rate,
                track.channels,
                lambda _: None,
                prompt=True,
            )

    return PipedSound(track.sample_rate, track.channels, blocks())

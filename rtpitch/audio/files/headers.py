"""Reads the parts of a header that the decoders get wrong: a leading tag, and unset lengths."""

import re
import struct
from enum import Enum, auto
from typing import BinaryIO, NamedTuple

from rtpitch.audio.files.view import Part

# What FFmpeg, arecord, SoX and others write for the length when they cannot go back to set it.
_PIPED_LENGTHS = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFF0000)
_PIPED_ROUNDING = 0x2000  # they may round it down to whole blocks
_MAX_PADDING = 64
_MAX_HEADER = 1 << 16
_OPEN_ENDED = re.compile(rb"caff.*?data\xff{8}|RF64.{8}ds64.{4}\0{16}", re.DOTALL)
_W64_CHUNK = struct.Struct("<16sQ")  # a name, and a length that includes these bytes
_W64_PIPED = 1 << 62


class WavLength(Enum):
    """How far the length in a WAV file's header can be trusted."""

    STATED = auto()
    PIPED = auto()  # it was never known, and the file is whole
    UNFINISHED = auto()  # sound follows what the header counts, as when a recorder lost power


class WavData(NamedTuple):
    """Where a WAV file's samples start, and whether its header counts them."""

    start: int  # of the sound; its length is in the four bytes before
    length: WavLength


def skip_id3(file: BinaryIO) -> int:
    """Where the file proper starts, after any ID3v2 tags."""
    start = 0
    while True:
        file.seek(start)
        header = file.read(10)
        if len(header) < 10 or not header.startswith(b"ID3"):
            return start
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(header[6:])))
        has_footer = bool(header[5] & 0x10)
        start += 10 + size + 10 * has_footer


def is_piped_length(length: int) -> bool:
    """Whether a WAV header's length is a placeholder, written by a program that could not seek."""
    return any(0 <= piped - length < _PIPED_ROUNDING for piped in _PIPED_LENGTHS)


def find_wav_data(file: BinaryIO, start: int, size: int, big_endian: bool) -> WavData | None:
    """Find the data chunk of the RIFF or RIFX file that lies between `start` and `size`."""
    chunk = struct.Struct(">4sI" if big_endian else "<4sI")
    at = start + 12
    while at + chunk.size <= size:
        file.seek(at)
        name, length = chunk.unpack(file.read(chunk.size))
        body = at + chunk.size
        at = body + length + length % 2
        if name != b"data":
            continue
        if at != size and is_piped_length(length):
            return WavData(body, WavLength.PIPED)
        # A chunk or a tag may follow the sound, as may a little padding.
        if size - at <= _MAX_PADDING:
            return WavData(body, WavLength.STATED)
        file.seek(at)
        name, length = chunk.unpack(file.read(chunk.size))
        is_chunk = re.fullmatch(rb"[ -~]{4}", name) and at + chunk.size + length <= size
        is_tag = name.startswith((b"ID3", b"TAG"))
        return WavData(body, WavLength.STATED if is_chunk or is_tag else WavLength.UNFINISHED)
    return None


def w64_parts(file: BinaryIO, start: int, size: int) -> list[Part]:
    """The parts of a `FileView` of a Wave64 file, with any placeholder lengths corrected."""
    at = start + _W64_CHUNK.size + 16
    while (body := at + _W64_CHUNK.size) <= size:
        file.seek(at)
        name, length = _W64_CHUNK.unpack(file.read(_W64_CHUNK.size))
        if name.startswith(b"data") and length > _W64_PIPED:
            return [
                range(start, start + 16),
                (size - start).to_bytes(8, "little"),
                range(start + _W64_CHUNK.size, at + 16),
                (size - at).to_bytes(8, "little"),
                range(body, size),
            ]
        at += max(length + -length % 8, _W64_CHUNK.size)
    return [range(start, size)]


def is_open_ended(file: BinaryIO, start: int) -> bool:
    """Whether the file is CAF or RF64 and states no length, as when written to a pipe."""
    file.seek(start)
    return bool(_OPEN_ENDED.match(file.read(_MAX_HEADER)))

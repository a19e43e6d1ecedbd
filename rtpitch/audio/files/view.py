"""Parts of a file, presented to a decoder as one whole file."""

import os
from collections.abc import Sequence
from typing import Any, BinaryIO

Part = range | bytes
"""A piece of a `FileView`: a range of positions in the real file, or literal bytes."""


class FileView:
    """A read-only file object that joins ranges of a real file, and bytes that replace others.

    It has no name, so FFmpeg cannot guess a format from one. It never raises, since decoders call
    it from C: a seek past the end or a failed read looks like the end of the file.
    """

    def __init__(self, file: BinaryIO, parts: Sequence[Part]) -> None:
        self._file = file
        self._parts = parts
        self.size = sum(map(len, parts))
        self._position = 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_CUR: self._position, os.SEEK_END: self.size}.get(whence, 0)
        self._position = min(max(origin + offset, 0), self.size)
        return self._position

    def read(self, size: int) -> bytes:
        data = b""
        skip = self._position
        for part in self._parts:
            if wanted := part[skip : skip + size - len(data)]:
                piece = self._read_part(wanted)
                data += piece
                if len(piece) < len(wanted):
                    break
            skip = max(skip - len(part), 0)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _read_part(self, part: Part) -> bytes:
        if isinstance(part, bytes):
            return part
        try:
            self._file.seek(part.start)
            return self._file.read(len(part))
        except OSError:
            return b""

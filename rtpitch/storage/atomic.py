"""Writes files atomically: a failure leaves any earlier file whole, and its error names it."""

import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from rtpitch.errors import RtpitchError


@contextmanager
def _blaming(name: object) -> Iterator[None]:
    """Turn an `OSError` into an `RtpitchError` that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise RtpitchError(f"Cannot write {name}: {cause}.") from error


class _NamedFile(io.FileIO):
    """A file whose write errors name it, so that among several the right one is blamed."""

    def __init__(self, file: Path | int, mode: str, shown_as: object) -> None:
        super().__init__(file, mode)
        self._shown_as = shown_as

    def write(self, data: Any) -> int:
        with _blaming(self._shown_as):
            return super().write(data)


@contextmanager
def _closing(file: BinaryIO) -> Iterator[BinaryIO]:
    """Close a file after a block, ignoring a failed flush, which would hide the first error."""
    try:
        yield file
    finally:
        with suppress(RtpitchError, OSError):
            file.close()


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` if the `with` block ends without an error.

    Missing folders are made.
    """
    with _blaming(path):
        in_place = path.exists() and not path.is_file()  # a device or a pipe must not be replaced
        target = Path(os.path.realpath(path))
        if in_place:
            raw = _NamedFile(path, "w", path)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
    if in_place:
        with _closing(io.BufferedWriter(raw)) as file:
            yield file
            file.flush()
        return
    partial = target.with_name(f".rtpitch-{secrets.token_hex(6)}.part")
    try:
        with _blaming(path):
            raw = _NamedFile(partial, "x", path)
        with _closing(io.BufferedWriter(raw)) as file:
            yield file
            with _blaming(path):
                file.flush()
                os.fsync(file.fileno())
        with _blaming(path):
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def scratch_file() -> Iterator[BinaryIO]:
    """A temporary file to write and read back, which is gone afterwards."""
    with _blaming("a temporary file"):
        shown_as = f"a temporary file in {tempfile.gettempdir()}"
        owner = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed below
    with owner:
        raw = _NamedFile(os.dup(owner.fileno()), "r+", shown_as)
        with _closing(io.BufferedRandom(raw)) as file:
            yield file

"""Reads the text files that users bring, however they were saved."""

import codecs
import os
import re

from rtpitch.errors import RtpitchError, TuningFileError

_MAX_BYTES = 1 << 20


def decode_text(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, or else from Windows' Western code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if data.count(0) > len(data) // 4:  # UTF-16 with no mark: digits and letters have a zero byte
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    text = data.decode("utf-8-sig", "replace")
    faults = text.count("\ufffd")
    if 2 * faults > sum(not letter.isascii() for letter in text):  # more than a stray byte
        return data.decode("cp1252", "replace")  # Latin-1, as Windows extends it
    return text


def split_lines(text: str) -> list[str]:
    """The trimmed lines of a text, with plain minus signs and no DOS end-of-file mark."""
    plain = re.sub("[−–]", "-", text).rstrip("\x1a")
    return [line.strip() for line in re.split(r"\r{0,3}\n|\r", plain)]


def read_lines(
    path: str | os.PathLike[str],
    kind: str = "a tuning",
    error_type: type[RtpitchError] = TuningFileError,
) -> list[str]:
    """The trimmed lines of a small text file. Messages call it `kind`."""
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise error_type(f"Cannot read {path}: it is over 1 MB, so not {kind}.")
        return split_lines(decode_text(data))
    except OSError as error:
        raise error_type(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    except UnicodeDecodeError as error:
        raise error_type(f"Cannot read {path}: it is not a text file.") from error


def line_error(source: object, number: int, cause: object) -> TuningFileError:
    return TuningFileError(f"{source}, line {number}: {cause}.")

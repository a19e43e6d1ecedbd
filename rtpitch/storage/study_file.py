"""Reads and writes study files, and finds their recordings."""

import json
import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtpitch.errors import RtpitchError
from rtpitch.platforms import is_network_path
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.study import Fingerprint, Study
from rtpitch.storage.study_format import MAX_BYTES, VERSION, NewerFormat, TooLarge, decode, encode


class StudyError(RtpitchError):
    """A study cannot be read or written."""


class RecordingGone(StudyError):
    """A study's recording is not where the study says, nor beside it under another name."""

    def __init__(self, recording: Path) -> None:
        super().__init__(recording)
        self.recording = recording

    def __str__(self) -> str:
        return (
            f"The study's recording, {self.recording}, has gone. Put it back, or open the study "
            "in the player, which asks where it is."
        )


class RecordingOnNetwork(RecordingGone):
    """A study names a recording on another computer, which the user has not asked to open."""

    def __str__(self) -> str:
        return (
            f"The study's recording, {self.recording}, is on the network, which is not opened "
            "unasked. Copy it beside the study, or open the study in the player, which asks."
        )


def read_study(path: str | os.PathLike[str], *, with_notes: bool = True) -> Study:
    """The study in a file. Its recording is not looked at: `locate_recording` does that.

    Raises:
        StudyError: if it is unreadable, damaged, too large, or from a newer rtpitch.
    """
    path = Path(path)
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise StudyError(f"Cannot read {path}: it is not a study.")
        if size > MAX_BYTES:
            raise StudyError(f"{path} is too large: a study may take at most {MAX_BYTES >> 20} MB.")
        data = path.read_bytes()
    except OSError as error:
        raise StudyError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    try:
        return decode(data, path.resolve().parent, with_notes=with_notes)
    except NewerFormat as error:
        raise StudyError(
            f"{path} is from a newer rtpitch: its format is version {error}, and this one reads "
            f"up to {VERSION}. Update rtpitch to open it."
        ) from None
    except TooLarge as error:
        raise StudyError(f"{path} is too large: {error}.") from None
    except json.JSONDecodeError as error:
        cause = f"it is not valid JSON at line {error.lineno}" if data.strip() else "it is empty"
    except UnicodeDecodeError:
        cause = "it is not UTF-8 text"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise StudyError(f"{path} is damaged: {cause}. It has been left as it is.")


def write_study(path: Path, study: Study) -> None:
    """Write a study atomically. Raises `RtpitchError`, and leaves any old file, if it cannot."""
    try:
        data = encode(study, path.resolve().parent)
    except ValueError as error:
        raise StudyError(f"Cannot write {path}: {error}.") from error
    with atomic_file(path) as file:
        file.write(data)


def is_on_network(recording: Path, study_path: Path) -> bool:
    """Whether a recording is on a network share, other than the one that its study is on."""
    return is_network_path(recording) and _share(recording) != _share(study_path.resolve())


def _share(path: Path) -> list[str]:
    """The parts of a path as far as the host's and the share's names, if it is //host/share."""
    return str(path).replace("\\", "/").lower().split("/")[:4]


def locate_recording(study: Study, study_path: Path) -> Study:
    """The study with the path at which its recording is now.

    If the recording was renamed, it is known by its fingerprint among the files beside the study
    or in its old folder.

    Raises:
        RecordingGone: if it is not found.
        StudyError: if the study names something other than a file.
    """
    on_network = is_on_network(study.recording, study_path)
    folders = [study_path.resolve().parent]
    named = None
    if not on_network:
        folders += [path.parent for path in spellings(study.recording)]
        named = next(filter(os.path.exists, spellings(study.recording)), None)
    if named and not (study.fingerprint and _size(named) != study.fingerprint.bytes):
        found: Path | None = named
    else:
        found = next(_copies(study.fingerprint, folders), named)
    if found is None:
        raise (RecordingOnNetwork if on_network else RecordingGone)(study.recording)
    require_file(found)
    return replace(study, recording=found)


def spellings(path: Path) -> list[Path]:
    """A path, and its other forms in Unicode. macOS may store "é" as "e" and an accent."""
    composed = Path(unicodedata.normalize("NFC", str(path)))
    decomposed = Path(unicodedata.normalize("NFD", str(path)))
    in_same_folder = path.parent / composed.name, path.parent / decomposed.name
    return list(dict.fromkeys([path, *in_same_folder, composed, decomposed]))


def require_file(recording: Path) -> None:
    """Raise `StudyError` for a pipe, a device or the like, whose reading might never end."""
    if os.path.exists(recording) and not os.path.isfile(recording):
        raise StudyError(f"Cannot read {recording}: it is not a regular file.")
    if _size(recording) == 0:
        raise StudyError(f"Cannot read {recording}: it is empty.")


def _size(path: Path) -> int | None:
    """The size of a regular file, or None for anything else."""
    with suppress(OSError):
        if path.is_file():
            return path.stat().st_size
    return None


def _copies(fingerprint: Fingerprint | None, folders: list[Path]) -> Iterator[Path]:
    """The files in these folders that match `fingerprint`."""
    if fingerprint is None or not fingerprint.bytes:
        return
    for folder in dict.fromkeys(folders):
        try:
            paths = sorted(folder.iterdir())
        except OSError:
            continue
        for path in paths:
            with suppress(OSError):
                if _size(path) == fingerprint.bytes and Fingerprint.of(path) == fingerprint:
                    yield path


def changed_warning(study: Study, found: Fingerprint) -> str:
    """A warning if `found` is not the fingerprint that the study was saved with, or else ""."""
    if study.fingerprint in (None, found):
        return ""
    return (
        f"{study.recording.name} has changed since the study was saved, so its notes may not fit."
    )


def open_study(path: Path) -> tuple[Study, str]:
    """A study with its recording found, and a warning if that has changed, or else "".

    Raises:
        StudyError: if either cannot be read.
    """
    study = locate_recording(read_study(path), path)
    try:
        return study, changed_warning(study, Fingerprint.of(study.recording))
    except OSError as error:
        cause = str(error.strerror).lower()
        raise StudyError(f"Cannot read {study.recording}: {cause}.") from error

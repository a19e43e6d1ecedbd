"""Reads and writes study files, and finds their recordings."""

import json
import os
from pathlib import Path

from rtpitch.errors import RtpitchError
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.study import Fingerprint, Study
from rtpitch.storage.study_format import FORMAT, VERSION, StudyEncoder, decode

_MAX_BYTES = 1 << 29  # days of dense music


class StudyError(RtpitchError):
    """A study cannot be read."""


class RecordingGone(StudyError):
    """A study's recording is not where the study says."""

    def __init__(self, recording: Path) -> None:
        super().__init__(recording)
        self.recording = recording

    def __str__(self) -> str:
        return (
            f"The study's recording, {self.recording}, has gone. Put it back, or open the study "
            "in the player, which asks where it is."
        )


def read_study(path: str | os.PathLike[str], *, with_notes: bool = True) -> Study:
    """Raises `StudyError` if it is unreadable, damaged, or from a newer rtpitch."""
    path = Path(path)
    try:
        if path.stat().st_size > _MAX_BYTES or not path.is_file():
            raise StudyError(f"Cannot read {path}: it is not a study.")
        data = path.read_bytes()
    except OSError as error:
        raise StudyError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    try:
        stored = json.loads(data)  # which tells UTF-8, -16 and -32 apart
        if not isinstance(stored, dict) or "version" not in stored:
            raise ValueError("it is not a study")
        if type(stored["version"]) in (int, float) and stored["version"] > VERSION:
            raise StudyError(
                f"{path} is from a newer rtpitch: its format is version {stored['version']}, and "
                f"this one reads up to {VERSION}. Update rtpitch to open it."
            )
        if stored.get("format") != FORMAT or stored["version"] != VERSION:
            raise ValueError("its format or version is unknown")
        return decode(stored if with_notes else stored | {"notes": []}, path.resolve().parent)
    except json.JSONDecodeError as error:
        cause = f"it is not valid JSON at line {error.lineno}" if data.strip() else "it is empty"
    except UnicodeDecodeError:
        cause = "it is not UTF-8 text"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise StudyError(f"{path} is damaged: {cause}. It has been left as it is.")


def write_study(path: Path, study: Study, encoder: StudyEncoder | None = None) -> None:
    """Atomically. Raises `RtpitchError` if it cannot."""
    data = (encoder or StudyEncoder()).encode(study, path.resolve().parent)
    with atomic_file(path) as file:
        file.write(data)


def require_recording(study: Study) -> None:
    if not os.path.exists(study.recording):
        raise RecordingGone(study.recording)


def changed_warning(study: Study, found: Fingerprint) -> str:
    """Empty if `found` is the fingerprint of the recording that the study was made from."""
    if study.fingerprint in (None, found):
        return ""
    return (
        f"{study.recording.name} has changed since the study was saved, so its notes may not fit."
    )


def check_recording(study: Study) -> str:
    """A warning if the recording has changed, or "". Raises `RecordingGone` if it has gone."""
    require_recording(study)
    try:
        return changed_warning(study, Fingerprint.of(study.recording))
    except OSError as error:
        cause = str(error.strerror).lower()
        raise StudyError(f"Cannot read {study.recording}: {cause}.") from error

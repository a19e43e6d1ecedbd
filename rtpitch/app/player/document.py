"""The study file behind an open recording: what to open, what is unsaved, and where to save it."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtpitch.app.player.recovery import RecoveryCopy, abandoned_copies, is_copy
from rtpitch.errors import RtpitchError
from rtpitch.storage.study import Fingerprint, Study
from rtpitch.storage.study_file import (
    StudyError,
    changed_warning,
    read_study,
    require_recording,
    write_study,
)
from rtpitch.storage.study_format import StudyEncoder
from rtpitch.storage.study_names import is_study, study_beside
from rtpitch.tracking.notes.note import Note

# A little at a time, so that the window's thread is not kept waiting.
_PREPARED_AT_ONCE = 30
_REST_S = 0.002
_Stamp = tuple[int, int] | None


class Opened(NamedTuple):
    """What a path turned out to hold."""

    recording: Path
    study: Study | None = None
    study_path: Path | None = None
    recovered_from: Path | None = None

    @property
    def temporary(self) -> bool:
        """Whether the sound itself exists only in the recovery copy."""
        copy = self.recovered_from
        return copy is not None and self.recording.parent == copy.resolve().parent


def _stamp(path: Path) -> _Stamp:
    """Changes when another program writes the file; None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def load(path: Path, moved_to: Path | None = None) -> Opened:
    """A recording, a study or a recovery copy, with any unsaved work that a crash left of it.

    `moved_to` is where a study's recording is now. Raises `StudyError` for a study that cannot be
    read, and `RecordingGone` if its recording is missing.
    """
    path = path.absolute()
    study = read_study(path) if is_study(path) else None
    copy = path if study and is_copy(path) else None
    if copy is None:
        for candidate in abandoned_copies(path):
            with suppress(StudyError):  # a newer rtpitch's; it stays for that to recover
                study = read_study(candidate)
                copy = candidate
                break
    if study is None:
        return Opened(path)
    origin = study.origin if copy else path
    found = replace(study, recording=moved_to.absolute()) if moved_to else study
    require_recording(found)
    return Opened(found.recording, study, origin if origin and is_study(origin) else None, copy)


def study_to_offer(recording: Path) -> Path | None:
    """The study beside a recording, unless it is another's. Raises if it cannot be read."""
    path = study_beside(recording)
    if not os.path.exists(path):
        return None
    owner = read_study(path, with_notes=False).recording
    return path if not os.path.exists(owner) or owner.samefile(recording) else None


class Document:
    """`path` is the study's file, or None until it has one."""

    def __init__(self, opened: Opened) -> None:
        self.path = opened.study_path
        self.saved = opened.study
        self.warning = ""
        self._encoder = StudyEncoder()
        self._stamp = _stamp(self.path) if self.path else None
        self._copy: RecoveryCopy | None = None
        if copy := opened.recovered_from:
            self._copy = RecoveryCopy(self.path or opened.recording, self._encoder, copy)
            if self._stamp and self._stamp > (_stamp(copy) or (0, 0)):
                self._stamp = None  # it was saved since the crash, so it is not ours to replace
        self._fingerprint = opened.study.fingerprint if opened.study else None
        self._reading = threading.Thread(
            target=self._read_through, args=(opened,), name="rtpitch fingerprint", daemon=True
        )
        self._reading.start()

    def _read_through(self, opened: Opened) -> None:
        with suppress(OSError):  # the decoder reports it
            self._fingerprint = Fingerprint.of(opened.recording)
            if opened.study:
                study = replace(opened.study, recording=opened.recording)
                self.warning = changed_warning(study, self._fingerprint)

    @property
    def problem(self) -> str:
        return (self._copy.problem if self._copy else "") or self.warning

    def prepare(self, notes: Sequence[Note]) -> None:
        """Encode these notes in the background, so that a long study's first save is quick too."""

        def encode() -> None:
            for first in range(0, len(notes), _PREPARED_AT_ONCE):
                self._encoder.note_lines(notes[first : first + _PREPARED_AT_ONCE])
                time.sleep(_REST_S)

        threading.Thread(target=encode, name="rtpitch study", daemon=True).start()

    def is_free(self, path: Path) -> bool:
        """Whether writing there replaces nothing but what this window read or wrote."""
        stamp = _stamp(path)
        return stamp is None or (path == self.path and stamp == self._stamp)

    def save(self, path: Path, study: Study) -> None:
        """Raises `RtpitchError`, having changed nothing, if it cannot or may not be written."""
        if not self.is_free(path):
            try:
                read_study(path)
            except StudyError as error:
                raise StudyError(f"{error} Choose another name.") from error
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise RtpitchError(f"Cannot write {path}: it is read-only.")
        self._reading.join()
        study = replace(study, fingerprint=self._fingerprint)
        write_study(path, study, self._encoder)
        self.path = path
        self.saved = study
        self.warning = ""
        self._stamp = _stamp(path)
        self.drop_copy()

    def is_recording_unchanged(self) -> bool:
        self._reading.join()
        return not self.warning

    def sound_moved(self, path: Path) -> None:
        """The recording has been saved to `path`, perhaps in another format."""
        self._reading.join()
        self._fingerprint = None
        self._read_through(Opened(path))

    def keep_copy(self, study: Study, *, with_sound: bool) -> None:
        self._copy = self._copy or RecoveryCopy(self.path or study.recording, self._encoder)
        self._copy.keep(replace(study, fingerprint=self._fingerprint), with_sound=with_sound)

    def drop_copy(self) -> None:
        self.close(keep_copy=False)

    def close(self, *, keep_copy: bool) -> None:
        if self._copy:
            self._copy.close(remove=not keep_copy)
            self._copy = None

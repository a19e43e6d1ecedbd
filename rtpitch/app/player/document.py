"""The study file behind an open recording: what to open, what is unsaved, and where to save it."""

import os
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rtpitch.app.player.recovery import RecoveryCopy, abandoned_copies, is_copy, is_superseded
from rtpitch.errors import RtpitchError
from rtpitch.storage.study import Fingerprint, Study
from rtpitch.storage.study_file import (
    StudyError,
    changed_warning,
    is_on_network,
    locate_recording,
    read_study,
    require_file,
    spellings,
    write_study,
)
from rtpitch.storage.study_names import is_study, study_beside


class Opened(NamedTuple):
    """The result of loading a path: a recording, and its study if it has one.

    Attributes:
        study_path: the file that `study` is saved to, if it has one.
        recovered_from: the recovery copy that `study` was read from, if any.
    """

    recording: Path
    study: Study | None = None
    study_path: Path | None = None
    recovered_from: Path | None = None

    @property
    def temporary(self) -> bool:
        """Whether the sound itself exists only in the recovery copy."""
        copy = self.recovered_from
        return copy is not None and self.recording.parent == copy.resolve().parent


def file_stamp(path: Path) -> tuple[int, int] | None:
    """A value that changes when a program writes the file, or None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def load(path: Path, moved_to: Path | None = None, *, recover: bool = True) -> Opened:
    """Read a recording, a study or a recovery copy.

    `moved_to` is where the user says that a study's recording is. If `recover`, any unsaved work
    that a crash left of the file is taken in its place.

    Raises:
        StudyError: if it cannot be read. That is a `RecordingGone` if its recording is not found.
    """
    path = path.absolute()
    study = read_study(path) if is_study(path) else None
    copy = path if study and is_copy(path) else None
    if recover and copy is None:
        for candidate in abandoned_copies(path):
            with suppress(StudyError):  # a newer rtpitch's; it stays for that to recover
                study = read_study(candidate)
                copy = candidate
                break
    if study is None:
        require_file(path)
        return Opened(path)
    origin = study.origin if copy else path
    study_path = origin if origin and is_study(origin) else None
    if moved_to is None and not is_study(path):  # it is a recording, with a recovery copy
        moved_to = path
    if moved_to:
        require_file(moved_to)
        return Opened(moved_to.absolute(), study, study_path, copy)
    study = locate_recording(study, study_path or path)
    return Opened(study.recording, study, study_path, copy)


def can_recover(copy: Path) -> bool:
    """Whether a recovery copy can be read, and its recording is where it was or on the network."""
    try:
        recording = read_study(copy, with_notes=False).recording
    except StudyError:
        return False
    return is_on_network(recording, copy) or os.path.isfile(recording)


def study_to_offer(recording: Path) -> Path | None:
    """The study beside a recording, unless it is another's. Raises `StudyError` if unreadable."""
    path = next(filter(os.path.exists, spellings(study_beside(recording))), None)
    if path is None:
        return _study_from_before_renaming(recording)
    owner = read_study(path, with_notes=False).recording
    if is_on_network(owner, path) or not os.path.exists(owner):
        return path
    return path if owner.samefile(recording) else None


def _study_from_before_renaming(recording: Path) -> Path | None:
    """Find the study of a recording that has been renamed, by its fingerprint.

    That is the newest study in the recording's folder that was made from it, and whose name no
    other kind of file there shares.
    """
    with suppress(OSError):
        neighbours = list(recording.parent.iterdir())
        stems = {path.stem for path in neighbours if not is_study(path)}
        studies = [path for path in neighbours if is_study(path) and path.stem not in stems]
        for path in sorted(studies, key=lambda path: path.lstat().st_mtime, reverse=True):
            with suppress(StudyError):
                made_from = read_study(path, with_notes=False).fingerprint
                is_as_long = made_from and made_from.bytes == recording.stat().st_size
                if is_as_long and made_from == Fingerprint.of(recording):
                    return path
    return None


class Document:
    """The study's file and its recovery copy. It never overwrites work that it has not read.

    Attributes:
        path: the study's file, or None until it has one.
        saved: the study as it was last read or written.
    """

    def __init__(self, opened: Opened) -> None:
        self.path = opened.study_path
        self.saved = opened.study
        self._warning = ""
        self._stamp = file_stamp(self.path) if self.path else None
        self._copy: RecoveryCopy | None = None
        if copy := opened.recovered_from:
            if self.path and is_superseded(copy, self.path):
                self._stamp = None  # so that saving asks before it replaces the later work
            self._copy = RecoveryCopy(self.path or opened.recording, copy)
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
                self._warning = changed_warning(study, self._fingerprint)

    @property
    def problem(self) -> str:
        return (self._copy.problem if self._copy else "") or self._warning

    def is_free(self, path: Path) -> bool:
        """Whether writing there replaces nothing but what this window read or wrote."""
        stamp = file_stamp(path)
        return stamp is None or (path == self.path and stamp == self._stamp)

    def save(self, path: Path, study: Study) -> None:
        """Write a study. Raises `RtpitchError`, having changed nothing, if it cannot or may not."""
        if not self.is_free(path):
            try:
                read_study(path)
            except StudyError as error:
                raise StudyError(f"{error} Choose another name.") from error
        if not path.parent.is_dir():  # making it anew would hide the study from its recording
            raise RtpitchError(f"The folder {path.parent} has been moved, renamed or unplugged.")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise RtpitchError(f"Cannot write {path}: it is read-only.")
        self._reading.join()
        study = replace(study, fingerprint=self._fingerprint)
        write_study(path, study)
        self.path = path
        self.saved = study
        self._warning = ""
        self._stamp = file_stamp(path)
        self.drop_copy()

    def is_recording_unchanged(self) -> bool:
        """Whether the recording is the one that the study was saved with."""
        self._reading.join()
        return not self._warning

    def with_recording_found(self, study: Study) -> Study:
        """The study with the path that its recording has now, if that has been renamed.

        It may read whole files, so it is not for the window's thread.
        """
        if os.path.exists(study.recording):
            return study
        self._reading.join()
        known = replace(study, fingerprint=self._fingerprint)
        try:
            return locate_recording(known, self.path or study.recording)
        except StudyError:
            raise RtpitchError(f"{study.recording} has been moved or unplugged.") from None

    def sound_moved(self, path: Path) -> None:
        """Take the fingerprint of `path`, where the recording now is, perhaps in another format."""
        self._reading.join()
        self._fingerprint = None
        self._read_through(Opened(path))

    def keep_copy(self, study: Study, *, with_sound: bool) -> None:
        """Bring the recovery copy up to date, in the background."""
        self._copy = self._copy or RecoveryCopy(self.path or study.recording)
        self._copy.keep(replace(study, fingerprint=self._fingerprint), with_sound=with_sound)

    def drop_copy(self) -> None:
        self.close(keep_copy=False)

    def close(self, *, keep_copy: bool) -> None:
        if self._copy:
            self._copy.close(remove=not keep_copy)
            self._copy = None

"""Copies of unsaved work, kept so that a crash does not lose it, and clearing up after one.

Each copy is a folder with a study, a lock, and the sound too if that has never been saved.
"""

import hashlib
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rtpitch.errors import RtpitchError, explain
from rtpitch.folders import state_folder
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.lock import try_lock
from rtpitch.storage.study import Study
from rtpitch.storage.study_file import write_study
from rtpitch.storage.study_names import SUFFIX

KEPT_DAYS = 30
_DAY_S = 86_400
_REST_S = 0.5  # between two writes, so that a held key does not keep the disk busy
# The files beside a copy's study.
_LOCK = "lock"
_MENTIONED = "mentioned"  # its time is when the user was first told of the copy
_SUPERSEDED = "superseded"  # the study was saved by another window after the copy was left


def _root() -> Path:
    return (state_folder() / "recovery").absolute()


def _key(origin: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.realpath(origin))).hexdigest()[:16]


@contextmanager
def _claimed(folder: Path) -> Iterator[bool]:
    """Hold a folder's lock for a block. Gives False if a running window has it."""
    lock = try_lock(folder / _LOCK) if folder.is_dir() else None
    try:
        yield lock is not None
    finally:
        if lock:
            lock.release()


def _is_abandoned(folder: Path) -> bool:
    with _claimed(folder) as claimed:
        return claimed


def _age_days(path: Path) -> float:
    """The time since a file was changed, or 0 if there is none."""
    try:
        return (time.time() - path.stat().st_mtime) / _DAY_S
    except OSError:
        return 0.0


def abandoned_copies(origin: Path | None = None) -> list[Path]:
    """The studies that no running window holds, newest first: all, or those of one origin."""
    copies = []
    with suppress(OSError):  # another window has just removed one
        for path in _root().glob(f"{_key(origin) if origin else ''}*/*{SUFFIX}"):
            if _is_abandoned(path.parent):
                copies.append(path)
    return sorted(copies, key=_age_days)


def is_copy(path: Path) -> bool:
    """Whether a study is a recovery copy."""
    return Path(os.path.realpath(path)).parent.parent == Path(os.path.realpath(_root()))


def discard_copy(copy: Path) -> None:
    """Delete a recovery copy with any sound that it holds, unless a window has opened it."""
    if is_copy(copy) and _is_abandoned(copy.parent):
        shutil.rmtree(copy.parent, ignore_errors=True)


def mark_mentioned(copy: Path) -> bool:
    """Record that the user has been told of a copy, which starts the countdown to its expiry.

    Returns False if that had been recorded already.
    """
    try:
        (copy.parent / _MENTIONED).touch(exist_ok=False)
    except OSError:
        return False
    return True


def is_superseded(copy: Path, study_path: Path) -> bool:
    """Whether the study that a copy was made from has been saved since it was abandoned.

    That is recorded, since the copy is written again when it is recovered.
    """
    mark = copy.parent / _SUPERSEDED
    with suppress(OSError):
        if study_path.stat().st_mtime_ns > copy.stat().st_mtime_ns:
            with suppress(OSError):
                mark.touch()
            return True
    return mark.exists()


def remove_expired() -> None:
    """Delete what crashes have left and nobody will come back for.

    That is each copy that the user was told of `KEPT_DAYS` ago, and each temporary sound.
    """
    with suppress(OSError):
        for folder in _root().glob("*"):
            if any(folder.glob(f"*{SUFFIX}")):
                is_expired = _age_days(folder / _MENTIONED) > KEPT_DAYS
            else:  # a crash came before its study was written
                is_expired = _age_days(folder) > 1
            if is_expired and _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        for sound in Path(tempfile.gettempdir()).glob("rtpitch-*/practice *.wav"):
            folder = sound.parent
            # One with no lock may be about to get it, or be open in an older release.
            may_go = (folder / _LOCK).exists() or _age_days(sound) > 1
            if may_go and not folder.is_symlink() and _is_abandoned(folder):
                _remove_sound(sound)


@contextmanager
def temporary_sound(path: Path) -> Iterator[None]:
    """Keep a sound that is alone in a temporary folder for a block, and then delete both."""
    try:
        with _claimed(path.parent):
            yield
    finally:
        _remove_sound(path)


def _remove_sound(path: Path) -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
        (path.parent / _LOCK).unlink(missing_ok=True)
        path.parent.rmdir()


class RecoveryCopy:
    """Writes the latest study that it was given, on a thread of its own.

    `origin` is the study or the recording that was opened, and `adopted` a copy to carry on with.

    Attributes:
        problem: why the last write failed, or "".
    """

    def __init__(self, origin: Path, adopted: Path | None = None) -> None:
        folder = _root() / f"{_key(origin)}-{secrets.token_hex(4)}"
        self._path = adopted or folder / (origin.stem + SUFFIX)
        self._origin = origin
        self._held = None
        if adopted:
            self._held = try_lock(adopted.parent / _LOCK)
            with suppress(OSError):
                (adopted.parent / _MENTIONED).unlink()  # it is in use again, so does not expire
        self._pending: tuple[Study, bool] | None = None
        self._changed = threading.Condition()
        self._closing = False
        self.problem = ""
        self._thread = threading.Thread(target=self._run, name="rtpitch recovery", daemon=True)
        self._thread.start()

    def keep(self, study: Study, *, with_sound: bool) -> None:
        """Have a study written soon, with a copy of its recording if `with_sound`."""
        with self._changed:
            self._pending = study, with_sound
            self._changed.notify()

    def close(self, *, remove: bool) -> None:
        """Stop the thread, and wait until the copy is deleted if `remove`, or else up to date."""
        with self._changed:
            self._closing = True
            if remove:
                self._pending = None
            self._changed.notify()
        self._thread.join()
        if self._held:
            self._held.release()
        if remove:
            shutil.rmtree(self._path.parent, ignore_errors=True)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pending or self._closing)
                pending = self._pending
                self._pending = None
            if pending is None:
                return
            try:
                self._write(*pending)
                self.problem = ""
            except Exception as error:
                self.problem = (
                    f"{explain(error)} A crash would lose your corrections, so save often."
                )
            with self._changed:
                self._changed.wait_for(lambda: self._closing, _REST_S)

    def _write(self, study: Study, with_sound: bool) -> None:
        folder = self._path.parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RtpitchError(f"Cannot make {folder}: {str(error.strerror).lower()}.") from error
        self._held = self._held or try_lock(folder / _LOCK)
        recording = folder / study.recording.name if with_sound else study.recording
        if with_sound and not recording.exists():
            with atomic_file(recording) as copy, study.recording.open("rb") as sound:
                shutil.copyfileobj(sound, copy)
        write_study(self._path, replace(study, recording=recording, origin=self._origin))

"""Copies of unsaved work, kept so that a crash does not lose it.

Each copy is a folder with a study, a lock, and the sound too if that has never been saved.
"""

import hashlib
import os
import secrets
import shutil
import sqlite3
import threading
from dataclasses import replace
from pathlib import Path

import platformdirs

from rtpitch.errors import RtpitchError, explain
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.study import Study
from rtpitch.storage.study_file import write_study
from rtpitch.storage.study_format import StudyEncoder
from rtpitch.storage.study_names import SUFFIX

_REST_S = 0.5  # between two writes, so that a held key does not keep the disk busy


def _root() -> Path:
    folder = os.environ.get("RTPITCH_CONFIG_DIR") or platformdirs.user_state_dir("rtpitch", False)
    return Path(folder, "recovery").absolute()


def _key(origin: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.realpath(origin))).hexdigest()[:16]


def _lock(folder: Path) -> sqlite3.Connection | None:
    """None if a running window holds it.

    SQLite is the standard library's one file lock that is portable and ends with its process.
    """
    connection = None
    try:
        connection = sqlite3.connect(folder / "lock", timeout=0, check_same_thread=False)
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        if connection:
            connection.close()
        return None
    return connection


def abandoned_copies(origin: Path | None = None) -> list[Path]:
    """The studies that no running window holds, newest first: all, or those of one origin."""
    copies = []
    try:
        for path in _root().glob(f"{_key(origin) if origin else ''}*/*{SUFFIX}"):
            if lock := _lock(path.parent):
                copies.append((path.stat().st_mtime, path))
                lock.close()
    except OSError:
        pass  # another window has just removed one
    return [path for _, path in sorted(copies, reverse=True)]


def is_copy(path: Path) -> bool:
    return Path(os.path.realpath(path)).parent.parent == Path(os.path.realpath(_root()))


class RecoveryCopy:
    """Writes the latest state that it was given, on a thread of its own.

    `origin` is the study or the recording that was opened, and `adopted` a copy to carry on with.
    """

    def __init__(self, origin: Path, encoder: StudyEncoder, adopted: Path | None = None) -> None:
        folder = _root() / f"{_key(origin)}-{secrets.token_hex(4)}"
        self._path = adopted or folder / (origin.stem + SUFFIX)
        self._origin = origin
        self._encoder = encoder
        self._held = _lock(self._path.parent) if adopted else None
        self._pending: tuple[Study, bool] | None = None
        self._changed = threading.Condition()
        self._closing = False
        self.problem = ""
        self._thread = threading.Thread(target=self._run, name="rtpitch recovery", daemon=True)
        self._thread.start()

    def keep(self, study: Study, *, with_sound: bool) -> None:
        with self._changed:
            self._pending = study, with_sound
            self._changed.notify()

    def close(self, *, remove: bool) -> None:
        """Returns when the copy has gone, or else when it is up to date."""
        with self._changed:
            self._closing = True
            if remove:
                self._pending = None
            self._changed.notify()
        self._thread.join()
        if self._held:
            self._held.close()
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
        self._held = self._held or _lock(folder)
        recording = folder / study.recording.name if with_sound else study.recording
        if with_sound and not recording.exists():
            with atomic_file(recording) as copy, study.recording.open("rb") as sound:
                shutil.copyfileobj(sound, copy)
        kept = replace(study, recording=recording, origin=self._origin)
        write_study(self._path, kept, self._encoder)

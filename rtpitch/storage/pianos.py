"""Keeps pianos by name, each in a file beside the settings. docs/piano.md specifies the file.

Two windows or programs may hold one piano. Each saves only what it has changed since it last read
or wrote the file, and takes up what the other has saved meanwhile.
"""

import json
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any
from weakref import WeakKeyDictionary

from msgspec import UNSET, Meta, Struct, UnsetType

from rtpitch.errors import RtpitchError
from rtpitch.folders import settings_folder
from rtpitch.storage import schema
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.lock import try_lock
from rtpitch.tuner.piano.piano import (
    MAX_STRETCH,
    LastRead,
    Piano,
    PianoState,
    restored,
    state_of,
    take_up_changes,
)
from rtpitch.tuner.piano.stretch import KEYS

VERSION = 1
MAX_NAME = 40
_SAVE_EVERY_S = 2.0
_LOCK_TRIES = 50
_LOCK_WAIT_S = 0.02

_last_seen: WeakKeyDictionary[Piano, tuple[Path, PianoState]] = WeakKeyDictionary()
"""For each piano, the file that it was last read from or written to, and what that then held."""


class _Versioned(Struct):
    """What a piano's file of any version holds."""

    version: int
    name: str = ""


class _StoredKey(Struct):
    """What is known of one key."""

    stiffness: Annotated[float, Meta(ge=1e-7, le=1)] | UnsetType = UNSET
    hz: Annotated[float, Meta(ge=10, le=10_000)] | UnsetType = UNSET
    beat_hz: Annotated[float, Meta(ge=0, le=1000)] | UnsetType | None = UNSET


class _StoredPiano(_Versioned):
    """Version 1 of the file, as it is both read and written."""

    stretch: Annotated[float, Meta(ge=0, le=MAX_STRETCH)] = 1.0
    locked: bool = False
    curve: tuple[Annotated[float, Meta(ge=-1200, le=1200)], ...] = ()
    keys: dict[int, _StoredKey] = {}

    def __post_init__(self) -> None:
        if self.locked and len(self.curve) != len(KEYS):
            raise ValueError(f"a locked curve has {len(KEYS)} values, not {len(self.curve)}")
        for key in self.keys:
            if key not in KEYS:
                raise ValueError(f"keys are from {KEYS[0]} to {KEYS[-1]}, not {key}")


def _folder() -> Path:
    return settings_folder() / "pianos"


def _path(name: str) -> Path:
    """A piano's file. It is the same whatever the name's case, and valid on every system."""
    if not (1 <= len(name.strip()) <= MAX_NAME and name.isprintable()):
        raise ValueError(f"a piano's name is one line of 1 to {MAX_NAME} characters")
    plain = re.sub(r"[^\w -]", lambda found: f"%{ord(found[0]):02x}", name.strip().lower())
    return _folder() / f"piano-{plain}.json"


def _to_stored(name: str, state: PianoState) -> _StoredPiano:
    keys = {key: _StoredKey() for key in sorted({*state.measured, *state.read})}
    for key, stiffness in state.measured.items():
        keys[key].stiffness = stiffness
    for key, read in state.read.items():
        keys[key].hz, keys[key].beat_hz = read
    return _StoredPiano(
        VERSION, name.strip(), float(state.stretch), state.locked, state.curve, keys
    )


def _from_stored(stored: _StoredPiano) -> PianoState:
    measured = {}
    read = {}
    for key, entry in stored.keys.items():
        if entry.stiffness is not UNSET:
            measured[key] = entry.stiffness
        if entry.hz is not UNSET:
            read[key] = LastRead(entry.hz, None if entry.beat_hz is UNSET else entry.beat_hz)
    return PianoState(measured, read, stored.stretch, stored.locked, stored.curve)


def _read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _read_state(path: Path) -> PianoState | None:
    """What a piano's file holds, or None if there is no such file."""
    try:
        values = _read_json(path)
        if schema.convert(values, _Versioned).version > VERSION:
            raise RtpitchError(f"{path} is from a newer rtpitch. It is left as it is.")
        return _from_stored(schema.convert(values, _StoredPiano))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise RtpitchError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise RtpitchError(f"{path} is damaged ({error}). It is left as it is.") from None


@contextmanager
def _in_turn() -> Iterator[None]:
    """Hold the lock on saving pianos for a `with` block, waiting while another program has it.

    If no lock can be had, the block runs without one.
    """
    lock = None
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        for _ in range(_LOCK_TRIES):
            if lock := try_lock(_folder().with_suffix(".lock")):
                break
            time.sleep(_LOCK_WAIT_S)
    try:
        yield
    finally:
        if lock:
            lock.release()


def load_piano(name: str) -> Piano:
    """The piano that is kept under this name, or a new one if there is none.

    Raises:
        RtpitchError: if its file is damaged, or is from a newer rtpitch.
    """
    path = _path(name)
    state = _read_state(path) or PianoState()
    piano = restored(state)
    _last_seen[piano] = path, state
    return piano


def save_piano(name: str, piano: Piano) -> None:
    """Keep the piano under this name, where `rtpitch tune --piano` finds it.

    If it was loaded or saved under this name before, it first takes up what others have saved
    there since. Any other piano replaces the one of that name.

    Raises:
        RtpitchError: if the file cannot be written, or has been damaged since it was read.
    """
    path = _path(name)
    with _in_turn():
        seen_at, seen = _last_seen.get(piano, (None, PianoState()))
        if seen_at == path and (theirs := _read_state(path)):
            take_up_changes(piano, seen, theirs)
            _last_seen[piano] = path, theirs
        state = state_of(piano)
        try:
            values = schema.checked_values(_to_stored(name, state))
        except ValueError as error:
            raise RtpitchError(f"Cannot write {path}: {error}.") from None
        with atomic_file(path) as file:
            file.write(schema.dumps(values, indent=1) + b"\n")
        _last_seen[piano] = path, state


def is_kept(name: str) -> bool:
    """Whether there is a piano of this name."""
    return _path(name).exists()


def piano_names() -> list[str]:
    """The names of the pianos that are kept, in order."""
    names = []
    for path in _folder().glob("piano-*.json"):
        with suppress(OSError, ValueError, RecursionError):
            name = schema.convert(_read_json(path), _Versioned).name
            if _path(name) == path:
                names.append(name)
    return sorted(names, key=str.lower)


class OpenPiano:
    """A piano that is saved as it changes, until closed. One whose name is "" is not kept.

    `warn` is told, from any thread, when it cannot be saved.
    """

    def __init__(self, name: str, warn: Callable[[str], None], piano: Piano | None = None) -> None:
        self.name = name
        self.piano = piano or (load_piano(name) if name else Piano())
        self.unsaved = False  # whether the last attempt failed
        self._warn = warn
        self._saved = state_of(self.piano) if name and is_kept(name) else None
        self._saving = threading.Lock()
        self._closing = threading.Event()
        if name:
            threading.Thread(target=self._keep, name="rtpitch piano", daemon=True).start()

    def _keep(self) -> None:
        while not self._closing.wait(_SAVE_EVERY_S):
            self.save()

    def save(self) -> None:
        """Write the piano if it has changed."""
        with self._saving:
            state = state_of(self.piano)
            if not self.name or state is self._saved:
                return
            try:
                save_piano(self.name, self.piano)
            except RtpitchError as error:
                if not self.unsaved:
                    self._warn(f"{error} The piano is not being kept.")
                self.unsaved = True
            else:
                self._saved = state
                self.unsaved = False

    def close(self) -> None:
        self._closing.set()
        self.save()

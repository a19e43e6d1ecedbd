"""Pianos kept by name, each in a file beside the settings. docs/piano.md specifies it."""

import json
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtpitch.errors import RtpitchError
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.preferences import Store
from rtpitch.storage.values import (
    Json,
    between,
    optional,
    read_flag,
    read_list,
    read_object,
    read_text,
    read_whole_number,
    whole_between,
)
from rtpitch.tuner.piano.piano import MAX_STRETCH, LastRead, Piano, PianoState, restored, state_of
from rtpitch.tuner.piano.stretch import KEYS

VERSION = 1
MAX_NAME = 40
_SAVE_EVERY_S = 2.0


def _folder() -> Path:
    return Store(print).path.with_name("pianos")


def _path(name: str) -> Path:
    """The same whatever the name's case, and valid on every system."""
    if not (1 <= len(name.strip()) <= MAX_NAME and name.isprintable()):
        raise ValueError(f"a piano's name is one line of 1 to {MAX_NAME} characters")
    plain = re.sub(r"[^\w -]", lambda found: f"%{ord(found[0]):02x}", name.strip().lower())
    return _folder() / f"piano-{plain}.json"


def _encode(name: str, state: PianoState) -> Json:
    keys: dict[int, Json] = {key: {} for key in sorted({*state.measured, *state.read})}
    for key, stiffness in state.measured.items():
        keys[key]["stiffness"] = stiffness
    for key, read in state.read.items():
        keys[key] |= read._asdict()
    return {
        "version": VERSION,
        "name": name.strip(),
        "stretch": state.stretch,
        "locked": state.locked,
        "curve": state.curve,
        "keys": keys,
    }


def _decode(stored: Json) -> PianoState:
    measured = {}
    read = {}
    for text, entry in read_object(stored.get("keys", {})).items():
        key = whole_between(KEYS[0], KEYS[-1])(text)
        if "stiffness" in read_object(entry):
            measured[key] = between(1e-7, 1)(entry["stiffness"])
        if "hz" in entry:
            beat_hz = optional(between(0, 1000))(entry.get("beat_hz"))
            read[key] = LastRead(between(10, 10_000)(entry["hz"]), beat_hz)
    locked = read_flag(stored.get("locked", False))
    curve = tuple(map(between(-1200, 1200), read_list(stored.get("curve", []))))
    if locked and len(curve) != len(KEYS):
        raise ValueError(f"a locked curve has {len(KEYS)} values, not {len(curve)}")
    stretch = between(0, MAX_STRETCH)(stored.get("stretch", 1.0))
    return PianoState(measured, read, stretch, locked, curve)


def _read(path: Path) -> Any:
    return read_object(json.loads(path.read_bytes()))


def load_piano(name: str) -> Piano:
    """The piano that is kept under this name, or a new one if there is none.

    Raises:
        RtpitchError: if its file is damaged, or is from a newer rtpitch.
    """
    path = _path(name)
    try:
        stored = _read(path)
        if read_whole_number(stored.get("version")) > VERSION:
            raise RtpitchError(f"{path} is from a newer rtpitch. It is left as it is.")
        return restored(_decode(stored))
    except (FileNotFoundError, NotADirectoryError):
        return Piano()
    except OSError as error:
        raise RtpitchError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise RtpitchError(f"{path} is damaged ({error}). It is left as it is.") from None


def save_piano(name: str, piano: Piano) -> None:
    """Keep the piano under this name, where `rtpitch tune --piano` finds it."""
    text = json.dumps(_encode(name, state_of(piano)), indent=1, ensure_ascii=False)
    with atomic_file(_path(name)) as file:
        file.write(text.encode() + b"\n")


def is_kept(name: str) -> bool:
    return _path(name).exists()


def piano_names() -> list[str]:
    names = []
    for path in _folder().glob("piano-*.json"):
        with suppress(OSError, ValueError, RecursionError):
            if _path(name := read_text(_read(path).get("name"))) == path:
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

"""Settings and custom tunings, kept between runs. docs/tuner.md specifies the file."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from rtpitch.errors import RtpitchError
from rtpitch.music.instruments import INSTRUMENTS, String, Tuning
from rtpitch.music.scales import TEMPERAMENTS, Scale
from rtpitch.music.system import TuningSystem
from rtpitch.storage.atomic import atomic_file
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tuner.readings import MODES

VERSION = 1
_Json = dict[str, Any]


@dataclass(frozen=True)
class Preferences:
    system: TuningSystem = field(default_factory=TuningSystem)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    device: str | None = None
    instrument: Tuning | None = None
    tuner_mode: str = "note"
    tunings: tuple[Tuning, ...] = ()

    def with_instrument(self, tuning: Tuning | None) -> "Preferences":
        """With this one chosen and, if it is the user's own, kept in place of any namesake."""
        if tuning is None or tuning in INSTRUMENTS.values():
            return replace(self, instrument=tuning)
        others = (other for other in self.tunings if other.name != tuning.name)
        return replace(self, instrument=tuning, tunings=(*others, tuning))


def _encode(preferences: Preferences) -> _Json:
    system = preferences.system
    chosen = preferences.instrument
    temperaments = {scale: key for key, scale in TEMPERAMENTS.items()}
    instruments = {tuning: key for key, tuning in INSTRUMENTS.items()}
    return {
        "system": asdict(system)
        | {"temperament": temperaments.get(system.temperament) or asdict(system.temperament)},
        "tracker": asdict(preferences.tracker),
        "input": {"device": preferences.device},
        "tuner": {
            "instrument": chosen and (instruments.get(chosen) or asdict(chosen)),
            "mode": preferences.tuner_mode,
        },
        "tunings": {tuning.name: tuning.strings for tuning in preferences.tunings},
    }


def _decode(stored: _Json) -> Preferences:
    def known(kind: type, section: str) -> _Json:
        names = {each.name for each in fields(kind)}
        return {name: value for name, value in stored.get(section, {}).items() if name in names}

    def tuning(name: str, strings: list[list[Any]]) -> Tuning:
        return Tuning(str(name), tuple(String(*string) for string in strings))

    system = known(TuningSystem, "system")
    tuner = stored.get("tuner", {})
    scale = system.get("temperament", "equal")
    chosen = tuner.get("instrument")
    mode = tuner.get("mode", "note")
    system["temperament"] = (
        TEMPERAMENTS[scale]
        if isinstance(scale, str)
        else Scale(str(scale["name"]), tuple(scale["cents"]))
    )
    if isinstance(chosen, str):
        chosen = INSTRUMENTS[chosen]
    elif chosen is not None:
        chosen = tuning(chosen["name"], chosen["strings"])
    device = stored.get("input", {}).get("device")
    if mode not in MODES or not isinstance(device, str | None):
        raise ValueError("the tuner's mode or the input is not valid")
    return Preferences(
        TuningSystem(**system),
        TrackerSettings(**known(TrackerSettings, "tracker")),
        device,
        chosen,
        mode,
        tuple(tuning(*item) for item in stored.get("tunings", {}).items()),
    )


class Store:
    """The settings file. `warn` is told of any trouble, and the program carries on without it."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        folder = os.environ.get("RTPITCH_CONFIG_DIR") or platformdirs.user_config_dir(
            "rtpitch", False
        )
        self.path = Path(folder, "settings.json")
        self.warn = warn

    def load(self) -> Preferences:
        return _decode(self._read() or {})

    def save_changes(self, before: Preferences, after: Preferences) -> None:
        """Store only what differs: not one run's flags, nor over another window's changes."""
        if before == after or (stored := self._read()) is None:
            return
        old = _encode(before)
        for section, values in _encode(after).items():
            kept = stored.setdefault(section, {})
            kept.update(
                {k: v for k, v in values.items() if k not in old[section] or old[section][k] != v}
            )
            for gone in old[section].keys() - values.keys():
                kept.pop(gone, None)
            if section == "tracker" and values != old[section]:
                kept.update({k: values[k] for k in ("lowest_hz", "highest_hz") if _crossed(kept)})
        try:
            with atomic_file(self.path) as file:
                file.write(json.dumps(stored, indent=2, ensure_ascii=False).encode() + b"\n")
        except RtpitchError as error:
            self.warn(f"{error} The change lasts for this run only.")

    def _read(self) -> _Json | None:
        """What is stored, or None if there is a file that must be left alone."""
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["version"] > VERSION:
                self.warn(
                    f"{self.path} is from a newer rtpitch, so it is neither used nor changed."
                )
                return None
            _decode(stored)
        except (FileNotFoundError, NotADirectoryError):
            return {"version": VERSION}
        except OSError as error:
            self.warn(f"Cannot read {self.path} ({error.strerror}), so the defaults are used.")
            return None
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            return self._set_aside(
                f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
            )
        return stored

    def _set_aside(self, cause: str) -> _Json | None:
        names = (self.path.with_name(f"settings.damaged-{n}.json") for n in count(1))
        aside = next(name for name in names if not name.exists())
        try:
            self.path.rename(aside)
        except OSError:
            self.warn(f"{self.path} is damaged ({cause}), so the defaults are used.")
            return None
        self.warn(f"The settings file was damaged ({cause}). It is kept as {aside}.")
        return {"version": VERSION}


def _crossed(tracker: _Json) -> bool:
    """Whether one end of the range, stored without the other, has passed it."""
    default = TrackerSettings()
    return bool(
        tracker.get("lowest_hz", default.lowest_hz) >= tracker.get("highest_hz", default.highest_hz)
    )

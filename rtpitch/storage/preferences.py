"""Settings and custom tunings, kept between runs. docs/settings.md specifies the file."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import count
from typing import Annotated, Any, NamedTuple

from rtpitch.errors import RtpitchError
from rtpitch.folders import settings_folder
from rtpitch.music.instruments import INSTRUMENTS, Tuning
from rtpitch.music.system import TuningSystem
from rtpitch.music.textfile import decode_text
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.values import (
    Complain,
    Json,
    between,
    one_of,
    optional,
    read_flag,
    read_instrument,
    read_list,
    read_number,
    read_object,
    read_settings,
    read_strings,
    read_text,
    read_texts,
    whole_between,
    write_instrument,
    write_settings,
)
from rtpitch.tracking.settings import PRESETS, TrackerSettings
from rtpitch.tuner.readings import MODES

VERSION = 1
_MAX_PIXELS = 100_000
# Deleting a line by hand often leaves a comma before a bracket. Quoted text is passed over.
_LAST_COMMA = re.compile(r"""("(?:\\.|[^"\\])*+"?)|,(?=\s*+[]}])""")
# The first files of version 1 name no instrument, so a preset is known by the values it had then.
_OLD_DEFAULTS = {"sensitivity": 0.5, "lowest_hz": 26.7, "highest_hz": 4309.0, "max_pitches": 12}
_OLD_PRESETS: dict[str, Json] = {
    "voice": {"lowest_hz": 60, "highest_hz": 1440, "max_pitches": 1, "sensitivity": 0.6},
    "guitar": {"lowest_hz": 59, "highest_hz": 1440, "max_pitches": 7},
    "bass": {"highest_hz": 540, "max_pitches": 2},
    "piano": {"max_pitches": 10, "sensitivity": 0.55},
    "ensemble": {"lowest_hz": 39, "highest_hz": 2700, "max_pitches": 8},
}


class _At(NamedTuple):
    """Where a preference is in the file, and how it is read and written."""

    section: str
    key: str
    read: Callable[[Any], Any]
    write: Callable[[Any], Any] = lambda value: value


def _read_size(stored: Any) -> tuple[int, int]:
    if len(read_list(stored)) != 2:
        raise ValueError("there must be a width and a height")
    width, height = map(whole_between(1, _MAX_PIXELS), stored)
    return width, height


@dataclass(frozen=True)
class Preferences:
    """The user's settings, which are kept between runs.

    A new field needs an `_At` for its place in the file, and a row in docs/settings.md.
    """

    system: TuningSystem = field(default_factory=TuningSystem)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    device: Annotated[str | None, _At("input", "device", optional(read_text))] = None
    instrument: Annotated[
        Tuning | None, _At("tuner", "instrument", optional(read_instrument), write_instrument)
    ] = None
    tuner_mode: Annotated[str, _At("tuner", "mode", one_of(MODES))] = "note"
    tunings: tuple[Tuning, ...] = ()
    tuner_tolerance_cents: Annotated[float, _At("tuner", "tolerance_cents", between(0.1, 50))] = 1.5
    piano: Annotated[str | None, _At("tuner", "piano", optional(read_text))] = None
    tolerance_cents: Annotated[float, _At("view", "tolerance_cents", between(0.1, 50))] = 10.0
    hidden_layers: Annotated[tuple[str, ...], _At("view", "hidden_layers", read_texts)] = (
        "spectrum",
        "intonation",
    )
    pitch_axis: Annotated[str, _At("view", "pitch_axis", one_of(("names", "hz")))] = "names"
    window_size: Annotated[
        tuple[int, int] | None, _At("view", "window_size", optional(_read_size))
    ] = None
    scale: Annotated[str | None, _At("view", "scale", optional(read_text))] = None
    scale_tonic: Annotated[int, _At("view", "scale_tonic", whole_between(0, 11))] = 0
    drone_key: Annotated[int, _At("view", "drone_key", whole_between(0, 127))] = 57
    part_tolerance_cents: Annotated[float, _At("part", "tolerance_cents", between(1, 50))] = 25.0
    part_delay_ms: Annotated[int, _At("part", "delay_ms", whole_between(0, 600))] = 0
    part_any_octave: Annotated[bool, _At("part", "any_octave", read_flag)] = True
    recent_files: Annotated[tuple[str, ...], _At("files", "recent", read_texts)] = ()
    last_folder: Annotated[str | None, _At("files", "last_folder", optional(read_text))] = None
    takes_folder: Annotated[str | None, _At("files", "takes_folder", optional(read_text))] = None

    def with_instrument(self, tuning: Tuning | None) -> "Preferences":
        """A copy of the preferences with `tuning` as the instrument.

        A custom tuning is also added to `tunings`, replacing any of the same name.
        """
        if tuning is None or tuning in INSTRUMENTS.values():
            return replace(self, instrument=tuning)
        others = (other for other in self.tunings if other.name != tuning.name)
        return replace(self, instrument=tuning, tunings=(*others, tuning))


_PLACES: dict[str, _At] = {
    each.name: place
    for each in fields(Preferences)
    for place in getattr(each.type, "__metadata__", ())
}


def _with_instrument(stored: Json) -> Json:
    """Fill in "instrument" in the stored tracker section, if it is missing.

    If the section then matches one of `_OLD_PRESETS`, it takes the values of that name in
    `PRESETS`, except for those that the user changed.
    """
    if "instrument" in stored:
        return stored
    whole = _OLD_DEFAULTS | stored
    for name, differences in _OLD_PRESETS.items():
        old = _OLD_DEFAULTS | differences
        if all(whole[key] == old[key] for key in ("lowest_hz", "highest_hz", "max_pitches")):
            own = {key: value for key, value in whole.items() if value != old.get(key)}
            return {"instrument": "any"} | write_settings(PRESETS[name]) | own
    return stored | {"instrument": "any"}


def _encode(preferences: Preferences) -> dict[str, Json]:
    sections = {
        "system": write_settings(preferences.system),
        "tracker": write_settings(preferences.tracker),
        "tunings": {tuning.name: tuning.strings for tuning in preferences.tunings},
    }
    for name, place in _PLACES.items():
        sections.setdefault(place.section, {})[place.key] = place.write(getattr(preferences, name))
    return sections


def _decode(stored: Json, complain: Complain) -> Preferences:
    sections: dict[str, Json] = {}
    for section in _encode(Preferences()):
        try:
            sections[section] = read_object(stored.get(section, {}))
        except ValueError as error:
            sections[section] = {}
            complain(section, str(error))

    def complain_in(section: str, key: str, cause: str) -> None:
        complain(f"{section}.{key}", cause)

    values = {}
    for name, place in _PLACES.items():
        if place.key in sections[place.section]:
            try:
                values[name] = place.read(sections[place.section][place.key])
            except ValueError as error:
                complain_in(place.section, place.key, str(error))
    tunings = []
    for name, strings in sections["tunings"].items():
        try:
            tunings.append(read_strings(name, strings))
        except ValueError as error:
            complain_in("tunings", name, str(error))
    tracker = _with_instrument(sections["tracker"])
    return Preferences(
        system=read_settings(TuningSystem(), sections["system"], partial(complain_in, "system")),
        tracker=read_settings(TrackerSettings(), tracker, partial(complain_in, "tracker")),
        tunings=tuple(tunings),
        **values,
    )


def _merge(kept: Json, before: Json, after: Json) -> Json:
    """Apply the changes from `before` to `after` to the stored section `kept`."""
    changed = {
        key: value for key, value in after.items() if key not in before or before[key] != value
    }
    unremoved = {key: value for key, value in kept.items() if key in after or key not in before}
    return unremoved | changed


def _merge_tracker(kept: Json, before: Json, after: Json) -> Json:
    """Merge the tracker's section. If one end of the range would pass the other, store both."""
    merged = _merge(_with_instrument(kept), before, after)
    refused = set[str]()
    read_settings(TrackerSettings(), merged, lambda key, _: refused.add(key))
    ends = {key: after[key] for key in ("lowest_hz", "highest_hz")}
    return merged | ends if refused & ends.keys() else merged


class Store:
    """The settings file. `warn` is told of any trouble, and the program carries on without it."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.path = settings_folder() / "settings.json"
        self.warn = warn

    def load(self) -> Preferences:
        """Read the preferences. A wrong value gets its default, and stays in the file."""
        return _decode(
            self._read() or {},
            lambda key, cause: self.warn(f"In {self.path}, {key} is ignored: {cause}."),
        )

    def save_changes(self, before: Preferences, after: Preferences) -> None:
        """Store only what differs, so that flags and other windows' changes are left alone."""
        if before == after or (stored := self._read()) is None:
            return
        old = _encode(before)
        for section, values in _encode(after).items():
            if values != old[section]:
                kept = stored[section] if isinstance(stored.get(section), dict) else {}
                merge = _merge_tracker if section == "tracker" else _merge
                stored[section] = merge(kept, old[section], values)
        text = json.dumps(stored, indent=2, ensure_ascii=False) + "\n"
        try:
            with atomic_file(self.path) as file:
                file.write(text.encode(errors="backslashreplace"))  # a path need not be Unicode
        except RtpitchError as error:
            self.warn(f"{error} The change lasts for this run only.")

    def _read(self) -> Json | None:
        """What is stored, or None if there is a file that must be left alone."""
        try:
            text = decode_text(self.path.read_bytes())
            stored = read_object(json.loads(_LAST_COMMA.sub(r"\1", text)))
            version = read_number(stored.get("version", VERSION))
        except (FileNotFoundError, NotADirectoryError):
            return {"version": VERSION}
        except OSError as error:
            self.warn(f"Cannot read {self.path} ({error.strerror}), so the defaults are used.")
            return None
        except json.JSONDecodeError as error:
            return self._set_aside(f"it stops being JSON at line {error.lineno}")
        except (ValueError, RecursionError):
            return self._set_aside("it does not hold settings")
        if version > VERSION:
            self.warn(f"{self.path} is from a newer rtpitch, so it is neither used nor changed.")
            return None
        return stored | {"version": VERSION}

    def _set_aside(self, cause: str) -> Json | None:
        names = (self.path.with_name(f"settings.damaged-{n}.json") for n in count(1))
        aside = next(name for name in names if not name.exists())
        try:
            self.path.rename(aside)
        except OSError:
            self.warn(f"{self.path} is damaged ({cause}), so the defaults are used.")
            return None
        self.warn(f"The settings file was damaged ({cause}). It is kept as {aside}.")
        return {"version": VERSION}

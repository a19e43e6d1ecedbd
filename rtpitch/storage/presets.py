"""Recognises a preset in tracker settings that release 0.1 stored, which name no instrument."""

from rtpitch.storage.values import Json, write_settings
from rtpitch.tracking.settings import PRESETS

_DEFAULTS = {"sensitivity": 0.5, "lowest_hz": 26.7, "highest_hz": 4309.0, "max_pitches": 12}
_STORED_PRESETS: dict[str, Json] = {
    "voice": {"lowest_hz": 60, "highest_hz": 1440, "max_pitches": 1, "sensitivity": 0.6},
    "guitar": {"lowest_hz": 59, "highest_hz": 1440, "max_pitches": 7},
    "bass": {"highest_hz": 540, "max_pitches": 2},
    "piano": {"max_pitches": 10, "sensitivity": 0.55},
    "ensemble": {"lowest_hz": 39, "highest_hz": 2700, "max_pitches": 8},
}


def upgrade_tracker(stored: Json) -> Json:
    """The section with an instrument. A preset is known by its range and its number of notes."""
    if "instrument" in stored:
        return stored
    whole = _DEFAULTS | stored
    for name, differences in _STORED_PRESETS.items():
        old = _DEFAULTS | differences
        if all(whole[key] == old[key] for key in ("lowest_hz", "highest_hz", "max_pitches")):
            own = {key: value for key, value in whole.items() if value != old.get(key)}
            return {"instrument": "any"} | write_settings(PRESETS[name]) | own
    return stored | {"instrument": "any"}

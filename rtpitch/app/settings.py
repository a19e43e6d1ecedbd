"""The preferences in force: the user's own, except for those that an open recording has."""

from dataclasses import replace
from typing import Any

from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.tracking.settings import MAX_PITCHES, TrackerSettings


class Settings:
    """Keeps the user's own tracker settings and tuning system apart from an open recording's."""

    def __init__(self, store: Store, preferences: Preferences) -> None:
        self._store = store
        self.preferences = preferences
        self._set_aside: dict[str, Any] = {}

    @property
    def own(self) -> Preferences:
        """The preferences as they will be once the recording is closed."""
        return replace(self.preferences, **self._set_aside)

    def change(self, **changes: Any) -> None:
        """Change preferences, and store the change unless it is to what the recording has."""
        before = self.own
        self.preferences = replace(self.preferences, **changes)
        self._store.save_changes(before, self.own)

    def borrow(self, tracker: TrackerSettings, system: TuningSystem) -> None:
        """Use a recording's settings in place of the user's, until `give_back`."""
        own = self.own
        self._set_aside = {"tracker": own.tracker, "system": own.system}
        self.preferences = replace(own, tracker=tracker, system=system)

    def give_back(self) -> None:
        self.preferences = self.own
        self._set_aside = {}


def settings_for_a_file(own: TrackerSettings) -> TrackerSettings:
    """The settings that a recording opens with, given those for live input.

    A preset suits what the user plays, and would drop most notes of other music, so it is left out.
    """
    if own.instrument != "any" or own.max_pitches < MAX_PITCHES:
        return TrackerSettings(readout=own.readout)
    return own


def system_for_a_file(own: TuningSystem) -> TuningSystem:
    """The tuning system that a recording opens with: the user's, spelling by the key."""
    return replace(own, accidentals="auto")


def remark_on_settings(name: str, own: TrackerSettings) -> str:
    """What to tell the user when a recording has been opened with `settings_for_a_file`, or ""."""
    default = TrackerSettings()
    if settings_for_a_file(own) != own:
        return f"{name} is analysed as any music. Your preset comes back when you close it."
    if own.lowest_hz > default.lowest_hz or own.highest_hz < default.highest_hz:
        return (
            f"Only notes from {own.lowest_hz:.0f} to {own.highest_hz:.0f} Hz are looked for in "
            f"{name}. The preset “Any music” finds them all."
        )
    return ""

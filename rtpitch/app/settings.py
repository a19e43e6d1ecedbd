"""The preferences in force: the user's own, except for what an open study has brought."""

from dataclasses import replace
from typing import Any

from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.tracking.settings import TrackerSettings


class Settings:
    def __init__(self, store: Store, preferences: Preferences) -> None:
        self._store = store
        self.preferences = preferences
        self._set_aside: dict[str, Any] = {}

    @property
    def own(self) -> Preferences:
        return replace(self.preferences, **self._set_aside)

    def change(self, **changes: Any) -> None:
        """A change to what is borrowed belongs to the study. Any other is kept for later runs."""
        before = self.own
        self.preferences = replace(self.preferences, **changes)
        self._store.save_changes(before, self.own)

    def borrow(self, tracker: TrackerSettings, system: TuningSystem) -> None:
        """Use these in place of the user's, until `give_back`."""
        own = self.own
        differ = (tracker, system) != (own.tracker, own.system)
        self._set_aside = {"tracker": own.tracker, "system": own.system} if differ else {}
        self.preferences = replace(own, tracker=tracker, system=system)

    def give_back(self) -> None:
        self.preferences = self.own
        self._set_aside = {}

"""What the user has chosen in the tuner that is not a preference: a lock, and the open piano."""

from collections.abc import Callable
from dataclasses import replace

from rtpitch.errors import RtpitchError
from rtpitch.music.instruments import INSTRUMENTS
from rtpitch.storage.pianos import OpenPiano, is_kept, save_piano
from rtpitch.storage.preferences import Preferences
from rtpitch.tuner.piano.piano import Piano, PianoState, restored, state_of
from rtpitch.tuner.piano.stretch import KEYS
from rtpitch.tuner.readings import TunerSettings


class TunerChoices:
    """The tuner's lock and its open piano, from which it makes the tuner's settings.

    A lock is to one of the instrument's strings or to a written key, and ends with the instrument.
    `Preferences.piano` is None for any other instrument, and "" for a piano that has no name.
    """

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._string: int | None = None
        self._key: int | None = None
        self._locked_for: object = None
        self._open: OpenPiano | None = None
        self._opened_as: str | None = None  # not its name, if that piano could not be read
        self._unnamed: Piano | None = None
        self._copy: tuple[PianoState, Piano] | None = None

    def settings(self, preferences: Preferences, tone_hz: float | None) -> TunerSettings:
        """The tuner's settings. `tone_hz` is the pitch of any tone that we are playing."""
        if self._locked_for != (preferences.instrument, preferences.piano):
            self.lock(preferences)
        mode = preferences.tuner_mode
        system = preferences.system
        if preferences.piano is not None and mode != "strum":
            on_keyboard = (self._key or 0) + system.capo - system.transpose in KEYS
            return TunerSettings(
                mode=mode,
                system=system,
                key=self._key if on_keyboard else None,
                piano=self._piano(preferences.piano),
                reference_hz=tone_hz,
            )
        return TunerSettings(
            mode=mode,
            tuning=preferences.instrument or (INSTRUMENTS["guitar"] if mode == "strum" else None),
            string=self._string,
            system=system,
            key=self._key,
            reference_hz=tone_hz,
        )

    def with_a_copy(self, settings: TunerSettings) -> TunerSettings:
        """The settings with a copy of their piano, so that what is heard is not kept."""
        if settings.piano is None:
            return settings
        state = state_of(settings.piano)
        if self._copy is None or self._copy[0] is not state:
            self._copy = state, restored(state)
        return replace(settings, piano=self._copy[1])

    def lock(
        self, preferences: Preferences, *, string: int | None = None, key: int | None = None
    ) -> None:
        """Lock to a string or a key. With neither, unlock."""
        self._locked_for = preferences.instrument, preferences.piano
        self._string = string
        self._key = key

    @property
    def piano_name(self) -> str:
        """The name under which the open piano is being kept, or ""."""
        return self._open.name if self._open else ""

    def use(self, opened: OpenPiano) -> None:
        """Make this the open piano, and close any other."""
        if self._open:
            self._open.close()
        self._open = opened
        self._opened_as = opened.name
        if not opened.name:
            self._unnamed = opened.piano

    def name_piano(self, name: str) -> None:
        """Keep the piano that has no name under a new one; from a named piano, start another.

        Raises:
            ValueError: if the name cannot be used.
        """
        if is_kept(name):
            raise ValueError("another piano has that name")
        piano = None if self.piano_name else self._unnamed
        if piano:
            self._unnamed = None
        self.use(opened := OpenPiano(name, self._notify, piano))
        opened.save()

    def unkept_piano(self) -> Piano | None:
        """A piano that quitting would lose, since it has no name or cannot be saved."""
        if self._open and self._open.name:
            self._open.save()
            if self._open.unsaved:
                return self._open.piano
        if self._unnamed:
            state = state_of(self._unnamed)
            if state.measured or state.read:
                return self._unnamed
        return None

    def keep_piano(self, name: str, piano: Piano) -> None:
        """Save what `unkept_piano` gave under a new name.

        Raises:
            ValueError: if the name cannot be used.
            RtpitchError: if the file cannot be written.
        """
        if is_kept(name):
            raise ValueError("another piano has that name.")
        save_piano(name, piano)
        if piano is self._unnamed:
            self._unnamed = None
        else:
            self.use(OpenPiano(name, self._notify, piano))

    def _piano(self, name: str) -> Piano:
        if name != self._opened_as:
            try:
                self.use(OpenPiano(name, self._notify, None if name else self._unnamed))
            except (RtpitchError, ValueError) as error:
                self._notify(f"The piano “{name}” cannot be opened: {error}")
                self.use(OpenPiano("", self._notify, self._unnamed))
                self._opened_as = name
        assert self._open is not None
        return self._open.piano

    def save(self) -> None:
        """Save the piano for the last time, as the window closes."""
        if self._open:
            self._open.close()

"""Builds the tuner's settings from the saved preferences and the flags of `rtpitch tune`."""

from argparse import Namespace
from dataclasses import replace

from rtpitch.cli.messages import UsageError, say
from rtpitch.cli.options import choose_instrument, tuning_system, usage_errors
from rtpitch.music.instruments import INSTRUMENTS, Tuning
from rtpitch.music.names import parse_key
from rtpitch.music.system import TuningSystem
from rtpitch.storage.pianos import OpenPiano, is_kept, piano_names
from rtpitch.storage.preferences import Preferences
from rtpitch.tuner.piano.stretch import KEYS
from rtpitch.tuner.readings import TunerSettings

_PIANO = "piano"


def _instrument(
    options: Namespace, saved: Preferences, system: TuningSystem
) -> tuple[Tuning | None, str | None]:
    """The tuning and the piano's name that are chosen, of which at most one is not None.

    The name is "" for a piano that is not saved.
    """
    own = {tuning.name: tuning for tuning in saved.tunings}
    choices: dict[str, Tuning | str | None] = {"chromatic": None, _PIANO: _PIANO, **INSTRUMENTS}
    if options.piano is not None:
        if not options.piano.strip():
            raise UsageError("--piano needs a name.")
        if choose_instrument(options.instrument or _PIANO, choices, system) != _PIANO:
            raise UsageError(f"--piano is for --instrument piano, not {options.instrument}.")
        return None, options.piano.strip()
    if options.instrument:
        found = choose_instrument(options.instrument, choices | own, system)
        return (None, "") if isinstance(found, str) else (found, None)
    if options.mode == "strum":
        return saved.instrument or INSTRUMENTS["guitar"], None
    return (saved.instrument, None) if saved.piano is None else (None, saved.piano)


def tuner_preferences(options: Namespace, saved: Preferences) -> Preferences:
    """The saved preferences, with the instrument, tuning and tolerance that the flags ask for."""
    system = tuning_system(options, saved.system)
    tuning, piano = _instrument(options, saved, system)
    for flag in "stretch", "curve", "table":
        if piano is None and getattr(options, flag) is not None:
            raise UsageError(f"--{flag} needs --instrument piano or --piano NAME.")
    return replace(
        saved,
        instrument=tuning,
        piano=piano,
        system=system,
        tuner_tolerance_cents=options.tolerance or saved.tuner_tolerance_cents,
    )


def window_mode(options: Namespace, chosen: Preferences) -> str:
    """The mode that the window opens in: the remembered one, unless it would ignore a flag."""
    if options.mode:
        return str(options.mode)
    remembered = chosen.tuner_mode
    if options.string or options.piano or options.stretch is not None or options.curve:
        return "note"
    if remembered == "strum" and chosen.piano is not None:
        return "note"
    if options.instrument:
        chromatic = chosen.instrument is None and chosen.piano is None
        honoured = chosen.instrument is not None if remembered == "strum" else chromatic
        return remembered if honoured else "note"
    return remembered


def _open_piano(options: Namespace, name: str) -> OpenPiano:
    """Open the piano of this name. An unknown name starts a new one only if sound will be read."""
    if name and not is_kept(name):
        known = ", ".join(f"“{other}”" for other in piano_names())
        if options.table and not (options.file or options.headless):
            others = f"Those kept are {known}." if known else "None has been kept."
            raise UsageError(f"There is no piano named “{name}”. {others}")
        if known:
            say(f"Starting a new piano, “{name}”, beside {known}.")
    return OpenPiano(name, say)


def _lock(options: Namespace, chosen: Preferences) -> tuple[int | None, int | None]:
    """The string's index and the key that `--string` selects. At most one is not None."""
    text = options.string
    tuning = chosen.instrument
    if not text:
        return None, None
    if text.isdecimal():
        if int(text) == 0:
            raise ValueError("strings and keys are counted from 1, at the lowest")
        if chosen.piano is None:
            return int(text) - 1, None
        if int(text) > len(KEYS):
            raise ValueError(f"a piano's keys are numbered from 1 to {len(KEYS)}")
        return None, KEYS[int(text) - 1] + chosen.system.transpose - chosen.system.capo
    key = parse_key(text, names=chosen.system.names)
    keys = [string.key for string in tuning.strings] if tuning else []
    if key in keys:
        return keys.index(key), None
    if tuning and options.instrument:
        raise ValueError(f"{tuning.name} has no string {text}")
    return None, key


def tuner_settings(
    options: Namespace, chosen: Preferences
) -> tuple[TunerSettings, OpenPiano | None]:
    """The tuner's settings, and the piano if there is one, which the caller must close."""
    with usage_errors():
        string, key = _lock(options, chosen)
        opened = None if chosen.piano is None else _open_piano(options, chosen.piano)
        settings = TunerSettings(
            mode=options.mode or "note",
            tuning=chosen.instrument,
            string=string,
            key=key,
            system=chosen.system,
            piano=opened.piano if opened else None,
        )
    if piano := settings.piano:
        if options.curve == "learn":
            piano.locked = False
        if options.stretch not in (None, piano.stretch):
            if piano.locked:
                raise UsageError("This piano's curve is locked. Add --curve learn to change it.")
            piano.stretch = options.stretch
        if options.curve == "lock":
            piano.locked = True
    return settings, opened

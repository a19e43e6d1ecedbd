"""From the flags of rtpitch tune, over what was saved, to the tuner's settings."""

from argparse import Namespace
from pathlib import Path

from rtpitch.cli.options import choice_or_file, tuning_system, usage_errors
from rtpitch.music.instruments import INSTRUMENTS, Tuning, read_tuning
from rtpitch.music.names import parse_key
from rtpitch.storage.preferences import Preferences
from rtpitch.tuner.readings import TunerSettings


def _string(text: str, tuning: Tuning | None) -> int:
    if text.isdecimal() or tuning is None:
        return int(text) - 1 if text.isdecimal() else 0
    keys = [string.key for string in tuning.strings]
    if parse_key(text) not in keys:
        raise ValueError(f"{tuning.name} has no string {text}")
    return keys.index(parse_key(text))


def tuner_settings(options: Namespace, saved: Preferences) -> TunerSettings:
    tuning = saved.instrument
    if options.instrument:
        choices = {"chromatic": None, **INSTRUMENTS, **{own.name: own for own in saved.tunings}}
        found = choice_or_file(options.instrument, "instrument", choices)
        tuning = read_tuning(found) if isinstance(found, Path) else found
    elif options.mode == "strum":
        tuning = tuning or INSTRUMENTS["guitar"]
    system = tuning_system(options, saved.system)
    with usage_errors():
        string = _string(options.string, tuning) if options.string else None
        return TunerSettings(
            mode=options.mode or "note", tuning=tuning, string=string, system=system
        )

"""From parsed flags, over what was saved, to the settings of one run."""

import re
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from rtpitch.cli.messages import UsageError
from rtpitch.music.names import parse_key, to_hz
from rtpitch.music.scales import TEMPERAMENTS, Scale, read_scala
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.settings import PRESETS, Method, TrackerSettings

_Value = TypeVar("_Value")


@contextmanager
def usage_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UsageError(f"{str(error)[0].upper()}{str(error)[1:]}.") from None


def _overridden(settings: Any, **given: object) -> Any:
    return replace(settings, **{name: value for name, value in given.items() if value is not None})


def _bound_hz(text: str, outwards: float) -> float:
    """A note stands for everything within a quarter tone of it."""
    try:
        return to_hz(parse_key(text) + outwards) if text[:1].isalpha() else float(text)
    except ValueError:
        raise UsageError(
            f"{text!r} is neither a note, such as E2 or Bb5, nor a number of Hz."
        ) from None


def tracker_settings(
    options: Namespace, base: TrackerSettings = PRESETS["default"]
) -> TrackerSettings:
    lowest_hz = _bound_hz(options.lowest, -0.5) if options.lowest else None
    highest_hz = _bound_hz(options.highest, 0.5) if options.highest else None
    if lowest_hz and highest_hz and lowest_hz >= highest_hz:
        raise UsageError(f"--lowest {options.lowest} must be below --highest {options.highest}.")
    with usage_errors():
        return _overridden(
            PRESETS[options.preset] if options.preset else base,
            sensitivity=options.sensitivity,
            lowest_hz=lowest_hz,
            highest_hz=highest_hz,
            max_pitches=options.max_pitches,
            readout=options.readout,
        )


def paper_method(options: Namespace, settings: TrackerSettings) -> Method | None:
    if options.method == "tracker":
        if options.n_pitches:
            raise UsageError("--n-pitches needs a --method. The tracker takes --max-pitches.")
        return None
    for flag in "sensitivity", "readout":
        if getattr(options, flag) is not None:
            raise UsageError(f"--{flag} is the tracker's, and --method {options.method} has none.")
    if (options.n_pitches or 0) > settings.max_pitches:
        flag = "--max-pitches" if options.max_pitches else f"--preset {options.preset}"
        raise UsageError(f"--n-pitches is more than the {settings.max_pitches} that {flag} allows.")
    return Method(options.method, options.n_pitches)


def _plain(name: str) -> str:
    return re.sub(r"[-_,\s]", "", name.casefold())


def choice_or_file(text: str, kind: str, choices: Mapping[str, _Value]) -> _Value | Path:
    """The choice with this key or title, whatever its case and punctuation; or else a file."""
    if text in choices:
        return choices[text]
    for key, value in choices.items():
        if _plain(text) in (_plain(key), _plain(getattr(value, "name", key))):
            return value
    if Path(text).suffix or Path(text).exists():
        return Path(text)
    raise UsageError(
        f"There is no {kind} {text!r}. The choices are {', '.join(choices)}, or a file."
    )


def _temperament(text: str) -> Scale:
    aliases = {"werckmeister": "werckmeister3", "kirnberger": "kirnberger3"}
    found = choice_or_file(aliases.get(text.casefold(), text), "temperament", TEMPERAMENTS)
    return read_scala(found) if isinstance(found, Path) else found


def tuning_system(options: Namespace, saved: TuningSystem) -> TuningSystem:
    with usage_errors():
        transpose = options.transpose or None
        if transpose:
            transpose = (
                int(transpose)
                if re.fullmatch(r"[-+]?[0-9]+", transpose)
                else -parse_key(transpose, octave=False) % 12
            )
        return _overridden(
            saved,
            a4=options.a4,
            temperament=_temperament(options.temperament) if options.temperament else None,
            root=parse_key(options.root, octave=False) if options.root else None,
            transpose=transpose,
            capo=options.capo,
            accidentals=options.accidentals,
            names=options.names,
        )

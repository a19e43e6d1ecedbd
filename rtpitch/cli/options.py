"""Builds the settings of one run from the saved settings and the flags that override them."""

import os
import re
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from rtpitch.cli.arguments.values import AUTO, plain_number, suggestion
from rtpitch.cli.messages import UsageError, say
from rtpitch.errors import TuningFileError
from rtpitch.music.instruments import Tuning
from rtpitch.music.names import parse_key
from rtpitch.music.scala import read_scala
from rtpitch.music.scales import TEMPERAMENTS, Scale
from rtpitch.music.system import TuningSystem, parse_note
from rtpitch.music.tuning_text import lists_notes, parse_tuning, read_tuning
from rtpitch.tracking.settings import PRESETS, Method, TrackerSettings

_Value = TypeVar("_Value")
_NUMERALS = {"five": "5", "six": "6", "seven": "7", "twelve": "12"}


@contextmanager
def usage_errors(kind: type[Exception] = ValueError) -> Iterator[None]:
    """Report an error of this kind as wrong usage, with its message made into a sentence."""
    try:
        yield
    except kind as error:
        raise UsageError(f"{str(error)[0].upper()}{str(error)[1:].rstrip('.')}.") from None


def _overridden(settings: Any, **given: object) -> Any:
    """A copy of a dataclass, with each given value that is not None."""
    return replace(settings, **{name: value for name, value in given.items() if value is not None})


def _bound_hz(text: str, outwards_cents: float, system: TuningSystem) -> float:
    """Parse `--lowest` or `--highest` into Hz.

    A note is moved by `outwards_cents`, so that the range includes it.
    """
    try:
        if text.strip()[:1].isalpha():
            return parse_note(text, system).hz * 2 ** (outwards_cents / 1200)
        if re.match(r"[1-9],[0-9]{3}", text):
            raise UsageError(f"Write {text} without the comma, which would be a decimal one.")
        return float(plain_number(text, "Hz"))
    except ValueError:
        raise UsageError(
            f"{text!r} is neither a note, such as E2 or Bb5, nor a number of Hz."
        ) from None


def tracker_settings(
    options: Namespace,
    base: TrackerSettings = PRESETS["default"],
    system: TuningSystem | None = None,
) -> TrackerSettings:
    """The tracker's settings for one run: the flags over `base`, or over the preset that they name.

    `system` gives the notes in `--lowest` and `--highest` their pitches. A window passes the one
    that it shows. Without one only the flags count, so that the pitches that a script finds never
    depend on a saved A4, transposition or capo.
    """
    lowest_hz = highest_hz = None
    if options.lowest or options.highest:
        system = system or tuning_system(options, TuningSystem())
        lowest_hz = _bound_hz(options.lowest, -50, system) if options.lowest else None
        highest_hz = _bound_hz(options.highest, 50, system) if options.highest else None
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
    """The estimator that `--method` puts in the tracker's place, or None for the tracker."""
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


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+|#", name.casefold())
    return [_NUMERALS.get(word, word) for word in words]


def _find_choice(text: str, choices: Mapping[str, object]) -> str | None:
    """The key that `text` means, whatever its case, its punctuation and its order of words."""
    if text in choices:
        return text
    typed = _words(text)
    forms = {
        key: [_words(key), _words(getattr(value, "name", key))] for key, value in choices.items()
    }
    for key, names in forms.items():
        if any("".join(typed) == "".join(name) or sorted(typed) == sorted(name) for name in names):
            return key
    # "drop d" is enough for "Guitar, drop D", if nothing else ends so.
    variants = [
        key
        for key, names in forms.items()
        if any("".join(typed) == "".join(name[1:]) for name in names)
    ]
    return variants[0] if len(variants) == 1 and len("".join(typed)) > 2 else None


def choice_or_file(text: str, kind: str, choices: Mapping[str, _Value]) -> _Value | Path:
    """The built-in choice that `text` names, or else `text` as a path. `kind` is for messages."""
    if key := _find_choice(text, choices):
        return choices[key]
    if Path(text).suffix or os.path.exists(text):
        return Path(text)
    raise UsageError(
        f"There is no {kind} {text[:60]!r}. {suggestion(text, choices)}"
        f"The choices are {', '.join(choices)}, or a file."
    )


def choose_instrument(
    text: str, choices: Mapping[str, _Value], system: TuningSystem
) -> _Value | Tuning:
    """Read `--instrument`: one of the choices, a tuning file, or strings such as "E A D G B E"."""
    if not _find_choice(text, choices) and not os.path.exists(text) and lists_notes(text):
        with usage_errors(TuningFileError):
            return parse_tuning([text], text, "--instrument", system)
    found = choice_or_file(text, "instrument", choices)
    if not isinstance(found, Path):
        return found
    tuning = read_tuning(found, system)
    if system.names == "german" and tuning != read_tuning(found, replace(system, names="english")):
        say(f"B in {found} is B flat, as the names are German. Write H for the note above it.")
    return tuning


def _temperament(text: str) -> Scale:
    aliases = {"werckmeister": "werckmeister3", "kirnberger": "kirnberger3"}
    found = choice_or_file(aliases.get(text.casefold(), text), "temperament", TEMPERAMENTS)
    return read_scala(found) if isinstance(found, Path) else found


def _transposition(text: str, names: str) -> int:
    """Read `--transpose`, which is a number of semitones or an instrument's key, as semitones."""
    if re.fullmatch(r"[-+]?[0-9]{1,9}", plain_number(text)):
        return int(plain_number(text))
    return -parse_key(text, octave=False, names=names) % 12


def tuning_system(options: Namespace, saved: TuningSystem) -> TuningSystem:
    """The A4, temperament, transposition and note names for one run: the flags over `saved`."""
    names = options.names or saved.names
    with usage_errors():
        return _overridden(
            saved,
            a4=None if options.a4 == AUTO else options.a4,
            temperament=_temperament(options.temperament) if options.temperament else None,
            root=parse_key(options.root, octave=False, names=names) if options.root else None,
            transpose=_transposition(options.transpose, names) if options.transpose else None,
            capo=options.capo,
            accidentals=options.accidentals,
            names=names,
        )

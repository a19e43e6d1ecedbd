"""Reads and writes the values of the settings file, one at a time, so a wrong one loses no other.

A reader takes what was stored and returns the value, or raises `ValueError` with a cause that a
user can act on. Files get edited by hand, so "442" counts as a number and 38.0 as a whole one.
"""

import json
import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

from rtpitch.music.instruments import INSTRUMENTS, String, Tuning
from rtpitch.music.scales import TEMPERAMENTS, Scale
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.settings import TrackerSettings

Json = dict[str, Any]
Complain = Callable[[str, str], None]
"""A function that is given the key of a value that cannot be used, and the cause."""

_Value = TypeVar("_Value")
_Settings = TypeVar("_Settings", TuningSystem, TrackerSettings)

# Older releases set the whole file aside for a name that they lack, so others are spelt out.
_NAMED_INSTRUMENTS = (
    "guitar", "guitar-drop-d", "guitar-dadgad", "guitar-open-g", "guitar-7", "bass", "bass-5",
    "bass-6", "ukulele", "violin", "viola", "cello", "double-bass", "mandolin", "banjo",
)  # fmt: skip


def _wrong(stored: object, wanted: str) -> ValueError:
    return ValueError(f"{json.dumps(stored, ensure_ascii=False)[:40]} is not {wanted}")


def read_number(stored: Any) -> float:
    with suppress(ValueError, TypeError, OverflowError):
        number = float(stored.replace(",", ".") if isinstance(stored, str) else stored)
        if math.isfinite(number) and not isinstance(stored, bool):
            return number
    raise _wrong(stored, "a number")


def read_whole_number(stored: Any) -> int:
    number = read_number(stored)
    if not number.is_integer():
        raise _wrong(stored, "a whole number")
    return int(number)


def read_text(stored: Any) -> str:
    if not isinstance(stored, str):
        raise _wrong(stored, "text in quotes")
    return stored


def read_flag(stored: Any) -> bool:
    if not isinstance(stored, bool):
        raise _wrong(stored, "true or false")
    return stored


def read_list(stored: Any) -> list[Any]:
    if not isinstance(stored, list):
        raise _wrong(stored, "a list")
    return stored


def read_object(stored: Any) -> Json:
    if not isinstance(stored, dict):
        raise _wrong(stored, "a group of names and values")
    return stored


def read_texts(stored: Any) -> tuple[str, ...]:
    return tuple(map(read_text, read_list(stored)))


def optional(read: Callable[[Any], _Value]) -> Callable[[Any], _Value | None]:
    """Wrap a reader so that it also accepts JSON's null, as None."""
    return lambda stored: None if stored is None else read(stored)


def between(low: float, high: float) -> Callable[[Any], float]:
    """A reader of numbers in a range."""

    def read(stored: Any) -> float:
        number = read_number(stored)
        if not low <= number <= high:
            raise _wrong(stored, f"from {low:g} to {high:g}")
        return number

    return read


def whole_between(low: int, high: int) -> Callable[[Any], int]:
    """A reader of whole numbers in a range."""
    return lambda stored: read_whole_number(between(low, high)(stored))


def one_of(choices: Collection[str]) -> Callable[[Any], str]:
    """A reader that accepts any one of `choices`, in any letter case."""

    def read(stored: Any) -> str:
        if _read_word(stored) not in choices:
            raise _wrong(stored, f"one of {', '.join(choices)}")
        return _read_word(stored)

    return read


def _read_word(stored: Any) -> str:
    return read_text(stored).strip().lower()


def read_strings(name: str, stored: Any) -> Tuning:
    """A tuning from its strings, each of which is a key and cents."""
    strings = []
    for string in read_list(stored):
        parts = string if isinstance(string, list) else [string]
        if len(parts) not in (1, 2):
            raise _wrong(string, "a key and its cents")
        strings.append(String(read_whole_number(parts[0]), *map(read_number, parts[1:])))
    return Tuning(name, tuple(strings))


def read_instrument(stored: Any) -> Tuning:
    if isinstance(stored, dict):
        return read_strings(str(stored.get("name", "")), stored.get("strings"))
    return INSTRUMENTS[one_of(INSTRUMENTS)(stored)]


def write_instrument(tuning: Tuning | None) -> str | Json | None:
    if tuning is None:
        return None
    return next((key for key in _NAMED_INSTRUMENTS if INSTRUMENTS[key] == tuning), asdict(tuning))


def _read_temperament(stored: Any) -> Scale:
    if isinstance(stored, dict):
        cents = tuple(map(read_number, read_list(stored.get("cents"))))
        return Scale(str(stored.get("name", "")), cents)
    return TEMPERAMENTS[one_of(TEMPERAMENTS)(stored)]


def _write_temperament(scale: Scale) -> str | Json:
    return next((key for key, known in TEMPERAMENTS.items() if known == scale), asdict(scale))


_READERS: Mapping[object, Callable[[Any], Any]] = {
    float: read_number,
    int: read_whole_number,
    bool: read_flag,
    str: _read_word,
    Scale: _read_temperament,
}


def read_settings(defaults: _Settings, stored: Json, complain: Complain) -> _Settings:
    """A `TuningSystem` or `TrackerSettings`, with every stored value that can be used."""
    values = {}
    for field in fields(defaults):
        if field.name in stored:
            try:
                values[field.name] = _READERS[field.type](stored[field.name])
            except ValueError as error:
                complain(field.name, str(error))
    # One end of a range may be valid only once the other is set, so each value is tried twice.
    settings = defaults
    for last_try in False, True:
        for name, value in values.items():
            try:
                settings = replace(settings, **{name: value})
            except ValueError as error:
                if last_try:
                    complain(name, str(error))
    return settings


def write_settings(settings: TuningSystem | TrackerSettings) -> Json:
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    return {
        name: _write_temperament(value) if isinstance(value, Scale) else value
        for name, value in values.items()
    }

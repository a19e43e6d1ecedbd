"""Checks stored JSON against a msgspec schema, and says in plain words what is wrong with it.

A format has one schema. Its writer checks with the same one, so nothing unreadable is written.
"""

import json
import re
from typing import Any, TypeVar

import msgspec

_Stored = TypeVar("_Stored")
_PLAIN_WORDS = (
    (r"Object missing required field `(.*)`", r"“\1” is missing"),
    (r"Expected `array` of length <= (\d+)", r"there may be at most \1 entries"),
    (r"Expected `array` of length (\d+).*", r"there must be \1 entries"),
    (r"Expected `str` of length <= (\d+)", r"there may be at most \1 characters"),
    (r"Expected `(?:int|float)` >= (.*)", r"the number must be at least \1"),
    (r"Expected `(?:int|float)` <= (.*)", r"the number must be at most \1"),
    (r"Expected `(?:int \| )?float.*", "there must be a number"),
    (r"Expected `int.*", "there must be a whole number"),
    (r"Expected `str[^`]*`, got.*", "there must be text in quotes"),
    (r"Expected `bool.*", "there must be true or false"),
    (r"Expected `array[^`]*`, got.*", "there must be a list"),
    (r"Expected `object[^`]*`, got.*", "there must be a group of names and values"),
)


def convert(values: Any, schema: type[_Stored]) -> _Stored:
    """Turn what `json.loads` gave into the schema's type. "442" counts as a number.

    Raises:
        ValueError: with the place and the cause, if the values do not fit the schema.
    """
    try:
        return msgspec.convert(values, schema, strict=False)
    except msgspec.ValidationError as error:
        raise ValueError(_in_plain_words(str(error))) from None


def checked_values(stored: msgspec.Struct) -> Any:
    """Turn a schema's object into values for `dumps`. Raises ValueError if `convert` would."""
    values = msgspec.to_builtins(stored)
    convert(values, type(stored))
    return values


def dumps(values: Any, indent: int | None = None) -> bytes:
    """JSON in UTF-8. Unlike msgspec's encoder, this can write a file name that is not Unicode."""
    text = json.dumps(values, ensure_ascii=False, allow_nan=False, indent=indent)
    return text.encode(errors="backslashreplace")


def _in_plain_words(message: str) -> str:
    cause, _, path = message.partition(" - at `$")
    for pattern, words in _PLAIN_WORDS:
        cause = re.sub(f"^{pattern}$", words, cause)
    places = [
        f"in “{key}”" if key else f"in entry {int(index) + 1}"
        for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", path)
    ]
    return ", ".join([*places, cause])

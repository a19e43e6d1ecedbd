"""From parsed flags to the settings that they stand for."""

import re
from argparse import Namespace
from dataclasses import replace

from rtpitch.cli.messages import UsageError
from rtpitch.tracking.settings import PRESETS, TrackerSettings
from rtpitch.tuning.system import to_hz


def _bound_hz(text: str | None, outwards: float) -> float | None:
    """A note stands for everything within a quarter tone of it."""
    if text is None:
        return None
    if note := re.fullmatch(r"([A-G])([#b]?)(\d)", text.capitalize()):
        letter, accidental, octave = note.groups()
        key = (
            "C D EF G A B".index(letter)
            + "b.#".index(accidental or ".")
            - 1
            + 12 * int(octave)
            + 12
        )
        return to_hz(key + outwards)
    try:
        return float(text)
    except ValueError:
        raise UsageError(
            f"{text!r} is neither a note, such as E2 or Bb5, nor a number of Hz."
        ) from None


def tracker_settings(options: Namespace) -> TrackerSettings:
    given = {
        "sensitivity": options.sensitivity,
        "lowest_hz": _bound_hz(options.lowest, -0.5),
        "highest_hz": _bound_hz(options.highest, 0.5),
        "max_pitches": options.max_pitches,
        "readout": options.readout,
    }
    try:
        return replace(
            PRESETS[options.preset or "default"],
            **{k: v for k, v in given.items() if v is not None},
        )
    except ValueError as error:
        raise UsageError(f"{str(error)[0].upper()}{str(error)[1:]}.") from None

"""The steps of tuning a piano, and which of them comes next."""

from enum import Enum, auto
from typing import NamedTuple

from rtpitch.tuner.piano.piano import Piano

KEYS_TO_MEASURE = (21, 33, 45, 57, 69, 81)  # A0 to A5
HIGHEST_MEASURED_HZ = 1500.0  # above it, fewer than three partials are heard
_NEIGHBOURS = 2  # a key this near will do in place of one that cannot be measured


class PianoStep(Enum):
    """What the person at the piano should be doing."""

    MEASURE = auto()
    LOCK = auto()
    TUNE = auto()


class PianoProgress(NamedTuple):
    """How far a piano is from being ready to tune."""

    step: PianoStep
    wanted: tuple[int, ...]  # those of `KEYS_TO_MEASURE` that are still to be played


def progress_of(piano: Piano) -> PianoProgress:
    """Work out the step from what has been measured. A locked curve is always ready to tune."""
    measured = piano.measured
    wanted = tuple(
        key
        for key in KEYS_TO_MEASURE
        if not any(abs(key - other) <= _NEIGHBOURS for other in measured)
    )
    if piano.locked:
        return PianoProgress(PianoStep.TUNE, wanted)
    return PianoProgress(PianoStep.MEASURE if wanted else PianoStep.LOCK, wanted)

"""What the tracker returns. Levels are in dB relative to a full-scale sine."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from rtpitch.public import public


@public
@dataclass(frozen=True, slots=True)
class Pitch:
    """One pitch in one frame.

    Attributes:
        hz: the fundamental frequency, whether or not there is a partial at it.
        confidence: the chance, from 0 to 1, that a note sounds within a quarter tone of `hz`.
        level_db: the level of its partials. One that two pitches share counts for both.
        note_id: the same in every frame of one note, and never used for another.
    """

    hz: float
    confidence: float
    level_db: float
    note_id: int


@public
@dataclass(frozen=True)
class Frame:
    """Everything heard at one instant. Frames are equal when their times and pitches are.

    Attributes:
        time: the frame's centre, in seconds from the first sample.
        pitches: those that sound, from low to high.
        marginal: the mass that the transport plan sends to each of `Tracker.pitch_grid`.
        spectrum: the amplitude at each of `Tracker.frequency_grid`.
        destination: for each of those frequencies, the index in `pitches` of the one that the
            plan sends it to, or -1.
    """

    time: float
    pitches: tuple[Pitch, ...]
    marginal: NDArray[np.float32] = field(repr=False, compare=False)
    spectrum: NDArray[np.float32] = field(repr=False, compare=False)
    destination: NDArray[np.int8] = field(repr=False, compare=False)
    # The note decoder's input, which the tracker attaches. It is not a field, so `asdict` leaves it
    # out, and a frame that a caller builds or `replace`s has none.
    _evidence: ClassVar[NDArray[np.float32] | None] = None

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        if isinstance(state, list):  # version 0.1.0 pickled the values without their names
            names = [*(each.name for each in fields(self)), "_evidence"]
            state = dict(zip(names, state, strict=False))
        vars(self).update(state)

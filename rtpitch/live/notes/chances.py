"""Extracts a frame's note probabilities and spectral flux, for the live note decisions.

They come as plain numbers, for the rules that decide on notes with no look-ahead.
"""

from typing import NamedTuple

from rtpitch.tracking.frames import Frame
from rtpitch.tracking.readout import evidence
from rtpitch.units import SAME_NOTE_SEMITONES

_FIELDS = [evidence.MIDI, evidence.SOUNDING, evidence.STARTING, evidence.RECENT]
_UNLIKELY = 0.05  # no rule looks at a candidate with less chance of sounding


class Chances(NamedTuple):
    """The read-out's probabilities for one candidate pitch."""

    midi: float
    sounding: float
    starting: float  # that it began in the last 40 ms
    recent: float  # that it began in the last 120 ms


class FrameChances(NamedTuple):
    """The spectral flux and the candidate pitches that the learned read-out gives for a frame.

    Attributes:
        flux: how fast the spectrum is rising, from 0 to 4. It is about 1 for a steady sound.
        candidates: those that may be sounding, whether or not the frame shows them.
    """

    flux: float
    candidates: list[Chances]

    def at(self, midi: float) -> Chances:
        """The likeliest candidate at a pitch, or zeros if there is none."""
        near = [c for c in self.candidates if abs(c.midi - midi) < SAME_NOTE_SEMITONES / 2]
        return max(near, key=lambda c: c.sounding, default=Chances(midi, 0, 0, 0))


def read_chances(frame: Frame) -> FrameChances | None:
    """Extract a frame's flux and candidate probabilities, or return None if it has none.

    It has none if it is from the plain read-out or was built by a caller.
    """
    rows = frame._evidence
    if rows is None or not rows[evidence.FRAME, evidence.LEARNED]:
        return None
    columns = zip(*rows[_FIELDS].tolist(), strict=True)
    candidates = [Chances(*column) for column in columns if column[1] > _UNLIKELY]
    return FrameChances(float(rows[evidence.FRAME, evidence.FLUX]), candidates)

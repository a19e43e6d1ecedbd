"""One note, and what can be read from its pitch curve."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.public import public
from rtpitch.tracking.grid import HOP, RATE

Curve = NDArray[np.float64]
HOP_S = HOP / RATE

_SCOOP_FRAMES = 15  # left out at a note's start; more also drops slower scoops, and keeps less
_SCOOP_SHARE = 0.3  # of a short note, in place of that
_RELEASE_FRAMES = 5
_RELEASE_SHARE = 0.15
_SMOOTHING_FRAMES = 45  # a Hann window this long removes any vibrato from 4.4 Hz up

_VIBRATO_HZ = (3.5, 9.0)
_MIN_CYCLES = 2.5  # fewer are an ornament
_MIN_WIDTH_CENTS = 6.0
_MIN_VIBRATO_SHARE = 0.6  # of the curve's wavering, that must lie at the vibrato's rate
_RATE_SPREAD_HZ = 0.8  # how far a singer's rate wanders, either way
_SWING_LOSS = 0.002  # a frame is long enough to average away this share of a swing, for each Hz²


@public
class Vibrato(NamedTuple):
    """A note's vibrato: its cycles a second, and how far it swings to either side of the centre."""

    rate_hz: float
    width_cents: float


@public
@dataclass(frozen=True, slots=True)
class Note:
    """One note, from its first frame to the end of its last, in seconds.

    Attributes:
        hz: the pitch of its steady part, without the scoop, at the centre of any vibrato.
        level_db: the level of its loudest frame.
        confidence: the mean confidence of its frames.
        times, curve_hz: its pitch in each frame that heard it.
    """

    start: float
    end: float
    hz: float
    level_db: float
    confidence: float
    times: Curve = field(repr=False, compare=False)
    curve_hz: Curve = field(repr=False, compare=False)

    @property
    def named_hz(self) -> float:
        """The pitch that gives the note its name. It is `hz`, unless the user has renamed it."""
        return self.hz

    @property
    def is_measured(self) -> bool:
        """Whether `hz` was heard. If the user put the note there, it has no cents to report."""
        return True

    @property
    def vibrato(self) -> Vibrato | None:
        """The note's vibrato, measured at each call; or None if its pitch has no regular swing."""
        if len(self.times) < 2:
            return None
        every_frame = np.arange(self.times[0], self.times[-1], HOP_S)
        cents = np.interp(every_frame, self.times, 1200 * np.log2(self.curve_hz))
        return _measure_vibrato(_steady_part(cents))


def _steady_part(curve: Curve) -> Curve:
    """A curve without the scoop at its start and the release at its end."""
    scoop = min(int(_SCOOP_SHARE * len(curve)), _SCOOP_FRAMES)
    release = min(int(_RELEASE_SHARE * len(curve)), _RELEASE_FRAMES)
    return curve[scoop : len(curve) - release]


@cache
def _hann(size: int) -> Curve:
    window = np.hanning(size + 2)[1:-1]
    return window / window.sum()


def steady_pitch(curve: Curve) -> float:
    """The centre of a pitch curve in semitones or cents, which has a value for each frame."""
    steady = _steady_part(curve)
    if len(steady) <= _SMOOTHING_FRAMES:
        return float(steady @ _hann(len(steady)))
    centres = np.convolve(steady, _hann(_SMOOTHING_FRAMES), "valid")
    centres.sort()
    return float(centres[len(centres) // 2])


def _measure_vibrato(cents: Curve) -> Vibrato | None:
    seconds = len(cents) * HOP_S
    if seconds * _VIBRATO_HZ[1] < _MIN_CYCLES:
        return None
    # 1. Take out the drift, and find the strongest rate in what is left.
    steps = np.arange(len(cents))
    wavering = cents - np.polyval(np.polyfit(steps, cents, 1), steps)
    taper = np.sqrt(np.hanning(len(cents) + 2)[1:-1])
    size = max(4 * len(cents), 4096)
    power = np.abs(np.fft.rfft(wavering * taper, size)) ** 2
    rates = np.fft.rfftfreq(size, HOP_S)
    plausible = (rates >= _VIBRATO_HZ[0]) & (rates <= _VIBRATO_HZ[1])
    peak_hz = rates[plausible][power[plausible].argmax()]
    # 2. The swing is all the power near that rate, and its rate is that power's mean.
    near = np.abs(rates - peak_hz) < _RATE_SPREAD_HZ + 1.2 / seconds
    swing = power[near].sum()
    if swing <= _MIN_VIBRATO_SHARE * power[rates > _VIBRATO_HZ[0] / 2].sum():
        return None
    rate_hz = float(power[near] @ rates[near] / swing)
    width = 2 * np.sqrt(swing / (size * taper @ taper)) / (1 - _SWING_LOSS * rate_hz**2)
    regular = rate_hz * seconds >= _MIN_CYCLES and rate_hz >= _VIBRATO_HZ[0]
    return Vibrato(rate_hz, float(width)) if regular and width >= _MIN_WIDTH_CENTS else None

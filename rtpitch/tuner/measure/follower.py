"""Follows one note, over a window that grows while it holds and restarts when it moves."""

from typing import NamedTuple

import numpy as np

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.consensus import on_mains
from rtpitch.tuner.measure.inharmonicity import StringFit
from rtpitch.tuner.measure.partials import CLEAR, Partials
from rtpitch.tuner.measure.phase import SHORT_STEPS, PitchFit, fit_pitch, recent_track
from rtpitch.tuner.measure.samples import Array, RecentSamples, cents_between, samples_in
from rtpitch.tuner.measure.unison import UnisonBeat
from rtpitch.tuner.measure.unison_watch import UnisonWatch

_PRECISE_CENTS = 1.0  # the most that noise may leave a certain reading in doubt,
_AGREED_CENTS = 2.0  # and the most with the partials' straying from a string's law added
_WAVERING_LEEWAY = 0.4  # both grow by this share of a sustained note's wavering, up to a cent
_ATTACK = samples_in(0.04)
_SHARP_START = samples_in(0.5)  # the most of a pluck that is left out
_MIN_STEPS = 3
_LONG_STEPS = 20
_STILL_CENTS = 0.3
_MIN_MOVE_CENTS = 0.6  # less makes the needle restless; more lets it lag
_WAVERINGS = 6.0  # a move must also be this many times what the pitch wavers by
_DRIFT_CENTS = 0.35  # two windows agree within this,
_DRIFT_WAVERINGS = 1.2  # and this many times the wavering, for the shortest
_STEPS_PER_CENT = 20  # of wavering: the least window, since a player's wander needs averaging
_LEEWAYS = np.linspace(0.6, 1.4, 5)[:, None]  # averaged over, so that the window shrinks smoothly
_VIBRATO_CENTS = 6.0
_VIBRATO_STEPS = 100  # a wavering note is read over its last second
_RECENTRE_CENTS = 6.0  # further off, the partials leak into each other and into the probes
_LOST_CENTS = 35.0  # the tracker is followed once the reading is this far from it
_REPLUCKED = 1.5  # the rise in power at an onset that starts the reading afresh
_HUM_BELOW_HZ = 190.0  # the first three harmonics, which are all over 30 cents from any key
_HUM_AMPLITUDE = 0.03
_AUDIBLE_STEPS = 3
_AUDIBLE_RANGE = 1e-5  # of the note's greatest power


class FollowOptions(NamedTuple):
    """How a follower reads its note.

    Attributes:
        partials: the most to use.
        longest_steps: the longest window.
        sharp_start: whether to leave out the start, where a plucked string is sharp.
        struck: whether it is a piano's, so that wavering is a sign of noise and not of a player.
        one_string: whether the instrument has one string to a note, so that a unison is unlikely.
        alone: whether the note is played by itself, so that a beat in it is a second string,
            and a rise in it at an onset is a new stroke.
    """

    partials: int
    longest_steps: int = 400
    sharp_start: bool = True
    struck: bool = False
    one_string: bool = False
    alone: bool = True


def usual_partials(hz: float) -> int:
    """How many partials to follow: those under 2 kHz, and from six to twelve."""
    return int(min(max(2000 // hz, 6), 12))


class Measurement(NamedTuple):
    """What a follower reads of its note at one moment."""

    hz: float  # the first partial's
    began: int  # the sample at which the note was last played
    error_cents: float  # a standard deviation, which includes the partials' disagreement
    noise_cents: float  # the part of that which is due to noise
    precise: bool  # whether both are small enough for a certain reading, and undisputed
    turns: float | None  # the first partial's phase at the last sample, if it is clear
    string: StringFit
    beat: UnisonBeat | None
    single: bool  # whether a unison has been ruled out


def _steps_without_drift(track: Array, wavering: float) -> int:
    """The longest window whose mean agrees with that of every shorter one.

    It keeps up with a pitch that sinks too slowly to seem a turn of the peg. This is
    the rule of the intersection of confidence intervals.
    """
    lengths = np.arange(1, len(track) + 1)
    means = track[::-1].cumsum() / lengths
    allowed = _LEEWAYS * (
        _DRIFT_CENTS + _DRIFT_WAVERINGS * wavering * SHORT_STEPS / (SHORT_STEPS + lengths)
    )
    lowest = np.maximum.accumulate(means - allowed, axis=1)
    highest = np.minimum.accumulate(means + allowed, axis=1)
    steps = max((lowest < highest).sum(axis=1).mean(), _STEPS_PER_CENT * wavering)
    return round(float(steps)) + SHORT_STEPS - 1


class NoteFollower:
    """Measures one note again and again as it sounds. It was played at the sample `began`."""

    def __init__(
        self, hz: float, began: int, options: FollowOptions, inharmonicity: float = 0.0
    ) -> None:
        self._options = options
        self._inharmonicity = inharmonicity
        self.hz = hz
        self.others_hz: list[float] = []  # the other notes of its chord
        self.restart(began)

    def restart(self, began: int) -> None:
        """Forget the sound before this sample."""
        self.began = began
        self._settled = began  # since when the pitch has not moved
        self._best: PitchFit | None = None
        self._can_skip_from: int | None = None  # the window with which the last fit will do again
        self._unison = UnisonWatch(began, self._options.one_string)
        self._greatest_power = 0.0
        self._wavering = 0.0  # in cents
        self._centre_on(self.hz)

    def _centre_on(self, hz: float) -> None:
        attack = _ATTACK if self._options.sharp_start else _ATTACK // 4
        self._partials = Partials(
            hz, self._inharmonicity, self._options.partials, self.began + attack
        )
        self._trusted = np.ones(len(self._partials.orders), bool)  # those that last agreed

    @property
    def audible(self) -> bool:
        """Whether the note still stood above the noise at the last `read`."""
        partials = self._partials
        if not partials.steps:
            return False
        power = partials.power[:, -_AUDIBLE_STEPS:].mean(axis=1)
        clear = power > 2 * CLEAR * partials.noise
        return bool(power[clear].sum() > _AUDIBLE_RANGE * self._greatest_power)

    @property
    def power(self) -> float:
        """The power of the note's own partials at the last `read`."""
        return float(self._partials.power[self._trusted, -_AUDIBLE_STEPS:].sum()) / _AUDIBLE_STEPS

    def steer(self, hz: float) -> None:
        """Move to the tracker's pitch, if the reading is new or has lost the note."""
        if self._best is None or cents_between(hz, self.hz) > _LOST_CENTS:
            self.hz = hz

    def rose_at(self, onset: int) -> bool:
        """Whether the note was played again at this onset, as of the last `read`."""
        if not self._options.alone:
            return False
        partials = self._partials
        after = partials.steps_since(onset - partials.window)
        if onset - self.began < partials.window + _ATTACK or not 0 < after < partials.steps:
            return False
        power = partials.power[:, -after - 2 * SHORT_STEPS :].sum(axis=0)
        return bool(power[-after:].max() > _REPLUCKED * power[:-after].max())

    def read(self, samples: RecentSamples) -> Measurement | None:
        """The pitch now, or None if the note is too new or too faint."""
        if cents_between(self.hz, self._partials.centre_hz) > _RECENTRE_CENTS:
            self._centre_on(self.hz)
        partials = self._partials
        partials.extend(samples, self._options.longest_steps)
        end = samples.end
        usable = partials.steps
        if self._options.sharp_start:  # leave out its first quarter, as that becomes affordable
            usable = partials.steps_since(self.began + min((end - self.began) // 4, _SHARP_START))
        if usable < _MIN_STEPS:
            return None
        self._greatest_power = max(self._greatest_power, partials.power.sum(axis=0).max())
        if self._options.alone:
            self._unison.listen(partials, end)

        steps = self._steady_steps(end, usable)
        estimate = self._fit(steps)
        if estimate is None:
            return None
        self.hz = estimate.hz
        return Measurement(
            estimate.hz,
            self.began,
            estimate.string.variance**0.5,
            estimate.noise_cents,
            self._is_precise(estimate),
            self._turns(estimate),
            estimate.string,
            self._unison.beat,
            self._unison.single,
        )

    def _fit(self, steps: int) -> PitchFit | None:
        """Fit the last `steps`. While the pitch stands still, that is done every other time."""
        if self._best and self._can_skip_from and steps >= self._can_skip_from:
            self._can_skip_from = None
            return self._best
        fit = fit_pitch(self._partials, steps, self.others_hz)
        self._can_skip_from = None
        if fit is None:
            return None
        if self._options.alone and cents_between(fit.hz, self.hz) < _STILL_CENTS:
            self._can_skip_from = max(steps, _LONG_STEPS)
        self._trusted = fit.agreeing
        return self._keep_best(fit)

    def _is_precise(self, fit: PitchFit) -> bool:
        """Whether a fit is precise enough for a certain reading.

        A wavering note needs no reading finer than its own wavering.
        """
        if self.could_be_hum(fit.hz):
            return False
        leeway = 0.0
        if not (self._options.struck or self._partials.dying):
            leeway = min(_WAVERING_LEEWAY * self._wavering, 1)
        agreed = not fit.disputed and fit.string.variance < (_AGREED_CENTS + leeway) ** 2
        return agreed and fit.noise_cents < _PRECISE_CENTS + leeway

    def could_be_hum(self, hz: float) -> bool:
        """Whether the note is quiet, and at a low harmonic of the mains."""
        amplitude = 4 * self.power**0.5 / self._partials.window
        return (
            hz < _HUM_BELOW_HZ and amplitude < _HUM_AMPLITUDE and bool(on_mains(np.array([hz]))[0])
        )

    def _steady_steps(self, end: int, usable: int) -> int:
        """Over how many of the last steps the pitch has held."""
        if self._unison.beating_steps:  # a beat's swings are no turn of the peg
            return min(self._unison.beating_steps, usable)
        partials = self._partials
        shortest = SHORT_STEPS * HOP + partials.window
        held = end - self._settled
        held -= max(held - shortest, 0) // 4  # the peg may still have been turning at first
        steps = min(max((held - partials.window) // HOP, _MIN_STEPS), usable)
        if recent := recent_track(partials, usable, self._trusted):
            track, wavering = recent
            self._wavering = wavering
            if wavering > _VIBRATO_CENTS:
                steps = min(steps, _VIBRATO_STEPS)
            before = track[-max(steps - SHORT_STEPS, 0) - 1 :]
            if abs(track[-1] - before.mean()) > _MIN_MOVE_CENTS + _WAVERINGS * wavering:
                self._settled = end - shortest
                self._best = None
                return SHORT_STEPS
            steps = min(steps, _steps_without_drift(track, wavering))
        return steps

    def _keep_best(self, estimate: PitchFit) -> PitchFit:
        """The best fit so far. A dying string's get worse, so a good one stays while they agree."""
        best = self._best
        if (
            best is None
            or not self._partials.dying
            or estimate.noise_cents <= 2 * best.noise_cents + 0.02
            or cents_between(estimate.hz, best.hz) >= 3 * estimate.noise_cents
        ):
            self._best = estimate
            return estimate
        return best

    def _turns(self, fit: PitchFit) -> float | None:
        """The first partial's phase, unless it is faint or would show another pitch."""
        partials = self._partials
        if not fit.first_agrees or partials.power[0, -1] <= CLEAR * partials.noise[0]:
            return None
        at_middle = np.angle(partials.values[0, -1]) / (2 * np.pi)
        return float(at_middle + fit.hz * (partials.window + 1) / 2 / RATE)

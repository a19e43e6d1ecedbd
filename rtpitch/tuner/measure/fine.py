"""Follows one note, over a window that grows while it holds and restarts when it moves."""

from typing import NamedTuple

import numpy as np

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure import unison
from rtpitch.tuner.measure.partials import CLEAR, Partials
from rtpitch.tuner.measure.phase import SHORT_STEPS, Estimate, estimate_pitch, recent_track
from rtpitch.tuner.measure.samples import RecentSamples, cents_between, samples_in
from rtpitch.tuner.measure.stiffness import StringFit

_PRECISE_CENTS = 1.0  # the largest error of a certain reading
_INFERRED_CENTS = 2.0  # and of one from upper partials alone, which stray from a string's law
_ATTACK = samples_in(0.04)
_SHARP_START = samples_in(0.5)  # the most of a pluck that is left out
_MIN_STEPS = 3
_MIN_MOVE_CENTS = 0.6  # less makes the needle restless; more lets it lag
_VIBRATO_CENTS = 6.0
_VIBRATO_STEPS = 100  # a wavering note is read over its last second
_RECENTRE_CENTS = 6.0  # further off, the partials leak into each other and into the probes
_LOST_CENTS = 35.0  # the tracker is followed once the reading is this far from it
_REPLUCKED = 1.5  # the rise in power at an onset that starts the reading afresh
_BEAT_STEPS = 300  # long enough for the slowest beat,
_TURNING_BEAT_STEPS = 70  # and short enough for a string that is being turned
_BEAT_OUTLASTS = samples_in(0.6)  # a beat that slips from view has seldom gone
_HINT_EVERY = samples_in(0.1)  # while there is a sign of a beat, but no rate yet
_HINT_LASTS = samples_in(0.15)
_BEAT_EVERY = samples_in(0.25)
_MAX_WAIT = samples_in(0.8)  # for a unison to show, before a note is taken to be single
_AUDIBLE_STEPS = 3
_AUDIBLE_RANGE = 1e-5  # of the note's greatest power


class Method(NamedTuple):
    """How a note is read.

    Attributes:
        partials: the most to use.
        longest_steps: the longest window.
        sharp_start: whether to leave out the start, where a plucked string is sharp.
        trust_first: whether the first partial is believed against the others.
        alone: whether the note is played by itself, so that a beat in it is a second string,
            and a rise in it at an onset is a new stroke.
    """

    partials: int
    longest_steps: int = 400
    sharp_start: bool = True
    trust_first: bool = True
    alone: bool = True


def usual_partials(hz: float) -> int:
    """Those under 2 kHz, where an unknown stiffness does least harm; from three to twelve."""
    return int(min(max(2000 // hz, 3), 12))


class Fine(NamedTuple):
    hz: float  # the first partial's
    error_cents: float  # a standard deviation
    precise: bool  # whether that is small enough for a certain reading
    turns: float | None  # the first partial's phase at the last sample, if it is clear
    string: StringFit | None
    beat: unison.Beat | None
    single: bool  # whether a unison has been ruled out


class Follower:
    """`began` is the sample at which the note was played."""

    def __init__(self, hz: float, began: int, method: Method, stiffness: float = 0.0) -> None:
        self._method = method
        self._stiffness = stiffness
        self.hz = hz
        self.restart(began)

    def restart(self, began: int) -> None:
        self.began = began
        self._settled = began  # since when the pitch has not moved
        self._best: Estimate | None = None
        self._beat: unison.Beat | None = None
        self._beat_seen = began
        self._beat_sought = began
        self._beat_steps = 0
        self._single = False
        self._greatest_power = 0.0
        self._centre_on(self.hz)

    def _centre_on(self, hz: float) -> None:
        attack = _ATTACK if self._method.sharp_start else _ATTACK // 4
        self._partials = Partials(hz, self._stiffness, self._method.partials, self.began + attack)

    @property
    def audible(self) -> bool:
        """Whether the note still stood above the noise at the last `read`."""
        partials = self._partials
        if not partials.steps:
            return False
        power = partials.power[:, -_AUDIBLE_STEPS:].mean(axis=1)
        clear = power > 2 * CLEAR * partials.noise
        return bool(power[clear].sum() > _AUDIBLE_RANGE * self._greatest_power)

    def steer(self, hz: float) -> None:
        """Take the tracker's word that the note is near `hz`."""
        if self._best is None or cents_between(hz, self.hz) > _LOST_CENTS:
            self.hz = hz

    def rose_at(self, onset: int) -> bool:
        """Whether the note was played again at this onset, as of the last `read`."""
        if not self._method.alone:
            return False
        partials = self._partials
        after = partials.steps_since(onset - partials.window)
        if onset - self.began < partials.window + _ATTACK or not 0 < after < partials.steps:
            return False
        power = partials.power[:, -after - 2 * SHORT_STEPS :].sum(axis=0)
        return bool(power[-after:].max() > _REPLUCKED * power[:-after].max())

    def read(self, samples: RecentSamples) -> Fine | None:
        """The pitch now, or None if the note is too new or too faint."""
        if cents_between(self.hz, self._partials.centre_hz) > _RECENTRE_CENTS:
            self._centre_on(self.hz)
        partials = self._partials
        partials.extend(samples, self._method.longest_steps)
        end = samples.end
        usable = partials.steps
        if self._method.sharp_start:  # leave out its first quarter, as that becomes affordable
            usable = partials.steps_since(self.began + min((end - self.began) // 4, _SHARP_START))
        if usable < _MIN_STEPS:
            return None
        self._greatest_power = max(self._greatest_power, partials.power.sum(axis=0).max())
        if self._method.alone:
            self._listen_for_beats(end)

        steps = self._steady_steps(end, usable)
        estimate = estimate_pitch(partials, steps, trust_first=self._method.trust_first)
        if estimate is None:
            return None
        estimate = self._keep_best(estimate)
        self.hz = estimate.hz
        return Fine(
            estimate.hz,
            estimate.error_cents,
            estimate.error_cents
            < (_PRECISE_CENTS if self._method.trust_first else _INFERRED_CENTS),
            self._turns(estimate.hz),
            estimate.string,
            self._beat,
            self._single,
        )

    def _listen_for_beats(self, end: int) -> None:
        partials = self._partials
        longest = min(partials.steps, _BEAT_STEPS)
        # A note is called single only straight after a search, so one is made as soon as it can be.
        ripe = not self._single and (
            end - self.began > _MAX_WAIT or unison.seems_single(partials, longest)
        )
        every = _HINT_EVERY if self._beat and self._beat.hz is None else _BEAT_EVERY
        if end - self._beat_sought < every and not (ripe and self._beat is None):
            return
        self._beat_sought = end
        for steps in longest, _TURNING_BEAT_STEPS:
            if steps <= longest and (beat := unison.find_beat(partials, steps)):
                self._beat = beat
                self._beat_seen = end
                self._beat_steps = steps
                self._single = False
                return
        if self._beat and end - self._beat_seen > (
            _BEAT_OUTLASTS if self._beat.hz else _HINT_LASTS
        ):
            self._beat = None
        if self._beat is None and ripe:
            self._single = True

    def _steady_steps(self, end: int, usable: int) -> int:
        """Over how many of the last steps the pitch has held."""
        if self._beat and self._beat_seen == self._beat_sought:  # its swings are no turn of the peg
            return min(self._beat_steps, usable)
        partials = self._partials
        shortest = SHORT_STEPS * HOP + partials.window
        held = end - self._settled
        held -= max(held - shortest, 0) // 4  # the peg may still have been turning at first
        steps = min(max((held - partials.window) // HOP, _MIN_STEPS), usable)
        if recent := recent_track(partials, usable):
            track, wavering = recent
            if wavering > _VIBRATO_CENTS:
                steps = min(steps, _VIBRATO_STEPS)
            before = track[-max(steps - SHORT_STEPS, 0) - 1 :]
            if abs(track[-1] - before.mean()) > _MIN_MOVE_CENTS + 3 * wavering:
                self._settled = end - shortest
                self._best = None
                steps = SHORT_STEPS
        return steps

    def _keep_best(self, estimate: Estimate) -> Estimate:
        """As a string dies its estimates get worse: keep the good one while they allow it."""
        best = self._best
        if (
            best is None
            or estimate.error_cents <= 2 * best.error_cents + 0.02
            or cents_between(estimate.hz, best.hz) >= 3 * estimate.error_cents
        ):
            self._best = estimate
            return estimate
        return best

    def _turns(self, hz: float) -> float | None:
        partials = self._partials
        if partials.power[0, -1] <= CLEAR * partials.noise[0]:
            return None
        at_middle = np.angle(partials.values[0, -1]) / (2 * np.pi)
        return float(at_middle + hz * (partials.window + 1) / 2 / RATE)

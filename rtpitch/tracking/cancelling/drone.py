"""Takes our own drone out of what the microphone hears, and leaves a player on the same note.

A plain `ToneCanceller` would remove the drone, and with it a singer in unison. So this steers one,
and treats each partial in one of two ways:

- While it is no louder than the drone alone makes it, it is *followed*: whatever is there is
  removed, however the room or the sound card's clock shifts its phase.
- When it is louder, a player has joined it, and it is *held*: only the drone's share is removed,
  as last measured and carried forward.

The tracker hears a note however faint, so what is left is muted when it is far below the drone.
"""

from collections import deque
from math import inf

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.tracking.cancelling.canceller import PARTIALS, Phasors, Samples, ToneCanceller

_WATCHED = 10  # partials; sound on those that the drone lacks can only be a player's
_STEP_S = 0.02
_FOLLOW_S = 0.03  # shorter leaves less of a sudden change, and takes more of the notes nearby
_MEASURE_S = 0.08
_ARRIVAL_S = 1.2  # all is muted until the drone is found, or for this long if it is in headphones

_EXCESS = 0.6  # of a partial's own size: less hears a quieter player, and a moving one as a note
_FLOOR = 0.06  # of the whole drone's size, added to that
_UPPER_FLOOR = 0.005  # the same, for the partials that the drone lacks
_LIKENESS = 0.2  # partials whose sizes are this near to the drone's own have been left to it
_HANGOVER_STEPS = 15  # a partial stays held through the dips where player and drone cancel
_ONSET_STEPS = 4  # a player has been there this long before being noticed
_SLACK = (0.12, 0.02)  # of a held partial's size, by which each pass may still follow it

_STEADY_STEPS = 12
_MAX_MOVE = 0.2  # of its size, over those steps: two clocks drift apart by less
_MAX_WAVER = 0.015  # from an even movement: a voice wavers far more
_MAX_DISTORTION = 0.02  # a small speaker may put this much on each upper partial
_PROOF_STEPS = 50  # more, for a steady sound with new upper partials: it may be a quiet player
_GONE = 0.3  # of its size: with less for `_GONE_STEPS`, it was turned down or never there
_GONE_STEPS = 20
_DRIFT_RATE = 0.1  # at which the clocks' difference is learned, for each step

_MUTE_BELOW = 0.06  # of the drone's amplitude: a player this much quieter is not shown
_MUTE_BELOW_IN_CHANGE = 0.7  # the same, as the drone stops or stumbles, or a player leaves it
_MAX_GAIN = 2.0  # the notches raise a note between them by less
_CHANGE = 0.25  # of the drone's size, within `_ONSET_STEPS`
_LOUDNESS_DECAY = 0.97  # for each step, so that the drone's echo is muted too


class DroneFilter:
    """Removes a drone of one pitch from one stream.

    Set `stopped` when the drone stops, so that its echo is not taken for a player.
    """

    def __init__(self, sample_rate: int, hz: float) -> None:
        orders = np.arange(1, _WATCHED + 1)
        self._orders = orders[orders * hz < sample_rate / 2]
        self._omega = 2 * np.pi * hz / sample_rate * self._orders
        self._step = round(_STEP_S * sample_rate)
        self._passes = [ToneCanceller(sample_rate, hz, _FOLLOW_S) for _ in _SLACK]
        window = np.hanning(max(round(_MEASURE_S * sample_rate), round(6 * sample_rate / hz)))
        ages = np.arange(-len(window), 0)
        self._basis = np.exp(-1j * np.outer(self._omega, ages)) * (2 * window / window.sum())
        self._lag_steps = len(window) / 2 / self._step
        self._input: Samples = np.zeros(len(window))
        self._position = 0
        self.stopped = False
        # Phasors count their phase from the first sample, so the drone's stand still.
        self._measured: deque[Phasors] = deque(maxlen=_STEADY_STEPS)
        self._drone = np.zeros(len(self._orders), complex)
        self._sizes: Samples = np.zeros(len(self._orders))
        self._held_steps = np.zeros(len(self._orders), int)
        self._arriving_steps = round(_ARRIVAL_S / _STEP_S)
        self._faint_steps = 0
        self._steady_steps = 0
        self._drift = 0.0  # radians of the fundamental, for each step
        self._loudness = 0.0
        self._mute_below = inf
        self._gain = 0.0

    def process(self, block: Floats) -> Floats:
        """The next samples, without the drone."""
        block = np.nan_to_num(block, posinf=0, neginf=0)
        cleaned = np.empty(len(block), np.float32)
        done = 0
        while done < len(block):
            piece = block[done : done + self._step - self._position % self._step]
            cleaned[done : done + len(piece)] = self._mute(self._subtract(piece), piece)
            done += len(piece)
            self._input = np.concatenate((self._input, piece))[len(piece) :]
            self._position += len(piece)
            if self._position % self._step == 0:
                self._decide()
        return cleaned

    def _subtract(self, piece: Samples) -> Samples:
        """Cancel the drone twice: the second pass removes what the first leaves as it moves."""
        held = np.flatnonzero(self._held_steps[:PARTIALS])
        expected = (self._drone * np.exp(1j * self._omega * self._position))[held, None]
        for canceller, slack in zip(self._passes, _SLACK, strict=True):
            removed = canceller.measure(piece)
            if len(held):
                stray = removed[held] - expected
                limit = slack * self._sizes[held, None]
                removed[held] = expected + stray * (
                    limit / np.maximum(np.abs(stray), limit + 1e-12)
                )
                expected = np.zeros_like(expected)
            piece = canceller.subtract(piece, removed)
        return piece

    def _mute(self, piece: Samples, heard: Samples) -> Samples:
        """Silence a piece that is faint, or is what was subtracted from a drone that has gone."""
        energy = piece @ piece
        invented = energy > _MAX_GAIN**2 * (heard @ heard) and not self._held_steps.any()
        before = 0.0 if invented else self._gain
        self._gain = float(np.sqrt(2 * energy / len(piece)) >= self._mute_below and not invented)
        if before == self._gain:
            return piece * before
        return piece * np.linspace(before, self._gain, len(piece))

    def _decide(self) -> None:
        """Measure the partials, and choose which to hold and how much to mute."""
        measured = self._basis @ self._input * np.exp(-1j * self._omega * self._position)
        self._measured.append(measured)
        earlier = self._measured[max(len(self._measured) - 1 - _ONSET_STEPS, 0)]
        sizes = np.abs(measured)
        relearned = self._learn_sizes(sizes)
        # What was followed may have held a player too, so only its phase is believed.
        onward = self._drift * self._orders
        phases = np.angle(earlier) + onward * (_ONSET_STEPS + self._lag_steps)
        held = (self._held_steps > 0) & (not relearned)
        carried = self._drone * np.exp(1j * onward)
        self._drone = np.where(held, carried, self._sizes * np.exp(1j * phases))
        joined = self._joined(sizes, held) & (held | (not self.stopped))
        self._held_steps = np.where(joined, _HANGOVER_STEPS, (self._held_steps - 1) * held)
        self._loudness = max(float(np.linalg.norm(self._sizes)), _LOUDNESS_DECAY * self._loudness)
        changing = np.linalg.norm(measured - earlier) > _CHANGE * self._loudness
        loudest = np.linalg.norm(self._measured, axis=1).max()
        stumbling = changing and loudest < (1 + _LIKENESS) * self._loudness
        left = held.any() and np.linalg.norm(sizes - self._sizes) < _LIKENESS * self._loudness
        if self._arriving_steps:
            self._mute_below = inf
        elif (stumbling or left or self.stopped) and not joined.any():
            self._mute_below = _MUTE_BELOW_IN_CHANGE * self._loudness
        else:
            self._mute_below = _MUTE_BELOW * self._loudness

    def _learn_sizes(self, sizes: Samples) -> bool:
        """Take these sizes for the drone's own, and return True, if no player is among them."""
        self._steady_steps = self._steady_steps + 1 if self._is_steady() else 0
        upper_joined = self._in_excess(sizes)[PARTIALS:].any() and not self._arriving_steps
        alone = self._steady_steps > (_PROOF_STEPS if upper_joined else 0)
        if alone:
            self._learn_drift()
        self._arriving_steps = 0 if alone else max(self._arriving_steps - 1, 0)
        faint = np.linalg.norm(sizes) < _GONE * np.linalg.norm(self._sizes)
        self._faint_steps = self._faint_steps + 1 if faint else 0
        if alone or self._arriving_steps or self._faint_steps > _GONE_STEPS:
            self._sizes = sizes
            return True
        return False

    def _in_excess(self, sizes: Samples) -> NDArray[np.bool_]:
        floors = np.where(self._orders <= PARTIALS, _FLOOR, _UPPER_FLOOR)
        return sizes > (1 + _EXCESS) * self._sizes + floors * np.linalg.norm(self._sizes)

    def _joined(self, sizes: Samples, held: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which partials have a player on them."""
        whole = np.linalg.norm(self._sizes)
        joined = self._in_excess(sizes)
        # A player who is on two odd partials is on all, and likewise for the even ones.
        if joined[0::2].sum() >= 2:
            joined[:] = True
        elif joined[1::2].sum() >= 2:
            joined[1::2] = True
        unlike = np.linalg.norm((sizes - self._sizes)[held]) > _LIKENESS * whole
        return joined | held if unlike and (sizes > self._sizes)[held].any() else joined

    def _is_steady(self) -> bool:
        """Whether the partials have stood still, with nothing on those that the drone lacks."""
        measured = self._measured[-1]
        whole = np.linalg.norm(measured)
        if len(self._measured) < _STEADY_STEPS or whole == 0:
            return False
        path = np.array(self._measured)
        moved = np.linalg.norm(measured - path[0])
        wavered = np.linalg.norm(path - np.linspace(path[0], measured, len(path)), axis=1).max()
        upper = np.abs(measured[PARTIALS:]).max(initial=0)
        steady = moved < _MAX_MOVE * whole and wavered < _MAX_WAVER * whole
        return bool(steady and upper < _MAX_DISTORTION * whole)

    def _learn_drift(self) -> None:
        measured = self._measured[-1]
        turns = np.angle(measured * self._measured[0].conj()) / (_STEADY_STEPS - 1)
        weights = self._orders * np.abs(measured) ** 2
        drift = weights @ turns / (weights @ self._orders)
        self._drift += _DRIFT_RATE * (drift - self._drift)

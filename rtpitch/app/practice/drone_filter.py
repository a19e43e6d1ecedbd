"""Takes our own drone out of what the microphone hears, and leaves a player on the same note.

A notch would remove the drone, and with it a singer in unison. So each partial is treated by
itself, in one of two ways:

- While it is no louder than the drone alone makes it, it is *followed*: whatever is there is
  removed, however the room or the sound card's clock shifts its phase.
- When it is louder, a player has joined it, and it is *held*: only the drone's share is removed,
  as last measured and carried forward.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats

_PARTIALS = 6  # the tone's five, and one for a small speaker's distortion
_WATCHED = 10  # sound on those above can only be a player's
_STEP_S = 0.02
_FOLLOW_S = 0.03  # shorter leaves less of a sudden change, and takes more of the notes nearby
_MEASURE_S = 0.08
_ARRIVAL_S = 1.5  # the drone has reached the microphone by then, and till then all is followed
_HANGOVER_S = 0.3  # a partial stays held through the dips where player and drone cancel
_EXCESS = 0.3  # of a partial's own size: less hears a quieter player, and a moving one as a note
_FLOOR = 0.06  # of the whole drone's size, added to that
_STEADY_STEPS = 12
_MAX_UNSTEADINESS = 0.08  # over those steps; a voice wavers far more, and a drifting clock less
_MAX_UPPER_SHARE = 0.02  # of a steady sound on the upper partials, for it to be the drone alone
_UNISON_PARTIALS = 2  # with this many odd partials joined, all are held
_ONSET_STEPS = 4  # a player has been there this long before being noticed
_HELD_SLACK = 0.15  # of a held partial's size, by which the drone may have moved since
_DRIFT_RATE = 0.05  # at which the clocks' difference is learned, for each step

Phasors = NDArray[np.complex128]


class DroneFilter:
    """For one stream and one pitch."""

    def __init__(self, sample_rate: int, hz: float) -> None:
        orders = np.arange(1, _WATCHED + 1)
        self._orders = orders[orders * hz < sample_rate / 2]
        self._omega = 2 * np.pi * hz / sample_rate * self._orders
        self._step = round(_STEP_S * sample_rate)
        self._follow = round(max(round(_FOLLOW_S * hz), 2) * sample_rate / hz)
        measure = max(round(_MEASURE_S * sample_rate), round(6 * sample_rate / hz))
        window = np.hanning(measure)
        ages = np.arange(-measure, 0)
        self._measure = np.exp(-1j * np.outer(self._omega, ages)) * (2 * window / window.sum())
        self._lag_steps = measure / 2 / self._step
        self._carrier = np.exp(1j * np.outer(self._omega[:_PARTIALS], np.arange(self._step)))
        self._follow_basis = np.exp(-1j * np.outer(ages[-self._follow :], self._omega[:_PARTIALS]))
        self._input: NDArray[np.floating] = np.zeros(measure)
        self._position = 0
        self._steps = 0
        # Phasors count their phase from the first sample, so the drone's stand still.
        self._measured: deque[Phasors] = deque(maxlen=_STEADY_STEPS)
        self._drone = np.zeros(len(self._orders), complex)
        self._sizes = np.zeros(len(self._orders))
        self._held_steps = np.zeros(len(self._orders), int)
        self._drift = 0.0  # radians of the fundamental, for each step

    def process(self, block: Floats) -> Floats:
        block = np.nan_to_num(block, posinf=0, neginf=0)
        cleaned = np.empty(len(block), np.float32)
        done = 0
        while done < len(block):
            piece = block[done : done + self._step - self._position % self._step]
            cleaned[done : done + len(piece)] = self._subtract(piece)
            done += len(piece)
            if self._position % self._step == 0:
                self._decide()
        return cleaned

    def _subtract(self, piece: Floats) -> NDArray[np.float64]:
        size = len(piece)
        span = self._follow
        samples = np.concatenate((self._input, piece))
        omega = self._omega[:_PARTIALS]
        carrier = self._carrier[:, :size]
        # 1. Each partial's running mean over the last `span` samples, with phase from this piece.
        before = self._input[-span:] @ self._follow_basis
        leaving = samples[-size - span : -span] * np.exp(1j * omega * span)[:, None]
        sums = before[:, None] + np.cumsum((piece - leaving) * carrier.conj(), axis=1)
        running = sums * (2 / span)
        # 2. A held partial may stray only a little from where the drone was.
        for k in np.flatnonzero(self._held_steps[:_PARTIALS]):
            drone = self._drone[k] * np.exp(1j * omega[k] * self._position)
            stray = running[k] - drone
            slack = _HELD_SLACK * self._sizes[k]
            running[k] = drone + stray * (slack / np.maximum(np.abs(stray), slack + 1e-12))
        self._input = samples[size:]
        self._position += size
        return piece - (running * carrier).real.sum(axis=0)

    def _decide(self) -> None:
        """Measure the partials, and choose which to hold."""
        self._steps += 1
        measured = self._measure @ self._input * np.exp(-1j * self._omega * self._position)
        self._measured.append(measured)
        sizes = np.abs(measured)
        alone = self._is_drone_alone()
        if alone or self._steps * _STEP_S <= _ARRIVAL_S:
            self._sizes[:_PARTIALS] = sizes[:_PARTIALS]
            self._held_steps[:] = 0
        if alone:
            turn = np.angle(measured * self._measured[0].conj()) / (_STEADY_STEPS - 1)
            weights = self._orders * sizes**2
            drift = weights @ turn / (weights @ self._orders)
            self._drift += _DRIFT_RATE * (drift - self._drift)
        limits = (1 + _EXCESS) * self._sizes + _FLOOR * np.linalg.norm(self._sizes)
        joined = (sizes > limits) & (not alone)
        if joined[::2].sum() >= _UNISON_PARTIALS:
            joined[:] = True
        onward = np.exp(1j * self._drift * self._orders)
        earlier = self._measured[max(len(self._measured) - 1 - _ONSET_STEPS, 0)]
        earlier = earlier * onward ** (_ONSET_STEPS + self._lag_steps)
        # What was followed may have held a player too, so only its phase is believed.
        earlier = self._sizes * np.exp(1j * np.angle(earlier))
        self._drone = np.where(self._held_steps > 0, self._drone * onward, earlier)
        self._held_steps = np.where(
            joined, round(_HANGOVER_S / _STEP_S), np.maximum(self._held_steps - 1, 0)
        )

    def _is_drone_alone(self) -> bool:
        """Whether the partials have stood still, with nothing on those that the drone lacks."""
        measured = self._measured[-1]
        whole = np.linalg.norm(measured)
        if len(self._measured) < _STEADY_STEPS or whole == 0:
            return False
        moved = np.linalg.norm(np.array(self._measured) - measured, axis=1).max()
        upper = np.linalg.norm(measured[_PARTIALS:])
        return bool(moved < _MAX_UNSTEADINESS * whole and upper < _MAX_UPPER_SHARE * whole)

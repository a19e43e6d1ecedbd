"""Takes a tone that we play ourselves out of what the microphone hears.

The room changes the size and phase of the tone's partials, but not their frequencies. So each is
measured as a running mean at its known frequency, and subtracted. That is a linear filter with a
narrow notch at each partial: `SETTLING_S` after any other sound starts, its frequencies come
through exactly, however near they lie to the tone's.
"""

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.tuner.measure.samples import Array

SETTLING_S = 0.25  # longer makes the notches narrower, and slower to follow a change in the room
PARTIALS = 6  # the tone's five, and one for a small speaker's distortion
_RECENT_S = 0.05
_SILENT = 1e-20


class ToneCanceller:
    """For one stream and one pitch. A dead steady note at exactly `hz` is removed with the tone."""

    def __init__(self, sample_rate: int, hz: float) -> None:
        self.hz = hz
        partials_hz = hz * np.arange(1, PARTIALS + 1)
        self._omega = 2 * np.pi * partials_hz[partials_hz < sample_rate / 2, None] / sample_rate

        def whole_periods(seconds: float) -> int:  # over which the partials do not mix
            return round(max(round(seconds * hz), 1) * sample_rate / hz)

        self._input: Array = np.zeros(whole_periods(SETTLING_S))
        self._output: Array = np.zeros(whole_periods(_RECENT_S))
        self._sums = np.zeros(self._omega.shape, complex)
        self._carrier = np.zeros((len(self._omega), 0), complex)

    def _carrier_for(self, size: int) -> np.ndarray:
        if self._carrier.shape[1] < size:
            self._carrier = np.exp(-1j * self._omega * np.arange(size))
        return self._carrier[:, :size]

    def process(self, block: Floats) -> Floats:
        """The next samples, without the tone."""
        size = len(block)
        if not size:
            return block
        span = len(self._input)
        samples = np.concatenate(
            (self._input, np.nan_to_num(block, posinf=0, neginf=0)), dtype=float
        )
        carrier = self._carrier_for(size)
        changes = samples[span:] - samples[:size] * np.exp(1j * self._omega * span)
        sums = self._sums + np.cumsum(changes * carrier, axis=1)
        cleaned = samples[span:] - (sums * carrier.conj()).real.sum(axis=0) * (2 / span)
        self._sums = sums[:, -1:] * np.exp(1j * self._omega * size)  # phases count from each block
        self._input = samples[size:]
        self._output = np.concatenate((self._output, cleaned))[size:]
        return cleaned.astype(np.float32)

    @property
    def level_db(self) -> float:
        """The level of what is being removed, relative to a full-scale sine."""
        amplitudes = 2 * np.abs(self._sums) / len(self._input)
        return float(10 * np.log10((amplitudes**2).sum() + _SILENT))

    @property
    def remainder_db(self) -> float:
        """The level of what is left close to the tone's partials."""
        size = len(self._output)
        amplitudes = 2 * np.abs(self._carrier_for(size) @ self._output) / size
        return float(10 * np.log10((amplitudes**2).sum() + _SILENT))

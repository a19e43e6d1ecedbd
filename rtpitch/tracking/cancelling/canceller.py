"""Takes a tone of known pitch out of a stream. The tuner's tone and the drone both use it.

The room changes the size and phase of the tone's partials, but not their frequencies. So each is
measured as a running mean at its known frequency, and subtracted. That is a linear filter with a
narrow notch at each partial: one span after any other sound starts, its frequencies come through
exactly, however near they lie to the tone's. The running means are those of E. Jacobsen and
R. Lyons, "The sliding DFT", IEEE Signal Processing Magazine 20 (2003).
"""

import numpy as np
from numpy.typing import NDArray

PARTIALS = 6  # the tone's five, and one for a small speaker's distortion
_LEAST_PERIODS = 2
_RECENT_S = 0.05
_SILENT = 1e-20

Phasors = NDArray[np.complex128]
Samples = NDArray[np.floating]


class ToneCanceller:
    """Cancels one pitch in one stream. A dead steady note at exactly `hz` goes with the tone.

    A longer `span_s` makes the notches narrower, and slower to follow a change in the room.
    """

    def __init__(self, sample_rate: int, hz: float, span_s: float) -> None:
        partials_hz = hz * np.arange(1, PARTIALS + 1)
        self._omega = 2 * np.pi * partials_hz[partials_hz < sample_rate / 2, None] / sample_rate

        def whole_periods(seconds: float) -> int:  # over which the partials do not mix
            return round(max(round(seconds * hz), _LEAST_PERIODS) * sample_rate / hz)

        self._input: Samples = np.zeros(whole_periods(span_s))
        self._output: Samples = np.zeros(whole_periods(_RECENT_S))
        self._sums = np.zeros(self._omega.shape, complex)
        self._carrier = np.zeros((len(self._omega), 0), complex)

    def _carrier_for(self, size: int) -> Phasors:
        if self._carrier.shape[1] < size:
            self._carrier = np.exp(-1j * self._omega * np.arange(size))
        return self._carrier[:, :size]

    def process(self, block: Samples) -> Samples:
        """The next samples, without the tone."""
        if not len(block):
            return block
        block = np.nan_to_num(block, posinf=0, neginf=0)
        return self.subtract(block, self.measure(block))

    def measure(self, block: Samples) -> Phasors:
        """Each partial's amplitude and phase at each of the next samples, as a row.

        Phases are counted from the start of the block.
        """
        size = len(block)
        span = len(self._input)
        samples = np.concatenate((self._input, block))
        changes = block - samples[:size] * np.exp(1j * self._omega * span)
        sums = self._sums + np.cumsum(changes * self._carrier_for(size), axis=1)
        self._sums = sums[:, -1:] * np.exp(1j * self._omega * size)
        self._input = samples[size:]
        return sums * (2 / span)

    def subtract(self, block: Samples, partials: Phasors) -> Samples:
        """The block, less partials such as `measure` gives."""
        cleaned: Samples = block - (partials * self._carrier_for(len(block)).conj()).real.sum(
            axis=0
        )
        self._output = np.concatenate((self._output, cleaned))[len(block) :]
        return cleaned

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

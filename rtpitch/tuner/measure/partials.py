"""Demodulates each partial of one note to a complex value every 10 ms, as the sound arrives."""

import numpy as np

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tuner.measure.inharmonicity import partials_hz
from rtpitch.tuner.measure.samples import CENTS, RecentSamples, middle

CLEAR = 6.0  # a partial counts when it has this many times the noise's power
_TOP_HZ = 5000
_NOISE_STEPS = 50
_DYING = 0.25  # of the power


class Partials:
    """The recent amplitude, phase and frequency of each partial of one note.

    Its arrays are partials by steps, and the last step ends at the sample `end`.

    Attributes:
        values: each partial's amplitude and phase.
        cents: the frequency between two values, over the partial's order, above `centre_hz`.
        power: between two values.
        noise: one power for each partial, probed half-way to its neighbours.
    """

    def __init__(self, centre_hz: float, inharmonicity: float, count: int, start: int) -> None:
        self.centre_hz = centre_hz
        self.inharmonicity = inharmonicity
        # A whole number of periods puts every other partial, and every probe, on a zero of the
        # window. It lasts about 70 ms, or less for a high note.
        periods = 2 * min(max(round(0.035 * centre_hz), 2), 12)
        self.window = round(periods * RATE / centre_hz)

        halves_hz = partials_hz(centre_hz, inharmonicity, np.arange(1, 2 * count + 2) / 2)
        count = max(int((halves_hz[1::2] < _TOP_HZ).sum()), 1)
        self.orders = np.arange(1.0, count + 1)
        self.hz = halves_hz[1::2][:count]
        probes_hz = halves_hz[::2][: count + 1]
        if probes_hz[-1] > _TOP_HZ:  # where the noise has been filtered out with all else
            probes_hz[-1] = probes_hz[-2]
        omega = 2 * np.pi / RATE * np.concatenate((self.hz, probes_hz))
        offsets = np.arange(self.window) - (self.window - 1) / 2
        angles = (offsets[:, None] * omega).astype(np.float32)
        basis = np.empty((*angles.shape, 2), np.float32)  # so that a product views as complex
        basis[..., 0] = np.cos(angles)
        basis[..., 1] = -np.sin(angles)
        taper = np.cos(np.pi * offsets / self.window).astype(np.float32) ** 2
        self._basis = basis.reshape(self.window, -1) * taper[:, None]
        self._unturn = np.exp(-1j * omega[:count, None] * HOP)

        self._start = start
        self.end: int | None = None
        self.values = np.zeros((count, 0), complex)
        self.cents = np.zeros((count, 0))
        self.power = np.zeros((count, 0))
        self.noise = np.ones(count)
        self._probes = np.zeros((count + 1, 0))

    @property
    def steps(self) -> int:
        return self.cents.shape[1]

    @property
    def dying(self) -> bool:
        """Whether the note has fallen well below its loudest."""
        power = self.power.sum(axis=0)
        return bool(power[-1] < _DYING * power.max())

    def steps_since(self, sample: int) -> int:
        """How many of the last steps used no sound from before `sample`."""
        return min(max(((self.end or 0) - sample - self.window) // HOP, 0), self.steps)

    def extend(self, samples: RecentSamples, kept_steps: int) -> None:
        """Measure the partials in the new part of `samples`, whose end moves by whole hops."""
        if self.end is None:
            new = min((samples.end - self._start - self.window) // HOP, kept_steps) + 1
        else:
            new = min((samples.end - self.end) // HOP, kept_steps + 1)
        if new <= 0:
            return
        self.end = samples.end
        windows = np.ascontiguousarray(samples.windows(new, self.window, HOP))
        found = (windows @ self._basis).view(np.complex64).T
        count = len(self.orders)

        self.values = np.concatenate((self.values, found[:count]), axis=1)[:, -kept_steps - 1 :]
        fresh = self.values[:, -new - 1 :]
        turns = fresh[:, 1:] * fresh[:, :-1].conj() * self._unturn
        hz = self.hz[:, None] + np.angle(turns) * (RATE / HOP / (2 * np.pi))
        cents = CENTS * (hz / (self.orders[:, None] * self.centre_hz) - 1)
        self.cents = np.concatenate((self.cents, cents), axis=1)[:, -kept_steps:]
        self.power = np.concatenate((self.power, np.abs(turns)), axis=1)[:, -kept_steps:]

        probes = np.abs(found[count:]) ** 2
        self._probes = np.concatenate((self._probes, probes), axis=1)[:, -_NOISE_STEPS:]
        floor = (
            middle(self._probes) / np.log(2) + 1e-20
        )  # noise's power is exponentially distributed
        self.noise = np.minimum(floor[1:], floor[:-1])

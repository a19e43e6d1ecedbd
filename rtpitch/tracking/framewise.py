"""Runs one of the paper's estimators in the tracker's place, solving each frame on its own."""

from itertools import count

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.estimator.estimate import estimate
from rtpitch.estimator.grids import every_20_cents
from rtpitch.estimator.settings import LOWEST_HZ, TOP_FREQUENCY_HZ, TOP_PITCH_HZ
from rtpitch.tracking.frames import Frame, Pitch
from rtpitch.tracking.grid import HOP, PITCH_HZ, RATE
from rtpitch.tracking.settings import PRESETS, Method, TrackerSettings

FRAME_S = 0.03
_GATE = 10 ** (-60 / 20) / np.sqrt(2)  # the estimators ignore level, and would name any hiss
_SAME_NOTE_OCTAVES = 50 / 1200
_LOWEST_PITCH_HZ = 20.0
_NO_SPECTRUM = np.zeros(0, np.float32), np.zeros(0, np.int8)


def _pitch_grid(settings: TrackerSettings, sample_rate: int) -> np.ndarray:
    """The pitches to try: the estimator's usual range, with any end that the user has moved."""
    low = settings.lowest_hz
    high = settings.highest_hz
    default = TrackerSettings()
    if low in (default.lowest_hz, PRESETS["piano"].lowest_hz) and high > LOWEST_HZ:
        low = LOWEST_HZ
    if high in (default.highest_hz, PRESETS["piano"].highest_hz) and low < TOP_PITCH_HZ:
        high = TOP_PITCH_HZ
    low, high = np.clip([low, high], _LOWEST_PITCH_HZ, min(TOP_FREQUENCY_HZ, sample_rate / 2))
    return every_20_cents(low, high) if high > 1.01 * low else np.array([low])


class Framewise:
    """A stand-in for `Tracker` that runs an estimator. Its frames have an empty `spectrum`."""

    def __init__(self, sample_rate: int, settings: TrackerSettings, method: Method) -> None:
        self.sample_rate = sample_rate
        self._settings = settings
        self._method = method
        self._length = round(FRAME_S * sample_rate)
        self._grid = _pitch_grid(settings, sample_rate)
        self._bins = np.abs(np.log(self._grid[:, None] / PITCH_HZ)).argmin(axis=1)
        self._samples = 0
        self._ids = count()
        self.skip(0)

    def skip(self, samples: int) -> None:
        self._samples += samples
        self._next = -(-self._samples * RATE // (self.sample_rate * HOP))
        self._recent = np.zeros(self._length, np.float32)
        self._before: tuple[Pitch, ...] = ()

    def process(self, block: Floats) -> list[Frame]:
        sound = np.concatenate((self._recent, np.where(np.isfinite(block), block, 0)))
        self._samples += len(block)
        self._recent = sound[-self._length :]
        frames = list[Frame]()
        while True:
            time = self._next * HOP / RATE
            start = round(time * self.sample_rate) - self._length // 2 + len(sound) - self._samples
            if start + self._length > len(sound):
                return frames
            frames.append(self._frame(time, sound[start : start + self._length]))
            self._next += 1
            self._before = frames[-1].pitches

    def flush(self) -> list[Frame]:
        end_s = self._samples / self.sample_rate
        return [f for f in self.process(np.zeros(self._length, np.float32)) if f.time < end_s]

    def _frame(self, time: float, samples: Floats) -> Frame:
        if samples.std(dtype=float) < _GATE:
            return Frame(time, (), np.zeros(len(PITCH_HZ), np.float32), *_NO_SPECTRUM)
        found = estimate(
            samples,
            self.sample_rate,
            method=self._method.name,
            n_pitches=self._method.n_pitches,
            pitch_grid=self._grid,
        )
        partials = found.debias().partials
        unclaimed = list(self._before)
        pitches = []
        for g in np.argsort(-found.masses)[: self._settings.max_pitches]:
            hz = float(found.pitches[g])
            power = sum(p.amplitude**2 for p in partials[g])
            confidence = float(found.masses[g] / found.masses.max())
            level_db = float(10 * np.log10(power + 1e-12))
            pitches.append(Pitch(hz, confidence, level_db, self._note_id(hz, unclaimed)))
        marginal = np.bincount(self._bins, found.marginal, len(PITCH_HZ)).astype(np.float32)
        return Frame(time, tuple(sorted(pitches, key=lambda p: p.hz)), marginal, *_NO_SPECTRUM)

    def _note_id(self, hz: float, unclaimed: list[Pitch]) -> int:
        """Claim the id of a pitch in the last frame that is near this one, or take a new id."""
        for pitch in unclaimed:
            if abs(np.log2(pitch.hz / hz)) < _SAME_NOTE_OCTAVES:
                unclaimed.remove(pitch)
                return pitch.note_id
        return next(self._ids)

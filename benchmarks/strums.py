"""Strums mixed from real guitar notes, against what each string measures alone."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from rtpitch import INSTRUMENTS, Tuner, TunerSettings

READ_AT_S = 2.4


def _first_partial_hz(sound: np.ndarray, rate: int, near_hz: float) -> float:
    part = sound[int(0.4 * rate) : int(READ_AT_S * rate)]
    spectrum = np.abs(np.fft.rfft(part * np.hanning(len(part)), 1 << 20))
    hz = np.fft.rfftfreq(1 << 20, 1 / rate)
    return float(hz[(spectrum * (np.abs(hz / near_hz - 1) < 0.04)).argmax()])


def strums(
    notes: Path, count: int, max_cents: float, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """By strum and string: the error in cents (NaN if unheard), and whether it was certain."""
    rng = np.random.default_rng(seed)
    guitar = INSTRUMENTS["guitar"]
    errors = np.full((count, 6), np.nan)
    certain = np.zeros((count, 6), bool)
    for n in range(count):
        kind = "electric" if n % 3 == 2 else "acoustic"
        files = {int(path.stem.split("-")[1]): path for path in notes.glob(f"{kind}-*.flac")}
        mix = 0
        alone = []
        for i, (key, _) in enumerate(guitar.strings):
            source = min(files, key=lambda k: abs(k - key) + rng.uniform(0, 2.5))
            sound, rate = soundfile.read(files[source])
            speed = Fraction(
                2 ** ((key + rng.uniform(-1, 1) * max_cents / 100 - source) / 12)
            ).limit_denominator(900)
            sound = scipy.signal.resample_poly(
                sound[rate // 4 :], speed.denominator, speed.numerator
            )
            sound = np.r_[np.zeros(int(rate * (0.25 + 0.015 * i))), sound, np.zeros(rate)][
                : int(READ_AT_S * rate) + 1
            ]
            alone.append(_first_partial_hz(sound, rate, 440 * 2 ** ((source - 69) / 12) * speed))
            mix = mix + 0.03 * sound / sound.std() * 10 ** rng.uniform(-0.15, 0.15)
        update = Tuner(rate, settings=TunerSettings(mode="strum", tuning=guitar)).process(mix)[-1]
        for i, reading in enumerate(update.readings):
            if reading.hz:
                errors[n, i] = 1200 * np.log2(reading.hz / alone[i])
                certain[n, i] = reading.certain
    return errors, certain

"""Synthetic pianos whose stiffness is known, made without any of rtpitch's own code."""

import numpy as np

from tests.signals import RATE, hz, noise, silence

# B at A0, at the break between wound and plain strings, at A4 and at C8.
PIANOS = {
    "concert grand": ([21, 38, 69, 108], [6e-5, 3.5e-5, 5.5e-4, 1.3e-2]),
    "upright": ([21, 47, 69, 108], [3.5e-4, 1.3e-4, 7.5e-4, 2e-2]),
    "spinet": ([21, 52, 69, 108], [1.2e-3, 3.5e-4, 1e-3, 2.6e-2]),
}


def stiffness(piano, key):
    keys, values = PIANOS[piano]
    return float(np.exp(np.interp(key, keys, np.log(values))))


def struck(key, cents=0.0, piano="upright", seconds=1.5, strings=(0,), seed=0):
    """One key after a pause: a thump, a faint first partial in the bass, and a short top."""
    rng = np.random.default_rng([key, seed])
    t = np.arange(round(seconds * RATE)) / RATE
    b = stiffness(piano, key)
    life_s = np.interp(key, [21, 60, 84, 108], [5, 2, 0.5, 0.08])
    sound = np.zeros(len(t))
    for k in range(1, 31):
        partial = k * hz(key + cents / 100) * np.sqrt((1 + b * k * k) / (1 + b))
        if partial > 6000:
            break
        radiated = 1 / (1 + (110 / partial) ** 3) / (1 + (partial / 1500) ** 2)
        size = (0.05 + abs(np.sin(np.pi * k / 8))) / k * radiated * rng.uniform(0.5, 1)
        fade = size * np.exp(-t * (1 + 0.1 * k) / life_s)
        for apart in strings:
            sound += fade * np.sin(2 * np.pi * (partial * 2 ** (apart / 1200) * t + rng.random()))
    sound *= 0.2 / abs(sound).max()
    sound += noise(seconds, 2, level=0.04, seed=key) * np.exp(-t / 0.02)
    damped = sound * np.minimum(t / 0.002, 1) * np.minimum((seconds - t) / 0.05, 1)
    take = np.r_[silence(0.16), damped]
    return take + 2e-4 * rng.normal(size=len(take))

"""The paper's simulation, and its measures of error."""

from typing import NamedTuple

import numpy as np

RATE, SAMPLES = 8000, 250
NOMINAL_HZ = np.array([176.0, 197.0, 240.0, 272.0])
PERTURBATION_HZ = 3  # the paper perturbs the pitches, and does not say by how much


class Signal(NamedTuple):
    """A complex frame, its pitches, and for each the frequencies of its partials of amplitude 1."""

    y: np.ndarray
    pitches: np.ndarray
    partials: list[np.ndarray]


def simulate(seed, snr_db=5.0, inharmonicity=0.0):
    rng = np.random.default_rng(seed)
    pitches = NOMINAL_HZ + rng.uniform(-PERTURBATION_HZ, PERTURBATION_HZ, 4)
    partials = [
        hz * np.arange(1, count + 1) * (1 + inharmonicity * rng.uniform(-1, 1, count))
        for hz, count in zip(pitches, rng.integers(3, 11, 4), strict=True)
    ]
    hz = np.concatenate(partials)
    turns = np.outer(np.arange(SAMPLES), hz / RATE) + rng.uniform(size=len(hz))
    noise = rng.normal(size=(SAMPLES, 2)) @ [1, 1j] * np.sqrt(len(hz) / 10 ** (snr_db / 10) / 2)
    return Signal(np.exp(2j * np.pi * turns).sum(axis=1) + noise, pitches, partials)


def gross_error_rate(found_hz, true_hz):
    """The share of true pitches left when each estimate claims one within 50 cents of it."""
    left, missed = sorted(found_hz), 0
    for hz in sorted(true_hz):
        near = [estimate for estimate in left if abs(1200 * np.log2(estimate / hz)) <= 50]
        if near:
            left.remove(near[0])
        else:
            missed += 1
    return missed / len(true_hz)


def amplitude_error(signal, result, spectrum):
    """The root mean square error in the amplitudes of partials that no other is within 32 Hz of.

    An amplitude is read from the grid points within 16 Hz, half of what the frame can resolve.
    """
    hz = np.concatenate(signal.partials)
    alone = hz[(np.abs(hz[:, None] - hz) < 32).sum(axis=1) == 1]
    near = np.abs(alone[:, None] - result.frequency_grid) <= 16
    if np.iscomplexobj(spectrum):
        centred = spectrum * np.exp(1j * np.pi * (SAMPLES - 1) * result.frequency_grid / RATE)
        amplitudes = np.abs(near @ centred)
    else:
        amplitudes = np.sqrt(near @ spectrum)
    return np.sqrt(np.mean((result.scale * amplitudes - 1) ** 2))


def wasserstein_2(signal, result, spectrum):
    """In Hz, between the true spectrum and an estimate's ν or |μ|, each with a mass of 1."""
    true_hz, mass = np.sort(np.concatenate(signal.partials)), np.cumsum(np.abs(spectrum))
    shares = (np.arange(4000) + 0.5) / 4000
    found_hz = result.frequency_grid[np.searchsorted(mass, shares * mass[-1])]
    return np.sqrt(np.mean((found_hz - true_hz[(shares * len(true_hz)).astype(int)]) ** 2))

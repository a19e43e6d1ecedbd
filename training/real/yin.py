"""Labels a clean recording of one voice with its pitch.

The method is de Cheveigné and Kawahara's "YIN, a fundamental frequency estimator for speech and
music" (2002). It owes nothing to the tracker, so the networks do not learn their own errors.
"""

import numpy as np
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening, median_filter

from rtpitch.tracking.grid import HOP, RATE
from rtpitch.units import to_midi
from training.sounds.synthesis import Array

_WINDOW = 300  # 25 ms
_SHORTEST_PERIOD = RATE // 1200
_LONGEST_PERIOD = RATE // 60
_DIP_MARGIN = 0.08  # the first dip this near the deepest is the period; later ones are multiples
_VOICED = 0.3  # the most aperiodicity
_FAINTEST = 0.02  # of the loudest frame's RMS
_SHORTEST_FRAMES = 4
_OUTLIER_SEMITONES = 3  # from the median of the frames around


def _aperiodicity(sound: Array) -> Array:
    """The cumulative mean normalised difference, for each frame and each lag from 1."""
    padded = np.pad(sound, _WINDOW + _LONGEST_PERIOD)
    centres = np.arange(0, len(sound), HOP) + _WINDOW + _LONGEST_PERIOD
    windows = sliding_window_view(padded.astype(np.float32), _WINDOW)
    lags = np.arange(1, _LONGEST_PERIOD + 2)
    difference = np.empty((len(centres), len(lags)))
    for i, lag in enumerate(lags):
        first = centres - (_WINDOW + lag) // 2  # the two windows lie evenly about the frame's time
        difference[:, i] = ((windows[first] - windows[first + lag]) ** 2).sum(axis=1)
    return (difference + 1e-12) * lags / (difference + 1e-12).cumsum(axis=1)


def pitch_track(sound: Array) -> Array:
    """The MIDI pitch in each frame of a sound at the tracker's rate, or 0 where it is unvoiced."""
    band = scipy.signal.butter(2, [55, 2000], "bandpass", fs=RATE, output="sos")
    sound = scipy.signal.sosfiltfilt(band, sound)
    curves = _aperiodicity(sound)
    before, here, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    lags = np.arange(2, _LONGEST_PERIOD + 1)
    dips = np.where((here < before) & (here <= after) & (lags >= _SHORTEST_PERIOD), here, np.inf)
    chosen = (dips <= dips.min(axis=1, keepdims=True) + _DIP_MARGIN).argmax(axis=1)
    at = np.arange(len(curves)), chosen
    vertex = (before[at] - after[at]) / (2 * (before[at] - 2 * here[at] + after[at]) + 1e-12)
    midi = to_midi(RATE / (lags[chosen] + np.clip(vertex, -0.5, 0.5)))

    level = np.sqrt(scipy.signal.fftconvolve(sound**2, np.ones(_WINDOW), "same")[::HOP].clip(0))
    voiced = (dips[at] < _VOICED) & (level > _FAINTEST * level.max())
    usual = median_filter(midi, 9)
    midi = np.where(np.abs(midi - usual) < _OUTLIER_SEMITONES, midi, usual)
    return midi * binary_opening(voiced, np.ones(_SHORTEST_FRAMES, bool))

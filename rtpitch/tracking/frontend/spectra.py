"""Three spectra, or views, of each frame, all ending at the same sample.

The medium view is the estimator's Hann frame. The long one separates the bass, and the short one
sees a new note first.
"""

from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.fft import Fft, make_fft, transform
from rtpitch.kernels.simd import (
    LANES,
    absolute,
    aligned,
    clip,
    fill,
    if_greater,
    largest,
    load,
    log2,
    maximum,
    reverse,
    splat,
    store,
    total,
    zeros,
)
from rtpitch.tracking.grid import FFT, FRAME, LOOKAHEAD

SHORT = 448
SHORT_FFT = 512
BINS = 896  # of FFT; reaches past the top of the frequency grid
SHORT_BINS = BINS * SHORT_FFT // FFT
PAST = 8  # frames of history, a power of two
_SILENCE = 1e-5  # -100 dBFS: a frame with no larger sample is not looked at
FLOOR = -60.0  # log2 of the least amplitude
_DEPTH = 13  # of the averages under the frame's top, so that deep silence leaves no long trace
_AVERAGE_RATE = 0.07
_BACKGROUND_RISE = 0.005  # faster learns a fan sooner, and takes a held note for one sooner
_BACKGROUND_FALL = 0.05
_LOUDEST_FALL = 0.003  # 2 dB a second


def _hann(size: int) -> Floats:
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def _leaning(size: int, fall: int) -> Floats:
    """A window that rises slowly and falls in `fall` samples, so that it weighs the present."""
    return np.r_[_hann(2 * (size - fall))[: size - fall], _hann(2 * fall)[fall:]]


def _unit(window: Floats) -> Floats:
    """A window, scaled so that a sinusoid's spectral peak is its amplitude."""
    return (2 * window / window.sum()).astype(np.float32)


MEDIUM_WINDOW = _unit(_hann(FRAME))
_LONG_WINDOW = _unit(_leaning(FFT, 440))
_SHORT_WINDOW = _unit(_leaning(SHORT, 160))


class Spectra(NamedTuple):
    """A frame's spectra, as log2 amplitudes. In a history, the present is row clock[0] % PAST."""

    medium: Floats
    long: Floats  # past BINS it reads as full scale, which the network knows as out of range
    short: Floats
    average: Floats  # the medium view over about 150 ms
    background: Floats  # the average, risen to over 2 s and fallen to over 0.2 s: a noise floor
    nearby: Floats  # the medium view's largest value within about 1.2%
    to_nearby: Floats  # bins from each bin to that value
    to_peak: Floats  # bins from each bin to the top of the medium view's nearest peak
    long_to_peak: Floats
    clock: np.ndarray
    summary: Floats
    transform: Floats  # the medium view's, complex
    wide: Fft
    narrow: Fft


TOP, SHORT_TOP, LOUDEST, RMS = range(4)  # entries of Spectra.summary; RMS alone is not a log2


def make_spectra() -> Spectra:
    return Spectra(
        aligned(np.full((PAST, BINS), FLOOR)),
        zeros(BINS + 16),
        aligned(np.full((PAST, SHORT_BINS), FLOOR)),
        aligned(np.full(BINS, FLOOR)),
        aligned(np.full(BINS, FLOOR)),
        zeros(BINS),
        zeros(BINS),
        zeros(BINS),
        zeros(BINS),
        np.zeros(1, np.int64),
        np.full(4, FLOOR, np.float32),
        zeros(2, BINS + 16),
        make_fft(FFT),
        make_fft(SHORT_FFT),
    )


@subkernel
def _taper(samples: Floats, window: Floats, out: Floats) -> None:
    for i in range(window.size):
        out[i] = samples[i] * window[i]


@subkernel
def _measure_powers(spectra: Spectra, frame: Floats, medium: Floats, short: Floats) -> None:
    """Compute the three power spectra. The long and the medium view share one complex FFT."""
    wide = spectra.wide.buffers[0]
    narrow = spectra.narrow.buffers[0]
    fill(wide[0], 0.0)
    # The medium frame's centre goes to index 0, which makes the Gram matrix real.
    _taper(frame[FFT - FRAME :], MEDIUM_WINDOW[:LOOKAHEAD], wide[0, FFT - LOOKAHEAD :])
    _taper(frame[FFT - LOOKAHEAD - 1 :], MEDIUM_WINDOW[LOOKAHEAD:], wide[0])
    _taper(frame, _LONG_WINDOW, wide[1])
    both = spectra.wide.buffers[transform(spectra.wide)]
    real = both[0]
    imag = both[1]
    long = spectra.long
    out_real, out_imag = spectra.transform[0], spectra.transform[1]
    for i in range(0, BINS, LANES):
        a, b = 0.5 * load(real, i + 1), 0.5 * load(imag, i + 1)
        mirror = FFT - LANES - i
        c, d = 0.5 * reverse(load(real, mirror)), 0.5 * reverse(load(imag, mirror))
        store(out_real, i + 1, a + c)
        store(out_imag, i + 1, b - d)
        store(long, i + 1, (b + d) * (b + d) + (a - c) * (a - c))
    out_real[0] = real[0]
    long[0] = imag[0] ** 2
    fill(narrow, 0.0)
    _taper(frame[FFT - SHORT :], _SHORT_WINDOW, narrow[0])
    narrow = spectra.narrow.buffers[transform(spectra.narrow)]
    for spectrum, out in ((spectra.transform, medium), (narrow, short)):
        for i in range(0, out.size, LANES):
            a, b = load(spectrum[0], i), load(spectrum[1], i)
            store(out, i, a * a + b * b)


@subkernel
def _to_log_amplitudes(out: Floats) -> tuple[float, float]:
    """Convert powers in place; return the largest result and the summed power."""
    power = splat(0)
    top = splat(FLOOR)
    for i in range(0, out.size, LANES):
        power += load(out, i)
        store(out, i, 0.5 * log2(load(out, i)))
        top = maximum(top, load(out, i))
    return largest(top), total(power)


@subkernel
def _point_to_peaks(view: Floats, out: Floats) -> None:
    """Write each bin's way to its peak: to a fitted parabola's vertex, or 3 bins uphill."""
    for block in range(0, BINS, LANES):
        i = min(block + 1, BINS - LANES - 1)
        below, above = load(view, i - 1), load(view, i + 1)
        bend = 2 * load(view, i) - below - above
        offset = 0.5 * (above - below) / if_greater(bend, 1e-4, bend, 1e-4)
        store(out, i, clip(offset, -3.0, 3.0))


_NOISE_BINS = np.float32(FFT * (MEDIUM_WINDOW**2).sum() / 4)  # a sinusoid's power spreads this wide


@subkernel
def update_spectra(spectra: Spectra, frame: Floats) -> None:
    """Take in the next frame: the last `FFT` samples. Silence leaves an RMS of 0."""
    spectra.clock[0] += 1
    now = spectra.clock[0] % PAST
    medium = spectra.medium[now]
    summary = spectra.summary
    peak = splat(0)
    for i in range(FFT - FRAME - 1, FFT, LANES):
        peak = maximum(peak, absolute(load(frame, i)))
    if largest(peak) < _SILENCE:
        for view in (medium, spectra.short[now], spectra.average, spectra.background):
            fill(view, FLOOR)
        summary[RMS] = 0
        return
    _measure_powers(spectra, frame, medium, spectra.short[now])
    top, power = _to_log_amplitudes(medium)
    _to_log_amplitudes(spectra.long[:BINS])
    summary[SHORT_TOP] = _to_log_amplitudes(spectra.short[now])[0]
    summary[TOP] = top
    summary[RMS] = np.sqrt(power / (2 * _NOISE_BINS)) + 1e-9
    summary[LOUDEST] = max(top, summary[LOUDEST] - _LOUDEST_FALL)
    _point_to_peaks(medium, spectra.to_peak)
    _point_to_peaks(spectra.long, spectra.long_to_peak)
    for i in range(0, BINS, LANES):
        average = maximum(load(spectra.average, i), top - _DEPTH)
        average += _AVERAGE_RATE * (load(medium, i) - average)
        store(spectra.average, i, average)
        background = maximum(load(spectra.background, i), top - _DEPTH)
        rate = if_greater(average, background, _BACKGROUND_RISE, _BACKGROUND_FALL)
        store(spectra.background, i, background + rate * (average - background))
        nearby = splat(FLOOR)
        reach = 2 + i // 80 if 16 <= i < BINS - 16 else 0
        to_nearby = splat(0)
        for j in range(-reach, reach + 1):
            to_nearby = if_greater(load(medium, i + j), nearby, j, to_nearby)
            nearby = maximum(nearby, load(medium, i + j))
        store(spectra.to_nearby, i, to_nearby)
        store(spectra.nearby, i, nearby)

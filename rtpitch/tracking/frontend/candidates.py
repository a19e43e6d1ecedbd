"""Finds candidate pitches at the marginal's peaks, and refines each from its partials."""

from typing import NamedTuple

import numpy as np

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import (
    LANES,
    Vector,
    absolute,
    aligned,
    exp2,
    gather,
    if_greater,
    load,
    maximum,
    minimum,
    nearest_whole,
    splat,
    store,
    total,
    zeros,
)
from rtpitch.tracking.frontend.bass import (
    CHANCE_FIT,
    COLUMNS,
    INHARMONICITIES,
    Bass,
    best_column,
    stiff_orders,
)
from rtpitch.tracking.frontend.spectra import BINS, Spectra
from rtpitch.tracking.grid import BIN_HZ, PITCH_HZ, PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.units import SAME_NOTE_SEMITONES

CANDIDATES = 16  # more find more of a dense piano chord; the read-out's time grows in proportion
PARTIALS = 16
ORDERS = aligned(np.arange(1, PARTIALS + 1))
SERIES = aligned(stiff_orders(ORDERS, INHARMONICITIES[:, None]))
"""For each comb of `bass.py`, the partials as multiples of the first. Comb 0 is harmonic."""
# Low partials are pulled about by their neighbours, and high ones stretched.
_TRUST = aligned(1 / (1 + 0.03 * ORDERS**2))
_MIN_SCORE = 0.015
_LONG_VIEW_BELOW_HZ = 62.0  # under this, the medium view's partials run into each other
_JUMP_ABOVE_HZ = 500.0
_BASS_REACH = 3  # columns; in the bass the marginal's peak may lie this far from the string
_FIRST_MIDI = float(PITCH_MIDI[0])
_FIRST_BIN = float(PITCH_HZ[0] / BIN_HZ)


class Candidates(NamedTuple):
    """This frame's candidate pitches, strongest first. Entries from n[0] on mean nothing."""

    n: Ints
    column: Ints  # on the pitch grid
    midi: Floats
    position: Floats  # the pitch in FFT bins
    comb: Ints  # its row of `SERIES`
    link: Ints  # which of the last frame's candidates this one continues, or -1
    motion: Floats  # semitones moved since then
    last_midi: Floats
    score: Floats  # the marginal mixed with its past; that smoothed; the heights of its peaks
    peaks: Ints


def make_candidates(pitches: int) -> Candidates:
    return Candidates(
        np.zeros(1, np.int32),
        np.zeros(CANDIDATES, np.int32),
        zeros(CANDIDATES),
        zeros(CANDIDATES),
        np.zeros(CANDIDATES, np.int32),
        np.zeros(CANDIDATES, np.int32),
        zeros(CANDIDATES),
        zeros(CANDIDATES),
        zeros(3, pitches + 16),
        np.zeros(pitches, np.int32),
    )


@subkernel
def nearest_peaks(to_peak: Floats, positions: Vector) -> Vector:
    """The peaks uphill of `positions`, in bins. Where there is none, a point far from it."""
    start = nearest_whole(positions)
    top = nearest_whole(start + gather(to_peak, start))
    rest = gather(to_peak, top)
    return if_greater(positions, BINS - 4, 0, top + if_greater(absolute(rest), 0.9, 4 * rest, rest))


@subkernel
def _refine(
    view: Floats, to_peak: Floats, jump: Floats, position: float, comb: int, tolerance: float
) -> float:
    """A pitch, refined to a robust mean of partial / order over its partials within `tolerance`.

    The search for each begins `jump` bins from where it is expected, unless that is empty.
    """
    moved = splat(0)
    weights = splat(1e-18)
    for i in range(0, PARTIALS, LANES):
        order = load(SERIES[comb], i)
        expected = order * position
        peak = nearest_peaks(to_peak, expected + gather(jump, expected) if jump.size else expected)
        miss = (peak - expected) / (tolerance * (expected + 15))
        agreement = maximum(1 - miss * miss, 0)
        trust = minimum(expected * (BIN_HZ / 300), 1) * load(_TRUST, i)
        weight = exp2(gather(view, peak)) * agreement * agreement * trust
        moved += weight * (peak - expected) / order
        weights += weight
    return position + total(moved) / total(weights)


@subkernel
def _rank_peaks(candidates: Candidates, marginal: Floats, past: Floats) -> int:
    """Put the columns of the highest peaks of the marginal and its past into `column`."""
    mixed = candidates.score[0]
    score = candidates.score[1]
    peaks = candidates.peaks
    for g in range(0, marginal.size, LANES):
        store(mixed, g, load(marginal, g) + 0.3 * load(past[0], g) + 0.3 * load(past[1], g))
    for g in range(0, marginal.size, LANES):
        store(score, g + 1, load(mixed, g + 1) + 0.4 * (load(mixed, g) + load(mixed, g + 2)))
    found = 0
    for g in range(1, marginal.size - 1):
        peaks[np.uintp(found)] = g
        found += (score[g] > max(score[g - 1], _MIN_SCORE)) & (score[g] >= score[g + 1])
    heights = candidates.score[2, : found + 16]
    for i in range(found):
        heights[i] = score[peaks[i]] * (1 + np.float32(1e-6) * i)
    heights[found:] = 0
    for i in range(found):
        higher = splat(0)
        for j in range(0, found, LANES):
            higher += if_greater(load(heights, j), heights[i], 1, 0)
        rank = int(total(higher))
        if rank < CANDIDATES:
            candidates.column[rank] = peaks[i]
    return min(found, CANDIDATES)


@subkernel
def _make_room_for_bass(candidates: Candidates, bass: Bass) -> None:
    """Make the clearest bass string a candidate, even if a chord has filled the plan's rows."""
    string = best_column(bass, 0, COLUMNS)
    if bass.fit[string] <= CHANCE_FIT:
        return
    for c in range(candidates.n[0]):
        if abs(candidates.column[c] - string) <= _BASS_REACH:
            return
    candidates.n[0] = min(candidates.n[0] + 1, CANDIDATES)
    candidates.column[candidates.n[0] - 1] = string


@subkernel
def propose(
    candidates: Candidates,
    marginal: Floats,
    past: Floats,
    spectra: Spectra,
    medium: Floats,
    bass: Bass,
) -> None:
    """Replace the last frame's candidates with this frame's."""
    before = candidates.n[0]
    for c in range(CANDIDATES):
        candidates.last_midi[c] = candidates.midi[c] if c < before else -100
    candidates.n[0] = _rank_peaks(candidates, marginal, past)
    _make_room_for_bass(candidates, bass)
    mixed = candidates.score[0]
    for c in range(candidates.n[0]):
        g = candidates.column[c]
        centre = g + (mixed[g + 1] - mixed[g - 1]) / (mixed[g - 1] + mixed[g] + mixed[g + 1] + 1e-9)
        candidates.comb[c] = 0
        if g < COLUMNS + _BASS_REACH:
            string = best_column(bass, g - _BASS_REACH, g + _BASS_REACH + 1)
            if bass.fit[string] > CHANCE_FIT:
                centre = string
                candidates.comb[c] = bass.comb[string]
        candidates.position[c] = _FIRST_BIN * np.exp2(
            np.float32(centre / (12 * STEPS_PER_SEMITONE))
        )
    for tolerance in (0.03, 0.012):
        for c in range(candidates.n[0]):
            low = candidates.position[c] * BIN_HZ < _LONG_VIEW_BELOW_HZ
            view, to_peak = (
                (spectra.long, spectra.long_to_peak) if low else (medium, spectra.to_peak)
            )
            # High up, a step of the pitch grid is wider than a partial's peak.
            far = tolerance > 0.02 and candidates.position[c] * BIN_HZ > _JUMP_ABOVE_HZ
            jump = spectra.to_nearby[: BINS if far else 0]
            candidates.position[c] = _refine(
                view, to_peak, jump, candidates.position[c], candidates.comb[c], tolerance
            )
    for c in range(candidates.n[0]):
        midi = _FIRST_MIDI + 12 * np.log2(np.float32(candidates.position[c] / _FIRST_BIN))
        link = -1
        nearest = SAME_NOTE_SEMITONES
        for old in range(CANDIDATES):
            distance = abs(midi - candidates.last_midi[old])
            link, nearest = (old, distance) if distance < nearest else (link, nearest)
        candidates.midi[c] = midi
        candidates.link[c] = link
        candidates.motion[c] = midi - candidates.last_midi[link] if link >= 0 else 0

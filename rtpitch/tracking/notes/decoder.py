"""Decides, `LOOKAHEAD` frames behind the newest, which note each candidate belongs to.

A note starts where `beginnings` says, and follows its pitch for as long as that sounds.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import any_int, bound, kernel, subkernel
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.notes.beginnings import begins
from rtpitch.tracking.notes.onsets import (
    AHEAD,
    might_begin,
    onset_chance,
)
from rtpitch.tracking.notes.state import (
    BEGUN,
    GRACE_FRAMES,
    HOLD,
    LOOKAHEAD,
    SLOTS,
    TAKEN,
    VIBRATO_FRAMES,
    Decoder,
    make_decoder,
)
from rtpitch.tracking.notes.timeline import (
    KEPT,
    TRUSTED,
    candidate_at,
    remember,
    step_of,
    value_at,
)
from rtpitch.tracking.readout.evidence import (
    FIELDS,
    FRAME,
    LEARNED,
    LEVEL_DB,
    MAX_NOTES,
    MIDI,
    SOUNDING,
    THRESHOLD,
)

_GAP_FRAMES = 20  # the longest that a note may go unheard and carry on
_SCOOP_FRAMES = 9  # left out of its centre

NUMBER, TIME, PITCH, LEVEL, CONFIDENCE, COLUMNS = range(6)  # of a point
Points = NDArray[np.float64]


@subkernel
def _begin(decoder: Decoder, c: int, midi: float) -> None:
    """In the place of any note that holds the candidate."""
    slot = decoder.owners[c]
    for free in range(SLOTS if slot < 0 else 0):
        if decoder.notes[free]["number"] < 0:
            slot = free
            break
    if slot >= 0:
        note = decoder.notes[slot]
        note["number"] = decoder.counts[BEGUN]
        note["age"] = 0
        note["midi"] = note["centre"] = midi
        note["swing"] = 0
        note["candidate"] = c
        decoder.owners[c] = slot
        decoder.counts[BEGUN] += 1


@subkernel
def _continue_notes(decoder: Decoder, t: int, threshold: float) -> None:
    """Give each note its candidate, and end those that are not heard again soon."""
    timeline = decoder.timeline
    for c in range(CANDIDATES):
        decoder.owners[c] = -1
    for slot in range(SLOTS):
        note = decoder.notes[slot]
        if note["number"] < 0:
            continue
        c = candidate_at(timeline, t, note["midi"])
        note["candidate"] = -1
        young = note["age"] < GRACE_FRAMES
        if c >= 0 and (young or timeline.evidence[t % KEPT, SOUNDING, c] > HOLD * threshold):
            rival = decoder.owners[c]
            if rival >= 0 and decoder.notes[rival]["number"] > note["number"]:
                note["number"] = -1  # it has run into a newer note
                continue
            if rival >= 0:
                decoder.notes[rival]["number"] = -1
            note["candidate"] = c
            decoder.owners[c] = slot
            continue
        returns = young
        for later in range(t + 1, t + _GAP_FRAMES + 1):
            returns |= value_at(timeline, later, note["midi"], any_int(SOUNDING)) > threshold
        if not returns:
            note["number"] = -1


@subkernel
def _limit_notes(decoder: Decoder, t: int, limit: float) -> None:
    """End the least sure note if there are too many."""
    sounding = 0
    weakest = 0
    lowest = np.inf
    for slot in decoder.owners:
        if slot >= 0:
            sounding += 1
            midi = decoder.notes[slot]["midi"]
            confidence = value_at(decoder.timeline, t + GRACE_FRAMES, midi, any_int(SOUNDING))
            if confidence < lowest:
                weakest = slot
                lowest = confidence
    if sounding > limit:
        decoder.notes[weakest]["number"] = -1


@subkernel
def _list_points(decoder: Decoder, t: int, out: Points) -> int:
    evidence = decoder.timeline.evidence[t % KEPT]
    count = 0
    for note in decoder.notes:
        if note["number"] < 0:
            continue
        note["age"] += 1
        c = note["candidate"]
        if c < 0:
            continue
        if note["age"] > GRACE_FRAMES or evidence[SOUNDING, c] > TRUSTED:
            note["midi"] = evidence[MIDI, c]
        note["centre"] += (note["midi"] - note["centre"]) / max(note["age"] - _SCOOP_FRAMES, 1)
        note["swing"] += (abs(note["midi"] - note["centre"]) - note["swing"]) / VIBRATO_FRAMES
        step = step_of(note["midi"])
        for near in range(step - 1, step + 2):
            decoder.heard_at[near] = t
        out[count, NUMBER] = note["number"]
        out[count, TIME] = decoder.times[t % KEPT]
        out[count, PITCH] = note["midi"]
        out[count, LEVEL] = evidence[LEVEL_DB, c]
        out[count, CONFIDENCE] = evidence[SOUNDING, c]
        count += 1
    return count


@kernel
def _decode(decoder: Decoder, evidence: Floats, times: NDArray[np.float64], out: Points) -> int:
    timeline = decoder.timeline
    count = 0
    for n in range(len(times)):
        newest = decoder.counts[TAKEN]
        decoder.counts[TAKEN] += 1
        remember(timeline, newest, evidence[n])
        decoder.times[newest % KEPT] = times[n]
        t = newest - AHEAD
        if t >= 0:
            for c in range(CANDIDATES):
                likely = might_begin(timeline, t, c)
                onset = onset_chance(timeline, t, c, decoder.network) if likely else 0
                decoder.onsets[t % KEPT, c] = onset
        t = newest - LOOKAHEAD
        if t >= 0:
            settings = timeline.evidence[t % KEPT, FRAME]
            threshold = np.float64(settings[THRESHOLD])
            _continue_notes(decoder, t, threshold)
            for c in range(CANDIDATES):
                if begins(decoder, t, c, threshold, settings[LEARNED] > 0):
                    _begin(decoder, c, np.float64(timeline.evidence[t % KEPT, MIDI, c]))
            _limit_notes(decoder, t, np.float64(settings[MAX_NOTES]))
            count += _list_points(decoder, t, out[count:])
    return count


@cache
def _machine_code() -> Callable[[Decoder, Floats, NDArray[np.float64], Points], int]:
    evidence = zeros(2, FIELDS, CANDIDATES)
    return bound(_decode, make_decoder(), evidence, np.zeros(2), np.zeros((2, COLUMNS)))


def decode(decoder: Decoder, evidence: Floats, times: NDArray[np.float64]) -> Points:
    """Take consecutive frames, and return a point for each note in each frame now decided."""
    out = np.empty((len(times) * CANDIDATES, COLUMNS))
    return out[: _machine_code()(decoder, evidence, times, out)]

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
    blank_layers,
    might_begin,
    onset_chance,
)
from rtpitch.tracking.notes.state import (
    BEGUN,
    FADING_FRAMES,
    GRACE_FRAMES,
    HOLD,
    LOOKAHEAD,
    NEW,
    PEAK_SWING,
    SLOTS,
    TAKEN,
    VIBRATO_FRAMES,
    WIDE_SEMITONES,
    Decoder,
    make_decoder,
)
from rtpitch.tracking.notes.timeline import (
    KEPT,
    TRUSTED,
    Timeline,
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
    RECENT,
    SOUNDING,
    THRESHOLD,
)

_GAP_FRAMES = 20  # the longest that a note may go unheard and carry on
_NEIGHBOUR_SEMITONES = (0.7, 4.5)  # a pitch this far away, which fills such a gap, ends the note
_NEIGHBOUR_FRAMES = 4  # the shortest gap that can hold a neighbour
_OVERLAP_FRAMES = 5  # a neighbour may sound for this long on each side of the gap
_YOUNG_LEAP_SEMITONES = 1.0  # in a frame, for a lone voice whose swing is not yet known
_SCOOP_FRAMES = 9  # left out of its centre

NUMBER, TIME, PITCH, LEVEL, CONFIDENCE, COLUMNS = range(6)  # of a point
Points = NDArray[np.float64]


@subkernel
def _begin(decoder: Decoder, c: int, midi: float) -> None:
    """Begin a note at a candidate, in the place of any note that holds it."""
    slot = decoder.owners[c]
    if slot < 0:
        for free in range(SLOTS):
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
def _mark_heard(decoder: Decoder, midi: float, t: int) -> None:
    step = step_of(midi)
    for near in range(step - 1, step + 2):
        decoder.heard_at[near] = t


@subkernel
def _heard_again(timeline: Timeline, t: int, midi: float, threshold: float) -> int:
    """The next frame within `_GAP_FRAMES` in which a pitch sounds, or -1."""
    for later in range(t + 1, t + _GAP_FRAMES + 1):
        if value_at(timeline, later, midi, any_int(SOUNDING)) > threshold:
            return later
    return -1


@subkernel
def _replaced(decoder: Decoder, slot: int, t: int, back: int, threshold: float) -> bool:
    """Whether a neighbour sounds in a note's gap, from frame t to `back`, and only there."""
    if back - t < _NEIGHBOUR_FRAMES:
        return False
    timeline = decoder.timeline
    note = decoder.notes[slot]
    nearest, farthest = _NEIGHBOUR_SEMITONES
    nearest += PEAK_SWING * note["swing"]  # the far side of a vibrato is no neighbour
    middle = timeline.evidence[((t + back) // 2) % KEPT]
    for c in range(CANDIDATES):
        other = np.float64(middle[MIDI, c])
        if note["age"] < VIBRATO_FRAMES and middle[RECENT, c] < NEW:
            continue  # it is too soon to know how far the note swings
        if middle[SOUNDING, c] > threshold and nearest < abs(other - note["centre"]) < farthest:
            before = value_at(timeline, t - _OVERLAP_FRAMES, other, any_int(SOUNDING))
            after = value_at(timeline, back + _OVERLAP_FRAMES, other, any_int(SOUNDING))
            if max(before, after) < threshold:
                return True
    return False


@subkernel
def _candidate_of(decoder: Decoder, slot: int, t: int, threshold: float) -> int:
    """A note's candidate in frame t, or -1. A wide vibrato may leap to another within its swing."""
    note = decoder.notes[slot]
    evidence = decoder.timeline.evidence[t % KEPT]
    nearest = candidate_at(decoder.timeline, t, note["midi"])
    if nearest >= 0 and evidence[SOUNDING, nearest] > HOLD * threshold:
        return nearest
    if note["swing"] >= WIDE_SEMITONES:
        centre, reach = note["centre"], PEAK_SWING * note["swing"]
    elif evidence[FRAME, MAX_NOTES] == 1 and GRACE_FRAMES <= note["age"] < VIBRATO_FRAMES:
        centre, reach = note["midi"], _YOUNG_LEAP_SEMITONES
    else:
        return nearest
    for c in range(CANDIDATES):
        carries_on = evidence[SOUNDING, c] > threshold and evidence[RECENT, c] < NEW
        if carries_on and abs(evidence[MIDI, c] - centre) < reach:
            return c
    return nearest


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
        c = _candidate_of(decoder, slot, t, threshold)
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
        if young:
            continue
        back = _heard_again(timeline, t, note["midi"], threshold)
        if back < 0:
            note["number"] = -1
        elif _replaced(decoder, slot, t, back, threshold):
            note["number"] = -1
            # What comes back is a new note, and no string that rings on.
            _mark_heard(decoder, note["midi"], t - FADING_FRAMES)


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
        _mark_heard(decoder, note["midi"], t)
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
    example = make_decoder(blank_layers())  # training has no weights to read yet
    return bound(_decode, example, evidence, np.zeros(2), np.zeros((2, COLUMNS)))


def decode(decoder: Decoder, evidence: Floats, times: NDArray[np.float64]) -> Points:
    """Take consecutive frames, and return a point for each note in each frame now decided."""
    out = np.empty((len(times) * CANDIDATES, COLUMNS))
    return out[: _machine_code()(decoder, evidence, times, out)]

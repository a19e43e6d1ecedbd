"""Decides, `LOOKAHEAD` frames behind the newest, which note each candidate belongs to.

A note begins at a peak of the onset network, and follows its pitch for as long as that sounds. Two
rules catch what has no onset: a pitch that swells from nothing, and one that drifts to a new level.
They are all that the plain read-out gets.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.compiler import any_int, bound, kernel, subkernel
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.notes.onsets import (
    AHEAD,
    OnsetNetwork,
    make_network,
    might_begin,
    onset_chance,
)
from rtpitch.tracking.notes.timeline import (
    KEPT,
    STEPS,
    Timeline,
    candidate_at,
    follow,
    make_timeline,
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
    STARTING,
    THRESHOLD,
)
from rtpitch.tracking.weights import Layers, shipped

_PEAK_FRAMES = 5  # an onset is the likeliest within this many either way; more joins quick repeats
LOOKAHEAD = AHEAD + _PEAK_FRAMES
SLOTS = 24  # notes that may be open at once

# These three are shares of the confidence at which a frame shows a pitch, which sensitivity sets.
_ONSET = 0.75  # less finds softer notes, and more ghosts
_HOLD = 0.5  # a note lasts while it is this sure
_SWELL = 1.7  # a pitch this sure through the look-ahead is a note, even with no onset

_GRACE_FRAMES = 5  # after its onset a note is believed, while the read-out makes up its mind
_GAP_FRAMES = 20  # the longest that it may go unheard and carry on
_RINGING_FRAMES = 150  # for this long after a note, its pitch needs an onset to begin again
_PLAIN_FRAMES = 5  # the look-ahead of the swell, with no network
_SCOOP_FRAMES = 9  # left out of a note's centre
_SETTLED_FRAMES = 17  # from this age it can step
_STEP_FRAMES = 15  # the new level must last this long, which is over half a cycle of vibrato
_STEP_SEMITONES = 0.72  # less splits a note that sags

NOTE = np.dtype(
    [
        ("number", np.int64),  # -1 in a free slot
        ("age", np.int64),
        ("midi", np.float64),
        ("centre", np.float64),
        ("candidate", np.int64),  # in the frame being decided, or -1
    ]
)
NUMBER, TIME, PITCH, LEVEL, CONFIDENCE, COLUMNS = range(6)  # of a point
Points = NDArray[np.float64]
_FRAMES, _BEGUN = range(2)


class Decoder(NamedTuple):
    timeline: Timeline
    network: OnsetNetwork
    times: NDArray[np.float64]  # like the timeline's, these two have a row for each frame
    onsets: Floats
    notes: NDArray[np.void]
    heard_at: NDArray[np.int64]  # for each step of pitch, the last frame in which a note held it
    counts: NDArray[np.int64]  # of frames taken, and of notes begun
    owners: Ints  # each candidate's slot, or -1
    track: Ints
    path: Floats


def make_decoder(layers: Layers | None = None) -> Decoder:
    notes = np.zeros(SLOTS, NOTE)
    notes["number"] = -1
    return Decoder(
        make_timeline(),
        make_network(layers or shipped("onsets")),
        np.zeros(KEPT),
        zeros(KEPT, CANDIDATES),
        notes,
        np.full(STEPS, -_RINGING_FRAMES, np.int64),
        np.zeros(2, np.int64),
        np.zeros(CANDIDATES, np.int32),
        np.zeros(LOOKAHEAD + 1, np.int32),
        zeros(LOOKAHEAD + 1),
    )


@subkernel
def _rival(decoder: Decoder, t: int, midi: float, direction: int) -> float:
    """The likeliest onset that is just before or just after frame t, along a pitch's track."""
    follow(decoder.timeline, t, midi, direction, decoder.track[: _PEAK_FRAMES + 1], decoder.path)
    best = 0.0
    for k in range(1, _PEAK_FRAMES + 1):
        other_t = t + direction * k
        for c in any_int(decoder.track[k]), candidate_at(decoder.timeline, other_t, midi):
            if c >= 0:
                best = max(best, decoder.onsets[other_t & (KEPT - 1), c])
    return best


@subkernel
def _lasts(decoder: Decoder, t: int, midi: float, least: float) -> bool:
    """Whether a pitch is heard once its grace is over. An onset beside a real one is not."""
    follow(decoder.timeline, t, midi, any_int(1), decoder.track[: 2 * _GRACE_FRAMES], decoder.path)
    for k in range(_GRACE_FRAMES - 1, 2 * _GRACE_FRAMES):
        c = decoder.track[k]
        if c >= 0 and decoder.timeline.evidence[(t + k) % KEPT, SOUNDING, c] > least:
            return True
    return False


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
        note["number"] = decoder.counts[_BEGUN]
        note["age"] = 0
        note["midi"] = note["centre"] = midi
        note["candidate"] = c
        decoder.owners[c] = slot
        decoder.counts[_BEGUN] += 1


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
        young = note["age"] < _GRACE_FRAMES
        if c >= 0 and (young or timeline.evidence[t % KEPT, SOUNDING, c] > _HOLD * threshold):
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
def _swells(decoder: Decoder, t: int, midi: float, threshold: float, learned: bool) -> bool:
    """Whether a pitch that belongs to no note is too sure, for too long, to leave out."""
    if learned and t - decoder.heard_at[step_of(midi)] < _RINGING_FRAMES:
        return False
    patient = learned and t > _PEAK_FRAMES  # what sounds as the frames begin has no onset
    frames = LOOKAHEAD if patient else _PLAIN_FRAMES
    follow(decoder.timeline, t, midi, any_int(1), decoder.track, decoder.path)
    confidence = 0.0
    for k in range(1, frames + 1):
        evidence = decoder.timeline.evidence[(t + k) % KEPT]
        c = decoder.track[k]
        if c >= 0:
            confidence += evidence[SOUNDING, c] / frames
            if k > _PEAK_FRAMES and evidence[STARTING, c] > threshold:
                return False
    return confidence > (min(_SWELL * threshold, 0.5 + threshold / 1.4) if patient else threshold)


@subkernel
def _steps(decoder: Decoder, t: int, midi: float, centre: float) -> bool:
    """Whether a note is half-way to a new level, and stays on that side as no vibrato would."""
    follow(decoder.timeline, t, midi, any_int(1), decoder.track, decoder.path)
    side = 1.0 if midi > centre else -1.0
    step = 0.0
    frames = 0
    for k in range(1, LOOKAHEAD + 1):
        away = side * (decoder.path[k] - centre)
        c = decoder.track[k]
        heard = c >= 0 and decoder.timeline.evidence[(t + k) % KEPT, MIDI, c] == decoder.path[k]
        if not heard:
            break
        if away < _STEP_SEMITONES / 2:
            return False
        frames = k
        step += (away - step) / frames
    if frames < _STEP_FRAMES:
        return False
    return step > _STEP_SEMITONES and abs(midi - centre) > min(step / 2, _STEP_SEMITONES)


@subkernel
def _begin_notes(decoder: Decoder, t: int, threshold: float, learned: bool) -> None:
    evidence = decoder.timeline.evidence[t % KEPT]
    for c in range(CANDIDATES):
        midi = np.float64(evidence[MIDI, c])
        onset = decoder.onsets[t % KEPT, c]
        owner = decoder.owners[c]
        begins = False
        if onset > _ONSET * threshold:
            begins = onset > _rival(decoder, t, midi, any_int(-1))
            begins &= onset >= _rival(decoder, t, midi, any_int(1))
            begins &= owner < 0 or decoder.notes[owner]["age"] > _PEAK_FRAMES
            begins &= _lasts(decoder, t, midi, _HOLD * threshold)
        elif owner >= 0:
            note = decoder.notes[owner]
            moved = abs(midi - note["centre"]) > _STEP_SEMITONES / 2
            if moved and note["age"] >= _SETTLED_FRAMES:
                begins = _steps(decoder, t, midi, note["centre"])
        elif evidence[SOUNDING, c] > threshold and candidate_at(decoder.timeline, t, midi) == c:
            begins = _swells(decoder, t, midi, threshold, learned)
        if begins and onset <= _ONSET * threshold:  # an onset that is coming will do it better
            begins = _rival(decoder, t, midi, any_int(1)) <= _ONSET * threshold
        if begins:
            _begin(decoder, c, midi)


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
            confidence = value_at(decoder.timeline, t + _GRACE_FRAMES, midi, any_int(SOUNDING))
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
        note["midi"] = evidence[MIDI, c]
        note["centre"] += (note["midi"] - note["centre"]) / max(note["age"] - _SCOOP_FRAMES, 1)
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
        newest = decoder.counts[_FRAMES]
        decoder.counts[_FRAMES] += 1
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
            _begin_notes(decoder, t, threshold, settings[LEARNED] > 0)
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

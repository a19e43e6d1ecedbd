"""The rules that decide whether a note begins at a candidate.

Most begin at a peak of the onset network. Two rules catch those with no onset: a pitch that swells
from nothing, and one that drifts to a new level. They are all that the plain read-out gets.
"""

import numpy as np

from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.tracking.notes.state import (
    FADING_FRAMES,
    GRACE_FRAMES,
    HOLD,
    LOOKAHEAD,
    NEW,
    PEAK_FRAMES,
    PEAK_SWING,
    RINGING_FRAMES,
    VIBRATO_FRAMES,
    WIDE_SEMITONES,
    Decoder,
)
from rtpitch.tracking.notes.timeline import (
    KEPT,
    candidate_at,
    follow,
    step_of,
    value_at,
)
from rtpitch.tracking.readout.evidence import (
    FRAME,
    LEVEL_DB,
    MAX_NOTES,
    MIDI,
    RECENT,
    SOUNDING,
    STARTING,
)
from rtpitch.tracking.readout.voices import TWELFTH_SEMITONES

# These three are shares of the confidence at which a frame shows a pitch, which sensitivity sets.
_ONSET = 0.75  # less finds softer notes, and more ghosts
_SWELL = 1.7  # a pitch this sure through the look-ahead is a note, even with no onset
_SURE_TWELFTH = 1.15  # a pitch on a sure note's third partial must reach this, to be a note as well
_MAX_SWELL = 0.95  # at any sensitivity
_FADING_DB = 0.3  # over the look-ahead
_PLAIN_FRAMES = 5  # the look-ahead of the swell, with no network
_SETTLED_FRAMES = 17  # from this age a note can step
_STEP_FRAMES = 15  # the new level must last this long, which is over half a cycle of vibrato
_STEP_SEMITONES = 0.72  # less splits a note that sags


@subkernel
def _rival(decoder: Decoder, t: int, midi: float, direction: int) -> float:
    """The likeliest onset that is just before or just after frame t, along a pitch's track."""
    follow(decoder.timeline, t, midi, direction, decoder.track[: PEAK_FRAMES + 1], decoder.path)
    best = 0.0
    for k in range(1, PEAK_FRAMES + 1):
        other_t = t + direction * k
        for c in any_int(decoder.track[k]), candidate_at(decoder.timeline, other_t, midi):
            if c >= 0:
                best = max(best, decoder.onsets[other_t & (KEPT - 1), c])
    return best


@subkernel
def _lasts(decoder: Decoder, t: int, midi: float, least: float) -> bool:
    """Whether a pitch is still heard `GRACE_FRAMES` after its onset, as a false one is not."""
    follow(decoder.timeline, t, midi, any_int(1), decoder.track[: 2 * GRACE_FRAMES], decoder.path)
    for k in range(GRACE_FRAMES - 1, 2 * GRACE_FRAMES):
        c = decoder.track[k]
        if c >= 0 and decoder.timeline.evidence[(t + k) % KEPT, SOUNDING, c] > least:
            return True
    return False


@subkernel
def _is_doubtful_twelfth(decoder: Decoder, t: int, midi: float, threshold: float) -> bool:
    """Whether a pitch stays unsure while it lies on the third partial of a surer one."""
    frames = LOOKAHEAD - GRACE_FRAMES
    root = midi - TWELFTH_SEMITONES
    own = 0.0
    below = 0.0
    for later in range(t + GRACE_FRAMES, t + LOOKAHEAD):
        own += value_at(decoder.timeline, later, midi, any_int(SOUNDING)) / frames
        below += value_at(decoder.timeline, later, root, any_int(SOUNDING)) / frames
    return own < _SURE_TWELFTH * threshold and below > _SWELL * threshold


@subkernel
def _swinging_through(decoder: Decoder, midi: float) -> int:
    """The slot of the note whose wide vibrato passes through a pitch, or -1."""
    for slot, note in enumerate(decoder.notes):
        wide = note["number"] >= 0 and note["swing"] >= WIDE_SEMITONES
        if wide and abs(midi - note["centre"]) < PEAK_SWING * note["swing"]:
            return slot
    return -1


@subkernel
def _swings_on(decoder: Decoder, t: int, slot: int, threshold: float) -> bool:
    """Whether a note has a wide vibrato, which goes on with no attack and no step."""
    note = decoder.notes[slot]
    if note["swing"] < WIDE_SEMITONES:
        return False
    follow(decoder.timeline, t, note["midi"], any_int(1), decoder.track, decoder.path)
    centre = 0.0
    for k in range(VIBRATO_FRAMES):
        centre += decoder.path[k] / VIBRATO_FRAMES
        if (
            value_at(decoder.timeline, t + k, np.float64(decoder.path[k]), any_int(STARTING))
            > threshold
        ):
            return False
    return abs(centre - note["centre"]) < _STEP_SEMITONES


@subkernel
def _swells(decoder: Decoder, t: int, midi: float, threshold: float, learned: bool) -> bool:
    """Whether a pitch that belongs to no note is too sure, for too long, to leave out."""
    since = t - decoder.heard_at[step_of(midi)]
    is_new = value_at(decoder.timeline, t + PEAK_FRAMES, midi, any_int(RECENT)) > NEW
    may_ring = learned and not is_new
    if may_ring and since < RINGING_FRAMES:
        return False
    now_db = value_at(decoder.timeline, t, midi, any_int(LEVEL_DB))
    later_db = value_at(decoder.timeline, t + LOOKAHEAD, midi, any_int(LEVEL_DB))
    if may_ring and since < FADING_FRAMES and later_db < now_db - _FADING_DB:
        return False
    patient = learned and t > PEAK_FRAMES  # what sounds as the frames begin has no onset
    frames = LOOKAHEAD if patient else _PLAIN_FRAMES
    follow(decoder.timeline, t, midi, any_int(1), decoder.track, decoder.path)
    confidence = 0.0
    for k in range(1, frames + 1):
        evidence = decoder.timeline.evidence[(t + k) % KEPT]
        c = decoder.track[k]
        if c >= 0:
            confidence += evidence[SOUNDING, c] / frames
            if k > PEAK_FRAMES and evidence[STARTING, c] > threshold:
                return False
    return confidence > (min(_SWELL * threshold, _MAX_SWELL) if patient else threshold)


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
def begins(decoder: Decoder, t: int, c: int, threshold: float, learned: bool) -> bool:
    """Whether a note begins at candidate c of frame t. A frame shows a pitch over `threshold`."""
    evidence = decoder.timeline.evidence[t % KEPT]
    midi = np.float64(evidence[MIDI, c])
    onset = decoder.onsets[t % KEPT, c]
    owner = decoder.owners[c]
    note = decoder.notes[max(owner, 0)]
    if onset > _ONSET * threshold:
        if onset <= _rival(decoder, t, midi, any_int(-1)):
            return False
        if onset < _rival(decoder, t, midi, any_int(1)):
            return False
        if owner >= 0 and note["age"] <= PEAK_FRAMES:
            return False
        swinging = any_int(owner)
        if owner < 0 and evidence[FRAME, MAX_NOTES] == 1:
            swinging = _swinging_through(decoder, midi)
        if swinging >= 0 and _swings_on(decoder, t, swinging, threshold):
            return False
        if _is_doubtful_twelfth(decoder, t, midi, threshold):
            return False
        return _lasts(decoder, t, midi, HOLD * threshold)
    if owner >= 0:
        moved = abs(midi - note["centre"]) > _STEP_SEMITONES / 2
        found = (
            moved and note["age"] >= _SETTLED_FRAMES and _steps(decoder, t, midi, note["centre"])
        )
    else:
        shown = evidence[SOUNDING, c] > threshold and candidate_at(decoder.timeline, t, midi) == c
        found = shown and _swells(decoder, t, midi, threshold, learned)
    # An onset that is just ahead will place it better.
    return found and _rival(decoder, t, midi, any_int(1)) <= _ONSET * threshold

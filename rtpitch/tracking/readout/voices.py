"""Turns the read-out's probabilities into the pitches to show, each with its note's number."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import any_int, subkernel
from rtpitch.tracking.frontend.candidates import Candidates
from rtpitch.tracking.readout.network import CORRECTION, RECENT, SOUNDING, STARTING
from rtpitch.tracking.settings import HINTS, MAX_PITCHES, TrackerSettings
from rtpitch.units import SAME_NOTE_SEMITONES, to_midi

_SENSITIVITY_RANGE = 5  # of log odds, from the least sensitivity to the most
_HYSTERESIS = 0.4  # of log odds; more stops flicker, and shows a note for longer after its end
# In a fast glide a candidate may lag for one frame. So a pitch that was this sure, or that has a
# wide vibrato, is shown for one frame more, as long as it keeps this much confidence.
_SURE = 0.95
_COASTING = 0.05
GAP_FRAMES = 5  # a note survives this many frames unheard; more would join quick repeats
_APART_SEMITONES = 0.6  # two pitches nearer than this are one
_APART_BINS = 0.6  # and in the bass, two that the FFT cannot tell apart

# A pitch that stays this far off its centre for this long has slurred to a new note. Less of
# either follows a slur sooner, and takes a vibrato's swing for one.
SLUR_SEMITONES = 0.65
SLUR_FRAMES = 11
_CENTRE_RATE = 0.02  # a frame's share of the centre; more follows drift, and vibrato too

# A vibrato that swings this far, in semitones either way, may pass from candidate to candidate.
_WIDE_SEMITONES = 0.5
_SWING_MARGIN = 0.2  # beyond its swing; more would swallow the next note
_MAX_SWING = 1.2
_SWING_GAP_FRAMES = 2
_SWING_MEMORY = 0.99  # for each frame

# An electronic tone gives no clue whether its partials are notes too, and the network may come to
# think so. Over a note as steady as this, an octave or a twelfth is shown only if it has an attack.
_STEADY_SEMITONES = 0.05
_EXACT_SEMITONES = 0.4
_SURELY_RECENT = 0.75  # the chance of an attack that a pitch over two such notes needs
_TOGETHER_FRAMES = 6  # a pitch that shows within this many of a note began with it
TWELFTH_SEMITONES = 19.02  # up to the third partial

# A held note is struck again when "starting" passes _RESTRIKE, having fallen under _REARM since.
# A lower threshold finds softer repeats, and restarts strings that only ring.
_RESTRIKE = 0.5
_REARM = 0.2
_REPEAT_FRAMES = 7  # the soonest that it can be

VOICE = np.dtype(
    [
        ("note_id", np.int64),
        ("candidate", np.int32),  # in this frame, if `silent` is 0
        ("silent", np.int32),  # frames since it was heard
        ("age", np.int32),
        ("away", np.int32),  # frames off its centre, signed
        ("midi", np.float32),
        ("centre", np.float32),
        ("swing", np.float32),  # how far it has lately been from its centre
        ("confidence", np.float32),
        ("armed", np.bool_),
    ],
    align=True,
)


class Rules(NamedTuple):
    """`TrackerSettings` in the form that kernels can read."""

    on: float
    off: float
    lowest_midi: float
    highest_midi: float
    max_pitches: int
    learned: bool
    hint: int
    melody: bool  # whether the melody's weights are used, which take no hint


def make_rules(settings: TrackerSettings) -> Rules:
    # A pitch starts above one confidence and lasts down to a lower, so that it does not flicker.
    log_odds = _SENSITIVITY_RANGE * (0.5 - settings.sensitivity) - np.array([0, _HYSTERESIS])
    on, off = (1 / (1 + np.exp(-log_odds))).tolist()
    low = to_midi(settings.lowest_hz)
    high = to_midi(settings.highest_hz)
    learned = settings.readout == "learned"
    melody = settings.instrument == "melody"
    hint = HINTS.index("any" if melody else settings.instrument)
    return Rules(on, off, low, high, int(settings.max_pitches), learned, hint, melody)


class Voices(NamedTuple):
    notes: NDArray[np.void]
    next_id: NDArray[np.int64]


def make_voices(first_id: int) -> Voices:
    notes = np.zeros(2 * MAX_PITCHES, VOICE)
    notes["silent"] = GAP_FRAMES + 2
    return Voices(notes, np.array([first_id], np.int64))


@subkernel
def _nearest(voices: Voices, midi: float, min_silent: int, max_silent: int, within: float) -> int:
    found = -1
    for v, note in enumerate(voices.notes):
        if min_silent <= note["silent"] <= max_silent and abs(note["midi"] - midi) < within:
            found = v
            within = abs(note["midi"] - midi)
    return found


@subkernel
def _swinging_through(voices: Voices, midi: float) -> int:
    """The voice whose wide vibrato outran its candidate, and passes through this pitch; or -1."""
    for v, note in enumerate(voices.notes):
        wide = note["silent"] <= _SWING_GAP_FRAMES and note["swing"] > _WIDE_SEMITONES
        if wide and abs(midi - note["centre"]) < min(note["swing"] + _SWING_MARGIN, _MAX_SWING):
            return v
    return -1


@subkernel
def _steady_tones_under(voices: Voices, midi: float) -> int:
    """How many notes that have never wavered lie an octave or a twelfth under a pitch."""
    count = 0
    for note in voices.notes:
        begun = note["silent"] <= 1 and note["age"] > _TOGETHER_FRAMES
        if begun and note["swing"] < _STEADY_SEMITONES:
            for interval in (12.0, TWELFTH_SEMITONES):
                count += abs(midi - note["midi"] - interval) < _EXACT_SEMITONES
    return count


@subkernel
def _sound(voices: Voices, v: int, candidate: int, midi: float, outputs: Floats) -> None:
    """Continue voice `v`, or begin a note if it is -1, was struck again or has slurred away."""
    starting = outputs[STARTING, candidate]
    fresh = v < 0
    if fresh:
        v = 0
        for other in range(len(voices.notes)):
            if voices.notes[other]["silent"] > voices.notes[v]["silent"]:
                v = other
    note = voices.notes[v]
    off = midi - note["centre"]
    # The centre is unknown until the note has outlasted its scoop, and a swing of vibrato.
    if abs(off) > SLUR_SEMITONES and note["age"] > SLUR_FRAMES:
        note["away"] = max(note["away"], 0) + 1 if off > 0 else min(note["away"], 0) - 1
    else:
        note["away"] = 0
    struck = note["armed"] and starting > _RESTRIKE and note["age"] >= _REPEAT_FRAMES
    if fresh or struck or abs(note["away"]) >= SLUR_FRAMES:
        note["note_id"] = voices.next_id[0]
        note["age"] = 0
        note["away"] = 0
        note["armed"] = False
        note["centre"] = midi
        note["swing"] = 0
        voices.next_id[0] += 1
    else:
        settling = max(2 / (note["age"] + 2), _CENTRE_RATE)  # a young note's centre moves faster
        note["centre"] += off * (_CENTRE_RATE / 2 if note["away"] else settling)
        note["swing"] = max(_SWING_MEMORY * note["swing"], abs(off) * (note["age"] > SLUR_FRAMES))
    note["armed"] = note["armed"] or starting < _REARM
    note["midi"] = midi
    note["candidate"] = candidate
    note["confidence"] = outputs[SOUNDING, candidate]
    note["silent"] = 0
    note["age"] += 1


@subkernel
def decide(
    voices: Voices, rules: Rules, candidates: Candidates, outputs: Floats, margins: Floats
) -> None:
    """Choose the voices that sound in this frame, and set their `silent` to 0."""
    for note in voices.notes:
        note["silent"] = min(note["silent"] + 1, GAP_FRAMES + 2)
    n = candidates.n[0]
    just_now = any_int(1)
    sounding = any_int(0)
    for c in range(n):
        midi = np.float64(candidates.midi[c] + outputs[CORRECTION, c])
        confidence = outputs[SOUNDING, c]
        margins[c] = 0
        if confidence > _COASTING and rules.lowest_midi <= midi <= rules.highest_midi:
            v = _nearest(voices, midi, just_now, just_now, SAME_NOTE_SEMITONES)
            margins[c] = confidence - (rules.off if v >= 0 else rules.on)
            if v < 0 and margins[c] > 0 and rules.learned:
                tones = _steady_tones_under(voices, midi)
                if tones > 0 and outputs[RECENT, c] < _REARM:
                    margins[c] = 0
                    outputs[SOUNDING, c] = 0  # so that the note decoder agrees
                elif tones > 1 and outputs[RECENT, c] < _SURELY_RECENT:
                    margins[c] = 0
            note = voices.notes[max(v, 0)]
            sure = rules.off if note["swing"] > _WIDE_SEMITONES else _SURE
            if v >= 0 and note["confidence"] > sure:
                margins[c] = max(margins[c], 1e-3 * confidence)
    room = rules.max_pitches
    while room > 0:
        c = 0
        for other in range(n):
            c = other if margins[other] > margins[c] else c
        if n == 0 or margins[c] <= 0:
            break
        margins[c] = 0
        midi = np.float64(candidates.midi[c] + outputs[CORRECTION, c])
        apart = max(_APART_SEMITONES, _APART_BINS * 12 / np.log(2.0) / candidates.position[c])
        if _nearest(voices, midi, sounding, sounding, apart) < 0:
            v = _nearest(voices, midi, just_now, just_now + GAP_FRAMES, SAME_NOTE_SEMITONES)
            if v < 0 and outputs[STARTING, c] < _RESTRIKE:
                v = _swinging_through(voices, midi)
            if v < 0 or voices.notes[v]["silent"] > 0:
                _sound(voices, v, c, midi, outputs)
                room -= 1

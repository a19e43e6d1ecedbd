"""What a frame passes on to the note decoder: every candidate, and not only those that are shown.

A frame's evidence is `FIELDS` rows of `CANDIDATES` values. An empty place has a pitch of 0.
"""

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.kernels.compiler import subkernel
from rtpitch.kernels.simd import fill
from rtpitch.tracking.frontend import features
from rtpitch.tracking.frontend.candidates import Candidates
from rtpitch.tracking.readout import network
from rtpitch.tracking.readout.voices import Rules, Voices
from rtpitch.units import SAME_NOTE_SEMITONES

(
    MIDI,
    SOUNDING,
    STARTING,
    RECENT,
    FIRST_LEVEL,  # these four are in the features' units, but relative to full scale
    SECOND_LEVEL,
    MEAN_LEVEL,  # of the first few partials
    SHORT_LEVEL,  # likewise, in the short spectrum
    RISE,  # of those partials in the last 30 ms
    LEVEL_DB,
    FRAME,  # a row of values for the whole frame, which follow
    FIELDS,
) = range(12)
TOP, FLUX, THRESHOLD, MAX_NOTES, LEARNED = range(5)

_LEVEL_PARTIALS = 6
_SILENT_TOP = -10


@subkernel
def _is_shown(voices: Voices, midi: float) -> bool:
    for voice in voices.notes:
        if voice["silent"] == 0 and abs(voice["midi"] - midi) < SAME_NOTE_SEMITONES:
            return True
    return False


@subkernel
def gather_evidence(
    candidates: Candidates,
    rows: Floats,
    outputs: Floats,
    top: float,
    rules: Rules,
    voices: Voices,
    out: Floats,
) -> None:
    """Write a frame's evidence, but for `LEVEL_DB` and the candidates that the settings rule out.

    `rows` holds the candidates' features.
    """
    fill(out, 0.0)
    top = top * (6.02 / features.DB_PER_UNIT)
    shown = 0
    for voice in voices.notes:
        shown += voice["silent"] == 0
    for c in range(candidates.n[0]):
        midi = candidates.midi[c] + outputs[network.CORRECTION, c]
        if not rules.lowest_midi <= midi <= rules.highest_midi:
            continue
        if shown >= rules.max_pitches and not _is_shown(voices, midi):
            continue
        row = rows[c]
        medium = short = rise = np.float32(0)
        for k in range(_LEVEL_PARTIALS):
            medium += row[features.MEDIUM + k]
            short += row[features.SHORT + k]
            rise += max(row[features.SHORT + k] - row[features.SHORT_CENTRED + k], np.float32(0))
        out[MIDI, c] = midi
        out[SOUNDING, c] = outputs[network.SOUNDING, c]
        out[STARTING, c] = outputs[network.STARTING, c]
        out[RECENT, c] = outputs[network.RECENT, c]
        out[FIRST_LEVEL, c] = top + row[features.MEDIUM]
        out[SECOND_LEVEL, c] = top + row[features.MEDIUM + 1]
        out[MEAN_LEVEL, c] = top + medium / _LEVEL_PARTIALS
        out[SHORT_LEVEL, c] = top + short / _LEVEL_PARTIALS
        out[RISE, c] = rise
    out[FRAME, TOP] = _SILENT_TOP
    if candidates.n[0]:
        out[FRAME, TOP] = top
        for rise_in_band in rows[0, features.BAND_RISES : features.HINT]:
            out[FRAME, FLUX] += rise_in_band
    out[FRAME, THRESHOLD] = rules.on
    out[FRAME, MAX_NOTES] = rules.max_pitches
    out[FRAME, LEARNED] = rules.learned

"""What the note decoder remembers, and the spans of time that its parts agree on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats, Ints
from rtpitch.kernels.simd import zeros
from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.notes.onsets import (
    AHEAD,
    OnsetNetwork,
    make_network,
)
from rtpitch.tracking.notes.timeline import (
    KEPT,
    STEPS,
    Timeline,
    make_timeline,
)
from rtpitch.tracking.weights import Layers, shipped

PEAK_FRAMES = 5  # an onset is the likeliest within this many either way; more joins quick repeats
LOOKAHEAD = AHEAD + PEAK_FRAMES
SLOTS = 24  # notes that may be open at once
HOLD = 0.5  # a note lasts while it has this share of the confidence at which a frame shows a pitch
GRACE_FRAMES = 5  # after its onset a note is believed, while the read-out makes up its mind
RINGING_FRAMES = 150  # for this long after a note, its pitch needs an onset to begin again
FADING_FRAMES = 1000  # and for this long, if it is growing fainter
VIBRATO_FRAMES = 18  # about one cycle
WIDE_SEMITONES = 0.35  # the mean distance from the centre of a vibrato that can look like onsets
PEAK_SWING = 2  # a vibrato reaches at most this many times that far
NEW = 0.7  # a pitch this likely to have just begun is no string that rings on, and no vibrato

NOTE = np.dtype(
    [
        ("number", np.int64),  # -1 in a free slot
        ("age", np.int64),
        ("midi", np.float64),
        ("centre", np.float64),
        ("swing", np.float64),  # how far it has lately been from its centre
        ("candidate", np.int64),  # in the frame being decided, or -1
    ]
)
TAKEN, BEGUN = range(2)  # entries of Decoder.counts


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
        np.full(STEPS, -FADING_FRAMES, np.int64),
        np.zeros(2, np.int64),
        np.zeros(CANDIDATES, np.int32),
        np.zeros(LOOKAHEAD + 1, np.int32),
        zeros(LOOKAHEAD + 1),
    )

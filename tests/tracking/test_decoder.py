"""The decoder's rules, on made-up evidence."""

import numpy as np
import pytest

from rtpitch.tracking.frontend.candidates import CANDIDATES
from rtpitch.tracking.notes import decoder
from rtpitch.tracking.notes.state import make_decoder
from rtpitch.tracking.readout import evidence as field
from rtpitch.tracking.weights import shipped


def nothing(frames):
    evidence = np.zeros((frames, field.FIELDS, CANDIDATES), np.float32)
    evidence[:, field.FRAME, [field.THRESHOLD, field.MAX_NOTES, field.LEARNED]] = 0.5, 12, 1
    return evidence


def hear(evidence, midi, sounding=1, recent=0):
    evidence[:, [field.MIDI, field.SOUNDING, field.RECENT], 0] = midi, sounding, recent


def notes_in(evidence):
    """Each note's first frame and its last, with an onset network that never finds one."""
    deaf = {name: 0 * layer for name, layer in shipped("onsets").items()}
    deaf["last"][-1] = -20
    points = decoder.decode(make_decoder(deaf), evidence, np.arange(float(len(evidence))))
    numbers = points[:, decoder.NUMBER]
    return [tuple(points[numbers == n, decoder.TIME][[0, -1]]) for n in np.unique(numbers)]


@pytest.mark.parametrize(("recent", "notes"), [(0.9, [(0, 49), (90, 149)]), (0.1, [(0, 49)])])
def test_a_pitch_that_returns_is_a_note_only_if_it_has_just_begun(recent, notes):
    evidence = nothing(200)
    hear(evidence[:50], 62)
    hear(evidence[90:102], 62, recent=recent)
    hear(evidence[102:150], 62)
    assert notes_in(evidence) == notes


def test_a_faint_neighbour_does_not_lead_a_young_note_away():
    evidence = nothing(100)
    hear(evidence[:50], 62)
    hear(evidence[3:4], 62.6, sounding=0.1)
    hear(evidence[4:5], 63.2, sounding=0.1)
    assert notes_in(evidence) == [(0, 49)]


def test_a_note_is_not_bridged_across_the_neighbour_that_replaced_it():
    evidence = nothing(160)
    hear(evidence[:50], 68)
    hear(evidence[50:65], 66)
    hear(evidence[65:120], 68)
    assert [note for note in notes_in(evidence) if note[1] - note[0] > 20] == [(0, 49), (65, 119)]


def test_a_note_is_bridged_across_a_gap_in_which_a_held_neighbour_covers_it():
    evidence = nothing(160)
    hear(evidence[:50], 68)
    hear(evidence[65:120], 68)
    evidence[:120, [field.MIDI, field.SOUNDING], 1] = 66, 1
    assert notes_in(evidence) == [(0, 119), (0, 119)]

"""The notes that live MIDI plays, which cannot wait."""

from dataclasses import replace

import numpy as np
import pytest

from rtpitch import analyze
from rtpitch.tracking.notes.causal import CausalNotes
from tests.signals import RATE, hz, noise, silence, string, tone


def starts(sound, change=lambda frame: frame):
    """The time and the key of each note, as it is first played."""
    decoder, found = CausalNotes(), {}
    sound = np.r_[silence(0.2), sound, silence(0.5)]
    for frame in analyze(sound + noise(len(sound) / RATE, level=2e-4), RATE):
        for pitch in (playing := decoder.add(change(frame))):
            found.setdefault(pitch.note_id, (frame.time, round(69 + 12 * np.log2(pitch.hz / 440))))
    assert playing == []
    return np.array(list(found.values()))


@pytest.mark.parametrize("key", [45, 57, 69, 81])
def test_a_pluck_is_played_at_once_and_again_when_it_is_plucked_again(key):
    found = starts(np.concatenate([string(hz(key), 0.4, seed=seed) for seed in range(3)]))
    assert found[:, 1].tolist() == [key] * 3
    assert found[:, 0] == pytest.approx([0.2, 0.6, 1.0], abs=0.035)


def test_a_string_that_comes_back_from_under_a_noise_is_not_played_again():
    sound = string(hz(57), 3, life_s=2)
    sound[RATE : RATE * 3 // 2] += noise(0.5, level=0.5)
    assert starts(sound)[:, 1].tolist() == [57]


def test_a_note_with_no_attack_is_played_in_the_end():
    assert starts(tone(hz(64), 4) * np.geomspace(1e-3, 1, 4 * RATE))[:, 1].tolist() == [64]


def test_frames_with_no_evidence_are_played_by_their_ids():
    assert starts(np.r_[tone(220, 0.4), tone(330, 0.4)], replace)[:, 1].tolist() == [57, 64]

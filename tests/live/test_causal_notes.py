"""The notes that live MIDI plays, which cannot wait."""

from dataclasses import replace

import numpy as np
import pytest

from rtpitch import analyze
from rtpitch.live.notes.causal import CausalNotes
from rtpitch.live.notes.settling import settled_pitch
from tests.signals import RATE, hz, noise, silence, string, sung, tone

SCALE = [47, 50, 54, 55, 59, 62, 66, 67]


def starts(sound, change=lambda frame: frame, **options):
    """The time and the key of each note, as it is first played."""
    decoder, found = CausalNotes(**options), {}
    sound = np.r_[silence(0.2), sound, silence(0.5)]
    for frame in analyze(sound + noise(len(sound) / RATE, level=2e-4), RATE):
        for note in (playing := decoder.add(change(frame))):
            found.setdefault(note.number, (frame.time, note.key))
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


def scooped(keys, depth=0.9, seconds=0.5):
    """One slurred line, in which each note slides in from `depth` semitones below."""
    t = np.arange(round(seconds * RATE)) / RATE
    path = np.concatenate([key - depth * np.exp(-t / 0.08) for key in keys])
    return tone(hz(path), len(path) / RATE)


@pytest.mark.parametrize("depth", [0.9, 0.7, -0.7])
def test_a_scoop_is_not_played_first_as_its_neighbour(depth):
    found = starts(scooped(SCALE, depth))
    assert found[:, 1].tolist() == SCALE
    assert np.all(found[:, 0] - 0.2 - 0.5 * np.arange(8) < 0.3)


def test_a_note_that_can_bend_does_not_wait_for_its_scoop():
    found = starts(scooped([50, 55, 62]), can_bend=True)
    assert found[:, 0] == pytest.approx([0.2, 0.7, 1.2], abs=0.035)


def test_plucks_and_singing_are_told_apart_in_one_stream():
    plucks = np.concatenate([string(hz(key), 0.4) for key in (52, 57, 64)])
    found = starts(np.r_[scooped([60, 64]), silence(0.3), plucks, silence(0.3), scooped([55, 59])])
    assert found[:, 1].tolist() == [60, 64, 52, 57, 64, 55, 59]
    assert found[3:5, 0] == pytest.approx([1.9, 2.3], abs=0.035)


@pytest.mark.parametrize(("key", "cents", "rate_hz"), [(57, 50, 5), (64, 80, 5.5), (72, 100, 6.5)])
def test_a_vibrato_is_one_note_on_its_centre(key, cents, rate_hz):
    assert starts(sung(key, cents, rate_hz, 3))[:, 1].tolist() == [key]


def test_a_sung_note_is_repeated_after_a_consonant():
    sound = sung(60, 20, 5.5, 1.2)
    sound *= 1 - 0.95 * np.exp(-(((np.arange(len(sound)) / RATE - 0.6) / 0.04) ** 2))
    assert starts(sound)[:, 1].tolist() == [60, 60]


def test_a_chord_of_plucks_sounds_at_once():
    keys = [48, 55, 64]
    found = starts(sum(string(hz(key), 1, seed=key) for key in keys) / 2)
    assert sorted(found[:, 1]) == keys and found[:, 0].max() < 0.25


def test_where_a_path_settles():
    frames = np.arange(20)
    assert settled_pitch([60.02, 60.0, 60.01, 60.0]) == pytest.approx(60, abs=0.02)
    assert settled_pitch(list(59 + 0.06 * frames)) is None
    assert settled_pitch(list(60 + 0.9 * np.sin(0.35 * frames))) == pytest.approx(60, abs=0.05)

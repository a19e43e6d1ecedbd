"""Stiff bass strings, and notes whose first partial is weak or missing."""

import numpy as np
import pytest

from rtpitch import PRESETS, analyze, find_notes
from rtpitch.audio.playback import demo
from tests.signals import RATE, cents, chord, hz, keys, noise, share, silence, tone

UPRIGHT = [0.01, 0.3, 0.3, 0.6, 1, 0.4, 0.2, 0.1, 0.2, 0.5, 0.3, 0.4, *0.3 * 0.87 ** np.arange(20)]


def wound_string(key, inharmonicity, seconds=2.5):
    t, rng = np.arange(round(seconds * RATE)) / RATE, np.random.default_rng(key)
    k = np.arange(1, len(UPRIGHT) + 1)[:, None]
    partials = hz(key) * k * np.sqrt((1 + inharmonicity * k**2) / (1 + inharmonicity))
    return (
        0.05 * np.exp(-t / 4) * (UPRIGHT @ np.sin(2 * np.pi * (partials * t + rng.random(k.shape))))
    )


def frames_of(sound, preset="default"):
    sound = np.r_[silence(0.3), sound, silence(0.3)]
    return analyze(sound + noise(len(sound) / RATE, level=2e-4), RATE, settings=PRESETS[preset])


@pytest.mark.parametrize("inharmonicity", [1.5e-4, 4e-4, 7.5e-4])
@pytest.mark.parametrize("key", [21, 22, 24, 27])
def test_a_pianos_lowest_strings_are_one_note_at_their_own_pitch(key, inharmonicity):
    frames = frames_of(wound_string(key, inharmonicity), "piano")
    assert share(frames, [key], start=0.55, stop=2.6) >= 0.98
    (note,) = find_notes(frames)
    assert abs(cents(note.hz, hz(key))) < 15


def test_a_low_e_is_heard_under_a_chord():
    bass, above = wound_string(28, 3e-4), chord([45, 54, 61], 2.5)
    frames = frames_of(bass + above * 1.7 * bass.std() / above.std())[55:260]
    assert np.mean([28 in keys(frame) for frame in frames]) >= 0.95


@pytest.mark.parametrize("key", [39, 48, 55])
def test_a_missing_fundamental_is_the_note(key):
    frames = frames_of(tone(hz(key), 2, [0, 1, 0.8, 0.5, 0.45, 0.3]))
    assert [round(cents(note.hz, hz(key)) / 100) for note in find_notes(frames)] == [0]


def test_the_demo_keeps_its_last_bass_note():
    _, start, end, key = demo.score()[-1]
    frames = analyze(demo.synthesise(RATE), RATE)
    held = [key in keys(frame) for frame in frames if start + 0.15 < frame.time < end - 0.1]
    assert key == 36 and np.mean(held) >= 0.95

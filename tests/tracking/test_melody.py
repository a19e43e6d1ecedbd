"""The melody preset, on a song that is made without any of the training's code."""

import numpy as np
import pytest

from rtpitch import PRESETS, Tracker, analyze, find_notes
from tests.signals import RATE, hz, keys, noise, share, silence, string, sung

MELODY = PRESETS["melody"]
TUNE = [64, 67, 65, 62]
NOTE_S, REST_S = 0.8, 2.4
CHORDS = [[36, 55, 60, 76], [43, 55, 59, 74], [41, 57, 60, 72], [43, 55, 59, 79]] * 2


def voice(tune):
    return np.concatenate([sung(key, 45, 5.5, NOTE_S) for key in tune])


@pytest.fixture(scope="module")
def song():
    """The band plays alone at first. It is as loud as the singer, and lies above and below."""
    singer = np.r_[silence(REST_S), voice(TUNE), silence(NOTE_S)]
    band = np.concatenate(
        [sum(string(hz(key), NOTE_S, seed=key) for key in chord) for chord in CHORDS]
    )
    band *= voice(TUNE).std() / band.std()
    return 0.3 * (singer + band) + noise(len(band) / RATE, level=1e-3)


def test_it_shows_the_singer_and_nothing_else(song):
    frames = analyze(song, RATE, settings=MELODY)
    for i, key in enumerate(TUNE):
        start = REST_S + i * NOTE_S
        assert share(frames, [key], start + 0.2, start + NOTE_S - 0.1) >= 0.9


def test_it_shows_nothing_while_the_singer_rests(song):
    assert share(analyze(song, RATE, settings=MELODY), [], 0, REST_S - 0.05) >= 0.9


def test_its_notes_are_the_singers(song):
    notes = find_notes(analyze(song, RATE, settings=MELODY), shortest_s=0.15)
    assert [round(69 + 12 * np.log2(note.hz / 440)) for note in notes] == TUNE


def test_it_follows_a_singer_with_no_band():
    assert share(analyze(sung(57, 30, 5.5, 2), RATE, settings=MELODY), [57]) >= 0.95


def test_it_can_be_chosen_in_the_middle_of_a_stream(song):
    tracker = Tracker(RATE)
    middle = round((REST_S + NOTE_S) * RATE)
    assert max(len(frame.pitches) for frame in tracker.process(song[:middle])) >= 3
    tracker.settings = MELODY
    later = tracker.process(song[middle:])
    assert np.mean([keys(frame) == [TUNE[2]] for frame in later[100:150]]) >= 0.9

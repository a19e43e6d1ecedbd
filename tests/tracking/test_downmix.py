import copy

import numpy as np
import pytest
import soundfile

from rtpitch import Tracker, Tuner, analyze
from rtpitch.tracking.downmix import Downmix
from tests.signals import RATE, noise, silence, tone


def spread(sound, gains):
    hiss = [noise(len(sound) / RATE, level=1e-4, seed=seed) for seed in range(len(gains))]
    return (np.outer(sound, gains) + np.transpose(hiss)).astype(np.float32)


@pytest.mark.parametrize("gains", [[1, 1], [0, 1], [1, -1], [0, 0, 0, 0, 1, 0], [-1, 1, 0, 1]])
def test_it_neither_cancels_nor_halves_and_block_sizes_change_nothing(gains):
    sound = np.r_[silence(0.2), tone(220, 1)]
    channels = spread(sound, gains)
    mono = Downmix(RATE)(channels)
    settled = round(0.25 * RATE)
    assert min(np.abs(mono - sign * sound)[settled:].max() for sign in (1, -1)) < 0.002
    downmix = Downmix(RATE)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(sound), 300))
    assert np.array_equal(np.concatenate(list(map(downmix, np.split(channels, cuts)))), mono)


def test_ordinary_stereo_is_the_plain_mean():
    channels = np.c_[tone(220, 2) + 0.5 * tone(331, 2), 0.6 * tone(220, 2) + tone(331, 2)]
    assert Downmix(RATE)(channels) == pytest.approx(channels.mean(axis=1), abs=1e-6)


def test_a_dead_input_with_an_offset_or_a_bad_sample_does_not_count():
    channels = spread(tone(220), [1, 0]) + np.float32([0, 0.2])
    channels[100] = np.nan, np.inf
    assert Downmix(RATE)(channels)[2000:] == pytest.approx(tone(220)[2000:] + 0.2, abs=0.002)


def test_the_peak_is_of_the_channels_that_are_heard():
    for channel, peak in (None, 0.9), (1, 0.25):
        downmix = Downmix(RATE, channel)
        downmix(np.array([[0.25, 0.5], [0.1, -0.9]]))
        assert downmix.peak == pytest.approx(peak)
    with pytest.raises(ValueError, match="no channel 3"):
        Downmix(RATE, 3)(np.zeros((5, 2)))


def test_an_array_with_one_side_inverted_is_heard_as_its_file_is(tmp_path):
    channels = np.c_[tone(220), -tone(220)].astype(np.float32)
    soundfile.write(tmp_path / "inverted.wav", channels, RATE, "FLOAT")
    frames = analyze(channels, RATE)
    assert all([round(pitch.hz) for pitch in frame.pitches] == [220] for frame in frames[15:90])
    assert frames == analyze(tmp_path / "inverted.wav")
    assert Tuner(RATE).process(channels)[-3].readings[0].hz == pytest.approx(220, abs=0.05)


def test_a_copy_of_a_tracker_goes_on_by_itself():
    """The kernels are given addresses, which a copy must not share."""
    channels = spread(tone(220), [1, -1])
    tracker = Tracker(RATE)
    tracker.process(channels[:9999])
    twin = copy.deepcopy(tracker)
    assert twin.process(channels[9999:]) == tracker.process(channels[9999:]) != []

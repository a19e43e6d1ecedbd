"""Odd lengths, files that are not files, and long gaps."""

import os
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import soundfile

from rtpitch.app.practice.sound import SoundHistory
from rtpitch.audio.files.take import WavWriter
from tests import rig


@pytest.mark.parametrize("count", [0, 1, 1000, 1001])
def test_a_wav_take_ends_on_an_even_byte(tmp_path, count):
    samples = np.linspace(-0.5, 0.5, count, dtype=np.float32)
    with closing(WavWriter(path := tmp_path / "take.wav", 8000)) as writer:
        for block in np.array_split(samples, 3):
            writer.write(block)
    data = path.read_bytes()
    assert len(data) == 44 + 3 * count + count % 2
    assert int.from_bytes(data[4:8], "little") == len(data) - 8
    assert int.from_bytes(data[40:44], "little") == 3 * count
    assert soundfile.read(path)[0] == pytest.approx(samples, abs=1e-6)


@pytest.mark.posix
def test_a_pipe_that_nobody_writes_is_refused_without_waiting(tmp_path):
    os.mkfifo(pipe := tmp_path / "take.wav")
    result = rig.python("import rtpitch, sys; rtpitch.analyze(sys.argv[1])", pipe)
    assert f"AudioFileError: Cannot read {pipe}: it is not a regular file." in result.stderr


@pytest.mark.parametrize("gap_s", [6, 1200])
def test_a_gap_in_the_kept_sound_becomes_silence_without_being_held_in_memory(tmp_path, gap_s):
    rate, second = 48_000, np.ones(48_000, np.float32)
    with closing(SoundHistory(10, rate, 0)) as history:
        history.add(0, np.tile(second, 10))
        tracemalloc.start()
        history.add((10 + gap_s) * rate, second)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        history.save(path := tmp_path / "kept.wav")
        assert history.start_s == gap_s + 1
    assert peak < 5e6
    silent = min(gap_s, 9)
    expected = np.repeat([1] * (9 - silent) + [0] * silent + [1], rate)
    assert np.array_equal(soundfile.read(path)[0], expected)

"""Hz and MIDI numbers, against the table of equal temperament."""

import numpy as np
import pytest

from rtpitch.units import to_hz, to_midi

KEYS = [21, 60, 69, 69.5, 108]
HZ = [27.5, 261.6256, 440, 452.8930, 4186.009]


def test_numbers_and_arrays_convert_alike():
    for key, hz in zip(KEYS, HZ, strict=True):
        assert to_hz(key) == pytest.approx(hz)
        assert to_midi(hz) == pytest.approx(key)
    assert to_hz(np.array(KEYS)) == pytest.approx(HZ)
    assert to_midi(np.array(HZ)) == pytest.approx(KEYS)


def test_an_array_keeps_its_precision():
    hz = np.array(HZ, np.float32)
    assert to_midi(hz).dtype == to_hz(to_midi(hz)).dtype == np.float32

"""Notes as a decoder or an editor would give them, for tests that need no sound."""

import numpy as np

from rtpitch import Note
from tests.signals import hz


def note(start, end, key, vibrato_cents=0):
    """`key` may have a fraction."""
    times = np.arange(start, end, 0.01)
    curve = key + vibrato_cents / 100 * np.sin(2 * np.pi * 5.5 * (times - start))
    return Note(start, end, float(hz(key)), -20.0, 0.9, times, hz(curve))


def together(start, end, keys):
    return [note(start, end, key) for key in keys]

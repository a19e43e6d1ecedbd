import sys
import threading

import numpy as np
import pytest

from rtpitch.audio.ring import RingBuffer


def counted(start, size):
    return np.repeat(np.arange(start, start + size, dtype=np.float32)[:, None], 2, axis=1)


@pytest.mark.parametrize(
    "polite", [True, False], ids=["writer keeps in step", "writer laps the reader"]
)
def test_a_concurrent_reader_gets_every_sample_in_order_or_is_told(polite):
    ring, total = RingBuffer(4096, 2), 2_000_000

    def write():
        rng = np.random.default_rng(0)
        while ring.written < total:
            size = min(rng.integers(1, 1500), total - ring.written)
            if not polite or ring.written + size - ring.position <= 4096:
                ring.write(counted(ring.written, size))

    interval, writer = sys.getswitchinterval(), threading.Thread(target=write, daemon=True)
    sys.setswitchinterval(1e-5)
    writer.start()
    expected = all_lost = 0
    try:
        while expected < total:
            ring.wait(1)
            lost, block = ring.read(4096)
            assert np.array_equal(block, counted(expected + lost, len(block)))
            expected, all_lost = expected + lost + len(block), all_lost + lost
    finally:
        sys.setswitchinterval(interval)
    assert expected == total
    assert all_lost == 0 or not polite


def test_a_reader_far_behind_skips_to_the_present():
    ring = RingBuffer(100, 2)
    ring.write(counted(0, 250))
    assert ring.read(50)[0] == 250
    ring.write(counted(250, 70))
    lost, block = ring.read(80)
    assert (lost, block[0, 0], block[-1, 0]) == (0, 250, 319)

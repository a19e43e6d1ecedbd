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
            lost, block = ring.read()
            assert np.array_equal(block, counted(expected + lost, len(block)))
            expected, all_lost = expected + lost + len(block), all_lost + lost
    finally:
        sys.setswitchinterval(interval)
    assert expected == total
    assert all_lost == 0 or not polite


def read(ring):
    lost, block = ring.read()
    return lost, block[:, 0].tolist()


def test_a_reader_far_behind_gets_all_that_the_ring_holds():
    ring = RingBuffer(100, 2)
    ring.write(counted(0, 250))
    assert read(ring) == (150, list(range(150, 250)))
    ring.write(counted(250, 70))
    assert read(ring) == (0, list(range(250, 320)))


def test_a_reader_can_ask_to_sleep_through_small_writes():
    ring = RingBuffer(100, 2)
    ring.wake_for = 15
    woken = []
    for start in 0, 10:
        ring.write(counted(start, 10))
        woken.append(ring.wait(0))
    assert woken == [False, True]


def test_what_the_writer_lost_is_reported_in_its_place():
    ring = RingBuffer(100, 2)
    ring.write(counted(0, 2))
    ring.skip(40)
    ring.write(counted(42, 3))
    assert [read(ring), read(ring), read(ring)] == [(0, [0, 1]), (40, [42, 43, 44]), (0, [])]
    ring.write(counted(45, 10))
    ring.skip(5)
    ring.write(counted(60, 120))  # laps the reader, and the gap
    assert read(ring) == (35, list(range(80, 180)))

"""The ring buffer between an audio callback and the worker."""

import threading
from collections import deque

import numpy as np

from rtpitch.arrays import Floats


class Wakeup:
    """An event that clears itself when its one waiter wakes.

    Unlike `Event.set`, `send` never blocks.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()  # unlocked while there is news
        self._lock.acquire()

    def send(self) -> None:
        try:  # noqa: SIM105, since `suppress` would double the cost
            self._lock.release()
        except RuntimeError:  # the last one is still unread
            pass

    def wait(self, timeout_s: float) -> bool:
        """Sleep until a wake-up has been sent. Returns False if the timeout came first."""
        return self._lock.acquire(True, timeout_s)


class RingBuffer:
    """A circular buffer for one writer, which never waits, and one reader, told of any loss."""

    def __init__(self, capacity: int, channels: int) -> None:
        self._samples = np.zeros((capacity, channels), np.float32)
        self._capacity = capacity
        self._claimed = 0  # `written`, once the write in progress ends
        self._gaps: deque[tuple[int, int]] = deque()  # where the writer lost samples, and how many
        self._wakeup = Wakeup()
        self.written = 0
        self.position = 0  # the reader's
        self.wake_for = 0  # the reader sleeps on until this many samples wait

    @property
    def room(self) -> int:
        """How many samples can be written without overwriting any that are unread."""
        return self._capacity - (self.written - self.position)

    def write(self, block: Floats) -> None:
        """Copy a block in. This runs on the audio thread, so it neither waits nor allocates."""
        self._claimed = self.written + len(block)
        at = self.written % self._capacity
        if at + len(block) <= self._capacity:
            self._samples[at : at + len(block)] = block
        else:
            block = block[-self._capacity :]
            at = (self._claimed - len(block)) % self._capacity
            fits = min(len(block), self._capacity - at)
            self._samples[at : at + fits] = block[:fits]
            self._samples[: len(block) - fits] = block[fits:]
        self.written = self._claimed
        if self.written - self.position >= self.wake_for:
            self._wakeup.send()

    def skip(self, samples: int) -> None:
        """Record that the writer lost this many samples before its next block."""
        self._gaps.append((self.written, samples))

    def wait(self, timeout_s: float) -> bool:
        """Sleep until `wake_for` samples are unread. Returns False if the timeout came first."""
        return self._wakeup.wait(timeout_s)

    def read(self, most: int | None = None) -> tuple[int, Floats]:
        """How many samples were lost since the last read, and a copy of those that follow them.

        They are all that the ring holds, up to the next loss, and no more than `most`.
        """
        end = self.written
        start = max(self.position, end - self._capacity)
        if most is not None:
            end = min(end, start + most)
        skipped = 0
        while self._gaps and self._gaps[0][0] <= start:
            skipped += self._gaps.popleft()[1]
        if self._gaps:
            end = min(end, self._gaps[0][0])
        at = start % self._capacity
        block = self._samples[at : at + end - start].copy()
        if len(block) < end - start:
            block = np.concatenate((block, self._samples[: end - start - len(block)]))
        if (overwritten := self._claimed - self._capacity - start) > 0:  # during the copy
            block = block[overwritten:]
        lost = skipped + end - len(block) - self.position
        self.position = end
        return lost, block

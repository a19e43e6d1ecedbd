"""The ring buffer between an audio callback and the worker."""

import threading
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray


class RingBuffer:
    """One writer that never waits, and one reader that knows exactly what it missed."""

    def __init__(self, capacity: int, channels: int) -> None:
        self._samples = np.zeros((capacity, channels), np.float32)
        self._claimed = 0  # `written`, once the write in progress ends
        self._fresh = threading.Lock()  # unlocked while there is news; releasing cannot block
        self.written = 0
        self.position = 0  # the reader's

    def write(self, block: NDArray[np.float32]) -> None:
        """Runs on the audio thread: it copies, and neither waits nor allocates a buffer."""
        capacity = len(self._samples)
        self._claimed = self.written + len(block)
        block = block[-capacity:]
        at = (self._claimed - len(block)) % capacity
        fits = min(len(block), capacity - at)
        self._samples[at : at + fits] = block[:fits]
        self._samples[: len(block) - fits] = block[fits:]
        self.written = self._claimed
        with suppress(RuntimeError):
            self._fresh.release()

    def wait(self, timeout_s: float) -> None:
        """Return when something has been written since the last wait, or after the timeout."""
        self._fresh.acquire(timeout=timeout_s)

    def read(self, max_backlog: int) -> tuple[int, NDArray[np.float32]]:
        """How many samples were lost since the last read, and the samples that follow them.

        A reader that is more than `most_behind` samples behind skips to the present.
        """
        capacity = len(self._samples)
        end = self.written
        start = self.position if end - self.position <= min(max_backlog, capacity) else end
        at = start % capacity
        head = self._samples[at : at + end - start]
        block = np.concatenate((head, self._samples[: end - start - len(head)]))
        overwritten = min(max(self._claimed - capacity - start, 0), len(block))
        lost = start + overwritten - self.position
        self.position = end
        return lost, block[overwritten:]

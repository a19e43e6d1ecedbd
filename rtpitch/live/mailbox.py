"""Hands results from the worker to a consumer that may be slow."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

from rtpitch.audio.ring import Wakeup

_Item = TypeVar("_Item")


class Mailbox(Generic[_Item]):
    """`put` never waits for the consumer: when full, the oldest items go, and are counted."""

    def __init__(self, capacity: int) -> None:
        self._items: deque[_Item] = deque(maxlen=capacity)
        self._capacity = capacity
        self._lock = threading.Lock()
        self._wakeup = Wakeup()
        self._closed = False
        self.dropped = 0

    def put(self, items: Sequence[_Item]) -> None:
        with self._lock:
            if (excess := len(self._items) + len(items) - self._capacity) > 0:
                self.dropped += excess
            self._items.extend(items)
        self._wakeup.send()

    def close(self) -> None:
        """No more is to come, so `take` stops waiting."""
        self._closed = True
        self._wakeup.send()

    def take(self, timeout_s: float = 0) -> list[_Item]:
        """Everything waiting, after waiting up to `timeout_s` for there to be something."""
        while timeout_s and not (self._items or self._closed) and self._wakeup.wait(timeout_s):
            pass
        with self._lock:
            items = list(self._items)
            self._items.clear()
        return items

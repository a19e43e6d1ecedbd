"""A bounded queue that hands results from the worker to a consumer that may be slow."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

from rtpitch.audio.ring import Wakeup

_Item = TypeVar("_Item")
_BEHIND_ITEMS = 100  # more lets a fast pipe run further ahead of its consumers, in more memory


class Mailbox(Generic[_Item]):
    """A queue whose sender never waits. When it is full the oldest items go, and are counted."""

    def __init__(self, capacity: int) -> None:
        self._items: deque[_Item] = deque()
        self._capacity = capacity
        self._lock = threading.Lock()
        self._wakeup = Wakeup()
        self._closed = False
        self.dropped = 0

    @property
    def is_behind(self) -> bool:
        """Whether the queue is long enough that the sender should pause, if it can."""
        return len(self._items) >= min(self._capacity / 2, _BEHIND_ITEMS)

    def put(self, items: Sequence[_Item]) -> list[_Item]:
        """Add items, and return those that were dropped to make room."""
        pushed_out = []
        with self._lock:
            self._items.extend(items)
            while len(self._items) > self._capacity:
                pushed_out.append(self._items.popleft())
                self.dropped += 1
        self._wakeup.send()
        return pushed_out

    def close(self) -> None:
        """Say that no more items will come, so that `take` stops waiting."""
        self._closed = True
        self._wakeup.send()

    def take(self, timeout_s: float = 0) -> list[_Item]:
        """Remove and return every item, after waiting up to `timeout_s` for there to be one."""
        while timeout_s and not (self._items or self._closed):
            if not self._wakeup.wait(timeout_s):
                break
        with self._lock:
            items = list(self._items)
            self._items.clear()
        return items

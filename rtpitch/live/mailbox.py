"""Hands results from the worker to a consumer that may be slow."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


class Mailbox(Generic[_Item]):
    """`put` never waits for the consumer: when full, the oldest items go, and are counted."""

    def __init__(self, capacity: int) -> None:
        self._items: deque[_Item] = deque(maxlen=capacity)
        self._capacity = capacity
        self._changed = threading.Condition()
        self.dropped = 0

    def put(self, items: Sequence[_Item]) -> None:
        with self._changed:
            self.dropped += max(len(self._items) + len(items) - self._capacity, 0)
            self._items.extend(items)
            self._changed.notify()

    def take(self, timeout_s: float = 0) -> list[_Item]:
        """Everything waiting, after waiting up to `timeout_s` for there to be something."""
        with self._changed:
            if timeout_s and not self._items:
                self._changed.wait(timeout_s)
            items = list(self._items)
            self._items.clear()
        return items

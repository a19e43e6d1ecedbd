"""Keeps two threads from using an object at once while a kernel changes its state."""

import threading
from typing import Any


class ThreadGuard:
    """A context manager that raises `RuntimeError` while another thread is inside it.

    Kernels release the GIL and check no bounds, so two calls on one state would corrupt memory.
    Waiting would be no better, since the two threads' blocks would then come in any order.
    """

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        if not self._lock.acquire(False):
            raise RuntimeError(
                f"another thread is using this {self._owner}: give each thread its own"
            )

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy or pickle as a new guard, so that a copy of the owner has its own."""
        return ThreadGuard, (self._owner,)

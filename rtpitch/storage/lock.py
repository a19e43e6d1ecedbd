"""A lock on a file, which tells other windows and programs that something is in use."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import BaseFileLock


def try_lock(path: Path) -> "BaseFileLock | None":
    """Take the lock without waiting. Returns None if another holds it, or it cannot be made.

    The lock lasts until its `release` is called, from any thread, or until the process ends.
    """
    from filelock import FileLock  # it loads asyncio, which would slow every start

    lock = FileLock(path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except (OSError, NotImplementedError):  # filelock's Timeout is an OSError
        return None
    return lock

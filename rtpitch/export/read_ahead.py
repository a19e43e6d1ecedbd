"""Runs a stage of the analysis in a thread of its own, so that one file can use two cores."""

import queue
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
_DEPTH = 4  # items made and not yet taken; more rides out longer stalls, in more memory
# Having handed an item over, the maker needs the GIL a little longer to reach its compiled code.
# A taker that woke at once would keep it from there, and the two would run in turn.
_HEAD_START_S = 0.0007


@contextmanager
def read_ahead(items: Iterable[_Item], name: str) -> Iterator[Iterator[_Item]]:
    """Iterate over `items` on a background thread, which ends with the `with` block.

    An error on that thread is raised to the reader, after the items that came before it.
    """
    made = queue.SimpleQueue[tuple[_Item] | BaseException | None]()
    room = threading.Semaphore(_DEPTH)
    stopping = threading.Event()

    def make() -> None:
        try:
            for item in items:
                made.put((item,))
                room.acquire()
                if stopping.is_set():
                    break
            if isinstance(items, Generator):
                items.close()
            made.put(None)
        except BaseException as error:
            made.put(error)

    def take() -> Iterator[_Item]:
        while True:
            idle = made.empty()
            message = made.get()
            if message is None:
                return
            if isinstance(message, BaseException):
                raise message
            if idle:
                time.sleep(_HEAD_START_S)
            room.release()
            yield message[0]

    thread = threading.Thread(target=make, name=f"rtpitch {name}", daemon=True)
    thread.start()
    try:
        yield take()
    finally:
        stopping.set()
        room.release()
        thread.join()

"""Work that the GUI's thread may not wait for."""

import threading
from collections.abc import Callable, Iterable

from rtpitch.errors import explain


class Tasks:
    """`threads` are those that should be given time to end before the program does."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.threads: list[threading.Thread] = []

    def start(self, work: Callable[[], object]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self._warn(explain(error))

        thread = threading.Thread(target=run, name="rtpitch task", daemon=True)
        thread.start()
        self.wait_for([thread])

    def wait_for(self, threads: Iterable[threading.Thread]) -> None:
        self.threads = [*filter(threading.Thread.is_alive, self.threads), *threads]

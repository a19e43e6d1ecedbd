"""Runs background tasks, so that the window's thread does not have to wait for them."""

import threading
from collections.abc import Callable, Iterable

from rtpitch.errors import explain


class Task(threading.Thread):
    """Work on a thread of its own, whose failure is told to the user.

    Attributes:
        writes: the name of the file that it is writing, if any. Quitting waits for such a task.
        stoppable: whether it gives up, leaving no file, once the session is closing.
        failed: whether it ended with an error.
    """

    def __init__(
        self, work: Callable[[], object], warn: Callable[[str], None], writes: str, stoppable: bool
    ) -> None:
        super().__init__(name="rtpitch task", daemon=True)
        self._work = work
        self._warn = warn
        self.writes = writes
        self.stoppable = stoppable
        self.failed = False

    def run(self) -> None:
        try:
            self._work()
        except Exception as error:
            self.failed = True
            self._warn(explain(error))


class Tasks:
    """The threads that should be given time to end before the program does."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.threads: list[threading.Thread] = []

    def start(
        self, work: Callable[[], object], *, writes: str = "", stoppable: bool = False
    ) -> None:
        """Run `work` as a `Task`."""
        task = Task(work, self._warn, writes, stoppable)
        task.start()
        self.keep([task])

    def keep(self, threads: Iterable[threading.Thread]) -> None:
        """Add threads that are running already."""
        self.threads = [*filter(threading.Thread.is_alive, self.threads), *threads]

    def writing(self) -> list[Task]:
        """The tasks that are writing a file now."""
        tasks = (thread for thread in self.threads if isinstance(thread, Task))
        return [task for task in tasks if task.writes and task.is_alive()]

    def finish_writing(self) -> None:
        """Wait until no file is half written."""
        for task in self.writing():
            task.join()

"""A consumer of live input on a thread of its own, so that it can never stall the audio."""

import threading
from abc import ABC, abstractmethod

from rtpitch.errors import explain
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock


class Outlet(ABC):
    """`put` is for the worker. Subclasses call `__init__` last: it starts the thread."""

    def __init__(self, name: str, backlog: int) -> None:
        self.name = name
        self.problem = ""
        self._mailbox = Mailbox[AudioBlock](backlog)
        self._closing = False
        self._thread = threading.Thread(target=self._run, name=f"rtpitch {name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """Blocks that it was too slow for."""
        return self._mailbox.dropped

    def put(self, block: AudioBlock) -> None:
        if not self.problem:
            self._mailbox.put([block])

    def close(self, timeout_s: float = 0.5) -> None:
        self._closing = True
        self._thread.join(timeout_s)

    def _run(self) -> None:
        try:
            try:
                while True:
                    last = self._closing
                    self._handle(self._mailbox.take(0.05))
                    if last:
                        break
            finally:
                self._finish()
        except Exception as error:
            self.problem = f"{self.name}: {explain(error)}"

    @abstractmethod
    def _handle(self, blocks: list[AudioBlock]) -> None:
        """Called at least 20 times a second, with no blocks if none came."""

    @abstractmethod
    def _finish(self) -> None: ...


class Outlets:
    """The outlets in use, by name."""

    def __init__(self) -> None:
        self.open: dict[str, Outlet] = {}  # replaced and never changed, since the worker reads it
        self._told: dict[Outlet, int] = {}

    def add(self, outlet: Outlet) -> None:
        self.open = self.open | {outlet.name: outlet}

    def remove(self, name: str) -> Outlet | None:
        """Stop feeding one; closing it is the caller's."""
        outlet = self.open.get(name)
        self.open = {other: kept for other, kept in self.open.items() if other != name}
        return outlet

    def put(self, block: AudioBlock) -> None:
        for outlet in self.open.values():
            outlet.put(block)

    def news(self) -> list[str]:
        """What has gone wrong since the last call."""
        lines = []
        for outlet in self.open.values():
            if outlet.problem:
                lines.append(outlet.problem)
                self.remove(outlet.name)
            elif outlet.dropped > 1.5 * self._told.get(outlet, 0):  # ever more rarely
                lines.append(
                    f"{outlet.name} is not keeping up: {outlet.dropped} blocks dropped so far."
                )
                self._told[outlet] = outlet.dropped
        return lines

    def close(self) -> None:
        for name in self.open:
            if outlet := self.remove(name):
                outlet.close()

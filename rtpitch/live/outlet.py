"""A consumer of live input on a thread of its own, so that it can never stall the audio."""

import threading
from abc import ABC, abstractmethod

from rtpitch.errors import explain
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock

_IDLE_S = 0.05  # how often `_handle` is called when no blocks come
_REPORT_GROWTH = 1.5  # drops are reported again once there are this many times as many


class Outlet(ABC):
    """`put` is for the worker. Subclasses call `__init__` last: it starts the thread.

    The thread wakes for each block, or else every `period_s`. `backlog` counts blocks.
    """

    close_timeout_s: float | None = 5.0
    """Enough for a busy machine to end every note, and still an end if the receiver hangs."""

    def __init__(self, name: str, backlog: int, period_s: float | None = None) -> None:
        self.name = name
        self.problem = ""  # why it has stopped
        self._period_s = period_s
        self._mailbox = Mailbox[AudioBlock](backlog)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"rtpitch {name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """Blocks that it was too slow for."""
        return self._mailbox.dropped

    @property
    def shortfall(self) -> str:
        """What is missing from something that it was meant to keep, as a sentence; or ""."""
        return ""

    def put(self, block: AudioBlock) -> None:
        if not self.problem:
            self._mailbox.put([block])

    def close(self, timeout_s: float | None = None) -> None:
        """Wait until it has handled every block that was put, and finished."""
        self._closing.set()
        self._thread.join(timeout_s or self.close_timeout_s)

    def _next_blocks(self) -> list[AudioBlock]:
        if self._period_s is None:
            return self._mailbox.take(_IDLE_S)
        self._closing.wait(self._period_s)
        return self._mailbox.take()

    def _run(self) -> None:
        try:
            try:
                while not self._closing.is_set():
                    self._handle(self._next_blocks())
                self._handle(self._mailbox.take())
            finally:
                self._finish()
        except Exception as error:
            self.problem = f"{self.name}: {explain(error)}"

    @abstractmethod
    def _handle(self, blocks: list[AudioBlock]) -> None:
        """Called regularly, with no blocks if none came."""

    @abstractmethod
    def _finish(self) -> None: ...


class Outlets:
    """The outlets in use, by name. Any thread may call any method."""

    def __init__(self) -> None:
        self.open: dict[str, Outlet] = {}  # replaced and never changed, so readers need no lock
        self._lock = threading.RLock()
        self._reported_drops: dict[Outlet, int] = {}  # of every outlet that was ever added

    @property
    def sending(self) -> bool:
        """Whether another program waits on each frame."""
        return not self.open.keys().isdisjoint({"MIDI", "OSC"})

    def add(self, outlet: Outlet) -> None:
        with self._lock:
            self._reported_drops[outlet] = 0
            self.open = self.open | {outlet.name: outlet}

    def remove(self, name: str) -> Outlet | None:
        """Stop feeding one; closing it is the caller's."""
        with self._lock:
            outlet = self.open.get(name)
            self.open = {other: kept for other, kept in self.open.items() if other != name}
        return outlet

    def put(self, block: AudioBlock) -> None:
        for outlet in self.open.values():
            outlet.put(block)

    def news(self) -> list[str]:
        """What has gone wrong since the last call."""
        lines = []
        with self._lock:
            for outlet in self.open.values():
                if outlet.problem:
                    lines.append(outlet.problem)
                    self.remove(outlet.name)
                elif outlet.dropped > _REPORT_GROWTH * self._reported_drops[outlet]:
                    lines.append(
                        f"{outlet.name} is not keeping up: {outlet.dropped} blocks dropped so far."
                    )
                    self._reported_drops[outlet] = outlet.dropped
        return lines

    def close(self) -> list[str]:
        """Close them all, and wait for those that were removed earlier too.

        Returns what is missing from any take.
        """
        with self._lock:
            self.open = {}
            outlets = list(self._reported_drops)
        for outlet in outlets:
            outlet.close()
        return [outlet.shortfall for outlet in outlets if outlet.shortfall]

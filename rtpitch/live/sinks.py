"""Sinks: the places that live input is sent to, such as a file, a MIDI port or an OSC address."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TypeVar

from rtpitch.errors import explain
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame

_IDLE_S = 0.05  # how often `_handle` is called when no blocks come
_NOTE_BACKLOG = 100  # a second of blocks
_SILENT_S = 0.25  # with no frames for this long, the input has stopped
_REPORT_GROWTH = 1.5  # drops are reported again once there are this many times as many


class Sink(ABC):
    """A consumer of the worker's blocks, with its own thread so that it cannot stall the audio.

    The thread wakes for each block, or every `period_s` if that is given. Up to `backlog` blocks
    wait for it. A subclass calls `__init__` last, because that starts the thread.

    Attributes:
        name: what the user calls it.
        problem: why it has stopped, or "".
    """

    low_latency = False
    """Whether another program is waiting for each frame."""

    close_timeout_s: float | None = 5.0
    """How long `close` waits for the sink's thread, or None for no limit.

    It is long enough for a busy machine to end every note, yet finite in case the receiver hangs.
    """

    def __init__(self, name: str, backlog: int, period_s: float | None = None) -> None:
        self.name = name
        self.problem = ""
        self._period_s = period_s
        self._mailbox = Mailbox[AudioBlock](backlog)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"rtpitch {name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """The number of blocks that were discarded because the sink was too slow."""
        return self._mailbox.dropped

    @property
    def is_behind(self) -> bool:
        """Whether the sink's queue is long enough that the source should pause, if it can."""
        return self._mailbox.is_behind and not self.problem

    @property
    def shortfall(self) -> str:
        """A message about what is missing from the file that the sink writes, or ""."""
        return ""

    def put(self, block: AudioBlock) -> None:
        """Queue a block. The worker calls this, and it never waits."""
        if not self.problem:
            self._mailbox.put([block])

    def retune(self, system: TuningSystem) -> None:  # noqa: B027
        """Use this tuning to pick MIDI keys from now on. A sink that sends no notes ignores it."""

    def close(self, timeout_s: float | None = None) -> None:
        """Stop the sink, and wait for it to handle its queued blocks and release its file or port.

        The wait ends after `timeout_s`, or by default after `close_timeout_s`.
        """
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
        """Consume the blocks that have come. It is called regularly even if there are none."""

    @abstractmethod
    def _finish(self) -> None:
        """Release the file, port or socket."""


class NoteSink(Sink):
    """A sink that plays frames to another program, and ends its notes if the frames stop."""

    low_latency = True

    def __init__(self, name: str) -> None:
        self._heard_at = time.monotonic()
        super().__init__(name, _NOTE_BACKLOG)

    def _handle(self, blocks: list[AudioBlock]) -> None:
        for block in blocks:
            for frame in block.frames:
                self._play(frame)
                self._heard_at = time.monotonic()
        if time.monotonic() - self._heard_at > _SILENT_S:
            self._end_notes()

    @abstractmethod
    def _play(self, frame: Frame) -> None:
        """Send whatever the next frame calls for."""

    @abstractmethod
    def _end_notes(self) -> None:
        """End every note that is sounding."""


_Kind = TypeVar("_Kind", bound=Sink)


class Sinks:
    """The sinks that are being fed, at most one of each class. Any thread may call any method."""

    def __init__(self) -> None:
        self._open: tuple[Sink, ...] = ()  # replaced and never changed, so readers need no lock
        self._lock = threading.RLock()
        self._reported_drops: dict[Sink, int] = {}  # of every sink that was ever added

    def __iter__(self) -> Iterator[Sink]:
        return iter(self._open)

    def __len__(self) -> int:
        return len(self._open)

    @property
    def low_latency(self) -> bool:
        """Whether another program is waiting for each frame."""
        return any(sink.low_latency for sink in self)

    @property
    def is_behind(self) -> bool:
        """Whether any sink's queue is long enough that the source should pause, if it can."""
        return any(sink.is_behind for sink in self)

    def find(self, kind: type[_Kind]) -> _Kind | None:
        """The sink of this class, if one is being fed."""
        return next((sink for sink in self if isinstance(sink, kind)), None)

    def add(self, sink: Sink) -> None:
        """Start feeding a sink, in place of any other of its class."""
        with self._lock:
            self.remove(type(sink))
            self._reported_drops[sink] = 0
            self._open = (*self._open, sink)

    def remove(self, kind: type[_Kind]) -> _Kind | None:
        """Stop feeding the sink of this class, and return it for the caller to close."""
        with self._lock:
            sink = self.find(kind)
            self._open = tuple(other for other in self if other is not sink)
        return sink

    def put(self, block: AudioBlock) -> None:
        for sink in self._open:
            sink.put(block)

    def retune(self, system: TuningSystem) -> None:
        for sink in self:
            sink.retune(system)

    def news(self) -> list[str]:
        """Sentences on what has gone wrong since the last call. A sink that failed is removed."""
        lines = []
        with self._lock:
            for sink in self:
                if sink.problem:
                    lines.append(sink.problem)
                    self.remove(type(sink))
                elif sink.dropped > _REPORT_GROWTH * self._reported_drops[sink]:
                    lines.append(
                        f"{sink.name} is not keeping up: {sink.dropped} blocks dropped so far."
                    )
                    self._reported_drops[sink] = sink.dropped
        return lines

    def close(self) -> list[str]:
        """Close every sink, even those removed earlier, and return what is missing from takes."""
        with self._lock:
            self._open = ()
            sinks = list(self._reported_drops)
        for sink in sinks:
            sink.close()
        return [sink.shortfall for sink in sinks if sink.shortfall]

"""The thread that drains a source's ring buffer through the tracker."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.audio.channels import Downmix
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError, explain
from rtpitch.live.level import Level
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import Tracker, prepare

MAX_BACKLOG_S = 0.5  # a backlog up to this is caught up with; a longer one is dropped
_STALL_S = 1.0
_FIRST_STALL_S = 3.0  # some devices take a while to wake
_WAIT_S = 0.05
_RESTING_S = 0.1
_REPORT_S = 0.25
_RETRY_S = 0.5


class AudioBlock(NamedTuple):
    """A block of the input, and the frames that it completed."""

    sample_rate: int
    position: int  # of its first sample, counting any that were lost
    samples: NDArray[np.float32]
    frames: list[Frame]


class Phase(Enum):
    PREPARING = auto()
    LISTENING = auto()
    LOST = auto()  # and being tried again
    FINISHED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Status:
    phase: Phase = Phase.PREPARING
    compiled: float | None = None  # the share done, if this installation is compiling
    problem: str = ""  # why it is lost or has failed
    hint: str = ""  # what is amiss with the level
    source: str = ""
    sample_rate: int = 0
    delay_s: float = 0.0  # from a sound's arrival at the driver to the frame centred on it
    load: float = 0.0  # this thread's share of one core
    dropped_s: float = 0.0  # by falling behind, or while the source was lost


class Worker(threading.Thread):
    """Prepares the tracker, opens the source and tracks it, all off the caller's thread.

    `deliver` runs on this thread and must not block. Any thread may read `status` and `level`,
    replace `settings`, and set `resting`, in which it only keeps time. `seconds` ends the work
    after that much audio.
    """

    def __init__(
        self,
        open_source: Callable[[], Source],
        deliver: Callable[[AudioBlock], None],
        *,
        settings: TrackerSettings,
        channel: int | None = None,
        seconds: float | None = None,
    ) -> None:
        super().__init__(name="rtpitch worker", daemon=True)
        self._open_source = open_source
        self._deliver = deliver
        self._channel = channel
        self._seconds = seconds
        self._stopping = threading.Event()
        self._tracker: Tracker | None = None
        self._position = 0
        self._heard_at = 0.0
        self.resting = False
        self._unheard = 0
        self.settings = settings
        self.status = Status()
        self.level = Level()

    def stop(self) -> None:
        """Returns at once; `join` waits for the source to close."""
        self._stopping.set()

    def _report(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)

    def run(self) -> None:
        try:
            prepare(lambda share: self._report(compiled=share))
            while not self._stopping.is_set() and not self._attempt():
                self._stopping.wait(_RETRY_S)
        except Exception as error:
            self._report(phase=Phase.FAILED, problem=explain(error))

    def _attempt(self) -> bool:
        """Whether the work is over. A source that has worked once is worth waiting for."""
        source = None
        try:
            source = self._open_source()
            self._track(source)
            self._report(phase=Phase.FINISHED)
        except DeviceError as error:
            if self._tracker is None:
                raise
            if self.status.phase is not Phase.LOST:
                self._report(
                    phase=Phase.LOST, hint="", problem=f"{error} Trying again until it returns."
                )
            return False
        finally:
            if source is not None:
                source.close()
        return True

    def _resume(self, source: Source) -> Tracker:
        """A tracker for the source's first samples, whose clock has run on through any outage."""
        rate = source.sample_rate
        old = self._tracker
        self._tracker = old if old and old.sample_rate == rate else Tracker(rate)
        if old is not None:
            if self._tracker is not old:
                self._position = round(self._position * rate / old.sample_rate)
                self._tracker.skip(self._position)
                self._unheard = 0
            outage = round((time.monotonic() - self._heard_at) * rate) - source.ring.written
            self._lose(self._tracker, max(outage, 0))
        self._report(phase=Phase.LISTENING, problem="", source=source.name, sample_rate=rate)
        return self._tracker

    def _left(self, rate: int) -> int:
        return (
            1 << 62
            if self._seconds is None
            else max(round(self._seconds * rate) - self._position, 0)
        )

    def _lose(self, tracker: Tracker, samples: int) -> None:
        samples = min(samples, self._left(tracker.sample_rate))
        tracker.skip(samples)
        self._position += samples
        self._report(dropped_s=self.status.dropped_s + samples / tracker.sample_rate)

    def _wait_for_sound(self, source: Source, since: float, patience_s: float) -> bool:
        """Whether there is more. A hung driver raises nothing, so the samples are counted."""
        while not self._stopping.is_set():
            source.ring.wait(_WAIT_S)
            finished = source.finished
            if source.error:
                raise source.error
            if source.ring.written > source.ring.position:
                return True
            if finished:
                break
            if time.monotonic() - since > patience_s:
                raise DeviceError(
                    f"No sound comes from “{source.name}”: it was unplugged, "
                    "or the sound server stopped."
                )
        return False

    def _track(self, source: Source) -> None:
        if not self._wait_for_sound(source, time.monotonic(), _FIRST_STALL_S):
            return
        rate = source.sample_rate
        tracker = self._resume(source)
        downmix = Downmix(source.channels, self._channel, 2 * rate)
        reported_at = time.monotonic()
        cpu_s = time.thread_time()
        more = True
        while more:
            self._heard_at = now = time.monotonic()
            lost, block = source.ring.read(int(MAX_BACKLOG_S * rate))
            if lost:
                self._lose(tracker, lost)
            if tracker.settings is not self.settings:
                tracker.settings = self.settings
            block = block[: self._left(rate)]
            if self.resting:
                self._unheard += len(block)
                self._position += len(block)
                self._stopping.wait(_RESTING_S)
            elif len(block):
                if self._unheard:
                    tracker.skip(self._unheard)
                    self._unheard = 0
                mono = downmix(block)
                self.level.measure(block if self._channel is None else mono, rate)
                self._deliver(AudioBlock(rate, self._position, mono, tracker.process(mono)))
                self._position += len(mono)
            if now - reported_at > _REPORT_S:
                load = (time.thread_time() - cpu_s) / (now - reported_at)
                self._report(
                    delay_s=source.latency_s + tracker.delay_s + time.monotonic() - now,
                    load=self.status.load + 0.3 * (load - self.status.load),
                    hint=self.level.hint,
                )
                reported_at = now
                cpu_s = time.thread_time()
            more = self._left(rate) > 0 and self._wait_for_sound(source, now, _STALL_S)
        self._deliver(AudioBlock(rate, self._position, np.zeros(0, np.float32), tracker.flush()))

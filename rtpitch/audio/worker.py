"""The thread that drains a source's ring buffer through the tracker."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from rtpitch.audio.channels import Downmix
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError, RtpitchError
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import Tracker, prepare

MOST_BEHIND_S = 0.5  # a backlog up to this is caught up with; a longer one is dropped
_STALL_S = 1.5
_WAIT_S = 0.05
_REPORT_S = 0.25
_CLIPPING = 0.999


class Phase(Enum):
    PREPARING = auto()
    LISTENING = auto()
    FINISHED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Status:
    phase: Phase = Phase.PREPARING
    compiled: float | None = None  # the share done, if this installation is compiling
    error: Exception | None = None
    source: str = ""
    sample_rate: int = 0
    delay_s: float = 0.0  # from a sound's arrival at the driver to the frame centred on it
    load: float = 0.0  # this thread's share of one core
    dropped_s: float = 0.0

    @property
    def problem(self) -> str:
        """The error in a sentence or two."""
        if self.error is None or isinstance(self.error, RtpitchError):
            return str(self.error or "")
        return f"Tracking stopped on an internal error ({type(self.error).__name__}: {self.error})."


class Worker(threading.Thread):
    """Prepares the tracker, opens the source and tracks it, all off the caller's thread.

    `deliver` runs on this thread and must not block. Any thread may read `status` and replace
    `settings`. `seconds` ends the work after that much audio.
    """

    def __init__(
        self,
        open_source: Callable[[], Source],
        deliver: Callable[[list[Frame]], None],
        *,
        settings: TrackerSettings,
        channel: int | None = None,
        seconds: float | None = None,
    ) -> None:
        super().__init__(name="rtpitch worker", daemon=True)
        self._open_source, self._deliver = open_source, deliver
        self._channel, self._seconds = channel, seconds
        self._stopping = threading.Event()
        self._peak = 0.0
        self.settings = settings
        self.status = Status()

    def stop(self) -> None:
        """Returns at once; `join` waits for the source to close."""
        self._stopping.set()

    def take_level(self) -> tuple[float, bool]:
        """The largest sample since the last call, and whether it clipped."""
        peak, self._peak = self._peak, 0.0
        return peak, peak >= _CLIPPING

    def _report(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)

    def run(self) -> None:
        source = None
        try:
            prepare(lambda share: self._report(compiled=share))
            source = self._open_source()
            self._track(source)
            self._report(phase=Phase.FINISHED)
        except Exception as error:
            self._report(phase=Phase.FAILED, error=error)
        if source is not None:
            source.close()

    def _track(self, source: Source) -> None:
        rate, ring = source.sample_rate, source.ring
        tracker, downmix = Tracker(rate), Downmix(source.channels, self._channel, 2 * rate)
        left = np.inf if self._seconds is None else round(self._seconds * rate)
        self._report(phase=Phase.LISTENING, source=source.name, sample_rate=rate)
        heard_at = reported_at = time.monotonic()
        cpu_s = time.thread_time()
        while left > 0 and not self._stopping.is_set():
            ring.wait(_WAIT_S)
            finished, now = source.finished, time.monotonic()
            lost, block = ring.read(int(MOST_BEHIND_S * rate))
            if source.error:
                raise source.error
            if lost:
                lost = int(min(lost, left))
                tracker.skip(lost)
                self._report(dropped_s=self.status.dropped_s + lost / rate)
            if lost or len(block):
                heard_at = now
            elif finished:
                break
            elif now - heard_at > _STALL_S:
                raise DeviceError(f"{source.name} has stopped sending sound. Was it unplugged?")
            block = block[: int(min(len(block), left - lost))]
            left -= lost + len(block)
            if not len(block):
                continue
            if tracker.settings is not self.settings:
                tracker.settings = self.settings
            mono = downmix(block)
            self._peak = max(self._peak, float(np.abs(mono).max()))
            if frames := tracker.process(mono):
                self._deliver(frames)
            if now - reported_at > _REPORT_S:
                load = (time.thread_time() - cpu_s) / (now - reported_at)
                self._report(
                    delay_s=source.latency_s + tracker.delay_s + time.monotonic() - now,
                    load=self.status.load + 0.3 * (load - self.status.load),
                )
                reported_at, cpu_s = now, time.thread_time()
        self._deliver(tracker.flush())

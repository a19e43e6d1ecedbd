"""The thread that drains a source's ring buffer through the tracker."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.arrays import Floats
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError, explain
from rtpitch.live.level import Level
from rtpitch.public import public
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import LiveTracker, prepare

_STALL_S = 1.0  # a source that is silent for this long has gone
_FIRST_STALL_S = 3.0  # some devices take a while to wake
_WAIT_S = 0.05  # how soon a stop is noticed while no sound comes
_RESTING_S = 0.1
_BATCH_S = 0.015  # without low latency, the thread wakes for two of a device's 10 ms blocks
_PAUSE_S = 0.005  # how often a paused pipe's consumers are asked whether they have caught up
_LONGEST_PIPE_BLOCK_S = 0.25  # a block's frames must fit in the half of a mailbox that is free
_REPORT_S = 0.25
_LOAD_SMOOTHING = 0.3  # the newest report's weight
_RETRY_S = 0.5
_DRAIN_S = 5.0  # far more than a full ring takes, even on a busy machine
_CLOCK_READS = 100  # more rides out longer stalls, and is slower to follow a clock's drift
_ENDLESS = 1 << 62


@public
class AudioBlock(NamedTuple):
    """A block of live input, and the frames that it completed.

    Attributes:
        sample_rate: in Hz.
        position: the number of samples before this block, counting any that were lost.
        samples: mono, with a full scale of 1. Whoever receives them may keep them.
        frames: none, one or several, in order.
    """

    sample_rate: int
    position: int
    samples: Floats
    frames: list[Frame]


class Phase(Enum):
    """The stage that the worker has reached."""

    PREPARING = auto()
    LISTENING = auto()
    LOST = auto()  # and being tried again
    FINISHED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Status:
    """What the worker is doing, for the status line and for messages."""

    phase: Phase = Phase.PREPARING
    compiled: float | None = None  # the share done, if this installation is compiling
    problem: str = ""  # why it is lost or has failed
    hint: str = ""  # what is amiss with the level
    source: str = ""
    sample_rate: int = 0
    delay_s: float = 0.0  # from a sound's arrival at the driver to the frame centred on it
    load: float = 0.0  # this thread's share of one core
    dropped_s: float = 0.0  # by the driver, by falling behind, or while the source was lost


class Worker(threading.Thread):
    """The thread that prepares the tracker, opens a source, and tracks it until it is stopped.

    Args:
        open_source: is called on this thread, and again for as long as a device is lost.
        deliver: is given every block on this thread, and must not block.
        channel: the one to track, counted from 1, or None for those that carry a signal.
        seconds: ends the work after this much audio.
        is_behind: says whether the blocks' consumers need time. A pipe waits while they do.
        reconnect: whether a device that is lost is waited for. Otherwise the work fails.

    Attributes that any thread may read:
        status, level.
        time_zero: the `time.perf_counter` at which position 0 reached the input, once known.
        plan: the last frame for which `plan_wanted` was set, and its transport plan.
        error: what the work failed on, if it did.

    Attributes that any thread may replace:
        settings: the tracker's.
        resting: while true, a device's sound is counted but neither tracked nor delivered.
        low_latency: while false, the thread wakes half as often. That costs less, and is soon
            enough for a picture, though not for MIDI.
        plan_wanted: asks for one new `plan`, and is cleared when that is made.
        prefilter: takes mono samples, their position and their rate, and returns what the tracker
            is to hear. The samples that are delivered stay as they came.
    """

    def __init__(
        self,
        open_source: Callable[[], Source],
        deliver: Callable[[AudioBlock], None],
        *,
        settings: TrackerSettings,
        channel: int | None = None,
        seconds: float | None = None,
        is_behind: Callable[[], bool] = lambda: False,
        reconnect: bool = True,
    ) -> None:
        super().__init__(name="rtpitch worker", daemon=True)
        self._open_source = open_source
        self._deliver = deliver
        self._channel = channel
        self._seconds = seconds
        self._is_behind = is_behind
        self._reconnect = reconnect
        self._stopping = threading.Event()
        self._delivering = threading.Lock()  # held while there may be blocks to come
        self._tracker: LiveTracker | None = None
        self._position = 0
        self._last_read_at = 0.0
        self._rested = 0  # samples that the tracker has yet to be told of
        self.resting = False
        self.low_latency = True
        self.prefilter: Callable[[Floats, int, int], Floats] | None = None
        self.settings = settings
        self.status = Status()
        self.level = Level()
        self.time_zero: float | None = None
        self.plan_wanted = False
        self.plan: tuple[Frame, NDArray[np.float32]] | None = None
        self.error: Exception | None = None

    def stop(self) -> None:
        """Ask the thread to end, without waiting. `join` waits for the source to close."""
        self._stopping.set()

    def drain(self) -> None:
        """Stop, and wait until what the ring holds is delivered. It never waits on a device."""
        self.stop()
        if self._delivering.acquire(timeout=_DRAIN_S):
            self._delivering.release()

    def _report(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)

    def run(self) -> None:
        try:
            prepare(lambda share: self._report(compiled=share))
            while not self._stopping.is_set() and not self._attempt():
                self._stopping.wait(_RETRY_S)
        except Exception as error:
            self.error = error
            self._report(phase=Phase.FAILED, problem=explain(error))

    def _attempt(self) -> bool:
        """Open the source and track it. Returns False if it was lost, and is to be tried again."""
        source = None
        try:
            source = self._open_source()
            with self._delivering:
                if self._wait_for_sound(source, _FIRST_STALL_S):
                    self._track(source)
                    self._report(phase=Phase.FINISHED)
                elif self.status.phase is not Phase.LOST:
                    self._report(phase=Phase.FINISHED)
        except DeviceError as error:
            if self._tracker is None or not self._reconnect:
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

    def _resume(self, source: Source) -> LiveTracker:
        """Return a tracker for a source just opened, with its clock moved on past any outage."""
        rate = source.sample_rate
        old = self._tracker
        self._tracker = old if old and old.sample_rate == rate else LiveTracker(rate)
        if old is not None:
            if self._tracker is not old:
                self._position = round(self._position * rate / old.sample_rate)
                self._tracker.skip(self._position)
                self._rested = 0
            away_s = time.perf_counter() - self._last_read_at
            self._lose(self._tracker, max(round(away_s * rate) - source.ring.written, 0))
        self._report(phase=Phase.LISTENING, problem="", source=source.name, sample_rate=rate)
        return self._tracker

    def _end(self, rate: int) -> int:
        """The sample position at which tracking stops, or `_ENDLESS` with no time limit."""
        return _ENDLESS if self._seconds is None else round(self._seconds * rate)

    def _lose(self, tracker: LiveTracker, samples: int) -> None:
        samples = min(samples, max(self._end(tracker.sample_rate) - self._position, 0))
        tracker.skip(samples)
        self._position += samples
        self._report(dropped_s=self.status.dropped_s + samples / tracker.sample_rate)

    def _wait_for_sound(self, source: Source, patience_s: float) -> bool:
        """Wait until the ring has samples, and return False if it never will.

        A hung driver raises nothing, so a device whose callbacks stop for `patience_s` is taken
        for lost. That time is a count of waits, since this whole process may have been suspended.
        """
        ring = source.ring
        callbacks = source.callbacks
        waited_s = 0.0
        while True:
            over = source.finished or self._stopping.is_set()
            if source.error:
                raise source.error
            if ring.written > ring.position or over:
                return ring.written > ring.position
            if source.callbacks != callbacks:
                callbacks = source.callbacks
                waited_s = 0.0
            elif waited_s > patience_s and not source.can_pause:
                raise DeviceError(
                    f"No sound comes from “{source.name}”: it was unplugged, "
                    "or the sound server stopped."
                )
            ring.wait(_WAIT_S)
            waited_s += _WAIT_S

    def _wait_for_consumers(self) -> None:
        while self._is_behind() and not self._stopping.is_set():
            self._stopping.wait(_PAUSE_S)

    def _track(self, source: Source) -> None:
        rate = source.sample_rate
        ring = source.ring
        tracker = self._resume(source)
        tracker.use_channel(self._channel)
        end = self._end(rate)
        last_wanted = _ENDLESS  # in the ring; after a stop, it is what the ring held then
        reported_at = time.perf_counter()
        cpu_s = time.thread_time()
        zeros: deque[float] = deque(maxlen=_CLOCK_READS)  # a late read gives one that is too late
        most = round(_LONGEST_PIPE_BLOCK_S * rate) if source.can_pause else None
        while True:
            if source.can_pause:
                self._wait_for_consumers()
            if self._stopping.is_set():
                last_wanted = min(last_wanted, ring.written)
            self._last_read_at = now = time.perf_counter()
            lost, block = ring.read(most)
            if lost:
                self._lose(tracker, lost)
            if self._position + len(block) > end:
                block = block[: max(end - self._position, 0)]
            if self.resting and not source.can_pause:
                self._rested += len(block)
                self._stopping.wait(_RESTING_S)
            elif len(block):
                self._process(tracker, rate, block)
            self._position += len(block)
            zeros.append(now - source.latency_s - self._position / rate)
            if len(zeros) == 1 or now - reported_at > _REPORT_S:
                self.time_zero = min(zeros)
            if now - reported_at > _REPORT_S:
                ring.wake_for = 0 if self.low_latency else round(_BATCH_S * rate)
                load = (time.thread_time() - cpu_s) / (now - reported_at)
                self._report(
                    delay_s=source.latency_s + tracker.delay_s + time.perf_counter() - now,
                    load=self.status.load + _LOAD_SMOOTHING * (load - self.status.load),
                    hint=self.level.hint,
                )
                reported_at = now
                cpu_s = time.thread_time()
            if self._position >= end or ring.position >= last_wanted:
                break
            if not self._wait_for_sound(source, _STALL_S):
                break
        self._deliver(AudioBlock(rate, self._position, np.zeros(0, np.float32), tracker.flush()))

    def _process(self, tracker: LiveTracker, rate: int, block: Floats) -> None:
        if tracker.settings is not self.settings:
            tracker.settings = self.settings
        if self._rested:
            tracker.skip(self._rested)
            self._rested = 0
        if prefilter := self.prefilter:
            frames, mono, peak = tracker.track(block, lambda x: prefilter(x, self._position, rate))
        else:
            frames, mono, peak = tracker.track(block)
        self._deliver(AudioBlock(rate, self._position, mono, frames))
        if self.plan_wanted and frames:
            self.plan_wanted = False
            self.plan = frames[-1], tracker.plan()
        self.level.add(peak, len(mono) / rate)

"""The thread that drains a source's ring buffer through the tracker."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError, explain
from rtpitch.live.level import Level
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tracking.tracker import LiveTracker, prepare

_STALL_S = 1.0  # a source that is silent for this long has gone
_FIRST_STALL_S = 3.0  # some devices take a while to wake
_WAIT_S = 0.05  # how soon a stop is noticed while no sound comes
_RESTING_S = 0.1
_UNHURRIED_S = 0.015  # so two of a device's 10 ms blocks
_REPORT_S = 0.25
_LOAD_SMOOTHING = 0.3  # the newest report's weight
_RETRY_S = 0.5
_DRAIN_S = 5.0  # far more than a full ring takes, even on a busy machine
_ENDLESS = 1 << 62


class AudioBlock(NamedTuple):
    """A block of the input, and the frames that it completed. Its receivers may keep it."""

    sample_rate: int
    position: int  # of its first sample, counting any that were lost
    samples: Floats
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
    dropped_s: float = 0.0  # by the driver, by falling behind, or while the source was lost


class Worker(threading.Thread):
    """Prepares the tracker, opens the source and tracks it, all off the caller's thread.

    `deliver` runs on this thread and must not block. It gets every sample that the ring held.
    `seconds` ends the work after that much audio. `only_pitches` leaves the frames' arrays out.

    Attributes that any thread may read:
        status, level.

    Attributes that any thread may replace:
        settings: the tracker's.
        resting: while true, it only keeps time, and delivers nothing.
        unhurried: while true, it wakes half as often. That costs less, and is soon enough for a
            picture, though not for MIDI.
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
        only_pitches: bool = False,
    ) -> None:
        super().__init__(name="rtpitch worker", daemon=True)
        self._open_source = open_source
        self._deliver = deliver
        self._channel = channel
        self._seconds = seconds
        self._only_pitches = only_pitches
        self._stopping = threading.Event()
        self._delivering = threading.Lock()  # held while there may be blocks to come
        self._tracker: LiveTracker | None = None
        self._position = 0
        self._last_read_at = 0.0
        self._rested = 0  # samples that the tracker has yet to be told of
        self.resting = False
        self.unhurried = False
        self.prefilter: Callable[[Floats, int, int], Floats] | None = None
        self.settings = settings
        self.status = Status()
        self.level = Level()

    def stop(self) -> None:
        """Returns at once; `join` waits for the source to close."""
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
            self._report(phase=Phase.FAILED, problem=explain(error))

    def _attempt(self) -> bool:
        """Whether the work is over. A source that has worked once is worth waiting for."""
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

    def _resume(self, source: Source) -> LiveTracker:
        """A tracker for the source's first samples, whose clock has run on through any outage."""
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
        """The position at which the work is over."""
        return _ENDLESS if self._seconds is None else round(self._seconds * rate)

    def _lose(self, tracker: LiveTracker, samples: int) -> None:
        samples = min(samples, max(self._end(tracker.sample_rate) - self._position, 0))
        tracker.skip(samples)
        self._position += samples
        self._report(dropped_s=self.status.dropped_s + samples / tracker.sample_rate)

    def _wait_for_sound(self, source: Source, patience_s: float) -> bool:
        """Whether there is more. A hung driver raises nothing, so its callbacks are counted.

        So are the waits, in place of the time, since this whole process may have been stopped.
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
            elif waited_s > patience_s:
                raise DeviceError(
                    f"No sound comes from “{source.name}”: it was unplugged, "
                    "or the sound server stopped."
                )
            ring.wait(_WAIT_S)
            waited_s += _WAIT_S

    def _track(self, source: Source) -> None:
        rate = source.sample_rate
        ring = source.ring
        tracker = self._resume(source)
        tracker.use_channel(self._channel)
        if self._only_pitches:
            tracker.keep_only_pitches()
        end = self._end(rate)
        last_wanted = _ENDLESS  # in the ring; after a stop, it is what the ring held then
        reported_at = time.perf_counter()
        cpu_s = time.thread_time()
        while True:
            if self._stopping.is_set():
                last_wanted = min(last_wanted, ring.written)
            self._last_read_at = now = time.perf_counter()
            lost, block = ring.read()
            if lost:
                self._lose(tracker, lost)
            if self._position + len(block) > end:
                block = block[: max(end - self._position, 0)]
            if self.resting:
                self._rested += len(block)
                self._stopping.wait(_RESTING_S)
            elif len(block):
                self._process(tracker, rate, block)
            self._position += len(block)
            if now - reported_at > _REPORT_S:
                ring.wake_for = round(_UNHURRIED_S * rate) if self.unhurried else 0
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
        self.level.add(peak, len(mono) / rate)

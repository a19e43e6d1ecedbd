"""Plays a spooled recording, and knows which instant is being heard."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import av
import av.filter
import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, CHANNELS, RATE, Speaker
from rtpitch.audio.files.spool import Spool, stereo_frame
from rtpitch.audio.playback.tones import Synthesiser, Tones
from rtpitch.errors import explain

MIXES = {"recording": (1.0, 0.0), "both": (0.6, 0.7), "tones": (0.0, 1.0)}
"""The gain of the recording, and that of the tones."""
SHORTEST_LOOP_S = 0.1
_QUEUED_BLOCKS = 30
_STALL_S = 1.5
_NEVER = 1 << 62
_EDGE = np.linspace(0, 1, 96, dtype=np.float32)[:, None]  # keeps a cut from clicking

TonesAt = Callable[[float], Tones]


@dataclass(frozen=True, eq=False)
class Cue:
    """What to play. Every change makes a new one, and sound queued for the last is thrown away."""

    start_s: float = 0.0
    playing: bool = False
    speed: float = 1.0  # from 0.25 to 2
    loop: tuple[float, float] | None = None
    mix: str = "recording"
    end_s: float | None = None  # these two are for an audition
    tones_at: TonesAt | None = None

    def time_after(self, played_s: float) -> float:
        time_s = self.start_s + played_s * self.speed
        if self.loop and time_s >= self.loop[1]:
            return self.loop[0] + (time_s - self.loop[0]) % (self.loop[1] - self.loop[0])
        return time_s


def _stretched(blocks: Iterator[Floats], speed: float) -> Iterator[Floats]:
    """At another speed and the same pitch, by FFmpeg's atempo, which halves it at most."""
    graph = av.filter.Graph()
    stages = [speed] if speed >= 0.5 else [speed**0.5] * 2
    source = graph.add_abuffer(sample_rate=RATE, format="flt", layout="stereo")
    graph.link_nodes(
        source, *(graph.add("atempo", str(s)) for s in stages), graph.add("abuffersink")
    ).configure()
    graph.set_audio_frame_size(BLOCK)
    for frame in chain((stereo_frame(block, RATE) for block in blocks), [None]):
        graph.push(frame)
        try:
            while True:
                stretched: Any = graph.pull()
                yield stretched.to_ndarray().reshape(-1, CHANNELS)
        except (BlockingIOError, EOFError):
            continue


class Player:
    """No call waits for the device. `tones_at` gives the notes that sound at a time."""

    def __init__(self, spool: Spool, tones_at: TonesAt) -> None:
        self._spool = spool
        self._tones_at = tones_at
        self.cue = Cue()
        self._audition: Cue | None = None
        self.problem = ""
        self._queue: deque[tuple[Cue, int, Floats | None]] = deque()  # None marks the end
        self._sent: deque[tuple[Cue, int, float]] = deque(maxlen=120)  # and when each is heard
        self._ended: tuple[Cue, float] | None = None
        self._filled_at: float | None = None
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._run, name="rtpitch player", daemon=True)
        self.thread.start()

    @property
    def time_s(self) -> float:
        """The instant of the recording that is at the speaker now."""
        cue = self.cue
        now = time.perf_counter()
        for sent_for, number, heard_at in reversed(self._sent.copy()):
            if sent_for is cue and heard_at <= now:
                played_s = number * BLOCK / RATE + min(now - heard_at, 2 * BLOCK / RATE)
                return min(cue.time_after(played_s), self._spool.duration_s)
        return cue.start_s

    def change(self, **changes: Any) -> None:
        """Replace fields of the cue, carrying on from the present unless `start_s` is one.

        Going to a time outside the loop ends the loop.
        """
        cue = replace(replace(self.cue, start_s=self.time_s), **changes)
        end_s = self._spool.known_end_s
        start_s = min(max(cue.start_s, 0), end_s)
        loop = cue.loop
        if loop:
            loop = max(loop[0], 0), min(loop[1], end_s)
            loop = loop if loop[1] - loop[0] >= SHORTEST_LOOP_S else None
        if loop and not loop[0] <= start_s < loop[1]:
            if "start_s" in changes:
                loop = None
            else:
                start_s = loop[0]
        if changes.get("playing") and start_s > end_s - 0.02:
            start_s = 0
        self._audition = None
        self.cue = replace(cue, start_s=start_s, loop=loop)

    def park(self, time_s: float) -> None:
        """Pause at a time and keep the loop, where playing will go on if the time is outside it."""
        self._audition = None
        start_s = min(max(time_s, 0), self._spool.known_end_s)
        self.cue = replace(self.cue, start_s=start_s, playing=False)

    def audition(self, start_s: float, end_s: float, tones_at: TonesAt | None = None) -> None:
        """Pause, and play a part once without moving the playhead: as tones if they are given."""
        self.park(self.time_s)
        mix = "tones" if tones_at else "recording"
        self._audition = Cue(start_s, True, self.cue.speed, None, mix, end_s, tones_at)

    @property
    def _sounding(self) -> Cue:
        return self._audition or self.cue

    def poll(self) -> None:
        """Call now and then: pauses at the end, and notices an output that has stopped."""
        now = time.perf_counter()
        if self._ended and self._ended[0] is self.cue and self._ended[1] < now:
            self.change(playing=False, start_s=self._spool.duration_s, loop=self.cue.loop)
        if self.cue.playing and self._filled_at and now - self._filled_at > _STALL_S:
            self.problem = (
                "The output has stopped taking sound. Open the file again when it is back."
            )
            self.change(playing=False)

    def close(self) -> None:
        self._closing.set()

    def _fill(self, out: Floats, heard_at: float) -> None:
        cue = self._sounding
        queue = self._queue
        out[:] = 0
        self._filled_at = time.perf_counter()
        while queue and queue[0][0] is not cue:
            queue.popleft()
        if queue:
            _, number, block = queue.popleft()
            if block is None:
                self._ended = cue, heard_at
            else:
                out[: len(block)] = block
                self._sent.append((cue, number, heard_at))

    def _run(self) -> None:
        speaker = Speaker(self._fill)
        fed = None
        if not speaker.audible:
            self.problem = "There is no sound output, so it plays silently."
        try:
            while not self._closing.wait(0.005 if self.cue.playing else 0.03):
                if speaker.error:
                    raise speaker.error
                if (cue := self._sounding) is not fed and cue.playing:
                    self._feed(fed := cue)
        except Exception as error:
            self.problem = explain(error)
        speaker.close()

    def _current(self, cue: Cue, wait_s: float) -> bool:
        return not self._closing.wait(wait_s) and self._sounding is cue

    def _feed(self, cue: Cue) -> None:
        blocks = self._mixed(cue) if cue.speed == 1 else _stretched(self._mixed(cue), cue.speed)
        for number, block in enumerate(chain(blocks, [None])):
            while len(self._queue) >= _QUEUED_BLOCKS:
                if not self._current(cue, 0.01):
                    return
            self._queue.append((cue, number, block))

    def _mixed(self, cue: Cue) -> Iterator[Floats]:
        at = round(cue.start_s * RATE)
        synthesiser = Synthesiser()
        tones_at = cue.tones_at or self._tones_at
        recording_gain, tones_gain = MIXES[cue.mix]
        end_s = cue.loop[1] if cue.loop else cue.end_s
        stop = _NEVER if end_s is None else round(end_s * RATE)
        while self._current(cue, 0):
            while not self._spool.done and self._spool.samples < at + BLOCK:
                if not self._current(cue, 0.01):
                    return
            time_s = at / RATE
            block = self._spool.read(at, min(BLOCK, stop - at))
            at += len(block)
            if at >= stop or (self._spool.done and at >= self._spool.samples):
                block[-len(_EDGE) :] *= _EDGE[: len(block)][::-1]
                if cue.loop:
                    first = round(cue.loop[0] * RATE)
                    again = self._spool.read(first, BLOCK - len(block))
                    again[: len(_EDGE)] *= _EDGE[: len(again)]
                    block = np.concatenate((block, again))
                    at = first + len(again)
            if not len(block):
                return
            block *= recording_gain
            if tones_gain:
                block += tones_gain * synthesiser(tones_at(time_s))[: len(block)]
            yield block

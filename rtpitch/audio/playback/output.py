"""Sound that is made ahead of time in a thread, and the clock that says how much has been heard."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from itertools import chain
from statistics import median

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, RATE, Speaker
from rtpitch.errors import explain

BLOCK_S = BLOCK / RATE
_QUEUED_BLOCKS = 30  # more rides out a longer pause of the thread, and is slower to change
_REFILL_S = 0.05
_REMEMBERED_BLOCKS = 120  # longer than any output's delay
_STEADYING_BLOCKS = 40  # a driver's times jitter by some milliseconds
_STALL_S = 1.5


class QueuedSound:
    """One sound, as blocks of up to `BLOCK` samples, and the times at which they are heard.

    Attributes:
        ended_at: the `time.perf_counter` at which its end is heard, once that is known.
    """

    def __init__(self, blocks: Iterator[Floats]) -> None:
        self.blocks = blocks
        self.ended_at: float | None = None
        self.sent: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_BLOCKS)  # number, heard at

    @property
    def began_at(self) -> float | None:
        """When the sound's first sample was heard, as estimated from its latest blocks.

        A dropout makes it later.
        """
        latest = list(self.sent.copy())[-_STEADYING_BLOCKS:]
        return median(at - number * BLOCK_S for number, at in latest) if latest else None

    @property
    def played_s(self) -> float:
        """How many seconds of the sound have left the loudspeaker."""
        now = time.perf_counter()
        for number, heard_at in reversed(self.sent.copy()):
            if heard_at <= now:
                return number * BLOCK_S + min(now - heard_at, 2 * BLOCK_S)
        return 0.0


class QueuedOutput:
    """The default output, which plays one sound at a time. No call waits for the device.

    Attributes:
        sound: what is playing. Replacing it throws away what was queued of the last.
        problem: why nothing is heard, if that is so.
        thread: holds the device until a moment after `close`.
    """

    def __init__(self, *, audible: bool = True) -> None:
        self.sound: QueuedSound | None = None
        self.problem = ""
        self._audible = audible
        self._queue: deque[tuple[QueuedSound, int, Floats | None]] = deque()  # None ends a sound
        self._filled_at: float | None = None
        self._changed = threading.Event()
        self._closing = False
        self.thread = threading.Thread(target=self._run, name="rtpitch output", daemon=True)
        self.thread.start()

    @property
    def stalled(self) -> bool:
        """Whether the device has stopped asking for sound."""
        return self._filled_at is not None and time.perf_counter() - self._filled_at > _STALL_S

    def play(self, blocks: Iterator[Floats]) -> QueuedSound:
        """Play `blocks` in place of the current sound. The output's thread iterates over them."""
        self.sound = sound = QueuedSound(blocks)
        self._changed.set()
        return sound

    def stop(self) -> None:
        self.sound = None

    def close(self) -> None:
        self._closing = True
        self.sound = None
        self._changed.set()

    def _fill(self, out: Floats, heard_at: float) -> None:
        """Copy the next block to the device. It runs on the audio thread."""
        sound = self.sound
        queue = self._queue
        out[:] = 0
        self._filled_at = time.perf_counter()
        while queue and queue[0][0] is not sound:
            queue.popleft()
        if queue and sound:
            _, number, block = queue.popleft()
            if block is None:
                sound.ended_at = heard_at
            else:
                out[: len(block)] = block
                sound.sent.append((number, heard_at))

    def _run(self) -> None:
        speaker = Speaker(self._fill, audible=self._audible)
        if self._audible and not speaker.audible:
            self.problem = "There is no sound output, so it plays silently."
        queued = None
        try:
            while not self._closing:
                if speaker.error:
                    raise speaker.error
                sound = self.sound
                if sound is None or sound is queued:
                    self._rest()
                else:
                    self._enqueue(queued := sound)
        except Exception as error:
            self.problem = explain(error)
        speaker.close()

    def _enqueue(self, sound: QueuedSound) -> None:
        for number, block in enumerate(chain(sound.blocks, [None])):
            while len(self._queue) >= _QUEUED_BLOCKS and self.sound is sound:
                self._rest()
            if self.sound is not sound:
                return
            self._queue.append((sound, number, block))

    def _rest(self) -> None:
        # A sound that has not begun waits only for the callback to clear the last from the queue.
        starting = self.sound is not None and not self.sound.sent and bool(self._queue)
        self._changed.wait(BLOCK_S / 2 if starting else _REFILL_S)
        self._changed.clear()

"""The default output, or a clock that stands in for it."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch import platforms
from rtpitch.audio.devices.portaudio import Stream, output_host_api
from rtpitch.errors import DeviceError

RATE = 48_000
CHANNELS = 2
BLOCK = 480
Fill = Callable[[NDArray[np.float32], float], None]
"""Fills `BLOCK` samples that will be heard at a `time.perf_counter`. It may not block."""


class Speaker:
    """The default output, which calls `fill` in real time until it is closed.

    If there is none, or it is not to be `audible`, a thread keeps time in its place. Opening and
    closing may block on a sound server.
    """

    def __init__(self, fill: Fill, *, audible: bool = True) -> None:
        self._fill = fill
        self._closing = threading.Event()
        self.error: Exception | None = None
        self._stream: Stream | None = None
        self._buffer_s = 0.0
        self._clock = threading.Thread(target=self._keep_time, name="rtpitch clock", daemon=True)
        try:
            if audible:
                self._buffer_s = platforms.output_buffer_s(output_host_api())
                self._stream = Stream(
                    "OutputStream",
                    "The output",
                    samplerate=RATE,
                    channels=CHANNELS,
                    blocksize=BLOCK,
                    latency=self._buffer_s,
                    callback=self._send,
                )
        except DeviceError:
            pass
        if self._stream is None:
            self._clock.start()

    @property
    def audible(self) -> bool:
        return self._stream is not None

    def _send(self, out: NDArray[np.float32], _: int, times: Any, __: Any) -> None:
        """PortAudio's callback. If the driver gives no times, the buffer's length stands in."""
        ahead_s = times.outputBufferDacTime - times.currentTime
        self._call(out, time.perf_counter() + (ahead_s if 0 < ahead_s < 1 else self._buffer_s))

    def _call(self, out: NDArray[np.float32], heard_at: float) -> None:
        try:
            self._fill(out, heard_at)
        except Exception as error:
            out[:] = 0
            self.error = error

    def _keep_time(self) -> None:
        out = np.zeros((BLOCK, CHANNELS), np.float32)
        due = time.perf_counter()
        while not self._closing.wait(due - time.perf_counter()):
            self._call(out, due)
            due += BLOCK / RATE

    def close(self) -> None:
        self._closing.set()
        if self._stream:
            self._stream.close()
        else:
            self._clock.join()

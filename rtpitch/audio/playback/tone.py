"""The tuner's reference tone."""

import threading
import time

import numpy as np
from numpy.typing import NDArray

from rtpitch.audio.devices.speaker import BLOCK, RATE, Speaker

# Overtones, because a laptop's speaker cannot play a low string's first partial.
_ORDERS = np.arange(1, 6)
_SIZES = np.array([0.14, 0.08, 0.05, 0.03, 0.015])


class ReferenceTone:
    """Sounds `hz` while that is not None, until closed. No call waits for the device."""

    def __init__(self) -> None:
        self.hz: float | None = None
        self.problem = ""
        self._turns = self._gain = self._last_hz = 0.0
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._run, name="rtpitch tone", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        speaker = Speaker(self._fill)
        if not speaker.audible:
            self.problem = "There is no output to play the reference tone on."
        self._closing.wait()
        time.sleep(0.15)  # for the fade to be heard
        speaker.close()

    def _fill(self, out: NDArray[np.float32], _: float) -> None:
        hz = self.hz
        self._last_hz = hz or self._last_hz
        gain = float(hz is not None)
        turns = self._turns + self._last_hz / RATE * np.arange(1, BLOCK + 1)
        wave = (np.sin(2 * np.pi * turns[:, None] * _ORDERS) * _SIZES).sum(axis=1)
        out[:] = (wave * np.linspace(self._gain, gain, BLOCK))[:, None]
        self._turns = turns[-1] % 1
        self._gain = gain

    def close(self) -> None:
        self.hz = None
        self._closing.set()

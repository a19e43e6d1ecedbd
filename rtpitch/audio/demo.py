"""A short piece for three sustained voices and a plucked bass, synthesised and played live."""

import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtpitch.audio.devices import portaudio
from rtpitch.audio.source import Source
from rtpitch.errors import DeviceError
from rtpitch.tuning.system import to_hz

RATE = 24_000
_BEAT_S = 0.55
_BLOCK = 240
# Each part: how its partials fall, its vibrato in cents, its decay in seconds, and its keys with
# their beats.
_PARTS = (
    (1.1, 18, np.inf, [(76, 3), (74, 1), (72, 2), (71, 1), (72, 1), (69, 1), (72, 1), (77, 2), (76, 1), (74, 2), (71, 1), (72, 4)]),
    (1.5, 6, np.inf, [(67, 4), (64, 4), (65, 2), (69, 2), (67, 2), (65, 2), (64, 4)]),
    (1.0, 0, np.inf, [(0, 2), (59, 2), (60, 2), (55, 2), (60, 2), (62, 2), (60, 2), (59, 2), (55, 4)]),
    (1.0, 0, 1.3, [(48, 2), (43, 2), (45, 2), (40, 2), (41, 2), (38, 2), (43, 2), (43, 2), (36, 4)]),
)  # fmt: skip


def score() -> list[tuple[int, float, float, int]]:
    """Every note's part, start and end in seconds, and key."""
    notes = []
    for part, (*_, keys) in enumerate(_PARTS):
        ends = 0.3 + _BEAT_S * np.cumsum([beats for _, beats in keys])
        notes += [
            (part, end - beats * _BEAT_S, end - 0.04, key)
            for (key, beats), end in zip(keys, ends, strict=True)
            if key
        ]
    return notes


def synthesise() -> NDArray[np.float32]:
    notes = score()
    sound = np.zeros(int((max(end for _, _, end, _ in notes) + 0.7) * RATE), np.float32)
    for part, start, end, key in notes:
        slope, vibrato_cents, decay_s, _ = _PARTS[part]
        t = np.arange(int((end - start) * RATE), dtype=np.float32) / RATE
        cents = 2 * (part - 1.5) + vibrato_cents * np.minimum(2 * t, 1) * np.sin(
            (33 + 3 * part) * t
        )
        turns = np.cumsum(to_hz(key) * 2 ** (cents / 1200), dtype=float) / RATE
        phase = (2 * np.pi * (turns % 1)).astype(np.float32)
        tone = sum(
            k**-slope * np.exp(-t * k**0.5 / decay_s) * np.sin(k * phase + k * k)
            for k in range(1, 11)
        )
        envelope = np.minimum(np.minimum(t / 0.015, (t[-1] - t) / 0.03), 1)
        sound[int(start * RATE) :][: len(t)] += (
            (0.07 if decay_s == np.inf else 0.14) * envelope * tone
        )
    return sound


class Demo(Source):
    """Paced by the clock, and also sent to the default output if `audible` and there is one."""

    def __init__(self, *, repeat: bool, audible: bool) -> None:
        super().__init__("Demo", RATE, 1)
        self._sound, self._repeat = synthesise()[:, None], repeat
        self._played = 0
        self._closing = threading.Event()
        self._speaker = self._open_speaker() if audible else None
        self._clock = threading.Thread(target=self._keep_time, name="rtpitch demo", daemon=True)
        self._clock.start()

    def _open_speaker(self) -> Any:
        try:
            sounddevice = portaudio()
        except DeviceError:
            return None
        try:
            stream = sounddevice.OutputStream(RATE, channels=1, latency=0.08, callback=self._send)
            stream.start()
        except sounddevice.PortAudioError:
            return None
        return stream

    def _piece(self, start: int, size: int) -> NDArray[np.float32]:
        return self._sound.take(
            range(start, start + size), 0, mode="wrap" if self._repeat else "clip"
        )

    def _send(self, out: NDArray[np.float32], size: int, *_: Any) -> None:
        """Runs on PortAudio's thread, and may not block."""
        out[:] = self._piece(self._played, size)
        self._played += size

    def _keep_time(self) -> None:
        began = time.monotonic() + (self._speaker.latency if self._speaker else 0)
        while self._repeat or self.ring.written < len(self._sound):
            if self._closing.wait(began + (self.ring.written + _BLOCK) / RATE - time.monotonic()):
                break
            self.ring.write(self._piece(self.ring.written, _BLOCK))
        self.finished = True

    def close(self) -> None:
        self._closing.set()
        self._clock.join()
        if self._speaker:
            self._speaker.close()

"""Sounds that are played in real time into the ring buffer, as if a microphone heard them."""

import time
from collections import deque
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from rtpitch.arrays import Floats
from rtpitch.audio.devices.speaker import BLOCK, RATE, Speaker
from rtpitch.audio.files.decode import Recording, mono_blocks
from rtpitch.audio.playback.demo import synthesise
from rtpitch.audio.playback.tones import Synthesiser, Tones
from rtpitch.audio.source import Source
from rtpitch.tracking.resample import Resampler

_LONGEST_FILE_S = 600  # it is held in memory
_HISS = 2e-6  # as a microphone has, so that a rest is not taken for a muted input


class PlayedSource(Source):
    """A source that plays a sound from memory. If `audible`, the default output plays it too."""

    def __init__(self, name: str, sound: Floats, *, repeat: bool, audible: bool) -> None:
        super().__init__(name, RATE, 1)
        self._sound = np.pad(sound, (0, BLOCK - len(sound) % BLOCK))[:, None]
        self._repeat = repeat
        self._speaker = Speaker(self._fill, audible=audible)

    def _fill(self, out: Floats, _: float) -> None:
        out[:] = 0
        if not self.finished:
            at = self.ring.written % len(self._sound)
            out[:] = block = self._sound[at : at + BLOCK]
            self.ring.write(block)
            self.finished = not self._repeat and self.ring.written == len(self._sound)

    def close(self) -> None:
        self._speaker.close()


class SynthesisedSource(Source):
    """A source of synthesised tones. `tones_at` gives those sounding at a `time.perf_counter`.

    If `audible`, the default output plays them, and the ring gets them as they are heard.
    """

    def __init__(self, name: str, tones_at: Callable[[float], Tones], *, audible: bool) -> None:
        super().__init__(name, RATE, 1)
        self._tones_at = tones_at
        self._noise = np.random.default_rng()
        self._synthesiser = Synthesiser()
        self._on_the_way: deque[tuple[float, Floats]] = deque()
        self._speaker = Speaker(self._fill, audible=audible)

    def _fill(self, out: Floats, heard_at: float) -> None:
        out[:] = block = self._synthesiser(self._tones_at(heard_at))
        block += self._noise.normal(0, _HISS, block.shape)
        self._on_the_way.append((heard_at, block))
        while self._on_the_way and self._on_the_way[0][0] <= time.perf_counter():
            self.ring.write(self._on_the_way.popleft()[1])

    def close(self) -> None:
        self._speaker.close()


def play_demo(*, repeat: bool, audible: bool) -> PlayedSource:
    """Start a source that plays the demo's piece, once or for ever."""
    return PlayedSource("Demo", synthesise(RATE), repeat=repeat, audible=audible)


def play_file(path: Path, channel: int | None, warn: Callable[[str], None]) -> PlayedSource:
    """Start a source that plays up to ten minutes of a file, also through the loudspeaker."""
    with Recording(path) as recording:
        seconds = islice(mono_blocks(recording, channel), _LONGEST_FILE_S)
        blocks = [
            np.zeros(0, np.float32),
            *map(Resampler(recording.sample_rate, RATE).process, seconds),
        ]
    if recording.warning:
        warn(recording.warning)
    if len(blocks) > _LONGEST_FILE_S:
        warn("Only the first ten minutes are played.")
    return PlayedSource(path.name, np.concatenate(blocks), repeat=False, audible=True)

"""Sound that another program sends through a pipe, followed as it arrives."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress

from rtpitch.arrays import Floats
from rtpitch.audio.pipe_formats import PipeReader, open_sound
from rtpitch.audio.source import Source

NAME = "standard input"
_FULL_S = 0.005  # how often a full ring is checked for room
_STANDARD_INPUT = 0


class PipeSource(Source):
    """A source that is filled from a pipe, and that makes the pipe wait when its ring is full."""

    can_pause = True

    def __init__(self, name: str, sample_rate: int, channels: int) -> None:
        super().__init__(name, sample_rate, channels)
        self._in_use = threading.Event()

    def resume(self) -> None:
        self._in_use.set()

    def close(self) -> None:
        """Stop checking the ring for room, so that the pipe waits once the ring is full.

        The pipe stays open because it cannot be opened twice. `resume` carries on from here.
        """
        self._in_use.clear()

    def fill(self, blocks: Iterator[Floats]) -> None:
        """Copy every block into the ring. An error is passed on after the sound before it."""
        try:
            for block in blocks:
                for start in range(0, len(block), self.sample_rate):
                    second = block[start : start + self.sample_rate]
                    while self.ring.room < len(second):
                        self._wait_for_reader()
                    self.ring.write(second)
        except Exception as error:
            while self.ring.position < self.ring.written:
                self._wait_for_reader()
            self.error = error
        self.finished = True

    def _wait_for_reader(self) -> None:
        self._in_use.wait()
        time.sleep(_FULL_S)


class Pipe:
    """Reads standard input on a thread of its own, and returns it as a source when called.

    With a `sample_rate`, a stream that has no header is taken for raw 16-bit little-endian samples
    on `channels` channels. `channel` is only checked here: the worker picks it out.
    """

    def __init__(
        self,
        sample_rate: int | None = None,
        channels: int = 1,
        channel: int | None = None,
        descriptor: int = _STANDARD_INPUT,
    ) -> None:
        self._opened = Future[PipeSource]()
        reader = PipeReader(descriptor, NAME)
        threading.Thread(
            target=self._read,
            args=(reader, sample_rate, channels, channel),
            name="rtpitch pipe",
            daemon=True,  # nothing can interrupt its wait for the other program
        ).start()

    def __call__(self) -> PipeSource:
        """Wait for the stream's header, however long that takes, and return the source."""
        source = self._opened.result()
        source.resume()
        return source

    def check(self, timeout_s: float) -> None:
        """Raise `AudioFileError` if it turns out within this time that the stream is not sound."""
        with suppress(TimeoutError):
            self._opened.result(timeout_s)

    def _read(
        self, reader: PipeReader, sample_rate: int | None, channels: int, channel: int | None
    ) -> None:
        try:
            sound = open_sound(reader, sample_rate, channels)
            if channel is not None and channel > sound.channels:
                raise reader.error(f"it has no channel {channel}, only {sound.channels}")
            source = PipeSource(NAME, sound.sample_rate, sound.channels)
        except Exception as error:
            self._opened.set_exception(error)
        else:
            self._opened.set_result(source)
            source.fill(sound.blocks)

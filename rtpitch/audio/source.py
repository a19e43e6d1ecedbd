"""The base class of what the worker listens to: a microphone, a pipe, or a sound being played."""

from abc import ABC, abstractmethod

from rtpitch.audio.ring import RingBuffer

_RING_S = 2


class Source(ABC):
    """A running stream that fills `ring`. It starts when it is made, and runs until `close`.

    Attributes:
        latency_s: the time from a block's last sample to its callback, if the driver gives it.
        callbacks: counts the driver's calls, which show that it is alive even if no samples come.
        finished: whether the ring has been given the last of the samples.
        error: what was raised on the source's own thread, for the worker to raise again.
    """

    can_pause = False
    """Whether it waits for its reader, and may itself stall for any time, as a pipe does."""

    def __init__(self, name: str, sample_rate: int, channels: int) -> None:
        self.name = name
        self.sample_rate = sample_rate
        self.channels = channels
        self.ring = RingBuffer(_RING_S * sample_rate, channels)
        self.latency_s = 0.0
        self.callbacks = 0
        self.finished = False
        self.error: Exception | None = None

    @abstractmethod
    def close(self) -> None:
        """Stop the stream.

        This blocks while a sound server hangs, so the GUI's thread must not call it.
        """

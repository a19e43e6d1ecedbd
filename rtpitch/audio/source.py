"""What the worker listens to."""

from abc import ABC, abstractmethod

from rtpitch.audio.ring import RingBuffer

_RING_S = 2


class Source(ABC):
    """A running stream that fills `ring`. It starts when made, and is used until `close`."""

    def __init__(self, name: str, sample_rate: int, channels: int) -> None:
        self.name = name
        self.sample_rate = sample_rate
        self.channels = channels
        self.ring = RingBuffer(_RING_S * sample_rate, channels)
        self.latency_s = 0.0  # from a block's last sample to its callback, if the driver says
        self.callbacks = 0  # a sign of life, from a source that holds samples back at times
        self.finished = False  # all that there will be is in the ring
        self.error: Exception | None = None  # raised in a callback, where nobody would see it

    @abstractmethod
    def close(self) -> None:
        """May block for as long as a sound server hangs: never call it on the GUI's thread."""

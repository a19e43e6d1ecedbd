import numpy as np

from rtpitch.audio.source import Source
from tests.rig import wait_until
from tests.signals import RATE


class Feed(Source):
    """A source that a test fills, as fast as the worker drains it."""

    closed = False

    def __init__(self, channels=1):
        super().__init__("Feed", RATE, channels)
        self._delivered = 0
        self._wait, self.ring.wait = self.ring.wait, self._note_and_wait

    def _note_and_wait(self, timeout_s):
        """The worker waits only once it has delivered all that it has read."""
        self._delivered = self.ring.position
        self._wait(timeout_s)

    def send(self, sound):
        wait_until(lambda: self.ring.position == self.ring.written)
        for block in np.array_split(sound.reshape(len(sound), -1), 1 + 4 * len(sound) // RATE):
            self.ring.write(block.astype(np.float32))
            wait_until(lambda: self.ring.position == self.ring.written)
        wait_until(lambda: self.closed or self._delivered == self.ring.written)

    def close(self):
        self.closed = True

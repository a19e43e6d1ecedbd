"""Runs the tuner on the worker's blocks, after the tracker."""

from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock
from rtpitch.tuner.readings import TunerSettings, TunerUpdate
from rtpitch.tuner.tuner import TunerStage


class TunerFeed:
    """Turns blocks into the tuner's updates, and leaves them in a mailbox.

    It does nothing while `settings` is None. Any thread may replace them.
    `restarts` counts the times that the sound has jumped, so that a view can drop what it holds.
    """

    def __init__(self, settings: TunerSettings | None) -> None:
        self.settings = settings
        self.updates = Mailbox[TunerUpdate](200)
        self.restarts = 0
        self._stage: TunerStage | None = None

    def restart(self) -> None:
        """Forget the sound so far. This is for the thread that calls `put`."""
        self._stage = None
        self.updates.take()
        self.restarts += 1

    def put(self, block: AudioBlock) -> None:
        if (settings := self.settings) is None:
            return
        if self._stage is None or self._stage.sample_rate != block.sample_rate:
            self._stage = TunerStage(block.sample_rate, settings)
        self._stage.settings = settings
        if updates := self._stage.hear(block.position, block.samples, block.frames):
            self.updates.put(updates)

"""The tuner's fine stage, run by the worker after the tracker."""

from rtpitch.live.mailbox import Mailbox
from rtpitch.live.worker import AudioBlock
from rtpitch.tuner.readings import TunerSettings, TunerUpdate
from rtpitch.tuner.tuner import FineStage


class TunerFeed:
    """Does nothing while `settings` is None. Any thread may replace them."""

    def __init__(self, settings: TunerSettings | None) -> None:
        self.settings = settings
        self.updates = Mailbox[TunerUpdate](200)
        self._stages: dict[int, FineStage] = {}

    def put(self, block: AudioBlock) -> None:
        if (settings := self.settings) is None:
            return
        if block.sample_rate not in self._stages:
            self._stages[block.sample_rate] = FineStage(block.sample_rate, settings)
        stage = self._stages[block.sample_rate]
        stage.settings = settings
        if updates := stage.hear(block.position, block.samples, block.frames):
            self.updates.put(updates)

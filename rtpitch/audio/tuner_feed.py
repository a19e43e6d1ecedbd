"""The tuner's fine stage, run by the worker after the tracker."""

from rtpitch.audio.mailbox import Mailbox
from rtpitch.audio.worker import Heard
from rtpitch.tuning.readings import TunerSettings, TunerUpdate
from rtpitch.tuning.tuner import FineStage


class TunerFeed:
    """Does nothing while `settings` is None. Any thread may replace them."""

    def __init__(self, settings: TunerSettings | None) -> None:
        self.settings = settings
        self.updates = Mailbox[TunerUpdate](200)
        self._stages: dict[int, FineStage] = {}

    def put(self, heard: Heard) -> None:
        if (settings := self.settings) is None:
            return
        if heard.sample_rate not in self._stages:
            self._stages[heard.sample_rate] = FineStage(heard.sample_rate, settings)
        stage = self._stages[heard.sample_rate]
        stage.settings = settings
        if updates := stage.hear(heard.position, heard.samples, heard.frames):
            self.updates.put(updates)

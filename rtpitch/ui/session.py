"""The window's hold on the worker: what is being listened to, and with which settings."""

from collections.abc import Callable

from rtpitch.audio.demo import Demo
from rtpitch.audio.mailbox import Mailbox
from rtpitch.audio.microphone import open_microphone
from rtpitch.audio.source import Source
from rtpitch.audio.worker import Status, Worker
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings

_UNDRAWN_FRAMES = 1000


class Session:
    """Nothing here waits for a device, so the GUI's thread may call all of it."""

    def __init__(
        self,
        settings: TrackerSettings,
        *,
        channel: int | None = None,
        seconds: float | None = None,
        audible: bool = True,
    ) -> None:
        self._settings, self._channel, self._audible = settings, channel, audible
        self.seconds = seconds
        self.device: str | None = None
        self.is_demo = False
        self.worker: Worker | None = None
        self.mailbox = Mailbox[Frame](_UNDRAWN_FRAMES)  # a new one for each source

    @property
    def status(self) -> Status:
        return self.worker.status if self.worker else Status()

    @property
    def settings(self) -> TrackerSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: TrackerSettings) -> None:
        self._settings = settings
        if self.worker:
            self.worker.settings = settings

    def listen(self, device: str | None) -> None:
        self.device, self.is_demo = device, False
        self.start(lambda: open_microphone(device, self._channel), self._channel)

    def play_demo(self) -> None:
        self.is_demo = True
        self.start(lambda: Demo(repeat=True, audible=self._audible))

    def start(self, open_source: Callable[[], Source], channel: int | None = None) -> None:
        previous = self.worker

        def open_in_turn() -> Source:
            if previous:  # a card may allow only one stream
                previous.join(2)
            return open_source()

        self.stop()
        self.mailbox = Mailbox(_UNDRAWN_FRAMES)
        self.worker = Worker(
            open_in_turn,
            self.mailbox.put,
            settings=self._settings,
            channel=channel,
            seconds=self.seconds,
        )
        self.worker.start()

    def stop(self) -> None:
        if self.worker:
            self.worker.stop()

"""The window's state: what is being heard, with which settings, and where else it goes.

Nothing here waits for a device, so the GUI's thread may call all of it.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtpitch.app.open_recording import OpenRecording
from rtpitch.audio.devices.microphone import Input
from rtpitch.audio.devices.portaudio import input_devices
from rtpitch.audio.playback.sources import play_demo
from rtpitch.audio.playback.tone import ReferenceTone
from rtpitch.audio.source import Source
from rtpitch.errors import RtpitchError, explain
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.outlet import Outlets
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.worker import AudioBlock, Status, Worker
from rtpitch.music.instruments import INSTRUMENTS
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tuner.readings import TunerSettings

_UNDRAWN_FRAMES = 1000


class Session:
    def __init__(
        self,
        store: Store,
        preferences: Preferences,
        outlets: Outlets,
        *,
        channel: int | None = None,
        seconds: float | None = None,
    ) -> None:
        self._store = store
        store.warn = self.notify
        self.preferences = preferences
        self.outlets = outlets
        self.channel = channel
        self.seconds = seconds
        self.tuner_shown = False
        self.locked_string: int | None = None
        self.device: str | None = None
        self.device_names: list[str] = []
        self.worker: Worker | None = None
        self.recording: OpenRecording | None = None
        self.tone: ReferenceTone | None = None
        self.frames = Mailbox[Frame](_UNDRAWN_FRAMES)  # new for each source, as is the tuner
        self.tuner = TunerFeed(None)
        self.messages = Mailbox[str](20)
        self.closing = False
        self._threads: list[threading.Thread] = []

    @property
    def status(self) -> Status:
        return self.worker.status if self.worker else Status()

    @property
    def tuner_settings(self) -> TunerSettings:
        mode = self.preferences.tuner_mode
        tuning = self.preferences.instrument
        tuning = tuning or (INSTRUMENTS["guitar"] if mode == "strum" else None)
        return TunerSettings(
            mode=mode, tuning=tuning, string=self.locked_string, system=self.preferences.system
        )

    def notify(self, message: str) -> None:
        """From any thread, to the user."""
        self.messages.put([message])

    def change(self, **changes: Any) -> None:
        """Change preferences, and keep those changes for later runs."""
        before = self.preferences
        self.preferences = replace(self.preferences, **changes)
        if self.preferences.instrument != before.instrument:
            self.locked_string = None
        self._store.save_changes(before, self.preferences)
        self.apply()

    def apply(self) -> None:
        preferences = self.preferences
        self.tuner.settings = self.tuner_settings if self.tuner_shown else None
        if self.worker:  # a range or a count meant for the display must not hide a string
            unlimited = TrackerSettings(sensitivity=preferences.tracker.sensitivity)
            sending = self.outlets.open.keys() & {"MIDI", "OSC"}  # which must not change
            self.worker.settings = (
                unlimited if self.tuner_shown and not sending else preferences.tracker
            )
        if self.recording:
            self.recording.reanalyse(preferences.tracker, preferences.system)
        if midi := self.outlets.open.get("MIDI"):
            midi.system = preferences.system  # type: ignore[attr-defined]

    def listen(self, device: str | None) -> None:
        """To a device by name; for None, to the one last chosen, or else the default."""
        self.device = device
        self.start(Input(device, self.channel, self.preferences.device), self.channel)

    def play_demo(self, *, audible: bool = True) -> None:
        self.start(lambda: play_demo(repeat=True, audible=audible))

    def start(self, open_source: Callable[[], Source], channel: int | None = None) -> None:
        closing = self._stop()
        frames = Mailbox[Frame](_UNDRAWN_FRAMES)
        tuner = TunerFeed(None)

        def open_in_turn() -> Source:
            while closing:  # a card may allow only one stream
                closing.pop().join(2)
            try:
                return open_source()
            finally:
                self._list_devices()

        def deliver(block: AudioBlock) -> None:
            if frames is self.frames:
                self.outlets.put(block)
                frames.put(block.frames)
                tuner.put(block)

        self.frames = frames
        self.tuner = tuner
        self.worker = Worker(
            open_in_turn,
            deliver,
            settings=self.preferences.tracker,
            channel=channel,
            seconds=self.seconds,
        )
        self.apply()
        self.worker.start()

    def open(self, path: Path) -> None:
        channel = None if self.worker or self.recording else self.channel  # the first source's only
        try:
            recording = OpenRecording(
                path, self.preferences.tracker, self.preferences.system, channel
            )
        except RtpitchError as error:
            self.notify(str(error))
        else:
            self._stop()
            self.recording = recording
            self.tuner_shown = False
            self.in_background(self._list_devices)

    def sound_tone(self, on: bool) -> None:
        if self.tone:
            self.tone.close()
        self.tone = ReferenceTone() if on else None

    def _list_devices(self) -> None:
        with suppress(RtpitchError):
            self.device_names = [device.name for device in input_devices()]

    def in_background(self, work: Callable[[], object]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self.notify(explain(error))

        thread = threading.Thread(target=run, name="rtpitch task", daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()

    def close(self) -> list[threading.Thread]:
        """Stop everything; returns the threads that may still hold a device or a file."""
        self.closing = True
        worker = self.worker
        self._stop()
        self.worker = worker  # for its last status
        self.outlets.close()
        return self._threads

    def _stop(self) -> list[threading.Thread]:
        stopping: list[threading.Thread] = []
        if self.worker:
            if not self.closing and (recorder := self.outlets.remove("Recording")):
                self.in_background(lambda: recorder.close(timeout_s=5))
                self.notify("The recording was ended and saved, as the input changed.")
            self.worker.stop()
            stopping.append(self.worker)
        if self.recording:
            self.recording.close()
            stopping.append(self.recording.player.thread)
        if self.tone:  # devices can be listed anew only while no stream is open
            self.tone.close()
            stopping.append(self.tone.thread)
        self.worker = self.recording = self.tone = None
        self._threads = [*filter(threading.Thread.is_alive, self._threads), *stopping]
        return stopping

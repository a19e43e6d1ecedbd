"""The window's state: what is being heard, with which settings, and where else it goes.

Nothing here waits for a device, so the GUI's thread may call all of it.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rtpitch.app.announcer import Announcer, Topic
from rtpitch.app.player.document import Opened, load
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.practice.drone import Drone
from rtpitch.app.practice.practice import Practice
from rtpitch.app.settings import (
    Settings,
    remark_on_settings,
    settings_for_a_file,
    system_for_a_file,
)
from rtpitch.app.tasks import Tasks
from rtpitch.app.tuner_choices import TunerChoices
from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.audio.devices.portaudio import input_devices
from rtpitch.audio.playback.sources import play_demo
from rtpitch.audio.playback.tones import ReferenceTone
from rtpitch.audio.source import Source
from rtpitch.errors import RtpitchError
from rtpitch.live.mailbox import Mailbox
from rtpitch.live.recorder import Recorder
from rtpitch.live.sinks import Sink, Sinks
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.worker import AudioBlock, Status, Worker
from rtpitch.music.harmony.key_finder import KeyFollower
from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Preferences, Store
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import TrackerSettings
from rtpitch.tuner.readings import TunerSettings
from rtpitch.tuner.tuner import TUNER_TRACKING

_MAX_WAITING_BLOCKS = 6000  # a minute of a window that is not responding
_MAX_MESSAGES = 20
_SOURCE_CLOSING_S = 2
_RECENT_FILES = 10


class Session:
    """All that one window works on. Its source is a `worker` that listens, or a `recording`.

    Attributes:
        changes: tells the window what has changed. The window's timer calls its `deliver`.
        guard: is given the action that would end an open recording, to call if the user agrees.
        restart_input: goes back to what was last listened to, without asking the guard.
        on_microphone: whether the source is an input device, and not a file, a pipe or the demo.
        transport_shown: whether the view of the transport plan is shown, in place of the notes.
        block_listeners: each is given the live input's blocks, after `practice` has had them.
        output_closers: each is called when the source ends. It closes an output stream, and
            returns the threads that are doing so.
        practice: what has been heard. The demo has one of its own.
    """

    def __init__(
        self,
        store: Store,
        preferences: Preferences,
        sinks: Sinks,
        *,
        channel: int | None = None,
        seconds: float | None = None,
    ) -> None:
        self.changes = Announcer()
        self.messages = Mailbox[str](_MAX_MESSAGES)
        store.warn = self.notify
        self._settings = Settings(store, preferences)
        self.tasks = Tasks(self.notify)
        self.sinks = sinks
        self.channel = channel
        self.seconds = seconds
        self.guard: Callable[[Callable[[], object]], object] = lambda proceed: proceed()
        self.tuner_shown = False
        self.transport_shown = False
        self.block_listeners: list[Callable[[list[AudioBlock]], None]] = []
        self.output_closers: list[Callable[[], list[threading.Thread]]] = []
        self._frozen = False
        self.closing = False
        self.tuner_choices = TunerChoices(self.notify)
        self.device: str | None = None
        self.device_names: list[str] = []
        self.worker: Worker | None = None
        self.on_microphone = False
        self.recording: OpenRecording | None = None
        self.tone: ReferenceTone | None = None
        self.drone = Drone()
        self.drone_on_return = False
        self.practice = self._own_practice = Practice(preferences.system, self.notify)
        self.tuner = TunerFeed(None)  # new for each source, as are the blocks
        self._blocks = Mailbox[AudioBlock](_MAX_WAITING_BLOCKS)
        self.restart_input: Callable[[], None] = partial(self._listen, None)
        self._key_follower = KeyFollower()
        self._watch_lower_layers()

    def _watch_lower_layers(self) -> None:
        watch = self.changes.watch
        watch(Topic.STATUS, lambda: (self.status.phase, self.status.source, self.problem))
        watch(Topic.OUTPUTS, lambda: list(self.sinks))
        watch(Topic.TUNER, lambda: (self.tuner, self.tuner.restarts))
        watch(Topic.TUNER, lambda: self.tone and (self.tone, self.tone.problem))
        watch(Topic.MODE, lambda: self.drone.hz)
        watch(Topic.PREFERENCES, lambda: self.system.accidentals)
        watch(Topic.PLAYBACK, lambda: self.recording and self.recording.player.state)

    @property
    def preferences(self) -> Preferences:
        """The preferences in force. Assigning them changes them for this run only."""
        return self._settings.preferences

    @preferences.setter
    def preferences(self, preferences: Preferences) -> None:
        self._settings.preferences = preferences
        self.changes.announce(Topic.PREFERENCES)

    @property
    def own_preferences(self) -> Preferences:
        """The user's own preferences, without the settings of any open recording."""
        return self._settings.own

    @property
    def system(self) -> TuningSystem:
        """The system by which the views name notes, which has the key if that is to be used."""
        key = self.recording.rhythm.key if self.recording else self._key_follower.key
        return self.preferences.system.in_key(key)

    @property
    def frozen(self) -> bool:
        """Whether the picture is held. What is heard meanwhile is not kept."""
        return self._frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        self._frozen = frozen
        self.changes.announce(Topic.MODE)

    @property
    def problem(self) -> str:
        """What is wrong with the input or the recording, for as long as it lasts, or ""."""
        return self.recording.problem if self.recording else self.status.hint

    @property
    def status(self) -> Status:
        return self.worker.status if self.worker else Status()

    @property
    def tuner_settings(self) -> TunerSettings:
        tone_hz = self.tone.hz if self.tone and not self.recording else None
        return self.tuner_choices.settings(self.preferences, tone_hz)

    @property
    def feed_settings(self) -> TunerSettings:
        """The settings for `tuner`. A recording or the demo must not measure the open piano."""
        if self.recording or self.practice is not self._own_practice:
            return self.tuner_choices.with_a_copy(self.tuner_settings)
        return self.tuner_settings

    def notify(self, message: str) -> None:
        """Tell the user something. Any thread may call it."""
        self.messages.put([message])

    def in_background(self, work: Callable[[], object]) -> None:
        """Run `work` on another thread. For work that writes a file, use `tasks.start`."""
        self.tasks.start(work)

    def change(self, **changes: Any) -> None:
        """Change preferences, and keep those changes for later runs."""
        self._settings.change(**changes)
        self.apply()

    def remember_file(self, path: Path, in_place_of: Path | None = None) -> None:
        """Put a file first among the recent ones, and start the next dialog in its folder."""
        name = os.path.abspath(path)
        replaced = (name, in_place_of and os.path.abspath(in_place_of))
        others = [other for other in self.preferences.recent_files if other not in replaced]
        recent = (name, *others)[:_RECENT_FILES]
        self.change(recent_files=recent, last_folder=os.path.dirname(name))

    def apply(self) -> None:
        """Pass the preferences on to all that uses them."""
        preferences = self.preferences
        self.changes.announce(Topic.PREFERENCES)
        if self.drone.hz:
            self.drone.play(preferences.system.target(preferences.drone_key).hz)
        self.tuner.settings = self.feed_settings if self.tuner_shown else None
        self.direct_worker()
        if self.recording:
            try:
                self.recording.use_settings(preferences.tracker, preferences.system)
            except RtpitchError as error:
                self.notify(str(error))
                self._follow_recording(Topic.PREFERENCES)
        elif self.practice.view_model.system != self.system:
            self.practice.view_model.retune(self.system)
        self.sinks.retune(preferences.system)

    def _follow_recording(self, topics: Topic) -> None:
        """Announce a change in the open recording, and take up its settings, as after an undo."""
        if Topic.PREFERENCES in topics and self.recording:
            self._settings.borrow(self.recording.settings, self.recording.system)
        self.changes.announce(topics)

    def direct_worker(self) -> None:
        """Give the worker the settings that the view and the sinks need. Any thread may call it."""
        if worker := self.worker:
            settings = self.preferences.tracker
            sending = self.sinks.low_latency
            if self.tuner_shown and not sending:  # a preset's range or count may not hide a string
                settings = replace(TUNER_TRACKING, sensitivity=settings.sensitivity)
            if settings != worker.settings:
                worker.settings = settings
            worker.prefilter = self.drone.remove_from if self.drone.audible else None
            worker.low_latency = sending

    def add_sink(self, sink: Sink) -> None:
        self.sinks.add(sink)
        self.direct_worker()

    def show_tuner(self, shown: bool) -> None:
        self.tuner_shown = shown
        self.transport_shown = False
        self.changes.announce(Topic.MODE)
        self.frozen = False
        if shown:  # which has a tone of its own
            self.sound_drone(False)
        self.apply()

    def show_transport(self, shown: bool) -> None:
        """Show the transport plan, or go back to the notes."""
        self.show_tuner(False)
        self.transport_shown = shown

    def sound_tone(self, on: bool) -> None:
        if self.tone:
            self.tone.close()
        self.tone = ReferenceTone() if on else None
        self.changes.announce(Topic.MODE)

    def sound_drone(self, on: bool) -> None:
        if on:
            self.drone.play(self.preferences.system.target(self.preferences.drone_key).hz)
        else:
            self.tasks.keep(self.drone.stop())
        self.direct_worker()

    def hear(self) -> list[Frame]:
        """Pass what has come from the worker on to `practice`, and return its frames."""
        blocks = self._blocks.take()
        if self.frozen:
            return []
        frames = self.practice.hear(blocks)
        self._key_follower.hear(frames, self.preferences.system)
        for listener in self.block_listeners:
            listener(blocks)
        return frames

    def listen(self, device: str | None) -> None:
        """Listen to a device by name; for None, to the one last chosen, or else the default."""
        self.guard(partial(self._listen, device))

    def _listen(self, device: str | None) -> None:
        self.device = device
        source = MicrophoneOpener(
            device, self.channel, self.preferences.device, low_latency=self.sinks.low_latency
        )
        self.start(source, self.channel)

    def play_demo(self, *, audible: bool = True) -> None:
        demo = partial(play_demo, repeat=True, audible=audible)
        self.guard(lambda: self.start(demo, None, Practice(self.preferences.system, self.notify)))

    def resume(self) -> None:
        """Go back to what was last listened to, with its history as it was left."""
        self.guard(self.restart_input)

    def start(
        self,
        open_source: Callable[[], Source],
        channel: int | None = None,
        practice: Practice | None = None,
    ) -> None:
        """Listen to the source that `open_source` opens, without asking the guard."""
        closing = self._stop()
        self.on_microphone = isinstance(open_source, MicrophoneOpener)
        self.restart_input = partial(self.start, open_source, channel, practice)
        if self.practice not in (practice, self._own_practice):
            self.practice.close()
        self.practice = practice or self._own_practice
        blocks = self._blocks
        tuner = self.tuner

        def open_in_turn() -> Source:
            while closing:  # a card may allow only one stream
                closing.pop().join(_SOURCE_CLOSING_S)
            try:
                return open_source()
            finally:
                self._list_devices()

        def deliver(block: AudioBlock) -> None:
            if blocks is self._blocks:
                self.sinks.put(block)
                blocks.put([block])
                tuner.put(block)

        def is_behind() -> bool:
            tuner_is_behind = tuner.settings is not None and tuner.updates.is_behind
            return blocks.is_behind or self.sinks.is_behind or tuner_is_behind

        settings = self.preferences.tracker
        self.worker = Worker(
            open_in_turn,
            deliver,
            settings=settings,
            channel=channel,
            seconds=self.seconds,
            is_behind=is_behind,
        )
        self.sound_drone(self.drone_on_return)
        self.drone_on_return = False
        self.apply()
        self.worker.start()

    def open(
        self,
        source: Path | Opened,
        *,
        settings: TrackerSettings | None = None,
        channel: int | None = None,
        track: int | None = None,
        temporary: bool = False,
        notes: Sequence[Note] | None = None,
    ) -> bool:
        """Open a recording or a study without asking the guard. Returns whether it opened.

        If it cannot be opened, the user is told why.

        The options are `OpenRecording`'s. The default `settings` are `settings_for_a_file`.
        """
        own = self._settings.own
        try:
            opened = source if isinstance(source, Opened) else load(source)
            recording = OpenRecording(
                opened,
                settings or settings_for_a_file(own.tracker),
                system_for_a_file(own.system),
                channel=channel,
                track=track,
                temporary=temporary,
                notes=notes,
                announce=self._follow_recording,
            )
        except RtpitchError as error:
            self.notify(str(error))
            return False
        remark = remark_on_settings(recording.path.name, own.tracker)
        if remark and not settings and not opened.study:
            self.notify(remark)
        self._stop()
        self.recording = recording
        self.tuner_shown = False
        self.transport_shown = False
        self._follow_recording(Topic.PREFERENCES)
        recording.feed_tuner(self.tuner)
        self.in_background(self._list_devices)
        return True

    def end_take(self) -> Recorder | None:
        """Stop feeding the recorder, if there is one, and return it for the caller to close."""
        return self.sinks.remove(Recorder)

    def close(self) -> list[threading.Thread]:
        """Stop everything; returns the threads that may still hold a device or a file."""
        self.closing = True  # which stops any export
        self.tuner_choices.save()
        worker = self.worker
        self._stop()
        self.worker = worker  # for its last status
        self.sinks.close()
        self.practice.close()
        self._own_practice.close()
        return self.tasks.threads

    def _list_devices(self) -> None:
        with suppress(RtpitchError):
            self.device_names = [device.name for device in input_devices()]
            self.changes.announce(Topic.DEVICES)

    def _stop(self) -> list[threading.Thread]:
        """End the source. Returns the threads that are closing its devices."""
        stopping = self.drone.stop()  # devices can be listed anew only while no stream is open
        for close_output in self.output_closers:
            stopping += close_output()
        if self.worker:
            self._stop_worker(self.worker)
            stopping.append(self.worker)
        if self.recording:
            self.recording.close()
            stopping.append(self.recording.player.thread)
            self._settings.give_back()
        if self.tone:
            self.tone.close()
            stopping.append(self.tone.thread)
        self.worker = None
        self.on_microphone = False
        self.recording = None
        self.tone = None
        self.frozen = False
        self.tuner = TunerFeed(None)
        self._blocks = Mailbox[AudioBlock](_MAX_WAITING_BLOCKS)
        self.tasks.keep(stopping)
        self.changes.announce(~Topic(0))
        return stopping

    def _stop_worker(self, worker: Worker) -> None:
        if self.sinks.find(Recorder):
            worker.drain()
        worker.stop()
        if self.closing:
            return
        self.hear()
        self.practice.interrupt()
        if recorder := self.end_take():
            self.tasks.start(partial(self._close_take, recorder), writes=recorder.path.name)

    def _close_take(self, recorder: Recorder) -> None:
        recorder.close()
        ended = f"The recording was ended, as the input changed. It is kept as {recorder.path}."
        if recorder.seconds:
            self.notify(recorder.shortfall or ended)

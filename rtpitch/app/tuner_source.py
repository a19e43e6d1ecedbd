"""Chooses what the tuner hears: the session's source, or the microphone beside a recording."""

import threading

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.audio.devices.microphone import MicrophoneOpener
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.worker import Worker
from rtpitch.tuner.readings import TunerSettings
from rtpitch.tuner.tuner import TUNER_TRACKING


class TunerSource:
    """The tuner's feed. Turning to the microphone leaves a recording open, with its edits.

    The microphone is open only while the tuner is shown, and the choice ends with the source.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.microphone_chosen = False
        self._worker: Worker | None = None
        self._microphone_feed = TunerFeed(None)
        session.output_closers.append(self._end_choice)
        session.changes.watch(Topic.TUNER, lambda: self.problem)

    @property
    def other_name(self) -> str:
        """The name of the session's source, or "" if that is the microphone itself."""
        session = self._session
        if session.recording:
            return session.recording.path.name
        return "" if session.on_microphone else session.status.source

    @property
    def problem(self) -> str:
        """What is wrong with the tuner's own microphone, or ""."""
        if self._worker is None:
            return ""
        return self._worker.status.problem or self._worker.status.hint

    @property
    def feed(self) -> TunerFeed:
        """The feed whose updates the tuner shows."""
        return self._microphone_feed if self._worker else self._session.tuner

    def choose_microphone(self, chosen: bool) -> None:
        """Read the microphone, or go back to the session's source."""
        self.microphone_chosen = chosen
        if chosen and self._session.recording:  # or the microphone would hear it
            self._session.recording.player.change(playing=False)
        self._session.changes.announce(Topic.TUNER)

    def follow_session(self) -> None:
        """Open or close the microphone as the choice asks, and give the feed its settings."""
        session = self._session
        if not (self.microphone_chosen and session.tuner_shown):
            session.tasks.keep(self._close_microphone())
        elif self._worker is None:
            session.tuner.settings = None  # so that it starts afresh when it is read again
            self._microphone_feed = TunerFeed(None)
            opener = MicrophoneOpener(session.device, None, session.preferences.device)
            self._worker = Worker(opener, self._microphone_feed.put, settings=TUNER_TRACKING)
            self._worker.start()
        self.feed.settings = self._settings() if session.tuner_shown else None

    def _settings(self) -> TunerSettings:
        session = self._session
        if self._worker:
            tone_hz = session.tone.hz if session.tone else None
            return session.tuner_choices.settings(session.preferences, tone_hz)
        return session.feed_settings

    def _close_microphone(self) -> list[threading.Thread]:
        worker = self._worker
        if worker is None:
            return []
        self._worker = None
        worker.stop()
        return [worker]

    def _end_choice(self) -> list[threading.Thread]:
        self.microphone_chosen = False
        return self._close_microphone()

"""Lets the tuner hear an open recording at its playhead, playing or paused."""

import threading

from rtpitch.audio.devices.speaker import RATE
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.recording import RecordingPlayback
from rtpitch.errors import explain
from rtpitch.live.tuner_feed import TunerFeed
from rtpitch.live.worker import AudioBlock
from rtpitch.tracking.downmix import Downmix
from rtpitch.tracking.tracker import Tracker

_LEAD_IN = 3 * RATE  # heard at once after a jump: a strum or a piano key needs its attack
_JITTER = RATE // 200  # a playhead that goes back by less than this has not jumped
_BLOCK = RATE // 20
_WAIT_S = 0.02
_IDLE_S = 0.1


class PlayheadTuner(threading.Thread):
    """A thread that feeds the tuner from the playhead, while the tuner is shown.

    It has its own tracker, since a range or a count meant for the notes must not hide a string.
    """

    def __init__(self, spool: Spool, player: RecordingPlayback, feed: TunerFeed) -> None:
        super().__init__(name="rtpitch playhead tuner", daemon=True)
        self._spool = spool
        self._player = player
        self._feed = feed
        self._closing = threading.Event()
        self.problem = ""
        self.start()

    def close(self) -> None:
        self._closing.set()

    def run(self) -> None:
        try:
            while not self._closing.wait(_WAIT_S if self._feed.settings else _IDLE_S):
                if self._feed.settings:
                    self._follow()
        except Exception as error:
            self.problem = explain(error)

    def _playhead(self) -> int:
        return min(round(self._player.time_s * RATE), self._spool.samples)

    def _follow(self) -> None:
        """Feed the tuner until the playhead jumps, or the settings change."""
        settings = self._feed.settings
        position = max(self._playhead() - _LEAD_IN, 0)
        tracker = Tracker(RATE)
        tracker.skip(position)
        downmix = Downmix(RATE)
        self._feed.restart()
        while self._feed.settings == settings:
            behind = self._playhead() - position
            if not -_JITTER <= behind <= 2 * _LEAD_IN:
                return
            if behind > 0:
                samples = downmix(self._spool.read(position, min(behind, _BLOCK)))
                self._feed.put(AudioBlock(RATE, position, samples, tracker.process(samples)))
                position += len(samples)
            if self._closing.wait(0 if behind > _BLOCK else _WAIT_S):
                return

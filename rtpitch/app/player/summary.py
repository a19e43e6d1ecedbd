"""Keeps the one-line summary of an open recording in step with its corrected notes."""

import threading
import time

from rtpitch.app.player.transcription import Transcription
from rtpitch.export.summary import Summary
from rtpitch.music.system import TuningSystem

# A long piece is summed up a little at a time, so that the window's thread is not kept waiting.
_BATCH = 100
_REST_S = 0.005


class SummaryLine:
    def __init__(self, notes: Transcription) -> None:
        self._notes = notes
        self._text = ""
        self._wanted: object = None

    def text(self, system: TuningSystem, length_s: float) -> str:
        """Returns at once, with the earlier text until a new one is ready."""
        if (wanted := (self._notes.revision, system, length_s)) != self._wanted:
            self._wanted = wanted
            arguments = wanted, Summary(system, length_s=length_s)
            threading.Thread(None, self._sum_up, "rtpitch summary", arguments, daemon=True).start()
        return self._text

    def _sum_up(self, wanted: object, summary: Summary) -> None:
        notes = list(self._notes)
        for first in range(0, len(notes), _BATCH):
            summary.add_notes(notes[first : first + _BATCH])
            time.sleep(_REST_S)
            if self._wanted is not wanted:
                return
        self._text = str(summary)

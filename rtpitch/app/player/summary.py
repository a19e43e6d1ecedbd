"""Keeps the one-line summary of an open recording in step with its corrected notes."""

import threading

from rtpitch.app.player.transcription import Transcription
from rtpitch.export.summary import Summary
from rtpitch.music.system import TuningSystem


class SummaryLine:
    """The summary as text. It is made on another thread, as a long piece takes a moment."""

    def __init__(self, notes: Transcription) -> None:
        self._notes = notes
        self._text = ""
        self._made_for: object = None
        self._thread = threading.Thread()

    def text(self, system: TuningSystem, length_s: float) -> str:
        """Return the summary at once, which is the earlier text until a new one is ready."""

        def summarise() -> None:
            self._text = str(Summary(system, self._notes, length_s))

        wanted = self._notes.revision, system, length_s
        if wanted != self._made_for and not self._thread.is_alive():
            self._made_for = wanted
            self._thread = threading.Thread(target=summarise, name="rtpitch summary", daemon=True)
            self._thread.start()
        return self._text

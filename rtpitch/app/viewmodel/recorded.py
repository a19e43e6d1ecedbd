"""The view model of an open recording, which changes as it is analysed and corrected."""

from collections.abc import Callable, Sequence
from math import floor

from rtpitch.app.history import History
from rtpitch.app.player.transcription import Transcription
from rtpitch.app.viewmodel.chords import ChordTrack
from rtpitch.app.viewmodel.model import ALL_TIME, Changes, ViewModel, union
from rtpitch.music.chord_finder import ChordSpan
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

_STRETCH_S = 8.0  # chords are found for this much at once, when first they are looked at
_CONTEXT_S = 2.0  # a note can change the chords this far from it


class RecordingViewModel(ViewModel):
    """The notes of an open recording as they are shown.

    `history` is a function, because a change of settings begins a new analysis with a new history.
    """

    def __init__(
        self, source: Transcription, history: Callable[[], History], system: TuningSystem
    ) -> None:
        super().__init__(system)
        self._source = source
        self._history = history
        self._seen_history = history()
        self._seen_until_s = 0.0
        self._seen_revision = source.revision
        self._known_stretches: set[int] = set()
        self._intonation: tuple[int, Intonation] | None = None

    @property
    def history(self) -> History:
        return self._history()

    def notes(self, start_s: float, stop_s: float) -> Sequence[Note]:
        return self._source.between(start_s, stop_s)

    def chords(self, start_s: float, stop_s: float) -> list[ChordSpan]:
        stretches = range(floor(max(start_s, 0) / _STRETCH_S), floor(stop_s / _STRETCH_S) + 1)
        for stretch in set(stretches) - self._known_stretches:
            first_s = stretch * _STRETCH_S
            last_s = first_s + _STRETCH_S
            notes = self.notes(first_s - _CONTEXT_S, last_s + _CONTEXT_S)
            self._chords.find_again(first_s, last_s, notes, self.system)
            self._known_stretches.add(stretch)
        return super().chords(start_s, stop_s)

    def intonation(self) -> Intonation:
        revision = self._source.revision
        if self._intonation is None or self._intonation[0] != revision:
            self._intonation = revision, Intonation(self.system)
            self._intonation[1].add(self._source)
        return self._intonation[1]

    def retune(self, system: TuningSystem) -> None:
        self.system = system
        self._chords = ChordTrack()
        self._known_stretches.clear()
        self._intonation = None

    def take_changes(self) -> Changes:
        history = self.history
        until_s = history.end_s
        analysed = None
        if history is not self._seen_history:
            analysed = ALL_TIME
            self._voices.expect_new_analysis()
        elif until_s != self._seen_until_s:
            analysed = (self._seen_until_s, until_s)
        self._seen_history = history
        self._seen_until_s = until_s
        revision = self._source.revision
        if revision == self._seen_revision:
            return Changes(analysed)
        start_s, stop_s = self._source.changed_since(self._seen_revision)
        self._seen_revision = revision
        reach = (start_s - _CONTEXT_S - _STRETCH_S, stop_s + _CONTEXT_S)
        self._known_stretches = {
            stretch
            for stretch in self._known_stretches
            if not reach[0] <= stretch * _STRETCH_S <= reach[1]
        }
        return Changes(union(analysed, (start_s, stop_s)), (reach[0], reach[1] + _STRETCH_S))

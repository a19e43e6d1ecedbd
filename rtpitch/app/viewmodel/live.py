"""The view model of live input, whose newest notes settle as more is heard."""

from collections.abc import Sequence
from math import inf

from rtpitch.app.history import History, TimeSpan
from rtpitch.app.practice.notes import LiveNotes
from rtpitch.app.viewmodel.model import Changes, ShownNote, ViewModel
from rtpitch.music.intonation import Intonation
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

_RECENT_S = 1.0  # nothing that ended earlier changes any more
_OPEN_S = 0.035  # a note heard this lately counts as sounding
_DROPOUT_S = 0.05
_YOUNG_S = 0.45  # until then it is not known which note a new one took over from
_TIDY_EVERY_S = 30.0

_CHORDS_REVISED_S = 0.7  # more lets later notes correct an older name, and costs more each time
_CHORD_CONTEXT_S = 0.4
_CHORDS_SETTLE_S = 0.22  # a note must be this old before its chord is just held


class LiveViewModel(ViewModel):
    """The last `keep_s` seconds of live notes as they are shown."""

    live = True

    def __init__(
        self, notes: LiveNotes, history: History, system: TuningSystem, keep_s: float
    ) -> None:
        super().__init__(system)
        self._notes = notes
        self._history = history
        self._keep_s = keep_s
        self._intonation = Intonation(system)
        self._recent: list[ShownNote] = []
        self._seen_s = 0.0
        self._tidied_s = 0.0
        self._chord_notes: set[tuple[float, str]] = set()
        self._chord_due_s = 0.0
        self._chords_found_s = 0.0
        self._chords_held_s = 0.0

    @property
    def history(self) -> History:
        return self._history

    def notes(self, start_s: float, stop_s: float) -> Sequence[Note]:
        return self._notes.between(start_s, stop_s)

    def sounding(self, time_s: float) -> list[ShownNote]:
        """The notes that sound in the newest frame. Live input has no playhead to put elsewhere.

        A note lasts over a short dropout, unless its voice has moved on to another.
        """
        heard = [shown for shown in self._recent if shown.note.end >= self.open_s - _DROPOUT_S]
        voice_ends = {
            shown.colour: shown.note.end for shown in sorted(heard, key=lambda m: m.note.end)
        }
        return [shown for shown in heard if shown.note.end == voice_ends[shown.colour]]

    def intonation(self) -> Intonation:
        return self._intonation

    def forget_intonation(self) -> None:
        """Begin the summary of intonation afresh."""
        self.intonation_from_s = self._history.end_s
        self._intonation = Intonation(self.system)

    def retune(self, system: TuningSystem) -> None:
        """Change the tuning system, and rebuild the intonation summary from the kept notes."""
        self.system = system
        self.forget_intonation()
        self.intonation_from_s = max(self._history.end_s - self._keep_s, 0)
        self._intonation.add(self._notes.final)
        self._seen_s -= _OPEN_S  # so that the newest notes are named again, even while frozen

    def take_changes(self) -> Changes:
        seen_s = self._seen_s
        now_s = self._notes.end_s
        if now_s == seen_s:
            return Changes()
        self._seen_s = now_s
        self.open_s = now_s - _OPEN_S
        before = self._recent
        young_s = seen_s - _YOUNG_S
        self._voices.reconsider([shown.note for shown in before if shown.note.start > young_s])
        self._recent = self.shown_notes(now_s - _RECENT_S, now_s)
        open_notes = set(map(id, self._notes.open))
        self.provisional = [shown for shown in self._recent if id(shown.note) in open_notes]
        if now_s - self._tidied_s > _TIDY_EVERY_S:
            self._tidied_s = now_s
            self._voices.keep_only(self.notes(-inf, inf))
            self._chords.forget_before(now_s - self._keep_s)
        changed_s = min(_first_difference(before, self._recent, now_s - _RECENT_S), seen_s)
        return Changes((changed_s, now_s), self._revise_chords(now_s))

    def _revise_chords(self, now_s: float) -> TimeSpan:
        """Bring the newest chords up to date, and return the span that has changed.

        Finding chords is slow, so while the same notes sound the last chord is only lengthened.
        """
        sounding = {
            (note.start, target.name) for note, _, target in self._recent if note.end >= self.open_s
        }
        if sounding != self._chord_notes:
            self._chord_notes = sounding
            self._chord_due_s = now_s
        for start_s, _ in sounding:
            self._chord_due_s = max(self._chord_due_s, start_s + _CHORDS_SETTLE_S)
        held_s = self._chords_held_s
        self._chords_held_s = now_s
        if self._chords_found_s >= self._chord_due_s:
            if sounding:
                self._chords.hold(held_s - _OPEN_S, now_s)
            return held_s, now_s
        self._chords_found_s = now_s
        start_s = max(min(now_s - _CHORDS_REVISED_S, held_s), now_s - self._keep_s)
        notes = self.notes(start_s - _CHORD_CONTEXT_S, now_s)
        self._chords.find_again(start_s, inf, notes, self.system)
        return start_s, now_s


def _first_difference(before: list[ShownNote], after: list[ShownNote], since_s: float) -> float:
    """The earliest time at which two versions of the notes since `since_s` look different."""

    def ends(notes: list[ShownNote]) -> dict[tuple[float, int, str], float]:
        return {(note.start, colour, target.name): note.end for note, colour, target in notes}

    old = ends([shown for shown in before if shown.note.end > since_s])
    new = ends(after)
    came_or_went = [start for start, *_ in old.keys() ^ new.keys()]
    moved_ends = [min(old[key], end) for key, end in new.items() if old.get(key, end) != end]
    return min(came_or_went + moved_ends, default=inf)

"""Aligns an open recording with the part, and marks its notes."""

from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

from rtpitch.app.parts.runs import Run
from rtpitch.app.session import Session
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules, usual_octave
from rtpitch.tracking.notes.note import Note

_LEAD_S = 0.15  # of sound around a looped bar


class LinedUpTake(Run):
    """A recorded take, aligned with the part and marked, as a run that is already over.

    Its times are on the recording's clock. Making it may take a second.

    Only the stretch of the part that the take covers is marked, with any bars that it skipped.
    """

    floats = False

    def __init__(self, choice: PartChoice, heard: Sequence[Note], rules: MarkingRules) -> None:
        placed, marks = choice.mark(heard, rules)
        begun = {index: note for index, note in enumerate(placed) if note}
        self._bars: dict[int, tuple[float, float]] = {}
        for index, note in begun.items():
            bar = choice.piece.bar_index(choice.part.notes[index].start)
            start_s, end_s = self._bars.get(bar, (note.start, note.end))
            self._bars[bar] = min(start_s, note.start), max(end_s, note.end)
        lines = [(start_s, choice.piece.bars[bar].name) for bar, (start_s, _) in self._bars.items()]
        super().__init__({}, sorted(lines))
        self.begun = begun
        covered = range(min(begun), max(begun) + 1) if begun else ()
        self.marks = {index: marks[index] for index in covered}
        self.octave = usual_octave(marks)
        self.is_over = True

    def origin_s(self, now_s: float) -> float:
        return 0.0

    def span_of(self, bar: int) -> tuple[float, float] | None:
        """When a bar was played, or None if it was skipped."""
        if bar not in self._bars:
            return None
        start_s, end_s = self._bars[bar]
        return start_s - _LEAD_S, end_s + _LEAD_S


class TakeMarker:
    """Lines the open recording up in the background, and again when its notes or the part change.

    Attributes:
        take: the newest result.
        is_first: whether that is this recording's first, and no correction of an earlier one.
    """

    def __init__(self, session: Session) -> None:
        self.take: LinedUpTake | None = None
        self.is_first = True
        self._session = session
        self._subject: object = None  # the recording, and the part
        self._marked_for: object = None
        self._result: Future[LinedUpTake] | None = None

    def update(self, choice: PartChoice | None, rules: MarkingRules) -> bool:
        """Start or collect a background alignment as needed. Returns whether `take` is new."""
        recording = self._session.recording
        subject = recording, choice and (choice.piece, choice.index, choice.line)
        if subject != self._subject:
            self._subject = subject
            self.take = self._result = self._marked_for = None
        if not (recording and choice):
            return False
        if result := self._result:
            if not result.done():
                return False
            self._result = None
            self.is_first = self.take is None
            self.take = result.result()
            return True
        wanted = choice, rules, recording.notes.revision
        if wanted != self._marked_for and recording.notes.analysed_until is None:
            self._marked_for = wanted
            self._result = future = Future[LinedUpTake]()
            heard = list(recording.notes)
            self._session.in_background(partial(self._line_up, future, choice, heard, rules))
        return False

    @staticmethod
    def _line_up(
        result: Future[LinedUpTake], choice: PartChoice, heard: list[Note], rules: MarkingRules
    ) -> None:
        """If it fails, the session's messages say why, and the take has no marks."""
        try:
            result.set_result(LinedUpTake(choice, heard, rules))
        finally:
            if not result.done():
                result.set_result(LinedUpTake(choice, [], rules))

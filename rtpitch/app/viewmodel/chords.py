"""The chords over the history, found a stretch at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import attrgetter

from rtpitch.music.chord_finder import ChordSpan, find_chords
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

_START = attrgetter("start")
_END = attrgetter("end")


class ChordTrack:
    """The chords that have been found, as spans in order of time that do not overlap."""

    def __init__(self) -> None:
        self.spans: list[ChordSpan] = []

    def between(self, start_s: float, stop_s: float) -> list[ChordSpan]:
        first = bisect_right(self.spans, start_s, key=_END)
        return self.spans[first : bisect_right(self.spans, stop_s, key=_START)]

    def find_again(
        self, start_s: float, stop_s: float, notes: Sequence[Note], system: TuningSystem
    ) -> None:
        """Replace the chords of a stretch by those of `notes`, which should reach beyond it."""
        first = bisect_left(self.spans, start_s, key=_END)
        stop = bisect_right(self.spans, stop_s, key=_START)
        old = self.spans[first:stop]
        pieces = [
            *(span._replace(end=start_s) for span in old[:1]),
            *(
                ChordSpan(max(start, start_s), min(end, stop_s), chord)
                for start, end, chord in find_chords(notes, system)
            ),
            *(span._replace(start=stop_s) for span in old[-1:]),
        ]
        joined: list[ChordSpan] = []
        for piece in (piece for piece in pieces if piece.end > piece.start):
            if joined and joined[-1].chord == piece.chord and joined[-1].end >= piece.start:
                joined[-1] = joined[-1]._replace(end=piece.end)
            else:
                joined.append(piece)
        self.spans[first:stop] = joined

    def hold(self, from_s: float, until_s: float) -> None:
        """Lengthen the last chord, if it still sounded at `from_s`."""
        if self.spans and self.spans[-1].end >= from_s:
            self.spans[-1] = self.spans[-1]._replace(end=until_s)

    def forget_before(self, time_s: float) -> None:
        del self.spans[: bisect_left(self.spans, time_s, key=_END)]

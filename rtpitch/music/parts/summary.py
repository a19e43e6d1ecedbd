"""How a run through a part went: its share of right notes, its worst bars, and the run before."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from rtpitch.music.parts.marks import Verdict
from rtpitch.music.parts.piece import Part, Piece

WORST_BARS = 3
_FAULTS = {Verdict.WRONG: 1, Verdict.MISSED: 1, Verdict.SHARP: 0.4, Verdict.FLAT: 0.4}

Verdicts = Mapping[int, Verdict]
"""The verdict on each note that was marked, by its index in the part."""


class RunSummary(NamedTuple):
    """A run's result.

    Attributes:
        worst_bars: indices of the piece's bars, the worst first.
        change: how much the share of right notes has risen since the last run, among the notes
            that both covered. It is None if there are none.
    """

    counts: Counter[Verdict]
    worst_bars: list[int]
    change: float | None

    @property
    def share_right(self) -> float:
        return self.counts[Verdict.RIGHT] / max(self.counts.total(), 1)

    def __str__(self) -> str:
        counts = self.counts
        if not counts:
            return "No note of the part was found."
        text = f"{self.share_right:.0%} right ({counts[Verdict.RIGHT]} of {counts.total()})"
        if faults := [
            f"{counts[each]} {each}" for each in Verdict if each in _FAULTS and counts[each]
        ]:
            text += f": {', '.join(faults)}"
        if self.change is None:
            return f"{text}."
        points = round(100 * self.change)
        if not points:
            return f"{text}. The same as last time."
        unit = "point" if abs(points) == 1 else "points"
        return f"{text}. {abs(points)} {unit} {'better' if points > 0 else 'worse'} than last time."


def summarise_run(piece: Piece, part: Part, verdicts: Verdicts, earlier: Verdicts) -> RunSummary:
    """Summarise a run through a part: its verdict counts, worst bars and change since last time.

    `earlier` has each note's verdict from the last time that it was played.
    """
    faults: dict[int, float] = {}
    for index, verdict in sorted(verdicts.items()):
        if verdict in _FAULTS:
            bar = piece.bar_index(part.notes[index].start)
            faults[bar] = faults.get(bar, 0) + _FAULTS[verdict]
    worst = sorted(faults, key=lambda bar: -faults[bar])[:WORST_BARS]
    shared = verdicts.keys() & earlier.keys()
    gained = sum((verdicts[i] is Verdict.RIGHT) - (earlier[i] is Verdict.RIGHT) for i in shared)
    return RunSummary(Counter(verdicts.values()), worst, gained / len(shared) if shared else None)

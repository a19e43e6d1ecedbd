"""A part's notes and bar lines as the history draws them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rtpitch.app.parts.runs import Run
from rtpitch.music.parts.marks import MarkingRules, Verdict
from rtpitch.music.parts.piece import PartNote
from rtpitch.units import to_midi


class ShownPartNote(NamedTuple):
    """A note of the part at the pitch that is aimed at, in the player's octave."""

    start: float
    end: float
    midi: float
    name: str
    lyric: str
    verdict: Verdict | None


class BarLine(NamedTuple):
    start: float
    name: str


Shape = ShownPartNote | BarLine


def settled_shapes(
    runs: Iterable[Run], rules: MarkingRules, start_s: float, stop_s: float
) -> Iterator[Shape]:
    """Yield the notes and bar lines between two times that are fixed to the scrolling history."""
    for run in runs:
        for index, note in run.begun.items():
            if note.end > start_s and note.start < stop_s:
                mark = run.marks.get(index)
                octave = mark.octaves if mark and mark.is_right_key else run.octave
                yield _shown(note, 0, octave, rules, mark.verdict if mark else None)
        if not run.floats:
            origin_s = run.origin_s(start_s)
            yield from shapes_to_come(run, rules, origin_s, start_s, stop_s)


def shapes_to_come(
    run: Run, rules: MarkingRules, origin_s: float, start_s: float, stop_s: float
) -> Iterator[Shape]:
    """A run's bar lines and its notes that have not begun, if its first bar is at `origin_s`."""
    for at_s, name in run.bar_lines:
        if start_s <= origin_s + at_s < stop_s:
            yield BarLine(origin_s + at_s, name)
    for index, note in run.to_come(stop_s - origin_s):
        if origin_s + note.end > start_s:
            mark = run.marks.get(index)  # a wrong try at a note that is waited for
            yield _shown(note, origin_s, run.octave, rules, mark.verdict if mark else None)


def _shown(
    note: PartNote, origin_s: float, octave: int, rules: MarkingRules, verdict: Verdict | None
) -> ShownPartNote:
    name, hz = rules.target(note.key + 12 * octave)
    start, end = origin_s + note.start, origin_s + note.end
    return ShownPartNote(start, end, to_midi(hz), name, note.lyric, verdict)

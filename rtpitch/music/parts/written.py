"""Turns written music, whose times are in crotchets, into a piece whose times are in seconds."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rtpitch.music.parts.piece import (
    MAX_BARS,
    MAX_LENGTH_S,
    MAX_NOTES,
    Part,
    PartBar,
    Piece,
    in_order,
)

_USUAL_TEMPO = 120.0  # MIDI's, for a file that gives none
_TEMPO_RANGE = 4.0, 2000.0  # a value outside it is damage, and is passed over
_MAX_BEATS = 64  # in one bar
_SLIVER = 1e-3  # of a crotchet


class WrittenBar(NamedTuple):
    """A bar between two times in crotchets, and its time signature."""

    name: str
    start: float
    end: float
    signature: tuple[int, int]


class _TempoMap:
    """Converts crotchets to seconds, given each tempo change's time and its crotchets a minute."""

    def __init__(self, changes: Iterable[tuple[float, float]], end: float) -> None:
        slowest, fastest = _TEMPO_RANGE
        tempos = {0.0: _USUAL_TEMPO}
        tempos |= {at: tempo for at, tempo in changes if slowest <= tempo <= fastest and at < end}
        starts = sorted(tempos)
        self._crotchets = np.array([*starts, end])
        lengths_s = np.diff(self._crotchets) * 60 / np.array([tempos[at] for at in starts])
        self._seconds = np.concatenate(([0], np.cumsum(lengths_s)))

    def __call__(self, crotchets: Sequence[float]) -> list[float]:
        return list(map(float, np.interp(crotchets, self._crotchets, self._seconds)))


def timed_piece(
    title: str,
    parts: Sequence[Part],
    bars: Sequence[WrittenBar],
    tempos: Iterable[tuple[float, float]],
) -> Piece:
    """The piece in seconds, without the parts that have no notes.

    Raises `ValueError` if it has no notes, or is too long.
    """
    parts = [part for part in parts if part.notes]
    if not parts:
        raise ValueError("it has no pitched notes")
    if sum(len(part.notes) for part in parts) > MAX_NOTES or len(bars) > MAX_BARS:
        raise ValueError(f"it has over {MAX_NOTES:,} notes or {MAX_BARS:,} bars")
    end = max(bars[-1].end, *(note.end for part in parts for note in part.notes))
    seconds = _TempoMap(tempos, end)
    if seconds([end])[0] > MAX_LENGTH_S:
        raise ValueError(f"it lasts over {MAX_LENGTH_S // 3600} hours")
    timed_bars = [_timed_bar(bar, seconds, is_first=bar is bars[0]) for bar in bars]
    return Piece(title, tuple(_timed_part(part, seconds) for part in parts), tuple(timed_bars))


def _timed_part(part: Part, seconds: _TempoMap) -> Part:
    notes = in_order(part.notes)
    starts = seconds([note.start for note in notes])
    ends = seconds([note.end for note in notes])
    timed = zip(notes, starts, ends, strict=True)
    return Part(part.name, tuple(note._replace(start=start, end=end) for note, start, end in timed))


def _timed_bar(bar: WrittenBar, seconds: _TempoMap, *, is_first: bool) -> PartBar:
    metre, unit = bar.signature
    beat = 4 / unit
    if metre > 3 and metre % 3 == 0 and unit >= 8:  # 6/8 is counted in two
        metre //= 3
        beat *= 3
    length = bar.end - bar.start
    first = bar.start
    if is_first and length < metre * beat:  # an upbeat is counted back from the bar line
        first += (length + _SLIVER) % beat - _SLIVER
    count = min(int(np.ceil((bar.end - first - _SLIVER) / beat)), _MAX_BEATS)
    start, end, *beats = seconds([bar.start, bar.end, *(first + i * beat for i in range(count))])
    return PartBar(bar.name, start, end, tuple(beats), min(metre, _MAX_BEATS))

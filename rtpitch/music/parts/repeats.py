"""The order in which a score's bars are played: repeats, endings, da capo, dal segno and coda."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

from rtpitch.music.parts.piece import MAX_BARS


@dataclass
class RepeatSigns:
    """The signs in one bar, in any of the parts.

    Attributes:
        opens: whether a repeated section begins with it.
        times: how often the section that it closes is played, or 0 if it closes none.
        endings: the passes in which it is played, if it is under a bracket.
        jumps: which of MusicXML's segno, coda, dacapo, dalsegno, tocoda and fine it has.
    """

    opens: bool = False
    times: int = 0
    endings: set[int] = field(default_factory=set)
    jumps: set[str] = field(default_factory=set)


def playing_order(bars: Sequence[RepeatSigns]) -> list[tuple[int, int]]:
    """Each bar's index as it is played, with the number of its section's pass, from 1.

    After a da capo or dal segno, sections are played once, with their last ending.
    Raises `ValueError` if that makes too many bars.
    """
    order: list[tuple[int, int]] = []
    repeated = Counter[int]()
    jumped_from: set[int] = set()
    index = section = 0
    turn = 1
    steps = count()
    while index < len(bars):
        if next(steps) > MAX_BARS:
            raise ValueError(f"its repeats make over {MAX_BARS:,} bars")
        bar = bars[index]
        after_endings = index > 0 and bars[index - 1].endings and not bar.endings
        if (bar.opens or after_endings) and index != section:
            section, turn = index, 1
        wanted = _last_ending(bars, index) if jumped_from else turn
        if bar.endings and wanted not in bar.endings:
            index += 1
            continue
        order.append((index, turn))
        if bar.times and not jumped_from and _goes_back(bars, index, turn, repeated[index]):
            repeated[index] += 1
            index = section
            turn += 1
        elif jumped_from and "fine" in bar.jumps:
            break
        elif jumped_from and "tocoda" in bar.jumps:
            index = _find(bars, "coda", index + 1, index + 1)
        elif bar.jumps & {"dacapo", "dalsegno"} and index not in jumped_from:
            jumped_from.add(index)
            index = _find(bars, "segno", 0, 0) if "dalsegno" in bar.jumps else 0
        else:
            index += 1
            if bar.times and not bar.endings:
                section, turn = index, 1
    return order


def _goes_back(bars: Sequence[RepeatSigns], index: int, turn: int, repeats: int) -> bool:
    bar = bars[index]
    if bar.endings:
        return turn < max(_last_ending(bars, index), 2)
    return repeats + 1 < bar.times


def _last_ending(bars: Sequence[RepeatSigns], index: int) -> int:
    """The highest number among the brackets that follow one another from this bar on."""
    last = 0
    while index < len(bars) and bars[index].endings:
        last = max(last, *bars[index].endings)
        if bars[index].times:  # there is one more pass, whether or not it has a bracket
            last = max(last, max(bars[index].endings) + 1)
        index += 1
    return last


def _find(bars: Sequence[RepeatSigns], sign: str, first: int, default: int) -> int:
    return next((i for i in range(first, len(bars)) if sign in bars[i].jumps), default)

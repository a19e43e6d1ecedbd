"""A written note."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from numpy.random import Generator

SECONDS = 12  # of most scenes
_LEGATO_GAP_S = 0.09
_LONGEST_PHRASE_S = 3.2  # a sampled note lasts little longer


@dataclass(frozen=True)
class Note:
    """One stroke or breath, which `slurs` may carry on to other notes."""

    start: float
    length: float
    key: float
    force: float = 0.6  # 0 to 1
    ring: float = 0.0  # how long the pedal keeps it after the key is let go
    slurs: tuple[tuple[float, float], ...] = ()  # seconds from the start, and the key from then on


def one_at_a_time(notes: list[Note]) -> list[Note]:
    """A key or string that is struck again stops sounding first."""
    kept: list[Note] = []
    next_start: dict[float, float] = {}
    for note in sorted(notes, key=lambda note: -note.start):
        free = next_start.get(note.key, float("inf")) - note.start - 0.015
        if (length := min(note.length, free)) > 0.04:
            kept.append(replace(note, length=length, ring=min(note.ring, free - length)))
            next_start[note.key] = note.start
    return kept


def slurred(rng: Generator, line: Iterable[Note], share: float, *, repeats: bool) -> list[Note]:
    """The line, with this share of its steps joined. Only a singer can join a repeated note."""
    joined: list[Note] = []
    for note in line:
        if joined and rng.random() < share:
            last = joined[-1]
            since = note.start - last.start
            step = abs(note.key - (last.slurs[-1][1] if last.slurs else last.key))
            near = step <= 7 and (repeats or step > 0.5) and since - last.length < _LEGATO_GAP_S
            if near and since + note.length < _LONGEST_PHRASE_S:
                slurs = (*last.slurs, (since, note.key))
                joined[-1] = replace(last, length=since + note.length, slurs=slurs)
                continue
        joined.append(note)
    return joined

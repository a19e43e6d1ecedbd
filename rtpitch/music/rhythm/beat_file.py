"""Reads and writes lists of beats: a line for each, with its time and its place in the bar."""

import os
import re
from itertools import pairwise
from typing import NamedTuple

from rtpitch.errors import RtpitchError
from rtpitch.music.rhythm.beats import LEAST_BEAT_S, Beats
from rtpitch.music.rhythm.metre import MAX_COUNT
from rtpitch.music.textfile import read_lines

_LATEST_S = 7 * 24 * 3600
_LONGEST_USUAL_S = 10.0
_NUMBER = re.compile(r"[-+]?([0-9]{1,9}([.,][0-9]{0,30})?|\.[0-9]{1,30})(e[-+]?[0-9]{1,2})?", re.I)
_MAX_HEADER_LINES = 3


class BeatList(NamedTuple):
    """Beats as a file lists them. `places` is None if it has only their times."""

    times: tuple[float, ...]
    places: tuple[int, ...] | None


def beat_lines(beats: Beats, start_s: float, end_s: float) -> str:
    """The text that lists the beats between two times."""
    pairs = zip(beats.times, beats.places, strict=True)
    return "".join(f"{time:.3f}\t{place}\n" for time, place in pairs if start_s <= time <= end_s)


def read_beat_list(path: str | os.PathLike[str]) -> BeatList:
    """Read a text file of beat times, with their places in the bar if it has them.

    Raises `RtpitchError`, naming the line that is wrong.
    """
    lines = read_lines(path, "a list of beats", RtpitchError)
    lines = ["" if line.startswith("#") else line.replace('"', "") for line in lines]
    # A comma is a decimal one, unless the times have full stops.
    separator = r"[\s;|,]+" if re.search(r"(?m)^[0-9]*\.[0-9]", "\n".join(lines)) else r"[\s;|]+"
    every = ([cell for cell in re.split(separator, line) if cell.strip(",")] for line in lines)
    rows = [(number, cells) for number, cells in enumerate(every, 1) if cells]
    for _ in range(_MAX_HEADER_LINES):
        if rows and _is_header(rows[0][1]):
            rows.pop(0)
    times: list[float] = []
    places: list[int | None] = []
    for number, cells in rows:
        try:
            times.append(_time(cells[0], times[-1] if times else None))
            places.append(_place(cells))
            _check_order(places[-2:])
        except ValueError as error:
            raise RtpitchError(f"{path}, line {number}: {error}.") from None
    if len(times) < 2:
        raise RtpitchError(f"{path} must list at least two beats, a line for each.")
    if min(b - a for a, b in pairwise(times)) > _LONGEST_USUAL_S:
        raise RtpitchError(f"The beats in {path} are too far apart. Give their times in seconds.")
    return BeatList(tuple(times), None if None in places else tuple(filter(None, places)))


def _is_header(cells: list[str]) -> bool:
    """Whether a line is a title or the columns' names, and not a beat whose time is damaged."""
    starts_with_number = re.match(r"[-+.]?\d", cells[0])
    return not starts_with_number and (len(cells) > 3 or _number(cells[-1]) is None)


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _time(cell: str, last_s: float | None) -> float:
    time_s = _number(cell)
    if time_s is None or not 0 <= time_s <= _LATEST_S:
        raise ValueError(f"{cell[:40]!r} is not a time in seconds")
    if last_s is not None and time_s - last_s < LEAST_BEAT_S:
        raise ValueError(f"each beat must come at least {LEAST_BEAT_S} s after the last")
    return time_s


def _place(cells: list[str]) -> int | None:
    # Audacity's labels have their time twice, as a start and an end.
    labels = cells[2:] if cells[1:2] == cells[:1] and not cells[0].isdigit() else cells[1:]
    if not labels:
        return None
    place = _number(labels[0])
    if place not in range(1, MAX_COUNT + 1):
        raise ValueError(f"{labels[0][:40]!r} is not a place in the bar, from 1 to {MAX_COUNT}")
    return int(place or 1)


def _check_order(places: list[int | None]) -> None:
    before, place = places[0], places[-1]
    if (before is None) != (place is None):
        raise ValueError("either every beat has its place in the bar, or none has")
    if len(places) == 2 and before and place not in (1, before + 1):
        raise ValueError(f"place {place} cannot follow place {before}")

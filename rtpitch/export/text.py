"""The text formats, a frame at a time. docs/recordings.md specifies them."""

import json
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame

_quoted = cache(json.dumps)


def _f0(frame: Frame, _: TuningSystem) -> str:
    return "\t".join([f"{frame.time:.2f}", *[f"{pitch.hz:.3f}" for pitch in frame.pitches]]) + "\n"


def _csv(frame: Frame, system: TuningSystem) -> str:
    rows = ""
    for pitch in frame.pitches:
        name, cents = system.describe(pitch.hz)
        rows += f"{frame.time:.2f},{pitch.hz:.3f},{pitch.confidence:.3f},"
        rows += f"{name},{cents:z.1f},{pitch.level_db:z.1f}\n"
    return rows


def json_line(frame: Frame, system: TuningSystem) -> str:
    """One frame as a line of JSON."""
    pitches = []
    for pitch in frame.pitches:
        name, cents = system.describe(pitch.hz)
        pitches.append(
            f'{{"hz": {pitch.hz:.3f}, "note": {_quoted(name)}, "cents": {cents:z.1f}, '
            f'"confidence": {pitch.confidence:.3f}, "level_db": {pitch.level_db:z.1f}}}'
        )
    return f'{{"time": {frame.time:.2f}, "pitches": [{", ".join(pitches)}]}}\n'


class TextFormat(NamedTuple):
    """A format's first line, and the function that gives a frame's lines."""

    header: str
    lines: Callable[[Frame, TuningSystem], str]


TEXT_FORMATS = {
    "csv": TextFormat("time,frequency,confidence,note,cents,level_db\n", _csv),
    "f0": TextFormat("", _f0),
    "jsonl": TextFormat("", json_line),
}

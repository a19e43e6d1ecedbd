"""The text formats, a frame at a time. docs/recordings.md specifies them."""

import json
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rtpitch.tracking.frames import Frame
from rtpitch.tuning.readings import TunerUpdate
from rtpitch.tuning.system import TuningSystem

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
    pitches = []
    for pitch in frame.pitches:
        name, cents = system.describe(pitch.hz)
        pitches.append(
            f'{{"hz": {pitch.hz:.3f}, "note": {_quoted(name)}, "cents": {cents:z.1f}, '
            f'"confidence": {pitch.confidence:.3f}, "level_db": {pitch.level_db:z.1f}}}'
        )
    return f'{{"time": {frame.time:.2f}, "pitches": [{", ".join(pitches)}]}}\n'


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0


def tuner_line(update: TunerUpdate, *, chord: bool) -> str:
    line: dict[str, object] = {
        "time": update.time,
        "readings": [
            {
                "target": r.target.name,
                "hz": _rounded(r.hz, 5),
                "cents": _rounded(r.cents, 3),
                "certain": r.certain,
            }
            for r in update.readings
        ],
    }
    if chord:
        line["intervals"] = [
            vars(i)
            | {
                "from_pure": _rounded(i.from_pure, 2),
                "from_temperament": _rounded(i.from_temperament, 2),
            }
            for i in update.intervals
        ]
    return json.dumps(line) + "\n"


class TextFormat(NamedTuple):
    header: str
    lines: Callable[[Frame, TuningSystem], str]


TEXT_FORMATS = {
    "csv": TextFormat("time,frequency,confidence,note,cents,level_db\n", _csv),
    "f0": TextFormat("", _f0),
    "jsonl": TextFormat("", json_line),
}

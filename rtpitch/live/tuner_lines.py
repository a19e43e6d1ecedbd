"""The tuner's updates as JSON lines. docs/tuner.md specifies them."""

import json

from rtpitch.tuner.readings import TunerUpdate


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

"""The tuner's updates as JSON lines. docs/tuner.md specifies them."""

import json

from rtpitch.tuner.readings import Interval, Reading, TunerUpdate

_Json = dict[str, object]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0


def _those_that_apply(**fields: object) -> _Json:
    return {name: v for name, v in fields.items() if v is not None and v is not False}


def _reading(reading: Reading) -> _Json:
    return {
        "target": reading.target.name,
        "hz": _rounded(reading.hz, 5),
        "cents": _rounded(reading.cents, 3),
        "certain": reading.certain,
    } | _those_that_apply(
        held=reading.held,
        beat_hz=_rounded(reading.beat_hz, 3),
        heard=reading.heard and reading.heard.name,
        from_pure=_rounded(reading.from_pure, 2),
    )


def _interval(interval: Interval) -> _Json:
    return {
        "low": interval.low,
        "high": interval.high,
        "name": interval.name,
        "from_pure": _rounded(interval.from_pure, 2),
        "from_temperament": _rounded(interval.from_temperament, 2),
    } | _those_that_apply(uncertain=not interval.certain)


def tuner_line(update: TunerUpdate, *, chord: bool) -> str:
    line: _Json = {"time": update.time, "readings": [_reading(r) for r in update.readings]}
    if chord:
        line["intervals"] = [_interval(interval) for interval in update.intervals]
    return json.dumps(line | _those_that_apply(chord=update.chord)) + "\n"

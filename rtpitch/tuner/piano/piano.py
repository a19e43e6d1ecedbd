"""What is known of one piano: its strings' stiffness, its curve, and where each key was read."""

import csv
import io
import threading
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rtpitch.music.system import Target, TuningSystem
from rtpitch.public import public
from rtpitch.tuner.piano.stretch import KEYS, fit_inharmonicity, stretch_cents

MAX_STRETCH = 2.0
_UNSTRETCHED_SHARE = 0.4
_MAX_SHORT_CENTS = 27.0
_BETWEEN_CENTS = 10.0  # a key must be this much nearer than the next to be named for certain
_TABLE_HEADER = (
    "key,note,stretch_cents,target_hz,stiffness,measured_stiffness,read_hz,read_cents,beat_hz,done"
)


class LastRead(NamedTuple):
    """Where a key was last read, and how fast its strings beat if they did."""

    hz: float
    beat_hz: float | None = None


@dataclass(frozen=True)
class PianoState:
    """A snapshot of a piano.

    Keys are MIDI numbers at sounding pitch. `curve` and `stiffness` start at A0.
    """

    measured: Mapping[int, float] = field(default_factory=dict)
    read: Mapping[int, LastRead] = field(default_factory=dict)
    stretch: float = 1.0
    locked: bool = False
    curve: tuple[float, ...] = ()
    stiffness: tuple[float, ...] = ()


class KeyRow(NamedTuple):
    """One key, as the chart and the table show it."""

    key: int
    target: Target
    stretch_cents: float
    read: LastRead | None
    cents: float | None  # of the last reading, above the target
    done: bool


def _checked(key: int) -> int:
    if key not in KEYS:
        raise ValueError(f"a piano's keys are from {KEYS[0]} to {KEYS[-1]}, not {key!r}")
    return key - KEYS[0]


@public
class Piano:
    """One piano. A `Tuner` that is given it learns its stiffness from each note that it hears.

    Keys are MIDI numbers at sounding pitch, from 21 (A0) to 108 (C8). One thread may tune while
    another reads the piano or changes it.

    >>> piano = Piano()
    >>> piano.stretch_cents(21) < piano.stretch_cents(69) == 0 < piano.stretch_cents(108)
    True
    """

    def __init__(self, *, stretch: float = 1.0) -> None:
        self._changing = threading.RLock()
        self._state = PianoState()
        self._targets: tuple[object, list[Target]] = (None, [])
        self.stretch = stretch

    def __getstate__(self) -> dict[str, Any]:
        """The state in built-in types, so that a pickle names no private class."""
        state = self._state
        return vars(state) | {"read": {key: tuple(read) for key, read in state.read.items()}}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Piano.__init__(self)
        read = {key: LastRead(*values) for key, values in fields["read"].items()}
        self._change(**fields | {"read": read})

    def _change(self, **changes: Any) -> None:
        """Replace the whole state at once, with the curve that follows from it."""
        with self._changing:
            state = replace(self._state, **changes)
            stiffness = fit_inharmonicity(state.measured)
            curve = state.stretch * stretch_cents(stiffness) + 0.0
            self._state = replace(
                state,
                stiffness=tuple(stiffness.tolist()),
                curve=state.curve if state.locked else tuple(curve.tolist()),
            )

    @property
    def stretch(self) -> float:
        """The scale of the curve: 1 as derived from the strings, 0 for none, and at most 2."""
        return self._state.stretch

    @stretch.setter
    def stretch(self, stretch: float) -> None:
        if not 0 <= stretch <= MAX_STRETCH:
            raise ValueError(f"stretch must be from 0 to {MAX_STRETCH:g}, not {stretch}")
        if self.locked and stretch != self.stretch:
            raise ValueError("the curve is locked, so its stretch cannot be changed")
        self._change(stretch=stretch)

    @property
    def locked(self) -> bool:
        """Whether the targets are held where they are. Stiffness is still measured meanwhile."""
        return self._state.locked

    @locked.setter
    def locked(self, locked: bool) -> None:
        self._change(locked=locked)

    @property
    def measured(self) -> dict[int, float]:
        """The stiffness of each key at which it has been measured."""
        return dict(sorted(self._state.measured.items()))

    def stiffness(self, key: int) -> float:
        """The inharmonicity B on the smooth curve, where partial k lies at k f₀ √(1 + Bk²)."""
        return self._state.stiffness[_checked(key)]

    def stretch_cents(self, key: int) -> float:
        """How far the key's target is above the temperament's pitch."""
        return self._state.curve[_checked(key)]

    def targets(self, system: TuningSystem) -> list[Target]:
        """The stretched targets of all 88 keys, from low to high."""
        curve = self._state.curve
        made_for, targets = self._targets
        if made_for != (curve, system):
            plain = [system.target(key + system.transpose - system.capo) for key in KEYS]
            targets = [
                Target(target.name, target.hz * 2 ** (cents / 1200))
                for target, cents in zip(plain, curve, strict=True)
            ]
            self._targets = (curve, system), targets
        return list(targets)

    def table(self, system: TuningSystem | None = None, *, tolerance_cents: float = 1.5) -> str:
        """A row for each key, as CSV with a header."""

        def cell(value: float | None, form: str) -> str:
            return "" if value is None else format(value, form)

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_TABLE_HEADER.split(","))
        for row in key_rows(self, system or TuningSystem(), tolerance_cents):
            read_hz, beat_hz = row.read or (None, None)
            writer.writerow(
                [
                    row.key,
                    row.target.name,
                    cell(row.stretch_cents, "z.2f"),
                    cell(row.target.hz, ".4f"),
                    cell(self.stiffness(row.key), ".3e"),
                    cell(self._state.measured.get(row.key), ".3e"),
                    cell(read_hz, ".4f"),
                    cell(row.cents, "z.2f"),
                    cell(beat_hz, ".2f"),
                    "yes" if row.done else "no",
                ]
            )
        return text.getvalue()


# The rest of the package works on a piano through these, which are no part of its interface.


def state_of(piano: Piano) -> PianoState:
    """The piano's present state, which is another object after any change."""
    return piano._state


def restored(state: PianoState) -> Piano:
    """A piano in a state that was stored."""
    piano = Piano()
    piano._change(**vars(state))
    return piano


def take_up_changes(piano: Piano, before: PianoState, theirs: PianoState) -> None:
    """Merge in what another holder has changed since `before`. This piano's own changes win."""

    def curve_choices(state: PianoState) -> dict[str, Any]:
        curve = state.curve if state.locked else ()
        return {"stretch": state.stretch, "locked": state.locked, "curve": curve}

    with piano._changing:
        ours = piano._state
        changes = {}
        for name in "measured", "read":
            merged = _merge(*(getattr(state, name) for state in (before, ours, theirs)))
            if merged != getattr(ours, name):
                changes[name] = merged
        if curve_choices(ours) == curve_choices(before) != curve_choices(theirs):
            changes |= curve_choices(theirs)
        if changes:
            piano._change(**changes)


def _merge(
    before: Mapping[int, Any], ours: Mapping[int, Any], theirs: Mapping[int, Any]
) -> dict[int, Any]:
    """For each key, our value if we have changed or removed it, and otherwise theirs."""
    merged = {}
    for key in {*ours, *theirs}:
        source = theirs if ours.get(key) == before.get(key) else ours
        if key in source:
            merged[key] = source[key]
    return merged


def learn_inharmonicity(piano: Piano, key: int, stiffness: float) -> None:
    with piano._changing:
        piano._change(measured={**piano._state.measured, key: stiffness})


def note_reading(piano: Piano, key: int, read: LastRead) -> None:
    with piano._changing:
        piano._state = replace(piano._state, read={**piano._state.read, key: read})


def forget_readings(piano: Piano) -> None:
    piano._change(read={})


def _keys_by_distance(piano: Piano, system: TuningSystem, hz: float) -> list[tuple[float, int]]:
    """The cents to the keys around a pitch, and their places, with the nearest first.

    A key is looked for short of its target, since the piano may not be stretched yet.
    """
    targets = piano.targets(system)
    above = bisect(targets, hz, key=lambda target: target.hz)
    places = range(max(above - 2, 0), min(above + 2, len(KEYS)))
    return sorted((abs(targets[i].cents(hz) + _short_cents(piano, i)), i) for i in places)


def _short_cents(piano: Piano, place: int) -> float:
    short = _UNSTRETCHED_SHARE * piano._state.curve[place]
    return max(min(short, _MAX_SHORT_CENTS), -_MAX_SHORT_CENTS)


def nearest_key(piano: Piano, system: TuningSystem, hz: float) -> Target:
    """The key that a pitch most likely comes from."""
    _, place = _keys_by_distance(piano, system, hz)[0]
    return piano.targets(system)[place]


def is_between_keys(piano: Piano, system: TuningSystem, hz: float) -> bool:
    """Whether a pitch could come from either of two keys. The doubt grows with the stretch."""
    (nearest, place), (second, _) = _keys_by_distance(piano, system, hz)[:2]
    return second - nearest < _BETWEEN_CENTS + 2 * abs(_short_cents(piano, place))


def key_rows(piano: Piano, system: TuningSystem, tolerance_cents: float) -> list[KeyRow]:
    state = piano._state
    rows = []
    for key, target, stretch in zip(KEYS, piano.targets(system), state.curve, strict=True):
        read = state.read.get(key)
        cents = target.cents(read.hz) if read else None
        single = read is not None and read.beat_hz is None
        done = single and cents is not None and abs(cents) <= tolerance_cents
        rows.append(KeyRow(key, target, stretch, read, cents, done))
    return rows

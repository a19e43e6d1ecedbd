"""A recording's notes as rows of numbers, which is all that its beat, key and page need of them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

Doubles = NDArray[np.float64]
START, END, PITCH, LEVEL_DB, CONFIDENCE, NAMED, COLUMNS = range(7)
"""The indices of a note table's columns.

`PITCH` is a fractional MIDI number, and `NAMED` is 1 if the user chose the name.
"""


def note_row(note: Note) -> tuple[float, ...]:
    named = note.named_hz != note.hz or not note.is_measured
    return note.start, note.end, to_midi(note.named_hz), note.level_db, note.confidence, named


def sorted_table(rows: Iterable[float] | Iterable[tuple[float, ...]]) -> Doubles:
    """A table of these rows, by start and then by pitch."""
    table = np.array(rows, float).reshape(-1, COLUMNS)
    return table[np.lexsort((table[:, PITCH], table[:, START]))]


def note_table(notes: Iterable[Note]) -> Doubles:
    return sorted_table([note_row(note) for note in notes])


def group_chords(starts: Doubles, within_s: float) -> NDArray[np.intp]:
    """Group sorted note starts that lie close together into chords, and give each one's number."""
    numbers = np.empty(len(starts), np.intp)
    number = -1
    first_s = -np.inf
    for i, start in enumerate(starts.tolist()):
        if start - first_s > within_s:
            number += 1
            first_s = start
        numbers[i] = number
    return numbers


def nearest(times: Doubles, wanted: Doubles) -> NDArray[np.intp]:
    """For each wanted time, the index of the nearest of some sorted times."""
    return np.searchsorted((times[:-1] + times[1:]) / 2, wanted)


def mean_around(times: Doubles, rows: Doubles, weights: Doubles, reach: float) -> Doubles:
    """At each of some sorted times, the weighted mean of the rows that lie within reach of it."""
    first = np.searchsorted(times, times - reach)
    stop = np.searchsorted(times, times + reach)
    weighted = np.column_stack([rows, np.ones(len(times))]) * weights[:, None]
    sums = np.vstack([np.zeros(weighted.shape[1]), weighted.cumsum(axis=0)])
    within = sums[stop] - sums[first]
    return within[:, :-1] / (within[:, -1:] + 1e-9)

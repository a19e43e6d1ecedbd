"""The chords of a stream of notes, each held steadily through passing notes and dropouts.

Time is cut into segments wherever a note starts or ends. Each chord earns a score for every second
of a segment, by how well it fits the notes there, and pays a price to begin. The Viterbi algorithm
finds the sequence with the best total. Having no chord earns nothing and costs nothing.

A chord is tentative until its notes, and no others, have sounded together. Only then is it
confirmed, and named from where it began. So no name is a guess, yet an arpeggio has its name from
the start.
"""

import heapq
from cmath import phase, rect
from collections.abc import Iterable, Iterator
from itertools import chain
from math import exp, inf, tau
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.chord_fit import chord_table, fit_chords
from rtpitch.music.chords import Chord
from rtpitch.music.system import TuningSystem
from rtpitch.public import public
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import find_notes
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

# These two add to a chord's score for each second, as in chord_fit.py.
_OTHER_BASS = -0.3
_FADED_BASS = -0.01  # breaks ties by the lowest note left, when the bass itself has ended
_PRICE = 0.1  # to begin a chord: more steadies the names, and loses short chords
_NINTH_PRICE = 0.4  # higher, since a brief ninth is most often a passing note

_TOGETHER_S = 0.25  # notes that start this close are struck together
_OVERLAP_S = 0.1  # a note that ends this soon after the next starts is left over from before
_BRIDGE_S = 0.15  # a chord lasts until the next one, if that comes this soon
_LAG_SEGMENTS = 64  # a segment's chord is final once this many more have followed

_TUNING_MEMORY_S = 4.0
_MAX_OFFSET_SEMITONES = 0.6  # past the quarter tone, so that a tuning right on it picks one side
# A few singers' errors can pass for a tuning. It counts not at all at the first of each pair,
# and in full at the second.
_TRUSTED_OFFSET_SEMITONES = (0.15, 0.5)
_TRUSTED_AGREEMENT = (0.35, 0.6)


@public
class ChordSpan(NamedTuple):
    """A chord, from one time to another in seconds."""

    start: float
    end: float
    chord: Chord


class _Sounding(NamedTuple):
    end: float
    key: int
    start: float


class _Segment(NamedTuple):
    start: float
    end: float
    best_before: int  # the state that a chord beginning here follows
    begun: NDArray[np.bool_]  # for each state, whether its best tentative path begins here
    confirmed: NDArray[np.bool_]  # and whether its best confirmed path was tentative until here


class _KeyFinder:
    """Rounds by the tuning of the last few seconds, so that a choir's chords hold as it sinks.

    As in drift.py, distances from the nearest key are averaged as vectors.
    """

    def __init__(self, a4: float) -> None:
        self._a4 = a4
        self._time = -inf
        self._vector = 0j
        self._weight = 0.0
        self._offset = 0.0

    def hear(self, note: Note) -> None:
        pitch = to_midi(note.hz * 440 / self._a4)
        kept = exp((self._time - note.start) / _TUNING_MEMORY_S)
        weight = min(max(note.end - note.start, 0.01), 1)
        self._time = note.start
        self._vector = kept * self._vector + rect(weight, tau * pitch)
        self._weight = kept * self._weight + weight
        self._offset += (phase(self._vector) / tau - self._offset + 0.5) % 1 - 0.5
        if abs(self._offset) > _MAX_OFFSET_SEMITONES:
            self._offset -= round(self._offset)

    def key(self, note: Note) -> int:
        trust = _ramp(abs(self._offset), *_TRUSTED_OFFSET_SEMITONES)
        trust *= _ramp(abs(self._vector) / self._weight, *_TRUSTED_AGREEMENT)
        return round(to_midi(note.named_hz * 440 / self._a4) - trust * self._offset)


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0), 1)


def _pitch_classes(notes: list[_Sounding]) -> frozenset[int]:
    return frozenset(note.key % 12 for note in notes)


class ChordFinder:
    """Takes notes in the order of their starts, and returns chords once they are final."""

    def __init__(self, system: TuningSystem | None = None) -> None:
        self._keys = _KeyFinder((system or TuningSystem()).a4)
        self._time = -inf
        self._struck: list[Note] = []  # at this time; all are heard before any is given a key
        self._sounding: list[_Sounding] = []  # a heap, by end
        self._bass: _Sounding | None = None
        self._no_chord = len(chord_table().chords)  # the last state
        # Each state's best total so far, as a confirmed chord and as a tentative one.
        self._totals = np.append(np.full(self._no_chord, -inf), 0.0)
        self._tentative = np.full(self._no_chord, -inf)
        self._segments: list[_Segment] = []
        self._open: ChordSpan | None = None

    def add(self, note: Note) -> list[ChordSpan]:
        if note.start < self._time:
            raise ValueError("notes must come in the order of their starts")
        if note.start > self._time:
            self._advance(note.start)
        self._keys.hear(note)
        self._struck.append(note)
        if len(self._segments) < 2 * _LAG_SEGMENTS:
            return []
        return list(self._settle(_LAG_SEGMENTS))

    def flush(self) -> list[ChordSpan]:
        """The chords that are left, once there are no more notes."""
        ends = [note.end for note in self._sounding] + [note.end for note in self._struck]
        self._advance(max(ends, default=self._time))
        spans = [*self._settle(len(self._segments)), self._open]
        self._open = None
        return [span for span in spans if span]

    def _advance(self, time: float) -> None:
        for note in self._struck:
            heapq.heappush(self._sounding, _Sounding(note.end, self._keys.key(note), note.start))
        self._struck.clear()
        while self._sounding and self._sounding[0].end <= time:
            self._score_until(self._sounding[0].end)
            heapq.heappop(self._sounding)
        self._score_until(time)

    def _score_until(self, end: float) -> None:
        """One step of the Viterbi algorithm, over the notes that sound until `end`."""
        start = self._time
        self._time = max(start, end)
        if not -inf < start < end:
            return
        score, confirms = self._fit_sounding(start)
        best = int(self._totals.argmax())
        chords = self._totals[:-1] - self._totals[best]
        tentative = self._tentative - self._totals[best]
        prices = np.where(chord_table().is_ninth, _NINTH_PRICE, _PRICE)
        begun = tentative < -prices
        tentative = np.maximum(tentative, -prices)
        confirmed = confirms & (tentative > chords)
        chords[confirmed] = tentative[confirmed]
        self._totals = np.append(chords + (end - start) * score, 0.0)
        self._tentative = tentative + (end - start) * score
        self._segments.append(_Segment(start, end, best, begun, confirmed))

    def _fit_sounding(self, time: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """As `fit_chords`, with the bass taken into account."""
        table = chord_table()
        newest = max((note.start for note in self._sounding), default=time)
        lasting = [
            note
            for note in self._sounding
            if note.start > newest - _OVERLAP_S or note.end > newest + _OVERLAP_S
        ]
        score, confirms = fit_chords(_pitch_classes(lasting), _pitch_classes(self._sounding))
        if not lasting:
            return score, confirms
        lowest = min(lasting, key=lambda note: note.key)
        if time - lowest.start < _TOGETHER_S:
            self._bass = lowest
        else:  # what is left of a fading chord is not a power chord
            confirms = confirms & ~table.is_power
        penalty = _OTHER_BASS if lowest == self._bass else _FADED_BASS
        return score + penalty * (table.bass != lowest.key % 12), confirms

    def _settle(self, count: int) -> Iterator[ChordSpan]:
        """Trace the best path back, and fix the chords of the oldest `count` segments."""
        state = int(self._totals.argmax())
        tentative = False
        path = []
        for segment in reversed(self._segments):
            path.append(state)
            if state == self._no_chord:
                state = segment.best_before
                continue
            tentative = tentative or segment.confirmed[state]
            if tentative and segment.begun[state]:
                state = segment.best_before
                tentative = False
        for segment, state in zip(self._segments[:count], reversed(path), strict=False):
            chord = None if state == self._no_chord else chord_table().chords[state]
            last = self._open
            if chord is None:
                if last and segment.end - last.end > _BRIDGE_S:
                    yield last
                    self._open = None
            elif last and last.chord == chord:
                self._open = last._replace(end=segment.end)
            else:
                if last:
                    yield last._replace(end=segment.start)
                self._open = ChordSpan(segment.start, segment.end, chord)
        del self._segments[:count]


def find_chords(
    notes: Iterable[Note] | Iterable[Frame], system: TuningSystem | None = None
) -> list[ChordSpan]:
    """The chords in notes of any order, or in a tracker's frames. Between spans there is none."""
    rest = iter(notes)
    first = next(rest, None)
    if first is None:
        return []
    every = chain([first], rest)
    if isinstance(first, Frame):
        ordered = find_notes(cast(Iterable[Frame], every))
    else:
        ordered = sorted(cast(Iterable[Note], every), key=lambda note: (note.start, note.hz))
    finder = ChordFinder(system)
    return [span for note in ordered for span in finder.add(note)] + finder.flush()

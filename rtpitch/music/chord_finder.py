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
from functools import cache, lru_cache
from itertools import chain
from math import exp, inf, tau
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.chords import FIFTH, QUALITIES, Chord, match_chord
from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.notes.collector import find_notes
from rtpitch.tracking.notes.note import Note

# Scores for each second, where a chord with just the sounding notes earns 1.
_WITHOUT_FIFTH = 0.7  # a seventh that lacks only its fifth
_POWER_CHORD = 0.5  # low, since it may be a triad whose third is not heard
_ONE_MISSING = 0.3  # more holds a fading chord longer, and delays the next
_TWO_MISSING = 0.1
_ONE_NOTE = -0.1
_SILENCE = -0.5
_FOREIGN_NOTE = -0.85  # each: a whole chord keeps its name under one passing note, but not two
_OTHER_BASS = -0.3
_FADED_BASS = -0.01  # breaks ties by the lowest note left, when the bass itself has ended
_PRICE = 0.1  # to begin a chord: more steadies the names, and loses short chords

_TOGETHER_S = 0.25  # notes that start this close are struck together
_OVERLAP_S = 0.1  # a note that ends this soon after the next starts is left over from before
_BRIDGE_S = 0.15  # a chord lasts until the next one, if that comes this soon
_TUNING_MEMORY_S = 4.0
_SLIGHT_OFFSET_SEMITONES = 0.15  # a few singers' errors add up to this, and it moves no key
_MAX_OFFSET_SEMITONES = 0.6  # past the quarter tone, so that a tuning right on it picks one side
_LAG_SEGMENTS = 64  # a segment's chord is final once this many more have followed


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


class _States(NamedTuple):
    """Every chord on every bass, a row each."""

    chords: list[Chord]
    tones: NDArray[np.int_]  # 1 for each of its pitch classes
    needed: NDArray[np.int_]  # the same, without a fifth that may be left out
    bass: NDArray[np.int_]
    is_power: NDArray[np.bool_]


@cache
def _states() -> _States:
    shapes = (Chord(root, quality, root) for quality in QUALITIES for root in range(12))
    readings = (match_chord(s.pitch_classes, bass) for s in shapes for bass in s.pitch_classes)
    chords = list(dict.fromkeys(filter(None, readings)))
    tones = np.array([[each in chord.pitch_classes for each in range(12)] for chord in chords], int)
    needed = tones.copy()
    for row, chord in enumerate(chords):
        fifth = (chord.root + FIFTH) % 12
        if QUALITIES[chord.quality].fifth_optional and chord.bass != fifth:
            needed[row, fifth] = 0
    bass = np.array([chord.bass for chord in chords])
    return _States(chords, tones, needed, bass, tones.sum(axis=1) == 2)


@lru_cache(512)
def _fit(
    sounding: frozenset[int], lasting: frozenset[int]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each chord's score for a second of these pitch classes, and whether they confirm it.

    Notes that are left over sound, but are not lasting. They neither harm a chord nor confirm it.
    """
    states = _states()
    heard = states.tones[:, list(sounding)].sum(axis=1)
    missing = states.tones.sum(axis=1) - heard
    foreign = len(lasting) - states.tones[:, list(lasting)].sum(axis=1)

    def has_enough(pitch_classes: frozenset[int]) -> NDArray[np.bool_]:
        return states.needed[:, list(pitch_classes)].sum(axis=1) == states.needed.sum(axis=1)

    cases = [
        (heard == 0, _SILENCE),
        (heard == 1, _ONE_NOTE),
        (states.is_power, _POWER_CHORD),
        (missing == 0, 1.0),
        (has_enough(sounding), _WITHOUT_FIFTH),
        (missing == 1, _ONE_MISSING),
    ]
    score = np.select([case for case, _ in cases], [value for _, value in cases], _TWO_MISSING)
    return score + _FOREIGN_NOTE * foreign, has_enough(lasting) & (foreign == 0)


def _pitch_classes(notes: list[_Sounding]) -> frozenset[int]:
    return frozenset(note.key % 12 for note in notes)


class ChordFinder:
    """Takes notes in the order of their starts, and returns chords once they are final."""

    def __init__(self, system: TuningSystem | None = None) -> None:
        self._a4 = (system or TuningSystem()).a4
        self._time = -inf
        self._sounding: list[_Sounding] = []  # a heap, by end
        self._bass: _Sounding | None = None
        self._tuning = 0j
        self._offset = 0.0
        self._no_chord = len(_states().chords)  # the last state
        # Each state's best total so far, as a confirmed chord and as a tentative one.
        self._totals = np.append(np.full(self._no_chord, -inf), 0.0)
        self._tentative = np.full(self._no_chord, -inf)
        self._segments: list[_Segment] = []
        self._open: ChordSpan | None = None

    def add(self, note: Note) -> list[ChordSpan]:
        if note.start < self._time:
            raise ValueError("notes must come in the order of their starts")
        self._tuning *= exp((self._time - note.start) / _TUNING_MEMORY_S)
        self._advance(note.start)
        heapq.heappush(self._sounding, _Sounding(note.end, self._key(note), note.start))
        if len(self._segments) < 2 * _LAG_SEGMENTS:
            return []
        return list(self._settle(_LAG_SEGMENTS))

    def flush(self) -> list[ChordSpan]:
        """The chords that are left, once there are no more notes."""
        self._advance(max((note.end for note in self._sounding), default=self._time))
        spans = [*self._settle(len(self._segments)), self._open]
        self._open = None
        return [span for span in spans if span]

    def _key(self, note: Note) -> int:
        """By the tuning of the last few seconds, so that a choir's chords hold as it sinks."""
        pitch = to_midi(note.hz * 440 / self._a4)
        self._tuning += rect(min(note.end - note.start, 1), tau * pitch)
        self._offset += (phase(self._tuning) / tau - self._offset + 0.5) % 1 - 0.5
        if abs(self._offset) > _MAX_OFFSET_SEMITONES:
            self._offset -= round(self._offset)
        excess = (abs(self._offset) - _SLIGHT_OFFSET_SEMITONES) / (0.5 - _SLIGHT_OFFSET_SEMITONES)
        return round(pitch - self._offset * min(max(excess, 0), 1))

    def _advance(self, time: float) -> None:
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
        begun = tentative < -_PRICE
        tentative[begun] = -_PRICE
        confirmed = confirms & (tentative > chords)
        chords[confirmed] = tentative[confirmed]
        self._totals = np.append(chords + (end - start) * score, 0.0)
        self._tentative = tentative + (end - start) * score
        self._segments.append(_Segment(start, end, best, begun, confirmed))

    def _fit_sounding(self, time: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """As `_fit`, with the bass taken into account."""
        states = _states()
        newest = max((note.start for note in self._sounding), default=time)
        lasting = [
            note
            for note in self._sounding
            if note.start > newest - _OVERLAP_S or note.end > newest + _OVERLAP_S
        ]
        score, confirms = _fit(_pitch_classes(self._sounding), _pitch_classes(lasting))
        if not lasting:
            return score, confirms
        lowest = min(lasting, key=lambda note: note.key)
        if time - lowest.start < _TOGETHER_S:
            self._bass = lowest
        else:  # what is left of a fading chord is not a power chord
            confirms = confirms & ~states.is_power
        penalty = _OTHER_BASS if lowest == self._bass else _FADED_BASS
        return score + penalty * (states.bass != lowest.key % 12), confirms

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
            chord = None if state == self._no_chord else _states().chords[state]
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

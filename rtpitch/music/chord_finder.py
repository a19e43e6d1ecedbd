"""The chords of a stream of notes, each held steadily through passing notes and dropouts.

Time is cut into segments wherever a note starts or ends. Each chord earns a score for every second
of a segment, by how well it fits the notes there, and pays a price to begin. The Viterbi algorithm
finds the sequence with the best total. Having no chord earns nothing and costs nothing.

A chord is tentative until its notes, and no others, have sounded together. Only then is it
confirmed, and named from where it began. So no name is a guess, yet an arpeggio has its name from
the start.

Given the whole recording, it does better in three ways. A note that was too faint to show may
complete a chord. A chord lasts while its sound dies away. And it is cheaper to begin on a beat.
"""

import heapq
from cmath import phase, rect
from collections.abc import Iterator, Sequence
from math import exp, inf, tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.chords import Chord
from rtpitch.music.harmony.chord_fit import chord_table, fit_chords
from rtpitch.music.note_table import CONFIDENCE, END, PITCH, START, note_row
from rtpitch.music.performance import NotesOrFrames, Performance
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.system import TuningSystem
from rtpitch.public import public
from rtpitch.tracking.flux import LEVEL, TIME
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

# These two add to a chord's score for each second, as in chord_fit.py.
_OTHER_BASS = -0.6
_FADED_BASS = -0.01  # breaks ties by the lowest note left, when the bass itself has ended
_PRICE = 0.1  # to begin a chord: more steadies the names, and loses short chords
_NINTH_PRICE = 0.4  # higher, since a brief ninth is most often a passing note

_TOGETHER_S = 0.25  # notes that start this close are struck together
_OVERLAP_S = 0.25  # a note that ends this soon after the next starts is left over from before
_BRIDGE_S = 0.15  # a chord lasts until the next one, if that comes this soon
_SURE_CONFIDENCE = 0.75  # a note that is less sure may be a ghost
_FAINT_CHANCE = 0.06  # a pitch class that has been this likely since the last strike is faint
_LIKELY_CHANCE = 0.4  # and from here it counts as much as a doubtful note
_FAINT_DELAY_S = 0.05  # that chance is the mean from this long after the strike,
_FAINT_SPAN_S = 0.15  # over at least this long,
_FAINT_LONGEST_S = 0.5  # and at most this
_FADING_S = 0.6  # this long after the last strike, the notes are only fading
_RING_S = 1.0  # a chord outlasts its notes by at most this,
_RING_NEPERS = 2.3  # and only until the level has fallen by this, which is 20 dB
_RELEASE_S = 0.1  # the level that it falls from is taken this long before their end
_RINGING = 0.05  # its score for each second of that
_ON_BEAT_S = 0.07
_ON_BEAT_SHARE = 0.6  # of the price
_OFF_BEAT_SHARE = 2.0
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
    """A note that has started and not yet ended."""

    end: float
    key: int
    start: float
    confidence: float


class _Segment(NamedTuple):
    """A time in which no note starts or ends, and what is needed to trace a path back."""

    start: float
    end: float
    best_before: int  # the state that a chord beginning here follows
    begun: NDArray[np.bool_]  # for each state, whether its best tentative path begins here
    confirmed: NDArray[np.bool_]  # and whether its best confirmed path was tentative until here


class _RecentTuning:
    """Rounds pitches by the tuning of the last few seconds, so that chords hold as a choir sinks.

    As in drift.py, distances from the nearest key are averaged as vectors.
    """

    def __init__(self, a4: float) -> None:
        self._a4_offset = to_midi(a4) - 69
        self._time = -inf
        self._vector = 0j
        self._weight = 0.0
        self._drift = 0.0

    def hear(self, row: Sequence[float]) -> None:
        kept = exp((self._time - row[START]) / _TUNING_MEMORY_S)
        weight = min(max(row[END] - row[START], 0.01), 1)
        self._time = row[START]
        self._vector = kept * self._vector + rect(weight, tau * (row[PITCH] - self._a4_offset))
        self._weight = kept * self._weight + weight
        self._drift += (phase(self._vector) / tau - self._drift + 0.5) % 1 - 0.5
        if abs(self._drift) > _MAX_OFFSET_SEMITONES:
            self._drift -= round(self._drift)

    @property
    def offset(self) -> float:
        """Semitones from a key up to the MIDI number at which it is being played."""
        trust = _ramp(abs(self._drift), *_TRUSTED_OFFSET_SEMITONES)
        trust *= _ramp(abs(self._vector) / self._weight, *_TRUSTED_AGREEMENT)
        return self._a4_offset + trust * self._drift


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0), 1)


def _pitch_classes(notes: list[_Sounding]) -> frozenset[int]:
    return frozenset(note.key % 12 for note in notes)


class ChordFinder:
    """Takes notes in the order of their starts, and returns chords once they are final."""

    def __init__(
        self,
        system: TuningSystem | None = None,
        whole: Performance | None = None,
        beats: Beats | None = None,
    ) -> None:
        whole = whole or Performance()
        self._salience = whole.salience
        self._level_times, self._levels = whole.flux.table()[:, [TIME, LEVEL]].T.astype(float, "C")
        self._beats = beats
        self._tuning = _RecentTuning((system or TuningSystem()).a4)
        self._time = -inf
        self._struck: list[
            Sequence[float]
        ] = []  # at this time; all are heard before any is rounded
        self._struck_s = -inf  # when a note last started
        self._sounding: list[_Sounding] = []  # a heap, by end
        self._bass: _Sounding | None = None
        self._no_chord = len(chord_table().chords)  # the last state
        # Each state's best total so far, as a confirmed chord and as a tentative one.
        self._totals = np.append(np.full(self._no_chord, -inf), 0.0)
        self._tentative = np.full(self._no_chord, -inf)
        self._segments: list[_Segment] = []
        self._open: ChordSpan | None = None

    def add(self, note: Note) -> list[ChordSpan]:
        return self.add_row(note_row(note))

    def add_row(self, row: Sequence[float]) -> list[ChordSpan]:
        """Add a note as a row of a note table, and return the chords that have become final."""
        if row[START] < self._time:
            raise ValueError("notes must come in the order of their starts")
        if row[START] > self._time:
            self._advance(row[START])
        self._tuning.hear(row)
        self._struck.append(row)
        self._struck_s = row[START]
        if len(self._segments) < 2 * _LAG_SEGMENTS:
            return []
        return list(self._settle(_LAG_SEGMENTS))

    def flush(self) -> list[ChordSpan]:
        """The chords that are left, once there are no more notes."""
        ends = [note.end for note in self._sounding] + [row[END] for row in self._struck]
        self._advance(self._rings_until(max(ends, default=self._time)))
        spans = [*self._settle(len(self._segments)), self._open]
        self._open = None
        return [span for span in spans if span]

    def _advance(self, time: float) -> None:
        for row in self._struck:
            key = round(row[PITCH] - self._tuning.offset)
            heapq.heappush(self._sounding, _Sounding(row[END], key, row[START], row[CONFIDENCE]))
        self._struck.clear()
        while self._sounding and self._sounding[0].end <= time:
            self._score_until(self._sounding[0].end)
            heapq.heappop(self._sounding)
        if not self._sounding:
            self._score_until(min(self._rings_until(self._time), time), ringing=True)
        self._score_until(time)

    def _rings_until(self, end_s: float) -> float:
        """The time until which notes that end at `end_s` can still be heard ringing."""
        first, stop = self._level_times.searchsorted([end_s - _RELEASE_S, end_s + _RING_S])
        if first == stop:
            return end_s
        audible = self._levels[first:stop] > self._levels[first] - _RING_NEPERS
        last = first + int(np.append(audible, False).argmin()) - 1
        return max(round(float(self._level_times[last]), 2), end_s)

    def _score_until(self, end: float, ringing: bool = False) -> None:
        """One step of the Viterbi algorithm, over the notes that sound until `end`."""
        start = self._time
        self._time = max(start, end)
        if not -inf < start < end:
            return
        score, confirms = self._fit_sounding(start, end)
        best = int(self._totals.argmax())
        chords = self._totals[:-1] - self._totals[best]
        tentative = self._tentative - self._totals[best]
        prices = self._prices(start)
        begun = tentative < -prices
        tentative = np.maximum(tentative, -prices)
        confirmed = confirms & (tentative > chords)
        chords[confirmed] = tentative[confirmed]
        self._totals = np.append(chords + (end - start) * (_RINGING if ringing else score), 0.0)
        self._tentative = tentative + (end - start) * score
        self._segments.append(_Segment(start, end, best, begun, confirmed))

    def _prices(self, time: float) -> NDArray[np.float64]:
        """The cost of beginning each chord at this time."""
        prices = np.where(chord_table().is_ninth, _NINTH_PRICE, _PRICE)
        if self._beats is None:
            return prices
        beat_s = self._beats.time(np.round(self._beats.position(time)))
        return prices * (_ON_BEAT_SHARE if abs(time - beat_s) < _ON_BEAT_S else _OFF_BEAT_SHARE)

    def _fit_sounding(
        self, start: float, end: float
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Each chord's score for the sounding notes, and whether they confirm it.

        This is `fit_chords`, with the bass taken into account.
        """
        table = chord_table()
        newest = max((note.start for note in self._sounding), default=start)
        lasting = [
            note
            for note in self._sounding
            if note.start > newest - _OVERLAP_S or note.end > newest + _OVERLAP_S
        ]
        sounding = _pitch_classes(self._sounding)
        sure = _pitch_classes([note for note in lasting if note.confidence >= _SURE_CONFIDENCE])
        doubtful = _pitch_classes(lasting) - sure
        others = sounding - sure - doubtful
        likely = faint = frozenset[int]()
        if sounding:
            since_s = self._struck_s + _FAINT_DELAY_S
            until_s = min(max(end, since_s + _FAINT_SPAN_S), since_s + _FAINT_LONGEST_S)
            faint = self._heard(since_s, until_s, _FAINT_CHANCE) - sounding
            likely = self._heard(since_s, until_s, _LIKELY_CHANCE) - sounding
            likely &= self._heard(start, max(end, until_s), _LIKELY_CHANCE / 2)  # and still there
            faint -= likely
        score, confirms = fit_chords(sure, doubtful | likely, others, faint)
        if not lasting:
            return score, confirms
        if (
            len(sounding) == 1
            and len(self._levels)
            and (start > newest or end - start < _TOGETHER_S)
        ):
            # The first note of a spread chord, or the last of a fading one.
            score = np.where(table.tones[:, min(sounding)], np.maximum(score, _RINGING), score)
        lowest = min(lasting, key=lambda note: note.key)
        if start - lowest.start < _TOGETHER_S:
            self._bass = lowest
        else:  # what is left of a fading chord is not a power chord
            confirms = confirms & ~table.is_power
        if start - self._struck_s > _FADING_S:  # nor any new chord, but a triad on the same bass
            confirms = confirms & table.is_triad & (lowest == self._bass)
        penalty = _OTHER_BASS if lowest == self._bass and len(sounding) > 1 else _FADED_BASS
        return score + penalty * (table.bass != lowest.key % 12), confirms

    def _heard(self, start_s: float, end_s: float, least_chance: float) -> frozenset[int]:
        """The pitch classes whose mean chance of sounding between two times is over this."""
        chances = self._salience.between(start_s, end_s, self._tuning.offset)
        if not len(chances):
            return frozenset()
        return frozenset(np.flatnonzero(chances.mean(axis=0) > least_chance).tolist())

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


def chords_of(whole: Performance, system: TuningSystem, beats: Beats | None) -> list[ChordSpan]:
    """Find the chords of a recording that has been analysed already, as `find_chords` does."""
    finder = ChordFinder(system, whole, beats)
    return [span for row in whole.notes().tolist() for span in finder.add_row(row)] + finder.flush()


def find_chords(
    notes: NotesOrFrames, system: TuningSystem | None = None, *, beats: Beats | None = None
) -> list[ChordSpan]:
    """The chords in notes of any order, or in a tracker's frames. Between spans there is none.

    Frames also hold the notes that were too faint to show, so they give more names. Chords then
    change more readily on the beats, which are found from the frames unless they are given.
    """
    whole = Performance.of(notes)
    if beats is None and len(whole.flux.table()):
        # Live chords need not wait for this to load.
        from rtpitch.music.rhythm.finder import attacks_of, beats_in

        beats = beats_in(attacks_of(whole))
    return chords_of(whole, system or TuningSystem(), beats)

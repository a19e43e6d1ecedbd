"""Lines a take up with its part, whatever its pace, and through false starts and skipped bars.

It is the Viterbi algorithm. The states are the part's chords, where a single note counts as a
chord, and each heard note is one step. A note either stays in the chord before it, begins one of
the next few, or jumps to any. Each path carries its own tempo, so that rhythm decides where pitch
cannot: among repeated notes, and where a wrong note equals its neighbour.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtpitch.music.parts.piece import PartNote, chords_of
from rtpitch.tracking.notes.note import Note
from rtpitch.units import to_midi

# Costs are in units of what a note of the right pitch gains; a wrong one gains nothing.
# They were chosen on generated melodies, played with rubato, fermatas and wrong notes.
_EXTRA = 0.9  # a note that the part lacks
_SPLIT = 0.4  # a note that was heard as two
_OTHER_OCTAVE = 0.1  # enough to choose between a passage and its return an octave up
_SKIPPED = 1.0
_SLURRED = 0.2  # skipping a repeated note, as two are often heard as one
_JUMP = 3.0  # less finds a shorter false start, and takes more slips for jumps
_FAR = 0.25  # more for each doubling of a jump's length, so that the nearer of two repeats wins
_MID_BAR = 0.7  # more for starting or landing anywhere but at the beginning of a bar
_LATE_START = 1.0  # more for a take that does not start at the beginning
_RHYTHM = 2.0  # times the squared log of a step's length over what the tempo predicts
_MAX_EARLY = 3.0
_MAX_LATE = 0.7  # a pause or a fermata can be of any length

_KEYS = 132  # whole octaves
_REACH = 4  # chords that one step can move on
_WHOLE_NOTE_S = 0.2  # a shorter note may be a ghost, and counts for less
_JITTER_S = 0.1
_SPREAD_S = 0.17  # of a chord's notes; one that is twice as late gains nothing
_TEMPO_RATE = 0.15  # the newest step's share in a path's tempo
_FIRST_TEMPO_RATE = 0.7  # the same for a path's first step, as the first tempo is a guess
_MAX_TEMPO_STEP = 0.35  # in the log of the tempo, before that share is taken
_MATCH_SEMITONES = 0.8, 0.5  # a pitch counts not at all from the first, and fully within the second
_MAX_CELLS = 100_000_000  # of steps by states, which bounds the memory: more are done in turns
_JUMPED, _STARTED = _REACH + 1, _REACH + 2  # the moves besides 0, which stays, to `_REACH`

Costs = NDArray[np.float32]


class _Arrival(NamedTuple):
    """When the take reached a chord, and whether it came there by a jump or a start."""

    chord: int
    time_s: float
    is_new_attempt: bool


def line_up(
    notes: Sequence[PartNote],
    heard: Sequence[Note],
    bar_starts: Sequence[float] = (),
    tuning_semitones: float = 0,
) -> list[PartNote | None]:
    """Each note of a part at its times in a take, or None if the take never came to it.

    `heard` is by start, in any octave, and tuned `tuning_semitones` above A = 440 Hz. Where a
    passage was played more than once, the last attempt counts.
    """
    placed: list[PartNote | None] = [None] * len(notes)
    if not notes or not heard:
        return placed
    chords = chords_of(notes)
    search = _PathSearch(notes, chords, bar_starts, _overall_pace(notes, heard))
    arrivals: list[_Arrival] = []
    turn = max(_MAX_CELLS // len(chords), 1)
    for first in range(0, len(heard), turn):
        arrivals += search.follow(heard[first : first + turn], tuning_semitones)
    firsts = [i for i, arrival in enumerate(arrivals) if arrival.is_new_attempt or i == 0]
    for first, stop in pairwise([*firsts, len(arrivals)]):
        _place(arrivals[first:stop], notes, chords, search.pace, placed)
    return placed


def _overall_pace(notes: Sequence[PartNote], heard: Sequence[Note]) -> float:
    """A first guess at the take's pace, in seconds played for each second written.

    It compares the median time between note starts in the take and in the part.
    """

    def usual_step(starts: list[float]) -> float:
        steps = np.diff(starts)
        steps = steps[steps > _JITTER_S]
        return float(np.median(steps)) if len(steps) else 0.0

    written = usual_step([note.start for note in notes])
    played = usual_step([note.start for note in heard])
    return played / written if written and played else 1.0


class _PathSearch:
    """The Viterbi search that aligns a take with a part.

    It keeps the cheapest path to each chord so far, with the time and tempo at which it came there.
    """

    def __init__(
        self, notes: Sequence[PartNote], chords: list[range], bars: Sequence[float], pace: float
    ) -> None:
        count = len(chords)
        self.pace = pace
        starts = np.array([notes[chord[0]].start for chord in chords])
        self._classes = np.zeros((12, count), np.float32)
        self._keys = np.zeros((_KEYS, count), bool)
        for index, chord in enumerate(chords):
            self._keys[[notes[i].key % _KEYS for i in chord], index] = True
            self._classes[[notes[i].key % 12 for i in chord], index] = 1
        self._sizes = np.array([len(chord) for chord in chords], np.float32)
        # In these, row k - 1 is for a step on by k chords, and a column for the chord it reaches.
        targets = np.arange(count)
        sources = targets - np.arange(1, _REACH + 1)[:, None]
        self._sources = np.maximum(sources, 0)
        self._written_s = (starts - starts[self._sources]).astype(np.float32)
        is_repeat = (np.diff(self._classes, prepend=0) <= 0).all(axis=0)
        skipped = np.concatenate(([0], np.cumsum(np.where(is_repeat, _SLURRED, _SKIPPED))))
        skips = skipped[targets] - skipped[self._sources + 1]
        self._skips = np.where(sources >= 0, skips, np.inf).astype(np.float32)
        self._landings = np.full(count, _MID_BAR, np.float32)
        begins_bar = np.searchsorted(starts, np.array([0, *bars]) - _JITTER_S / 2)
        self._landings[begins_bar[begins_bar < count]] = 0
        self._far = (_FAR * np.log2(1 + np.abs(np.arange(-count, count)) / 8)).astype(np.float32)
        self._starts = self._landings + (_LATE_START + self._far[count:] / 10) * (targets > 0)
        self._unstarted = 0.0  # the cost of all notes so far being extra
        self._costs = np.full(count, np.inf, np.float32)
        self._arrived_s = np.zeros(count, np.float32)
        self._paces = np.full(count, pace, np.float32)
        self._tempo_rates = np.full(count, _FIRST_TEMPO_RATE, np.float32)
        self._unplayed = np.zeros(count, np.float32)  # how many of the chord's notes are to come

    def follow(self, heard: Sequence[Note], tuning_semitones: float) -> list[_Arrival]:
        """Take more notes, and return the best path's arrivals during them."""
        moves = np.empty((len(heard), len(self._costs)), np.int8)
        jumped_from = []
        for note, row in zip(heard, moves, strict=True):
            jumped_from.append(int(self._costs.argmin()))
            row[:] = self._step(note, tuning_semitones, jumped_from[-1])
        chord = int(self._costs.argmin())
        arrivals = []
        for index in reversed(range(len(heard))):
            move = int(moves[index, chord])
            if move:
                arrivals.append(_Arrival(chord, heard[index].start, move > _REACH))
            if move == _STARTED:
                break
            chord = jumped_from[index] if move == _JUMPED else chord - move
        return arrivals[::-1]

    def _step(self, note: Note, tuning_semitones: float, best: int) -> NDArray[np.intp]:
        count = len(self._costs)
        weight = min((note.end - note.start) / _WHOLE_NOTE_S, 1)
        midi = to_midi(note.named_hz) - tuning_semitones
        match = self._match(midi)
        gain = match * np.where(self._keys[round(midi) % _KEYS], 1, 1 - _OTHER_OCTAVE)
        # 1. The cost of each move into each chord.
        predicted_s = self._written_s * self._paces[self._sources] + _JITTER_S
        lateness = np.log((note.start + _JITTER_S - self._arrived_s[self._sources]) / predicted_s)
        rhythm = np.minimum(_RHYTHM * lateness**2, np.where(lateness > 0, _MAX_LATE, _MAX_EARLY))
        options = np.empty((_STARTED + 1, count), np.float32)
        options[1:_JUMPED] = self._costs[self._sources] + self._skips + rhythm
        far = self._far[count - best :][:count]
        options[_JUMPED] = self._costs[best] + _JUMP + self._landings + far
        options[_STARTED] = self._unstarted + self._starts
        options[1:] -= weight * gain
        together = np.clip(2 - (note.start - self._arrived_s) / _SPREAD_S, 0, 1)
        belongs = np.where(self._unplayed > 0, -gain * together, _SPLIT * match)
        options[0] = self._costs + weight * (belongs + _EXTRA * (1 - match))
        # 2. Keep the cheapest, with the time and the tempo that go with it.
        moves: NDArray[np.intp] = options.argmin(axis=0)
        chords = np.arange(count)
        rows = np.clip(moves - 1, 0, _REACH - 1)
        change = np.clip(lateness[rows, chords], -_MAX_TEMPO_STEP, _MAX_TEMPO_STEP)
        sources = self._sources[rows, chords]
        rates = self._tempo_rates[sources]
        paces = self._paces[sources] * np.exp(rates * change)
        rates = np.where(moves == _STARTED, _FIRST_TEMPO_RATE, rates - (rates - _TEMPO_RATE) / 4)
        paces[moves == _JUMPED] = self._paces[best]
        paces[moves == _STARTED] = self.pace
        stayed = moves == 0
        self._paces = np.where(stayed, self._paces, paces)
        self._tempo_rates[~stayed] = rates[~stayed]
        self._arrived_s[~stayed] = note.start
        self._unplayed = np.where(stayed, self._unplayed - match.round(), self._sizes - 1)
        self._costs = options[moves, chords]
        self._unstarted += _EXTRA * weight
        return moves

    def _match(self, midi: float) -> Costs:
        """From 0 to 1, how well a pitch in any octave fits each chord."""
        distances = np.abs((midi - np.arange(12) + 6) % 12 - 6)
        nearness = np.interp(distances, _MATCH_SEMITONES[::-1], (1, 0)).astype(np.float32)
        match: Costs = np.minimum(nearness @ self._classes, 1)
        return match


def _place(
    attempt: list[_Arrival],
    notes: Sequence[PartNote],
    chords: list[range],
    pace: float,
    placed: list[PartNote | None],
) -> None:
    """Give the notes that one attempt went through their times in the take."""
    written = np.array([notes[chords[each.chord][0]].start for each in attempt])
    played = np.array([each.time_s for each in attempt])
    paces = np.diff(played) / np.diff(written)
    steps = []  # each chord that there was time for: its index, and its start in the take
    for i, arrival in enumerate(attempt):
        nearby = paces[max(i - _REACH, 0) : i + _REACH]
        pace = float(np.median(nearby)) if len(nearby) else pace
        steps.append((arrival.chord, arrival.time_s))
        if i + 1 < len(attempt):
            between = range(arrival.chord + 1, attempt[i + 1].chord)
            step_pace = min(paces[i], pace)  # any pause is taken to come after them
            if between and _was_left_out(notes, chords, between, paces[i] / max(pace, 1e-3)):
                continue
        else:  # repeats of the last note may have been heard as one with it
            between = range(arrival.chord + 1, _end_of_repeats(notes, chords, arrival.chord))
            step_pace = pace
        for chord in between:
            ahead_s = notes[chords[chord][0]].start - written[i]
            steps.append((chord, arrival.time_s + ahead_s * step_pace))
    written_s = [notes[chords[chord][0]].start for chord, _ in steps]
    played_s = [time_s for _, time_s in steps]
    beyond_s = max(note.end for note in notes) - written_s[-1]
    knots = np.array([*written_s, written_s[-1] + beyond_s])
    times = np.array([*played_s, played_s[-1] + beyond_s * pace])
    for chord, start_s in steps:
        for index in chords[chord]:
            end_s = float(np.interp(notes[index].end, knots, times))
            end_s = max(end_s, start_s + _JITTER_S / 2)
            placed[index] = notes[index]._replace(start=float(start_s), end=end_s)


def _was_left_out(
    notes: Sequence[PartNote], chords: list[range], between: range, time_taken: float
) -> bool:
    """Whether some unheard chords were skipped: the take moved on as fast as if they were absent.

    `time_taken` is a share of what playing them all would take.
    """
    before, first, after = (
        notes[chords[chord][0]].start for chord in (between.start - 1, between.start, between.stop)
    )
    without_them = (first - before) / (after - before)
    return time_taken**2 < without_them


def _end_of_repeats(notes: Sequence[PartNote], chords: list[range], chord: int) -> int:
    """The first later chord that is not the same as this one."""
    keys = [notes[i].key for i in chords[chord]]
    while chord < len(chords) and [notes[i].key for i in chords[chord]] == keys:
        chord += 1
    return chord

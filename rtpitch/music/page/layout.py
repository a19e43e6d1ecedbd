"""Lays notes out in bars and staves.

Three rules keep a page readable. Each beat takes the coarsest division that fits its notes. A staff
has one voice. And a chord lasts until that staff's next start, unless a real rest comes first.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from rtpitch.music.chords import Chord
from rtpitch.music.harmony.key_finder import tuned_pitches
from rtpitch.music.keys import Key
from rtpitch.music.note_table import CONFIDENCE, END, NAMED, PITCH, START, Doubles
from rtpitch.music.page import staves
from rtpitch.music.page.quantize import TICKS, quantize_starts
from rtpitch.music.page.spelling import Whole, round_to_scale, spell_notes
from rtpitch.music.page.staves import Clef
from rtpitch.music.page.values import NoteValue, note_value, split_length
from rtpitch.music.rhythm.beats import Beats, bar_lines, held_beats
from rtpitch.music.rhythm.metre import Metre
from rtpitch.music.system import TuningSystem

_RELEASE_BEATS = 0.3  # a note that sounds only this far into a beat ends before that beat
_MELODY_OVERLAP = 0.2  # a melody's notes overlap for less than this share of their length
_MELODY_RANGE = 41  # semitones; a wider line needs two staves
_SUNG = ("voice", "melody")
_STRAY_SEMITONES = 14  # a sung note this far from those around it is the band's
_STRAY_REACH = 4  # notes on each side
_SCOOP_S = 0.16  # a sung note this short is a part of a longer one beside it, if that is
_SCOOP_SEMITONES = 1.6  # this near in pitch,
_SCOOP_GAP_S = 0.04  # and this near in time
_LEAST_SWUNG = 6  # notes on the last third of a beat
_STRAIGHTENED = np.repeat([0, 6, 12, 18], [4, 6, 9, 5])  # for each tick of a swung beat
_LOWEST_WRITTEN = 12  # C0: MusicXML has no lower octave


class Entry(NamedTuple):
    """A note, a chord or a rest, as it is written. Times are ticks from the bar's start.

    Attributes:
        value: None for a rest that fills its bar.
        notes: the key and the spelling of each. A rest has none.
    """

    start: int
    length: int
    value: NoteValue | None
    notes: tuple[tuple[int, int], ...] = ()
    tied_from: bool = False
    tied_on: bool = False
    fermata: bool = False


class Bar(NamedTuple):
    """One bar of a page. `clefs` and `staves` run from the top down.

    Attributes:
        start: the tick at which it begins, counted as its entries are. Only an upbeat's is not 0.
        chords: the symbols above it, each with its tick.
    """

    metre: Metre
    start: int
    clefs: tuple[Clef, ...]
    staves: tuple[list[Entry], ...]
    chords: list[tuple[int, Chord | None]]


@dataclass(frozen=True)
class Page:
    """A piece of music, ready to be written.

    Attributes:
        metre: the usual one, whose beat every bar has.
        key: as it is written.
        shift: semitones from the sound up to the written notes.
        tempo: beats a minute.
        instrument: the tracker's hint.
        swung: whether its even eighths are played long and short.
    """

    bars: list[Bar]
    metre: Metre
    key: Key
    shift: int
    tempo: float
    instrument: str
    swung: bool


class _Struck(NamedTuple):
    """The notes that start together on one staff, and where they end, in ticks."""

    start: int
    end: int
    notes: tuple[tuple[int, int], ...]


def is_melody(notes: Doubles) -> bool:
    """Whether a table of notes is a single melodic line, whose notes hardly overlap."""
    lengths = notes[:, END] - notes[:, START]
    covered_until = np.maximum.accumulate(notes[:-1, END])
    overlaps = (np.minimum(covered_until, notes[1:, END]) - notes[1:, START]).clip(0)
    return bool(overlaps.sum() <= _MELODY_OVERLAP * lengths.sum())


def lay_out(
    notes: Doubles,
    beats: Beats,
    key: Key,
    system: TuningSystem,
    instrument: str = "any",
    chords: Sequence[tuple[int, Chord | None]] = (),
) -> Page:
    """Lay a table of notes out as sheet music. `key` is the key as it sounds.

    `instrument` is the tracker's hint. `chords` has each change of chord, with its beat's number.
    """
    shift = system.transpose - system.capo
    written_key = key.transposed(shift)
    is_sung = instrument in _SUNG
    if is_sung:
        notes = _without_scoops(_without_strays(notes))
    pitches = tuned_pitches(notes, system)
    keys = np.where(notes[:, NAMED], np.round(pitches), round_to_scale(pitches, key)).astype(int)
    keys += shift
    keys += 12 * np.ceil((_LOWEST_WRITTEN + 1 - keys).clip(0) / 12).astype(int)
    starts = quantize_starts(notes, beats, is_sung)
    melody = is_melody(notes)
    swung = melody and not beats.metre.is_compound and _is_swung(starts)
    if swung:  # eighths are written even, and so are the sixteenths within them
        starts = starts // TICKS * TICKS + _STRAIGHTENED[starts % TICKS]
    if melody and len(notes):
        kept = _one_at_a_time(notes, starts)
        notes, keys, starts = notes[kept], keys[kept], starts[kept]
    spellings = spell_notes(notes[:, START], keys, written_key)
    ends = beats.position(notes[:, END])

    hands = _hands(starts, keys, melody, instrument, shift)
    struck = [_strike(starts[on], ends[on], keys[on], spellings[on]) for on, _ in hands]
    changes = [(beat * TICKS, chord) for beat, chord in chords]
    first = min([each[0].start for each in struck if each] + [c[0] for c in changes], default=0)
    last = max([each[-1].end for each in struck if each] + [c[0] + 1 for c in changes], default=1)
    lines = [TICKS * line for line in bar_lines(beats, first / TICKS, last / TICKS)]
    bar_of = np.searchsorted(lines, starts, "right") - 1
    clefs = [
        staves.clefs_by_bar(bar_of[on], keys[on], len(lines) - 1, choices) for on, choices in hands
    ]
    held = set((TICKS * np.flatnonzero(held_beats(beats))).tolist())
    bars = []
    for number, (line, next_line) in enumerate(pairwise(lines)):
        count = (next_line - line) // TICKS * beats.metre.count // beats.metre.beats
        metre = Metre(count, beats.metre.unit)
        begin = _upbeat_start(first - line, beats.metre) if number == 0 else 0
        entries = [list(_entries(each, line, begin, next_line, beats, held)) for each in struck]
        above = changes[bisect_left(changes, (line,)) : bisect_left(changes, (next_line,))]
        symbols = [(tick - line, chord) for tick, chord in above]
        bars.append(Bar(metre, begin, tuple(c[number] for c in clefs), tuple(entries), symbols))
    return Page(bars, beats.metre, written_key, shift, beats.tempo, instrument, swung)


def _without_strays(notes: Doubles) -> Doubles:
    """A singer's notes, without any that lies far from the median of those around it."""
    if len(notes) <= _STRAY_REACH:
        return notes
    padded = np.pad(notes[:, PITCH], _STRAY_REACH, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _STRAY_REACH + 1)
    near = np.abs(notes[:, PITCH] - np.median(windows, axis=1)) <= _STRAY_SEMITONES
    return notes[near | (notes[:, NAMED] > 0)]


def _without_scoops(notes: Doubles) -> Doubles:
    """A singer's notes, with each brief slide into a note, or out of one, made a part of it."""
    kept: list[Doubles] = []
    for row in notes.copy():
        last = kept[-1] if kept else None
        if last is None or row[START] - last[END] > _SCOOP_GAP_S or row[NAMED] or last[NAMED]:
            kept.append(row)
            continue
        shorter, longer = sorted([last, row], key=lambda each: each[END] - each[START])
        brief_s = min(_SCOOP_S, (longer[END] - longer[START]) / 2)
        near = abs(row[PITCH] - last[PITCH]) < _SCOOP_SEMITONES
        if near and shorter[END] - shorter[START] < brief_s:
            longer[START], longer[END] = last[START], row[END]
            kept[-1] = longer
        else:
            kept.append(row)
    return np.reshape(kept, (-1, notes.shape[1]))


def _is_swung(starts: Whole) -> bool:
    """Whether the notes between the beats fall on their last thirds, and seldom elsewhere."""
    counts = np.bincount(starts % TICKS, minlength=TICKS)
    late = counts[2 * TICKS // 3]
    return bool(late >= _LEAST_SWUNG and late > 2 * (counts[1:].sum() - late))


def _one_at_a_time(notes: Doubles, starts: Whole) -> Whole:
    """The rows to keep of a melody: where notes share a start, the longest and surest."""
    worth = (notes[:, END] - notes[:, START]) * notes[:, CONFIDENCE]
    order = np.lexsort((-worth, starts))
    return order[np.diff(starts[order], prepend=starts.min() - 1) > 0]


def _hands(
    starts: Whole, keys: Whole, melody: bool, instrument: str, shift: int
) -> list[tuple[Whole, tuple[Clef, ...]]]:
    """For each staff, the rows of its notes and the clefs that it may have."""
    every = np.arange(len(keys))
    if not len(keys):
        return [(every, (staves.TREBLE,))]
    if instrument == "guitar":
        return [(every, (staves.TENOR,))]
    low, high = np.percentile(keys, [2, 98])
    if melody and high - low <= _MELODY_RANGE:
        choices: tuple[Clef, ...] = (staves.TREBLE, staves.BASS, staves.LOW_BASS)
        if instrument in _SUNG and not shift:
            choices = (staves.TREBLE, staves.TENOR, staves.BASS)
        return [(every, (staves.best_clef(keys, choices),))]
    right = staves.in_right_hand(starts, keys)
    return [
        (every[right], (staves.TREBLE, staves.BASS)),
        (every[~right], (staves.BASS, staves.TREBLE)),
    ]


def _strike(starts: Whole, ends: Doubles, keys: Whole, spellings: Whole) -> list[_Struck]:
    """One staff's chords. Each ends at the next, or on a beat if its sound has ended by then."""
    bounds = [*np.flatnonzero(np.diff(starts, prepend=-np.inf)).tolist(), len(starts)]
    chords = []
    sounds_until = -np.inf
    for first, stop in pairwise(bounds):
        start = int(starts[first])
        sounds_until = max(sounds_until, ends[first:stop].max())
        end = TICKS * max(ceil(sounds_until - _RELEASE_BEATS), start // TICKS + 1)
        if stop < len(starts):
            end = min(end, int(starts[stop]))
        notes = dict(zip(keys[first:stop].tolist(), spellings[first:stop].tolist(), strict=True))
        chords.append(_Struck(start, end, tuple(sorted(notes.items()))))
    return chords


def _upbeat_start(first: int, metre: Metre) -> int:
    """Where the first bar begins, if its first note is at this tick."""
    step = TICKS // 3 if metre.is_compound else TICKS // 2
    if first < TICKS:
        return 0
    return first if first % step == 0 else first // TICKS * TICKS


def _entries(
    chords: list[_Struck], line: int, begin: int, next_line: int, beats: Beats, held: set[int]
) -> Iterator[Entry]:
    """The notes, chords and rests of one staff in the bar between two bar lines."""
    metre = beats.metre
    first = bisect_right(chords, line, key=lambda chord: chord.end)
    inside = chords[first : bisect_left(chords, next_line, key=lambda chord: chord.start)]
    if not inside and not begin:
        yield Entry(0, next_line - line, None)
        return
    triplet_beats = {(c.start - line) // TICKS for c in inside if c.start % 3}
    if metre.is_compound:
        triplet_beats = set()
    spans = []
    written = line + begin
    for chord in inside:
        spans += [_Struck(written, chord.start, ()), chord]
        written = chord.end
    spans.append(_Struck(written, next_line, ()))
    for span in spans:
        start = max(span.start, line) - line
        end = min(span.end, next_line) - line
        for at, length in split_length(start, end, metre, triplet_beats, not span.notes):
            beats_begun = range(-(-(line + at) // TICKS) * TICKS, line + at + length, TICKS)
            yield Entry(
                at,
                length,
                note_value(length, metre, at // TICKS in triplet_beats),
                span.notes,
                tied_from=bool(span.notes) and line + at > span.start,
                tied_on=bool(span.notes) and line + at + length < span.end,
                fermata=not held.isdisjoint(beats_begun),
            )

"""The bars that are being practised, at their speed: the notes, the count-in and the backing."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from math import inf

from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.backing import Backing, BackingTone, Click, Excerpt
from rtpitch.audio.playback.leak import FOUND_WITHIN_S
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules
from rtpitch.music.parts.piece import PartNote, chords_of

_BEAT_RANGE_S = 0.15, 3.0  # of a count-in
_SLIVER_S = 1e-3
_GIVEN_NOTE_S = 0.3, 1.3, 1.5  # its start, its end, and the end of the pause after it


@dataclass(frozen=True)
class RunOptions:
    """How to run through a part.

    Attributes:
        bars: the indices of the first bar and the last.
        speed: a share of the written tempo.
        wait: whether the part stops at each note until it is played.
        play_along: whether the other parts, or the recording, are heard.
        delay_s: of the output and the input together, beyond what their drivers report.
    """

    bars: tuple[int, int] = (0, 0)
    speed: float = 1.0
    loop: bool = False
    wait: bool = False
    metronome: bool = True
    play_along: bool = False
    delay_s: float = 0.0


def given_note(keys: Iterable[int], rules: MarkingRules) -> Backing:
    """Make a backing that sounds just one note or chord, for the player to start from."""
    start_s, end_s, length_s = _GIVEN_NOTE_S
    return Backing(length_s, tones=[BackingTone(start_s, end_s, rules.target(k).hz) for k in keys])


class ChosenBars:
    """Some bars of a part. Times are in seconds as played, from the start of the first bar.

    Attributes:
        notes: those that start in these bars, by their index in the part.
        bar_lines: each bar's start, and its name.
        count_in: the clicks before the first bar, whose times are negative.
    """

    def __init__(
        self, choice: PartChoice, options: RunOptions, rules: MarkingRules, spool: Spool | None
    ) -> None:
        self._choice = choice
        self._options = options
        self._rules = rules
        self._spool = spool
        first, last = options.bars
        piece = choice.piece
        self._bars = piece.bars[first : last + 1]
        self._start_s = self._bars[0].start
        self.length_s = self._played_s(self._bars[-1].end)
        self.notes = {
            index: self._as_played(note)
            for index, note in enumerate(choice.part.notes)
            if first <= piece.bar_index(note.start) <= last
        }
        self.bar_lines = [(self._played_s(bar.start), bar.name) for bar in self._bars]
        self.count_in = self._count_in()
        self._tones = self._other_parts() if options.play_along else []

    @property
    def count_in_s(self) -> float:
        return -self.count_in[0].start

    @property
    def is_accompanied(self) -> bool:
        """Whether the backing has pitches, which the tracker could take for the player."""
        return bool(self._tones or (self._spool and self._options.play_along))

    def backing(self, start_s: float, stop_s: float) -> Backing:
        """The backing between two times, which includes the count-in if `start_s` is before it."""
        options = self._options
        clicks = list(self.count_in)
        if options.metronome and not options.wait:
            clicks += self._beats()
        tones = [
            BackingTone(max(start - start_s, 0), min(end, stop_s) - start_s, hz)
            for start, end, hz in self._tones
            if start < stop_s - _SLIVER_S and end > start_s + _SLIVER_S
        ]
        excerpt = None
        if self._spool and options.play_along and stop_s > 0:
            from_s, to_s = (self._start_s + t * options.speed for t in (max(start_s, 0), stop_s))
            semitones = (self._choice.shift + 6) % 12 - 6  # in the nearest octave
            excerpt = Excerpt(max(-start_s, 0), self._spool, from_s, to_s, options.speed, semitones)
        return Backing(
            stop_s - start_s,
            [Click(at - start_s, accent) for at, accent in clicks if start_s <= at < stop_s],
            tones,
            excerpt,
            looped=options.loop and not options.wait,
        )

    def starting_note(self) -> Backing | None:
        """A backing that sounds the first note or chord, or None if the part has no lyrics.

        A singer cannot find that note otherwise. It is also None if these bars have no notes.
        """
        notes = list(self.notes.values())
        if not notes or not any(note.lyric for note in self._choice.part.notes):
            return None
        return given_note([notes[index].key for index in chords_of(notes)[0]], self._rules)

    def _played_s(self, written_s: float) -> float:
        return (written_s - self._start_s) / self._options.speed

    def _as_played(self, note: PartNote) -> PartNote:
        end_s = min(self._played_s(note.end), self.length_s)
        return note._replace(start=self._played_s(note.start), end=end_s)

    def _beats(self) -> list[Click]:
        upbeat = self._choice.piece.bars[0]
        return [
            Click(self._played_s(at), not place and (bar is not upbeat or not self._upbeats()))
            for bar in self._bars
            for place, at in enumerate(bar.beats)
        ]

    def _upbeats(self) -> int:
        """How many beats are missing from the first bar if it is a pickup bar, or else 0."""
        bar = self._bars[0]
        is_first = bar is self._choice.piece.bars[0]
        return max(bar.metre - len(bar.beats), 0) % bar.metre if is_first else 0

    def _count_in(self) -> list[Click]:
        """The count-in's clicks: whole bars at the first bar's tempo.

        It lasts long enough to show whether the microphone hears the loudspeaker.
        """
        bars = self._choice.piece.bars[self._options.bars[0] :][:3]
        beats = [*(at for bar in bars for at in bar.beats), bars[-1].end, inf]
        shortest_s, longest_s = _BEAT_RANGE_S
        beat_s = min(max((beats[1] - beats[0]) / self._options.speed, shortest_s), longest_s)
        metre = bars[0].metre
        counts = count(metre + self._upbeats(), metre)
        total = next(n for n in counts if (n - 1) * beat_s >= FOUND_WITHIN_S - _SLIVER_S)
        first_s = self._played_s(beats[0])
        return [Click(first_s - (total - n) * beat_s, n % metre == 0) for n in range(total)]

    def _other_parts(self) -> list[BackingTone]:
        notes = (self._as_played(note) for part in self._choice.other_parts for note in part.notes)
        return [
            BackingTone(max(start, 0), end, self._rules.target(key).hz)
            for start, end, key, _ in notes
            if end > max(start, 0) + _SLIVER_S
        ]

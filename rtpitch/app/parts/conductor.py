"""Keeps live runs in step with their backing, repeats loops, and handles loudspeaker leakage."""

import time
from math import inf
from typing import NamedTuple

from rtpitch.app.parts.accompanist import WAKING, Accompanist
from rtpitch.app.parts.bars import ChosenBars, RunOptions
from rtpitch.app.parts.runs import HeardNotes, Run, TimedRun, WaitingRun
from rtpitch.music.parts.marks import MarkingRules

_CLOCK_JITTER_S = 0.02  # the part is not moved for less
ECHO_S = 1.4
"""How long a room may keep a tone going after the loudspeaker has stopped."""


class LiveInput(NamedTuple):
    """The notes heard from the live input so far, and the clock that their times are on.

    Attributes:
        until_s: how far the notes are known, on the history's clock.
        clock_s: `time.perf_counter` less the history's time, for sound at the microphone.
    """

    notes: HeardNotes
    until_s: float
    clock_s: float

    @property
    def now_s(self) -> float:
        return time.perf_counter() - self.clock_s


class Conductor:
    """Runs through some bars in time, once or round and round.

    Attributes:
        runs: those that are under way. A loop's next begins before the last is all marked.
        leaks: whether the backing has been heard in the input, and could be taken for the player.
    """

    def __init__(self, bars: ChosenBars, options: RunOptions, accompanist: Accompanist) -> None:
        self.runs: list[Run] = []
        self.leaks = False
        self._bars = bars
        self._options = options
        self._accompanist = accompanist
        self._turns: dict[TimedRun, int] = {}
        self._begin()

    def _begin(self) -> None:
        bars = self._bars
        backing = bars.backing(-bars.count_in_s, bars.length_s)
        self._accompanist.play(backing, bars.starting_note() or WAKING)
        self._next_turn = 0

    def _backing_start_s(self, heard: LiveInput) -> float:
        """The history's time for a note played together with the backing's first sound."""
        delay_s = self._options.delay_s or self._accompanist.leak.delay_s or 0
        return self._accompanist.began_at - heard.clock_s + delay_s

    def advance(self, heard: LiveInput, rules: MarkingRules) -> list[Run]:
        """Mark the runs' notes against what has been heard. Returns the runs that have ended."""
        bars = self._bars
        first_s = self._backing_start_s(heard)
        period_s = bars.count_in_s + bars.length_s
        if self._next_turn:
            is_due = self._options.loop and first_s + self._next_turn * period_s < heard.now_s
        else:
            is_due = first_s < inf
        if is_due:
            self._turns[TimedRun(bars.notes, bars.bar_lines)] = self._next_turn
            self._next_turn += 1
            self._accompanist.leak.listen_closely(time.perf_counter())
        for run, turn in self._turns.items():
            count_in_s = first_s + turn * period_s
            if abs(count_in_s + bars.count_in_s - run.start_s) > _CLOCK_JITTER_S:
                run.start_s = count_in_s + bars.count_in_s
            if bars.is_accompanied and self._accompanist.leak.found_at - heard.clock_s > count_in_s:
                run.withhold()
            run.listen(heard.notes, heard.until_s, rules)
            if run.begun or run.is_withheld:
                self.leaks = run.is_withheld
        ended: list[Run] = [run for run in self._turns if run.is_over]
        self._turns = {run: turn for run, turn in self._turns.items() if not run.is_over}
        self.runs = list(self._turns)
        return ended

    @property
    def is_over(self) -> bool:
        return bool(self._next_turn) and not self.runs and not self._options.loop

    @property
    def needs_input(self) -> bool:
        """Whether the leak detector needs the input, to listen for the backing in it.

        A backing of clicks alone is listened for only to measure the delay.
        """
        return self._bars.is_accompanied or not any(run.begun for run in self.runs)

    def beats_to_go(self, now_s: float) -> int:
        """How many clicks of a count-in are left, with the one that is sounding."""
        if not self.runs:
            return 0
        played_s = now_s - self.runs[-1].origin_s(now_s)
        clicks = self._bars.count_in
        done = sum(click.start <= played_s for click in clicks)
        return len(clicks) - done + 1 if done and played_s < 0 else 0


class WaitingConductor(Conductor):
    """Runs through some bars note by note. The backing plays on from each note to the next.

    There is a count-in only before an accompaniment, to find out whether that would be heard.
    """

    def _begin(self) -> None:
        self._run = WaitingRun(self._bars.notes, self._bars.bar_lines)
        self._began_at = time.perf_counter()
        self._accompanist.leak.listen_closely(self._began_at)
        self._quiet_at = -inf  # from when nothing of ours is in the room
        self._accompanied_to_s = self._run.next_start_s
        if self._is_accompanied:
            backing = self._bars.backing(-self._bars.count_in_s, self._accompanied_to_s)
            self._accompanist.play(backing, WAKING)

    @property
    def _is_accompanied(self) -> bool:
        return self._bars.is_accompanied and not self.leaks

    def ignore_until(self, quiet_at: float) -> None:
        """Ignore all that is heard before `quiet_at`, a `time.perf_counter` time."""
        self._quiet_at = max(self._quiet_at, quiet_at)

    def skip(self, heard: LiveInput) -> None:
        if self.runs:
            self._run.skip(heard.now_s)

    def advance(self, heard: LiveInput, rules: MarkingRules) -> list[Run]:
        run = self._run
        if not self.runs and not self._place(heard):
            return []
        if self._is_accompanied and self._accompanist.leak.found_at > self._began_at:
            self.leaks = True
            self._accompanist.stop()
            run.marks.clear()
            self.ignore_until(time.perf_counter() + ECHO_S)
        run.deaf_until_s = self._quiet_at - heard.clock_s
        run.listen(heard.notes, heard.until_s, rules)
        self._accompany()
        if not run.is_over:
            return []
        self.runs = []
        if self._options.loop:
            self._begin()
        return [run]

    def _place(self, heard: LiveInput) -> bool:
        """Put a new run on the history's clock. Returns False while that cannot be done yet."""
        run = self._run
        if self._is_accompanied:
            run.start_s = self._backing_start_s(heard) + self._bars.count_in_s
            self.ignore_until(run.start_s + heard.clock_s if run.start_s < inf else -inf)
        else:
            run.start_s = heard.now_s - run.next_start_s
            self.ignore_until(time.perf_counter())
        self.runs = [run] if run.start_s < inf else []
        return bool(self.runs)

    def _accompany(self) -> None:
        run = self._run
        stop_s = run.next_start_s if run.next_chord() else self._bars.length_s
        if self._is_accompanied and run.begun and stop_s > self._accompanied_to_s:
            start_s = run.notes[next(reversed(run.begun))].start
            self._accompanist.play(self._bars.backing(max(start_s, 0), stop_s))
            self._accompanied_to_s = stop_s

    @property
    def is_over(self) -> bool:
        return self._run.is_over

    def beats_to_go(self, now_s: float) -> int:
        return super().beats_to_go(now_s) if self._is_accompanied and not self._run.begun else 0

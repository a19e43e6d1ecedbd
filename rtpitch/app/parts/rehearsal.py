"""The part that the window is practising, and all that can be done with it. It has no Qt."""

import threading
import time
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from rtpitch.app.announcer import Topic
from rtpitch.app.parts.accompanist import WAKING, Accompanist
from rtpitch.app.parts.bars import ChosenBars, RunOptions, given_note
from rtpitch.app.parts.conductor import ECHO_S, Conductor, LiveInput, WaitingConductor
from rtpitch.app.parts.opening import PieceOpener
from rtpitch.app.parts.runs import Run
from rtpitch.app.parts.singer import MadeUpSinger
from rtpitch.app.parts.takes import TakeMarker
from rtpitch.app.practice.practice import KEEP_S, Practice
from rtpitch.app.session import Session
from rtpitch.audio.files.spool import Spool
from rtpitch.audio.playback.backing import metronome
from rtpitch.audio.playback.sources import SynthesisedSource
from rtpitch.errors import RtpitchError
from rtpitch.live.worker import AudioBlock, Phase
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.marks import MarkingRules, Verdict
from rtpitch.music.parts.summary import RunSummary, summarise_run

_MAX_LAG_S = 3.0  # a history that is farther behind the clock has stopped
_OVERHANG_S = 0.3  # of a last note, which does not bring in another bar


def _voice(choice: PartChoice) -> tuple[int, str]:
    return choice.index, choice.line


class Rehearsal:
    """Holds the part being practised, and controls its runs, its takes and the metronome.

    It is for the window's thread, which calls `poll` several times a second while `is_busy`.

    Every change but a new mark is announced as `Topic.PART`.

    Attributes:
        choice: the part, if one is open.
        summary: of the last run or take.
        metronome: its tempo and its beats in a bar, while it sounds by itself.
    """

    def __init__(self, session: Session) -> None:
        self.choice: PartChoice | None = None
        self.options = RunOptions(delay_s=session.preferences.part_delay_ms / 1000)
        self.summary: RunSummary | None = None
        self.metronome: tuple[float, int] | None = None
        self.opener = PieceOpener(session)
        self._session = session
        self._accompanist = Accompanist()
        self._takes = TakeMarker(session)
        self._spool: Spool | None = None
        self._bars: ChosenBars | None = None
        self._preview: Run | None = None
        self._conductor: Conductor | None = None
        self._is_starting = False
        self._stream: tuple[Practice, float] | None = None  # the history, and its clock's offset
        self._past: list[Run] = []
        self._leaked = False
        self._quiet_at = -inf
        self._earlier: dict[int, Verdict] = {}  # each note's, before the run that is summarised
        self._latest: dict[int, Verdict] = {}
        self._demo: tuple[Practice, MadeUpSinger, bool] | None = None  # and whether it is audible
        session.block_listeners.append(self._hear)
        session.output_closers.append(self._leave_source)

    # What there is to show

    @property
    def is_busy(self) -> bool:
        return bool(self.choice or self.metronome or self.opener.status)

    @property
    def is_running(self) -> bool:
        return self._is_starting or self._conductor is not None

    @property
    def leaks(self) -> bool:
        """Whether the microphone heard the loudspeaker in this run or the last, costing marks."""
        return self._conductor.leaks if self._conductor else self._leaked

    @property
    def runs(self) -> list[Run]:
        """The runs to draw on the history, the oldest first."""
        if self._session.recording:
            return [self._takes.take] if self._takes.take else []
        past = self._past if self._is_same_history() else []
        if self._conductor:
            return [*past, *self._conductor.runs]
        return [*past, self._preview] if self._preview else []

    def beats_to_go(self, now_s: float) -> int:
        """How many beats of the count-in are left, or 0 if none is under way."""
        return self._conductor.beats_to_go(now_s) if self._conductor else 0

    # Choosing

    def choose(self, choice: PartChoice | None) -> None:
        """Practise this part, or none. Another part or piece begins with all of its bars."""
        before = self.choice
        self.stop()
        self.choice = choice
        is_same_piece = bool(choice and before and choice.piece is before.piece)
        if not is_same_piece:
            self._open_recording()
        if not (is_same_piece and choice and before and _voice(choice) == _voice(before)):
            self.summary = None
            self._earlier, self._latest = {}, {}
            self._past = []
            self._leaked = False
            self.options = replace(self.options, bars=self.all_bars)
        if choice is None and not self.metronome:
            self._accompanist.close()
        self._prepare()

    @property
    def all_bars(self) -> tuple[int, int]:
        """The first and last bars in which the part has a note."""
        if self.choice is None:
            return 0, 0
        piece, notes = self.choice.piece, self.choice.part.notes
        last = piece.bar_index(max(note.end for note in notes) - _OVERHANG_S)
        return piece.bar_index(notes[0].start), max(last, piece.bar_index(notes[-1].start))

    def change_choice(self, **changes: Any) -> None:
        """Replace fields of `choice`. A run that is under way begins again."""
        if self.choice:
            was_running = self.is_running
            self.choose(replace(self.choice, **changes))
            self._is_starting = was_running

    def change_options(self, **changes: Any) -> None:
        """Replace fields of `options`. A run that is under way begins again."""
        was_running = self.is_running
        self.stop()
        self.options = replace(self.options, **changes)
        self._prepare()
        self._is_starting = was_running

    def set_tolerance(self, cents: float) -> None:
        """Set how many cents off a note may be and still be right, and save the preference."""
        self._session.change(part_tolerance_cents=float(cents))
        self.change_choice(tolerance_cents=cents)

    def set_any_octave(self, any_octave: bool) -> None:
        """Set whether a note in another octave is right, and save that as a preference."""
        self._session.change(part_any_octave=any_octave)
        self.change_choice(any_octave=any_octave)

    def set_delay(self, milliseconds: int) -> None:
        """Set the latency beyond what the drivers report, and save that as a preference."""
        self._session.change(part_delay_ms=milliseconds)
        self.change_options(delay_s=milliseconds / 1000)

    def _open_recording(self) -> None:
        """Open the recording that the part came from, if any, so that it can play along."""
        if self._spool:
            self._spool.close()
        self._spool = None
        if self.choice and self.choice.piece.recording:
            try:
                self._spool = Spool(self.choice.piece.recording, None)
            except RtpitchError as error:
                self._session.notify(f"The recording cannot play along. {error}")
        self.options = replace(self.options, play_along=self._spool is not None)

    @property
    def can_play_along(self) -> bool:
        return bool(self._spool or (self.choice and self.choice.other_parts))

    @property
    def rules(self) -> MarkingRules:
        system = self._session.system
        return self.choice.rules(system) if self.choice else MarkingRules(system)

    def _prepare(self) -> None:
        octave = self._past[-1].octave if self._past else 0
        self._bars = self._preview = None
        if self.choice:
            self._bars = ChosenBars(self.choice, self.options, self.rules, self._spool)
            self._preview = Run(self._bars.notes, self._bars.bar_lines)
            self._preview.octave = octave
        self._announce()

    # Playing

    def start(self) -> None:
        """Begin a run, as soon as the input is being heard."""
        self.stop()
        if self.choice and not self._session.recording:
            self._session.show_tuner(False)
            self._is_starting = True

    def stop(self) -> None:
        self._is_starting = False
        if conductor := self._conductor:
            self._conductor = None
            self._leaked = conductor.leaks
            self._accompanist.stop()
            for run in conductor.runs:
                run.end()
                self._conclude(run)
            self._prepare()
        self._announce()

    def start_or_stop(self) -> None:
        if self.is_running:
            self.stop()
        else:
            self.start()

    def skip(self) -> None:
        """Go on past the note that is being waited for."""
        if isinstance(self._conductor, WaitingConductor) and (heard := self._live_input()):
            self._conductor.skip(heard)

    def loop_bar(self, bar: int) -> None:
        """Play one bar round and round: of the take if one is open, and otherwise of the part."""
        recording, take = self._session.recording, self._takes.take
        if recording is None:
            self.change_options(bars=(bar, bar), loop=True)
            self.start()
        elif span := take and take.span_of(bar):
            recording.player.change(loop=span, start_s=max(span[0], 0), playing=True)
        else:
            self._session.notify("The take leaves that bar out.")

    @property
    def can_give_note(self) -> bool:
        """Whether the next note can be sounded: a part is open, and no timed run is under way.

        A run in time has no room for the note.
        """
        return self.choice is not None and (self.options.wait or not self.is_running)

    def give_note(self) -> None:
        """Sound the note or chord that comes next, in the octave in which it is being played."""
        if not (self.can_give_note and self.runs and not self._session.recording):
            return
        run = self.runs[-1]
        keys = [run.notes[index].key + 12 * run.octave for index in run.next_chord()]
        note = given_note(keys, self.rules)
        self._take_output()
        self._accompanist.play(note)
        self._quiet_at = time.perf_counter() + note.length_s + ECHO_S

    def sound_metronome(self, beat: tuple[float, int] | None) -> None:
        """Start the metronome alone, with `beat` as its tempo and beats in a bar; None stops it."""
        if beat:
            self.stop()
            self._take_output()
            self._accompanist.play(metronome(*beat), WAKING)
        elif self.metronome:
            self._accompanist.close()
        self.metronome = beat
        self._announce()

    def _take_output(self) -> None:
        self.metronome = None
        self._accompanist.stop()
        self._accompanist.audible = not (self._singer and self._demo) or self._demo[2]
        self._announce()

    def start_demo(self, choice: PartChoice, *, audible: bool = True) -> None:
        """Have a made-up singer practise a part, in place of the microphone."""
        session = self._session

        def begin() -> None:
            singer = MadeUpSinger()
            practice = Practice(session.preferences.system, session.notify)
            source = partial(SynthesisedSource, "Demo", singer.tones_at, audible=audible)
            session.start(source, None, practice)
            self._demo = practice, singer, audible
            self.choose(choice)
            self.change_options(play_along=self.can_play_along)
            self.start()

        session.guard(begin)

    @property
    def _singer(self) -> MadeUpSinger | None:
        return self._demo[1] if self._demo and self._demo[0] is self._session.practice else None

    # Keeping up

    def poll(self) -> None:
        """Take up a piece that has opened, and bring the runs or the take up to date."""
        session = self._session
        if piece := self.opener.take():
            preferences = session.preferences
            strictness = preferences.part_tolerance_cents, preferences.part_any_octave
            self.choose(PartChoice(piece, piece.part_index(None), 0, *strictness))
        if self._takes.update(self.choice, self.rules) and self._takes.take:
            self._summarise(self._takes.take, is_new=self._takes.is_first)
        if (self._conductor or self.metronome) and (problem := self._accompanist.take_problem()):
            session.notify(problem)
        heard = self._live_input()
        if self._conductor and not (heard and self._is_same_stream()):
            self._interrupt(self._conductor)
        if session.status.phase is Phase.LOST:  # it is looked for only while no stream is open
            self.sound_metronome(None)
            self._accompanist.close()
        if heard and self._is_starting:
            self._begin()
        if heard and self._conductor:
            self._advance(self._conductor, heard)
        if heard and (singer := self._singer):
            run = self._conductor.runs[-1] if self._conductor and self._conductor.runs else None
            singer.follow(run, heard.now_s, heard.clock_s, self.rules)

    def _interrupt(self, conductor: Conductor) -> None:
        """Stop the run, because the history is no longer in step with the clock.

        A run that was still in its count-in just begins again when the input is back.
        """
        session = self._session
        had_begun = any(run.begun for run in conductor.runs)
        self.stop()
        if session.frozen or session.tuner_shown:
            return
        if had_begun:
            session.notify("The run has stopped, as the input was interrupted.")
        else:
            self._is_starting = True

    def _live_input(self) -> LiveInput | None:
        """The live input's notes and clock, or None unless the input is being heard and shown."""
        session = self._session
        worker, practice = session.worker, session.practice
        if not worker or worker.time_zero is None or worker.status.phase is not Phase.LISTENING:
            return None
        if session.frozen or session.tuner_shown or worker.resting:
            return None
        shown = practice.view_model
        heard = LiveInput(shown.notes, shown.history.end_s, worker.time_zero - practice.offset_s)
        return heard if abs(heard.now_s - practice.end_s) < _MAX_LAG_S else None

    def _is_same_history(self) -> bool:
        return self._stream is not None and self._stream[0] is self._session.practice

    def _is_same_stream(self) -> bool:
        return self._stream == (self._session.practice, self._session.practice.offset_s)

    def _begin(self) -> None:
        self._is_starting = False
        self._take_output()
        self._prepare()  # in the tuning that is now in force
        if not (self._bars and self._bars.notes):
            self._session.notify("The part has no notes in those bars.")
            return
        if not self._is_same_history():
            self._past = []
        self._stream = self._session.practice, self._session.practice.offset_s
        kind = WaitingConductor if self.options.wait else Conductor
        self._conductor = kind(self._bars, self.options, self._accompanist)

    def _advance(self, conductor: Conductor, heard: LiveInput) -> None:
        leaked = conductor.leaks
        if isinstance(conductor, WaitingConductor):
            conductor.ignore_until(self._quiet_at)
        for run in conductor.advance(heard, self.rules):
            self._conclude(run)
        for run in conductor.runs:
            if not run.begun and self._past:
                run.octave = self._past[-1].octave
        if conductor.is_over:
            self.stop()
        elif conductor.leaks != leaked:
            self._announce()

    def _conclude(self, run: Run) -> None:
        oldest_s = self._session.practice.end_s - KEEP_S
        kept = [*self._past, run]
        self._past = [each for each in kept if any(n.end > oldest_s for n in each.begun.values())]
        if run.marks:
            self._summarise(run, is_new=True)
        elif run.is_withheld:
            self.summary = None
            self._announce()

    def _summarise(self, run: Run, *, is_new: bool) -> None:
        if self.choice:
            if is_new:
                self._earlier |= self._latest
            self._latest = {index: mark.verdict for index, mark in run.marks.items()}
            piece, part = self.choice.piece, self.choice.part
            self.summary = summarise_run(piece, part, self._latest, self._earlier)
            self._announce()

    def _hear(self, blocks: list[AudioBlock]) -> None:
        worker = self._session.worker
        is_wanted = self._conductor and self._conductor.needs_input
        if is_wanted and worker and worker.time_zero is not None:
            self._accompanist.hear(blocks, worker.time_zero)

    def _leave_source(self) -> list[threading.Thread]:
        self.stop()
        self.metronome = None
        self._leaked = False
        closing = self._accompanist.close()
        if self._session.closing:
            self.choose(None)
        return closing

    def _announce(self) -> None:
        self._session.changes.announce(Topic.PART)

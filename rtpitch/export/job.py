"""Exports one recording to files, for the command line and the window alike.

To add a format, name it in formats.py, write a `Writer` for it, and return that from
`Export._writer`. If it is made of frames and not of notes, add it to `TEXT_FORMATS` instead.
If it needs the beats or the key, say so in `Export._needs`.
"""

import pickle
import sys
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from math import inf, log2
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rtpitch.audio.files.decode import Recording
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.export.analysis import track_recording
from rtpitch.export.comparison.table import ComparisonTable
from rtpitch.export.formats import DEFAULT_SHORTEST_S, PICTURES, MidiOptions
from rtpitch.export.marginal import MarginalArchive
from rtpitch.export.notation import BeatTable, ScoreFile, midi_writer
from rtpitch.export.note_queue import NoteQueue
from rtpitch.export.plot import PictureFile
from rtpitch.export.summary import Summary
from rtpitch.export.survey import Known, Survey
from rtpitch.export.text import TEXT_FORMATS
from rtpitch.export.writers import ChordLabels, FrameWriter, IntonationTable, NoteTable, Writer
from rtpitch.music.intonation import Intonation
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.performance import Performance
from rtpitch.music.rhythm.beats import Beats
from rtpitch.music.system import HIGHEST_A4, LOWEST_A4, TuningSystem
from rtpitch.storage.atomic import atomic_file, scratch_file
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import HOP, RATE
from rtpitch.tracking.notes.collector import NoteCollector
from rtpitch.tracking.notes.note import Note
from rtpitch.tracking.settings import Method, TrackerSettings

_MAX_POINTS = 12_000  # a note of over two minutes has its curve thinned, so that memory stays flat
_OF_FRAMES = {*TEXT_FORMATS, "marginal"}
Progress = Callable[[float], None]


class Cancelled(Exception):
    """Raised by a progress callback to give up, leaving no file behind."""


class Report(NamedTuple):
    """The messages and the tuning offset to show the user once an export is done."""

    warning: str
    remark: str
    summary: str
    off_cents: float | None  # how far its tuning is above the A4 that named its notes


class _Batch(NamedTuple):
    """About a second of a recording's analysis."""

    frames: list[Frame]
    notes: list[Note]  # that are over
    settled_s: float  # no note that is still to come starts before this
    end_s: float  # how far the sound has been heard


class _Needs(NamedTuple):
    """Which kinds of analysis a set of export formats needs from a recording."""

    frames: bool
    marginal: bool  # in those frames
    notes: bool
    survey: bool  # of the whole, before anything is written
    beats: bool
    flux: bool  # in that survey, which takes an analysis even if the notes are given
    band: bool  # a second analysis, which hears more than the melody


class _Context(NamedTuple):
    """What the writers of one export are built from."""

    system: TuningSystem
    survey: Survey | None
    title: str
    stack: ExitStack
    keep_going: Callable[[], None]


@dataclass(frozen=True)
class Export:
    """An export job: how to analyse a recording, which time range of it, and how to write it.

    Attributes:
        notes: written in place of the decoder's, cut to the time range.
        shortest_s: shorter notes are left out. None keeps every note that is given.
        known: what the user has said of the beats and the key.
        against: the part that a comparison is made with.
        auto_a4: whether to name notes by the recording's own tuning, in place of the system's.
        summarise: whether to make a summary, which needs the notes.
        parallel: whether to decode and to track in threads of their own.
    """

    settings: TrackerSettings
    system: TuningSystem
    channel: int | None = None
    start_s: float = 0.0
    end_s: float = inf
    method: Method | None = None
    _: KW_ONLY
    track: int | None = None
    notes: Sequence[Note] | None = None
    shortest_s: float | None = None
    midi: MidiOptions = field(default_factory=MidiOptions)
    known: Known = field(default_factory=Known)
    against: PartChoice | None = None
    auto_a4: bool = False
    summarise: bool = True
    parallel: bool = False

    def run(
        self, source: Path, targets: dict[str, Path | None], progress: Progress, name: str = ""
    ) -> Report:
        """Write each format to its path, or to standard output for None.

        `progress` is called about once for each second of audio, with the share done. `name`
        stands for `source` in messages and titles.
        """
        needs = self._needs(targets.keys())
        with Recording(source, self.track, name) as recording, ExitStack() as stack:
            files = {kind: _open(path, source, stack) for kind, path in targets.items()}
            band = None
            if needs.band:
                band = self._hear_band(source, recording.name, lambda share: progress(share / 2))
                progress = partial(_second_half, progress)
            if self.notes is not None and not needs.frames and not needs.flux:
                batches = iter([self._given_notes(recording)])
            else:
                batches = self._analyse(recording, needs.notes, progress, stack)
            system = self.system
            survey = None
            if needs.survey:
                survey, batches = self._survey(batches, needs, band, stack)
                system = survey.system
                if system.accidentals == "auto":
                    system = system.in_key(survey.key)
            title = Path(recording.name).name.encode(errors="replace").decode()
            context = _Context(system, survey, title, stack, lambda: progress(1))
            writers = [self._writer(kind, file, context) for kind, file in files.items()]
            summary = self._write(batches, writers, system, stack)
            for file in files.values():
                file.flush()  # so that a full disk is met before any file takes its place
        warning = recording.warning
        if survey and needs.beats and not survey.beats:
            warning = f"{warning} {_no_beat(recording.name, targets.keys())}".strip()
        if not self.summarise:
            return Report(warning, recording.remark, "", None)
        if survey and (needs.beats or self.system.accidentals == "auto"):
            summary.key = survey.key
            summary.beats = survey.beats if needs.beats else None
        a4 = summary.intonation.a4()
        off_cents = a4 and 1200 * log2(a4 / system.a4)
        return Report(warning, recording.remark, str(summary), off_cents)

    def _needs(self, formats: Set[str]) -> _Needs:
        midi = "midi" in formats
        beats = bool(formats & {"beats", "musicxml"}) or (midi and self.midi.follow_beats)
        melody = self.settings.instrument == "melody"
        band = melody and bool(formats & {"musicxml", "chords"} or (beats and not self.known.beats))
        given = self.known.beats
        bars_known = isinstance(given, Beats) and self.known.metre in (None, given.metre)
        chords = "chords" in formats and (self.notes is None or band)
        survey = beats or chords or self.auto_a4 or self.system.accidentals == "auto"
        survey = survey or bool(midi and self.midi.quantize)
        marginal = bool(formats & {*PICTURES, "marginal"})
        return _Needs(
            frames=marginal or bool(formats & TEXT_FORMATS.keys()),
            marginal=marginal,
            notes=self.summarise or survey or bool(formats - _OF_FRAMES),
            survey=survey,
            beats=beats,
            flux=not band and (chords or (beats and not bars_known)),
            band=band,
        )

    def _hear_band(self, source: Path, name: str, progress: Progress) -> Performance:
        """Analyse the recording for all instruments, when the export tracks only the melody."""
        everything = replace(self, settings=TrackerSettings(), notes=None, shortest_s=None)
        band = Performance()
        with Recording(source, self.track, name) as recording, ExitStack() as stack:
            for batch in everything._analyse(recording, True, progress, stack):
                band.add(batch.frames, batch.notes)
        return band

    def _analyse(
        self, recording: Recording, needs_notes: bool, progress: Progress, stack: ExitStack
    ) -> Iterator[_Batch]:
        tracked = track_recording(
            recording,
            self.settings,
            self.channel,
            self.start_s,
            self.end_s,
            self.method,
            parallel=self.parallel,
        )
        stack.enter_context(closing(tracked))
        length_s = max(min(self.end_s, recording.duration_s or inf) - self.start_s, 0.01)
        decoding = needs_notes and self.notes is None
        shortest_s = DEFAULT_SHORTEST_S if self.shortest_s is None else self.shortest_s
        collector = NoteCollector(shortest_s=shortest_s, max_points=_MAX_POINTS)
        end_s = self.start_s
        for frames in filter(None, tracked):
            end_s = frames[-1].time + HOP / RATE
            notes = collector.extend(frames) if decoding else []
            yield _Batch(frames, notes, collector.earliest_open_s, end_s)
            progress(min((frames[-1].time - self.start_s) / length_s, 1))
        last = collector.flush() if self.notes is None else self._given_notes(recording).notes
        yield _Batch([], last, inf, end_s)

    def _given_notes(self, recording: Recording) -> _Batch:
        every = self.notes or ()
        duration_s = max([recording.duration_s or 0, *(note.end for note in every)])
        if 0 < self.start_s >= duration_s:
            raise AudioFileError(f"{recording.name} ends before the start at {self.start_s:g} s.")
        least_s = max((self.shortest_s or 0) - 1e-6, 1e-6)
        notes = [
            _cut(note, self.start_s, self.end_s)
            for note in every
            if min(note.end, self.end_s) - max(note.start, self.start_s) >= least_s
        ]
        return _Batch([], notes, inf, min(duration_s, self.end_s))

    def _survey(
        self, batches: Iterator[_Batch], needs: _Needs, band: Performance | None, stack: ExitStack
    ) -> tuple[Survey, Iterator[_Batch]]:
        """Analyse the whole recording before writing anything, and return its survey and batches.

        Meanwhile the batches wait in a scratch file on disk.
        """
        scratch = stack.enter_context(scratch_file())
        intonation = Intonation(self.system)
        performance = Performance()
        waiting = 0
        for batch in batches:
            if self.auto_a4:
                intonation.add(batch.notes)
            performance.add(batch.frames if needs.flux else [], batch.notes)
            pickle.dump(_lighten(batch, needs), scratch)
            waiting += 1
        scratch.seek(0)
        a4 = min(max(intonation.a4() or self.system.a4, LOWEST_A4), HIGHEST_A4)
        survey = Survey(performance, replace(self.system, a4=a4), self.known, band)
        return survey, (pickle.load(scratch) for _ in range(waiting))

    def _writer(self, kind: str, file: BinaryIO, context: _Context) -> Writer:
        system, survey, title, stack, keep_going = context
        if kind in PICTURES:
            return PictureFile(file, kind, title, system)
        if kind == "midi":
            scratch = stack.enter_context(scratch_file())
            return midi_writer(file, scratch, system, self.midi, self.known, survey)
        if kind == "marginal":
            times, rows = (stack.enter_context(scratch_file()) for _ in range(2))
            return MarginalArchive(file, times, rows)
        if kind == "notes":
            return NoteTable(file, system)
        if kind == "chords":
            return ChordLabels(file, system, self.start_s, survey.chords() if survey else None)
        if kind == "intonation":
            return IntonationTable(file, system)
        if kind == "comparison" and self.against:
            return ComparisonTable(file, system, self.against)
        if kind == "beats" and survey:
            return BeatTable(file, survey, self.start_s)
        if kind == "musicxml" and survey:
            return ScoreFile(file, survey, Path(title).stem, self.settings.instrument, keep_going)
        return FrameWriter(kind, file, system)

    def _write(
        self,
        batches: Iterator[_Batch],
        writers: list[Writer],
        system: TuningSystem,
        stack: ExitStack,
    ) -> Summary:
        summary = Summary(system)
        queue = stack.enter_context(closing(NoteQueue()))
        end_s = self.start_s
        for batch in batches:
            end_s = batch.end_s
            for writer in writers:
                writer.add_frames(batch.frames)
            for note in queue.release(batch.notes, batch.settled_s):
                for writer in writers:
                    writer.add_note(note)
            if self.summarise:
                summary.add_notes(batch.notes)
        for writer in writers:
            writer.finish(end_s)
        summary.length_s = end_s - self.start_s
        return summary


def _open(path: Path | None, source: Path, stack: ExitStack) -> BinaryIO:
    if path is None:
        return sys.stdout.buffer
    if path.exists() and path.samefile(source):
        raise RtpitchError(f"{path} is the recording itself, and will not be overwritten.")
    return stack.enter_context(atomic_file(path))


def _cut(note: Note, start_s: float, end_s: float) -> Note:
    if start_s <= note.start and note.end <= end_s:
        return note
    start = max(note.start, start_s)
    end = min(note.end, end_s)
    times = np.append(start, note.times[(start < note.times) & (note.times < end)])
    curve_hz = np.interp(times, note.times, note.curve_hz)
    return replace(note, start=start, end=end, times=times, curve_hz=curve_hz)


def _lighten(batch: _Batch, needs: _Needs) -> _Batch:
    """A copy of the batch without the frame data that no writer will read."""
    none = np.zeros(0, np.float32)
    no_indices = np.zeros(0, np.int8)
    frames = [
        Frame(f.time, f.pitches, f.marginal if needs.marginal else none, none, no_indices)
        for f in (batch.frames if needs.frames else [])
    ]
    return batch._replace(frames=frames)


def _second_half(progress: Progress, share: float) -> None:
    progress((1 + share) / 2)


def _no_beat(name: str, formats: Set[str]) -> str:
    """The warning to show for a recording in which no beat was found."""
    if "musicxml" in formats:
        result = "its bars are only a ruler"
    elif "midi" in formats:
        result = "it is written at a fixed tempo"
    else:
        result = "none is listed"
    return f"No beat was found in {name}, so {result}."

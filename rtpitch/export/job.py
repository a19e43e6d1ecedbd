"""One recording into files, for the command line and the window alike.

To add a format, name it in formats.py, write a `Writer` for it, and return that from
`Export._writer`. If it is made of frames and not of notes, add it to `TEXT_FORMATS` instead.
"""

import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass, field, replace
from math import inf, log2
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rtpitch.audio.files.decode import Recording
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.export.analysis import track_recording
from rtpitch.export.formats import DEFAULT_SHORTEST_S, PICTURES, MidiOptions
from rtpitch.export.marginal import MarginalArchive
from rtpitch.export.note_queue import NoteQueue
from rtpitch.export.plot import Plot
from rtpitch.export.summary import Summary
from rtpitch.export.text import TEXT_FORMATS
from rtpitch.export.writers import ChordLabels, FrameWriter, IntonationTable, NoteTable, Writer
from rtpitch.music.intonation import Intonation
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
    """What there is to tell once an export is done."""

    warning: str
    remark: str
    summary: str
    off_cents: float | None  # how far its tuning is above the A4 that named its notes


class _Batch(NamedTuple):
    frames: list[Frame]
    notes: list[Note]  # that are over
    settled_s: float  # no note that is still to come starts before this
    end_s: float  # how far the sound has been heard


@dataclass(frozen=True)
class Export:
    """How to analyse a recording, and which part of it.

    Attributes:
        notes: written in place of the decoder's, cut to the time range.
        shortest_s: shorter notes are left out. None keeps every note that is given.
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
        needs_marginal = bool(targets.keys() & {*PICTURES, "marginal"})
        needs_frames = needs_marginal or bool(targets.keys() & TEXT_FORMATS)
        needs_notes = self.summarise or self.auto_a4 or bool(targets.keys() - _OF_FRAMES)
        with Recording(source, self.track, name) as recording, ExitStack() as stack:
            files = {kind: _open(path, source, stack) for kind, path in targets.items()}
            if self.notes is not None and not needs_frames:
                batches = iter([self._given_notes(recording)])
            else:
                batches = self._analyse(recording, needs_notes, progress, stack)
            system = self.system
            if self.auto_a4:
                if not needs_marginal:
                    batches = (_lighten(batch, needs_frames) for batch in batches)
                system, batches = self._find_tuning(batches, stack)
            title = Path(recording.name).name.encode(errors="replace").decode()
            writers = [self._writer(*each, system, title, stack) for each in files.items()]
            summary = self._write(batches, writers, system, stack)
            for file in files.values():
                file.flush()  # so that a full disk is met before any file takes its place
        if not self.summarise:
            return Report(recording.warning, recording.remark, "", None)
        a4 = summary.intonation.a4()
        off_cents = a4 and 1200 * log2(a4 / system.a4)
        return Report(recording.warning, recording.remark, str(summary), off_cents)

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

    def _find_tuning(
        self, batches: Iterator[_Batch], stack: ExitStack
    ) -> tuple[TuningSystem, Iterator[_Batch]]:
        """Nothing can be named until all is heard, so the batches wait on disk."""
        scratch = stack.enter_context(scratch_file())
        intonation = Intonation(self.system)
        waiting = 0
        for batch in batches:
            intonation.add(batch.notes)
            pickle.dump(batch, scratch)
            waiting += 1
        scratch.seek(0)
        a4 = min(max(intonation.a4() or self.system.a4, LOWEST_A4), HIGHEST_A4)
        return replace(self.system, a4=a4), (pickle.load(scratch) for _ in range(waiting))

    def _writer(
        self, kind: str, file: BinaryIO, system: TuningSystem, title: str, stack: ExitStack
    ) -> Writer:
        if kind in PICTURES:
            return Plot(file, kind, title, system)
        if kind == "midi":
            from rtpitch.export.midi_file import MidiFile  # mido is slow to load

            return MidiFile(file, stack.enter_context(scratch_file()), system, self.midi)
        if kind == "marginal":
            times, rows = (stack.enter_context(scratch_file()) for _ in range(2))
            return MarginalArchive(file, times, rows)
        if kind == "notes":
            return NoteTable(file, system)
        if kind == "chords":
            return ChordLabels(file, system, self.start_s)
        if kind == "intonation":
            return IntonationTable(file, system)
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


def _lighten(batch: _Batch, keep_frames: bool) -> _Batch:
    """Without the frames' arrays, which only a picture needs."""
    none = np.zeros(0, np.float32)
    no_indices = np.zeros(0, np.int8)
    frames = batch.frames if keep_frames else []
    return batch._replace(frames=[Frame(f.time, f.pitches, none, none, no_indices) for f in frames])

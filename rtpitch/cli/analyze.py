"""The command rtpitch analyze, which exports recordings and studies."""

import sys
import threading
from argparse import Namespace
from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from tqdm import tqdm

from rtpitch.audio.files.decode import Recording
from rtpitch.cli.arguments.values import AUTO
from rtpitch.cli.batch import InputFile, Targets, find_inputs, keep_stream, plan_results
from rtpitch.cli.messages import CompileNotice, UsageError, say
from rtpitch.cli.options import paper_method, tracker_settings, tuning_system, usage_errors
from rtpitch.cli.parts import chosen_part
from rtpitch.errors import AudioFileError, RtpitchError
from rtpitch.export.formats import MidiOptions
from rtpitch.export.job import Cancelled, Export, Progress, Report
from rtpitch.export.study_notes import study_notes
from rtpitch.export.survey import Known
from rtpitch.music.keys import Key
from rtpitch.music.rhythm.beat_file import read_beat_list
from rtpitch.music.system import TuningSystem
from rtpitch.storage.preferences import Store
from rtpitch.storage.study import Annotations
from rtpitch.storage.study_file import open_study
from rtpitch.storage.study_names import is_study
from rtpitch.tracking.tracker import prepare

_BAR = "{percentage:3.0f}% {bar} {elapsed}, {remaining} left"
_HINT_CENTS = 20
_WITH_BEATS = {"midi", "musicxml", "beats", "chords"}
_WAKE_S = 0.2  # on Windows, Ctrl-C is noticed only between waits


class _Outcome(NamedTuple):
    failed: bool
    messages: list[str]


def _midi_options(options: Namespace, formats: Set[str]) -> MidiOptions:
    if "midi" not in formats:
        if options.no_bends or options.program or options.quantize:
            raise UsageError(
                "--no-bends, --program and --quantize are for MIDI files: "
                "add -o FILE.mid, or --format midi."
            )
        return MidiOptions()
    return MidiOptions(
        bends=not options.no_bends,
        program=options.program,
        tempo=None if options.tempo == AUTO else options.tempo,
        follow_beats=options.tempo == AUTO or bool(options.beats),
        quantize=options.quantize,
    )


def _known(options: Namespace, formats: Set[str], names: str) -> Known:
    """The tempo, metre, beats and key that the flags give."""
    tempo = None if options.tempo == AUTO else options.tempo
    if (options.tempo or options.beats or options.metre) and not formats & _WITH_BEATS:
        raise UsageError(
            "--tempo, --beats and --metre are for MIDI files, MusicXML, beats and chords: "
            "add -o FILE.mid, or a --format."
        )
    if tempo and options.beats:
        raise UsageError("--beats gives the tempo already: leave --tempo out.")
    with usage_errors():
        key = None if options.key is None else Key.parse(options.key, names)
    beats = read_beat_list(options.beats) if options.beats else None
    return Known(tempo=tempo, metre=options.metre, key=key, beats=beats)


def _system(options: Namespace, saved: TuningSystem) -> TuningSystem:
    """The tuning system, which spells by any --key unless --accidentals says otherwise."""
    system = tuning_system(options, saved)
    if options.key and not options.accidentals:
        return replace(system, accidentals="auto")
    return system


def _export(options: Namespace, inputs: list[InputFile], plans: list[Targets]) -> Export:
    system = _system(options, Store(say).load().system)
    settings = tracker_settings(options)
    if options.beats and len(inputs) > 1:
        raise UsageError("--beats belongs to one recording: give only that.")
    if "comparison" in plans[0] and not options.against:
        raise UsageError("A comparison needs a part: add --against FILE.")
    if options.against and "comparison" not in plans[0]:
        raise UsageError("--against is for --format comparison.")
    return Export(
        settings,
        system,
        options.channel,
        options.start,
        options.end,
        paper_method(options, settings),
        track=options.track,
        shortest_s=options.shortest_note,
        midi=_midi_options(options, plans[0].keys()),
        known=_known(options, plans[0].keys(), system.names),
        auto_a4=options.a4 == AUTO,
        summarise=not options.quiet,
        parallel=min(options.jobs, len(inputs)) == 1,
    )


def _under_flags(flags: Known, saved: Annotations) -> Known:
    """The beats and key from the flags, falling back on those saved in a study."""
    beats = flags.beats
    if saved.beats and not (flags.beats or flags.tempo):
        beats = saved.beats.beats
    return replace(flags, beats=beats, key=flags.key or saved.key)


def _run_study(
    options: Namespace, export: Export, source: InputFile, targets: Targets, progress: Progress
) -> Report:
    """Export a study's saved notes, with the flags overriding its saved settings."""
    if export.method:
        raise UsageError(f"{source.name} holds the tracker's notes: give --method its recording.")
    study, changed = open_study(source.path)
    system = _system(options, study.system)
    settings = tracker_settings(options, study.settings, system)
    for flag in "channel", "track":
        if getattr(options, flag) not in (None, getattr(study, flag)):
            raise UsageError(f"{source.name} is of another {flag}: give --{flag} its recording.")
    export = replace(
        export,
        settings=settings,
        system=system,
        channel=study.channel,
        track=study.track,
        known=_under_flags(export.known, study.annotations),
        notes=study_notes(study, settings, lambda _: progress(0)),
    )
    report = export.run(study.recording, targets, progress)
    return report._replace(warning=f"{changed} {report.warning}".strip())


def _hint(report: Report, name: str, auto_a4: bool) -> str:
    if auto_a4 or report.off_cents is None or abs(report.off_cents) <= _HINT_CENTS:
        return ""
    off = f"{abs(report.off_cents):.0f} cents {'sharp' if report.off_cents > 0 else 'flat'}"
    return f"{name} is tuned {off}. Add --a4 auto to name its notes by its own tuning."


def _run(
    options: Namespace, export: Export, source: InputFile, targets: Targets, progress: Progress
) -> _Outcome:
    try:
        if source.problem:
            raise AudioFileError(source.problem)
        if is_study(source.path):
            report = _run_study(options, export, source, targets, progress)
        else:
            report = export.run(source.path, targets, progress, source.name)
    except RtpitchError as error:
        return _Outcome(True, [str(error)])
    if options.quiet:
        return _Outcome(False, [report.warning])
    hint = _hint(report, source.name, export.auto_a4)
    return _Outcome(
        False, [report.warning, report.remark, f"{source.name}: {report.summary}", hint]
    )


def _run_all(
    options: Namespace, export: Export, inputs: list[InputFile], plans: list[Targets]
) -> bool:
    """Export every input, and return whether any failed. Messages come in the inputs' order."""
    cancelled = threading.Event()
    printing = None in plans[0].values() and sys.stdout.isatty()
    bar = tqdm(
        total=len(inputs),
        bar_format=_BAR,
        leave=False,
        delay=0.5,
        disable=options.quiet or printing or None,
    )

    def run(source: InputFile, targets: Targets) -> _Outcome:
        done = 0.0

        def progress(share: float) -> None:
            nonlocal done
            if cancelled.is_set():
                raise Cancelled
            bar.update(min(share - done, len(inputs) - bar.n))
            done = share

        progress(0)
        outcome = _run(options, export, source, targets, progress)
        progress(1)
        return outcome

    failed = False
    with bar, ThreadPoolExecutor(options.jobs) as pool:  # the kernels release the GIL
        try:
            for future in [pool.submit(run, *each) for each in zip(inputs, plans, strict=True)]:
                while not future.done():
                    wait([future], _WAKE_S)
                outcome = future.result()
                failed |= outcome.failed
                sys.stdout.flush()
                bar.clear()
                for message in filter(None, outcome.messages):
                    say(message)
        finally:
            cancelled.set()
    return failed


def analyze(options: Namespace) -> int:
    if options.start >= options.end:
        raise UsageError("--start must come before --end.")
    inputs = find_inputs(options.files)
    plans = plan_results(options, inputs)
    export = _export(options, inputs, plans)
    with ExitStack() as stack:
        inputs = [keep_stream(source, stack) for source in inputs]
        if len(inputs) == 1:
            _check(inputs[0], options.track)
        if not export.method:
            prepare(CompileNotice())
        export = replace(export, against=chosen_part(options, "against"))
        return _run_all(options, export, inputs, plans)


def _check(source: InputFile, track: int | None) -> None:
    """Raise an error for an unreadable input, so that the user need not wait for compilation."""
    if source.problem:
        raise AudioFileError(source.problem)
    if not is_study(source.path):
        with Recording(source.path, track, source.name):
            pass

"""rtpitch analyze."""

import os
import sys
import threading
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tqdm import tqdm

from rtpitch.audio.files.decode import Recording
from rtpitch.cli.messages import CompileNotice, UsageError, say
from rtpitch.cli.options import paper_method, tracker_settings, tuning_system
from rtpitch.errors import RtpitchError
from rtpitch.export.formats import PICTURES, SUFFIXES, format_of
from rtpitch.export.job import Cancelled, Export
from rtpitch.storage.preferences import Store
from rtpitch.tracking.tracker import prepare

_Targets = dict[str, Path | None]
_BAR = "{percentage:3.0f}% {bar} {elapsed}, {remaining} left"


def _stems(files: list[Path]) -> list[str]:
    """A name for each file's results; namesakes are numbered."""
    stems = []
    taken = set[str]()
    for file in files:
        stem = file.stem
        copy = 1
        while stem.casefold() in taken:
            stem = f"{file.stem}-{(copy := copy + 1)}"
        if copy > 1:
            say(f"{file} shares its name with another input, so its results are named {stem}.")
        taken.add(stem.casefold())
        stems.append(stem)
    return stems


def _is_folder(path: str) -> bool:
    return path.endswith(("/", os.sep)) or os.path.isdir(path)


def _plan(options: Namespace, files: list[Path]) -> list[_Targets]:
    """For each file, where each format goes; None is standard output."""
    output = options.output
    plot = options.plot
    name = options.format
    several = len(files) > 1
    stems = _stems(files)
    plans = [_Targets() for _ in files]
    if output and (several or _is_folder(output)):
        for plan, stem in zip(plans, stems, strict=True):
            plan[name or "csv"] = Path(output, stem + SUFFIXES[name or "csv"])
    elif output:
        if (name := name or format_of(output)) not in SUFFIXES:
            raise UsageError(
                f"{output} does not name a format. "
                f"End it in {', '.join(SUFFIXES.values())} or /, or add --format."
            )
        plans[0][name] = Path(output)
    elif name or not plot:
        if several and format_of(files[-1]) in SUFFIXES:
            raise UsageError(f"To write {files[-1]}, put -o before it.")
        if several:
            raise UsageError("Several files need a folder for their results: add -o FOLDER.")
        if name == "midi" and sys.stdout.isatty():
            raise UsageError("MIDI is not text: add -o FILE.mid.")
        plans[0][name or "csv"] = None
    if plot:
        kind = "png" if _is_folder(plot) else format_of(plot)
        if kind not in PICTURES:
            raise UsageError(f"{plot} must end in .png or .svg, or in / for a folder.")
        for plan, stem in zip(plans, stems, strict=True):
            numbered = (
                Path(plot).with_stem(f"{Path(plot).stem}-{stem}")
                if several and not _is_folder(plot)
                else Path(plot)
            )
            plan[kind] = Path(plot, f"{stem}.png") if _is_folder(plot) else numbered
    taken = {os.path.realpath(file) for file in files}
    for path in (path for plan in plans for path in plan.values() if path):
        if os.path.realpath(path) in taken:
            raise UsageError(f"{path} is an input or another result, and will not be overwritten.")
        taken.add(os.path.realpath(path))
    return plans


def analyze(options: Namespace) -> int:
    if options.start >= options.end:
        raise UsageError("--start must come before --end.")
    system = tuning_system(options, Store(say).load().system)
    files = list(map(Path, options.files))
    settings = tracker_settings(options)
    method = paper_method(options, settings)
    export = Export(settings, system, options.channel, options.start, options.end, method)
    plans = _plan(options, files)
    cancelled = threading.Event()
    if len(files) == 1:  # refuse it before any wait for the compiler
        with Recording(files[0]):
            pass
    if not method:
        prepare(CompileNotice())
    printing = None in plans[0].values() and sys.stdout.isatty()
    bar = tqdm(
        total=len(files),
        bar_format=_BAR,
        leave=False,
        delay=0.5,
        disable=options.quiet or printing or None,
    )

    def run(file: Path, targets: _Targets) -> tuple[bool, list[str]]:
        done = 0.0

        def progress(share: float) -> None:
            nonlocal done
            if cancelled.is_set():
                raise Cancelled
            bar.update(min(share - done, len(files) - bar.n))
            done = share

        try:
            warning, summary = export.run(file, targets, progress)
        except RtpitchError as error:
            return True, [str(error)]
        finally:
            progress(1)
        return False, [warning, "" if options.quiet else f"{file}: {summary}"]

    failures = 0
    with bar, ThreadPoolExecutor(options.jobs) as pool:  # the kernels release the GIL
        try:
            for failed, lines in pool.map(run, files, plans):
                failures += failed
                sys.stdout.flush()
                bar.clear()
                for line in filter(None, lines):
                    say(line)
        finally:
            cancelled.set()
    return failures > 0

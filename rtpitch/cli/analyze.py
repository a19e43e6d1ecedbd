"""rtpitch analyze."""

import os
import sys
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

from rtpitch.audio.analysis import track_recording
from rtpitch.audio.decode import Recording
from rtpitch.cli.arguments import SUFFIXES
from rtpitch.cli.messages import CompileNotice, UsageError, say
from rtpitch.cli.options import tracker_settings
from rtpitch.errors import RtpitchError
from rtpitch.outputs.atomic import atomic_file
from rtpitch.outputs.text import TEXT_FORMATS
from rtpitch.tracking.tracker import prepare
from rtpitch.tuning.system import TuningSystem


def _plan(
    files: list[Path], output: str | None, format_name: str | None
) -> tuple[str, list[Path | None]]:
    """The format, and where each file's result goes; None is standard output."""
    if output is None:
        if len(files) > 1:
            raise UsageError("Several files need a folder for their results: add -o FOLDER.")
        return format_name or "csv", [None]
    if len(files) == 1 and not output.endswith(("/", os.sep)) and not Path(output).is_dir():
        by_suffix = (
            name
            for name, suffix in SUFFIXES.items()
            if output.lower().endswith(Path("x" + suffix).suffix)
        )
        if not (format_name := format_name or next(by_suffix, None)):
            raise UsageError(
                f"{output} does not name a format. End it in {', '.join(SUFFIXES.values())} or /, or add --format."
            )
        return format_name, [Path(output)]
    format_name, taken, targets = format_name or "csv", set(), list[Path | None]()
    for file in files:
        stem, copy = file.stem, 1
        while stem.casefold() in taken:
            stem = f"{file.stem}-{(copy := copy + 1)}"
        taken.add(stem.casefold())
        targets.append(Path(output, stem + SUFFIXES[format_name]))
        if copy > 1:
            say(f"{file} shares its name with another input, so its result is {targets[-1]}.")
    return format_name, targets


def analyze(options: Namespace) -> int:
    settings, system, files = (
        tracker_settings(options),
        TuningSystem(),
        list(map(Path, options.files)),
    )
    format_name, targets = _plan(files, options.output, options.format)
    inputs = {file.resolve() for file in files}
    for target in targets:
        if target and target.resolve() in inputs:
            raise UsageError(f"{target} is an input, and will not be overwritten.")
    header, lines = TEXT_FORMATS[format_name]
    failed = False
    for file, target in zip(files, targets, strict=True):
        try:
            with (
                Recording(file) as recording,
                atomic_file(target) if target else nullcontext(sys.stdout.buffer) as out,
            ):
                prepare(CompileNotice())
                out.write(header.encode())
                for frames in track_recording(recording, settings, options.channel):
                    out.write("".join(lines(frame, system) for frame in frames).encode())
        except RtpitchError as error:
            say(str(error))
            failed = True
    return failed

"""Which files rtpitch analyze reads, and where each result goes."""

import glob
import os
import re
import shutil
import sys
import tempfile
import unicodedata
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from rtpitch.cli.messages import UsageError, say
from rtpitch.errors import AudioFileError
from rtpitch.export.formats import BINARY, PICTURES, SUFFIXES, format_of
from rtpitch.storage.study_file import StudyError, locate_recording, read_study
from rtpitch.storage.study_names import is_study

STANDARD = "-"
Targets = dict[str, Path | None]
"""The output path for each format, where None means standard output."""

# A file that is named is read by its content. These endings pick the recordings out of a folder.
_RECORDING = re.compile(
    r"\.(3gp|aac|ac3|aif[cf]?|amr|ape|asf|au|avi|bwf|caf|flac|flv|m2?ts|m4[abv]|mk[av]|mov|mp[234]"
    r"|mpe?g|mxf|og[agv]|opus|rf64|snd|ts|w64|wave?|web[am]|wm[av]|wv)",
    re.IGNORECASE,
)


class InputFile(NamedTuple):
    """A recording or a study to analyse."""

    path: Path
    name: str  # in messages
    result: Path  # within a folder of results, and without an ending
    problem: str = ""  # why there is no file to read


def _file(path: Path, subfolder: Path = Path()) -> InputFile:
    return InputFile(path, str(path), subfolder / (path.stem or "result"))


def _nothing(text: str, cause: str) -> list[InputFile]:
    return [_file(Path(text))._replace(problem=f"Cannot read {text}: {cause}.")]


def _composed(path: Path) -> str:
    """A file's name in one Unicode form, since macOS may store it in another."""
    return unicodedata.normalize("NFC", path.name)


def _recording_beside(path: Path) -> str | None:
    """The name of a study's recording, if that is in the study's own folder."""
    try:
        recording = locate_recording(read_study(path, with_notes=False), path).recording
    except StudyError:  # which is reported when its turn comes
        return None
    beside = os.path.realpath(recording.parent) == os.path.realpath(path.parent)
    return _composed(recording) if beside else None


def _in_folder(folder: Path) -> list[InputFile]:
    """The recordings and studies in a folder and its subfolders.

    A recording is left out if its study is in the same folder.
    """
    found = []

    def unreadable(error: OSError) -> None:
        found.extend(_nothing(error.filename, str(error.strerror).lower()))

    for parent, subfolders, names in os.walk(folder, onerror=unreadable):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        studied = {_recording_beside(path) for path in paths if is_study(path)}
        found += [
            _file(path, Path(parent).relative_to(folder))
            for path in paths
            if is_study(path)
            or (_RECORDING.fullmatch(path.suffix) and _composed(path) not in studied)
        ]
    return found or _nothing(str(folder), "the directory holds no sound files")


def _expand(text: str) -> list[InputFile]:
    """The inputs that one argument stands for. Windows' shells leave patterns to the program."""
    if text == STANDARD:
        return [InputFile(Path(text), "standard input", Path("stdin"))]
    if os.path.isdir(text):
        return _in_folder(Path(text))
    if os.path.lexists(text) or glob.escape(text) == text:
        return [_file(Path(text))]
    matches = sorted(glob.glob(os.path.expanduser(text), recursive=True))
    files = [_file(Path(match)) for match in matches if not os.path.isdir(match)]
    in_folders = (each for match in matches for each in _in_folder(Path(match)))
    return files or list(in_folders) or _nothing(text, "no such file, and none matches it")


def find_inputs(texts: list[str]) -> list[InputFile]:
    """Every file that the arguments stand for. Results that would share a name are numbered."""
    if texts.count(STANDARD) > 1:
        raise UsageError("Standard input can be read only once.")
    inputs = []
    taken = set[str]()
    for each in (each for text in texts for each in _expand(text)):
        result = each.result
        copy = 1
        while str(result).casefold() in taken:
            copy += 1
            result = Path(f"{each.result}-{copy}")
        if copy > 1:
            say(f"{each.name} shares its name with another input, so its results are {result}.")
        taken.add(str(result).casefold())
        inputs.append(each._replace(result=result))
    return inputs


def keep_stream(source: InputFile, stack: ExitStack) -> InputFile:
    """The input as a file in which a decoder can seek. A pipe is copied to a temporary one."""
    standard = source.name == "standard input" and str(source.path) == STANDARD
    if not (standard or Path(source.path).is_fifo()):
        return source
    if standard and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("Nothing is piped to standard input, which - stands for.")
    try:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rtpitch-"))
        copy = Path(folder, "input")
        stream = sys.stdin.buffer if standard else stack.enter_context(source.path.open("rb"))
        with copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise AudioFileError(
            f"Cannot copy {source.name} to the temporary folder: {cause}."
        ) from error
    return source._replace(path=copy)


def _is_folder(path: str) -> bool:
    return path.endswith(("/", os.sep)) or os.path.isdir(path)


def _tables(options: Namespace, inputs: list[InputFile]) -> list[Targets]:
    output = options.output
    kind = options.format
    if options.against and not kind and format_of(output or "") in (None, "csv"):
        kind = "comparison"
    several = len(inputs) > 1
    if output in (None, "", STANDARD):
        if options.plot and not (kind or output):
            return [{} for _ in inputs]
        if several and format_of(inputs[-1].path) in SUFFIXES:
            raise UsageError(f"To write {inputs[-1].name}, put -o before it.")
        if several:
            raise UsageError("Several files need a folder for their results: add -o FOLDER.")
        if kind in BINARY and sys.stdout.isatty():
            raise UsageError(f"{BINARY[kind]} is not text: add -o FILE{SUFFIXES[kind]}.")
        return [{kind or "csv": None}]
    # How many files a folder or a pattern happens to hold must not change what -o means.
    gathered = inputs[0].name != "standard input" and inputs[0].path != Path(options.files[0])
    if several or _is_folder(output) or (gathered and not format_of(output)):
        kind = kind or "csv"
        return [{kind: Path(output, f"{each.result}{SUFFIXES[kind]}")} for each in inputs]
    kind = kind or format_of(output)
    if kind not in SUFFIXES:
        raise UsageError(
            f"{output} does not name a format. "
            f"End it in {', '.join(SUFFIXES.values())} or /, or add --format."
        )
    return [{kind: Path(output)}]


def _pictures(plot: str | None, inputs: list[InputFile]) -> list[Targets]:
    if not plot:
        return [{} for _ in inputs]
    if _is_folder(plot):
        return [{"png": Path(plot, f"{each.result}.png")} for each in inputs]
    kind = format_of(plot)
    if kind not in PICTURES:
        raise UsageError(f"{plot} must end in .png or .svg, or in / for a folder.")
    path = Path(plot)
    if len(inputs) == 1:
        return [{kind: path}]
    return [{kind: path.with_stem("-".join([path.stem, *each.result.parts]))} for each in inputs]


def plan_results(options: Namespace, inputs: list[InputFile]) -> list[Targets]:
    """For each input, where each format goes."""
    pairs = zip(_tables(options, inputs), _pictures(options.plot, inputs), strict=True)
    plans = [tables | pictures for tables, pictures in pairs]
    sources = [*(each.path for each in inputs), options.against, options.beats]
    taken = {os.path.realpath(path) for path in sources if path}
    for path in (path for plan in plans for path in plan.values() if path):
        if os.path.realpath(path) in taken:
            raise UsageError(f"{path} is an input or another result, and will not be overwritten.")
        taken.add(os.path.realpath(path))
    return plans

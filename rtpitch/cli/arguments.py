"""The command line's grammar."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from rtpitch import __version__
from rtpitch.estimator.settings import METHODS
from rtpitch.outputs.formats import SUFFIXES
from rtpitch.tracking.settings import MOST_CHANNELS, MOST_PITCHES, PRESETS, READOUTS
from rtpitch.tuning.instruments import INSTRUMENTS
from rtpitch.tuning.names import ACCIDENTALS, NAMES
from rtpitch.tuning.scales import TEMPERAMENTS
from rtpitch.tuning.system import HIGHEST_A4, LOWEST_A4, MOST_CAPO, MOST_TRANSPOSE


def _number(
    kind: type[int] | type[float], low: float, high: float = math.inf
) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not (low <= value <= high and math.isfinite(value)):
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a {'whole ' * (kind is int)}number {bounds}"
            )
        return value

    return convert


def _command(
    commands: Any, name: str, run: str, summary: str, *examples: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n" + "\n".join(f"  rtpitch {name} {e}".rstrip() for e in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation that works today would break when a flag is added
    )
    parser.set_defaults(run=run)
    return parser


def _tracking(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to listen for").add_argument
    add("--preset", choices=PRESETS, help="a range and a number of notes to suit the instrument")
    add(
        "--sensitivity",
        type=_number(float, 0, 1),
        metavar="0..1",
        help="more shows fainter notes, and more ghosts (default: 0.5)",
    )
    add("--lowest", metavar="PITCH", help="the lowest pitch, as a note (E2) or in Hz")
    add("--highest", metavar="PITCH", help="the highest pitch")
    add(
        "--max-pitches",
        type=_number(int, 1, MOST_PITCHES),
        metavar="N",
        help="the most notes at once",
    )
    add(
        "--readout",
        choices=READOUTS,
        help="plain has no learned part, for signals that are not music",
    )


def _time(text: str) -> float:
    if not re.fullmatch(r"([0-9]+:){0,2}[0-9]*\.?[0-9]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 75.5 or 1:15.5")
    return sum(float(part) * 60**i for i, part in enumerate(reversed(text.split(":"))))


def _address(text: str) -> tuple[str, int]:
    parts = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", text)
    if not parts or not 0 < int(parts[2]) < 65536:
        raise argparse.ArgumentTypeError(f"{text!r} is not an address such as localhost:9000")
    return parts[1], int(parts[2])


def _system(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where the notes are (default: as saved)").add_argument
    add("--a4", type=_number(float, LOWEST_A4, HIGHEST_A4), metavar="HZ", help="concert A")
    add(
        "--temperament", metavar="NAME|FILE.scl", help=f"{', '.join(TEMPERAMENTS)}, or a Scala file"
    )
    add("--root", metavar="NOTE", help="the temperament's root, such as C or Eb")
    add(
        "--transpose",
        metavar="KEY|N",
        help=f"a key (Bb), or up to {MOST_TRANSPOSE} semitones from sound to written note",
    )
    add(
        "--capo",
        type=_number(int, 0, MOST_CAPO),
        metavar="FRET",
        help="name notes as without the capo",
    )
    add("--accidentals", choices=ACCIDENTALS, help="C# or Db")
    add("--names", choices=NAMES, help="B, H or Si")


def _channel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        type=_number(int, 1, MOST_CHANNELS),
        metavar="N",
        help="one channel, counted from 1 (default: those with a signal)",
    )


def _device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device", metavar="NAME|N", help="the input; `rtpitch devices` lists them"
    )
    _channel(parser)


def _running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--headless", action="store_true", help="print JSON lines, and open no window"
    )
    parser.add_argument(
        "--seconds", type=_number(float, 0.01), metavar="S", help="stop after this much audio"
    )


def _sending(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where else to send it (default: nowhere)").add_argument
    add(
        "--midi", nargs="?", const="", metavar="PORT", help="play a MIDI port, or a new virtual one"
    )
    add("--mpe", action="store_true", help="with --midi: each note bends on its own channel")
    add("--osc", type=_address, metavar="HOST:PORT", help="send each frame as an OSC message")
    add("--record", metavar="FILE", help="record the input to a new .wav or .flac file")


def _tuning(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="read a recording, and not the microphone")
    add(
        "--instrument",
        metavar="NAME|FILE",
        help=f"chromatic, {', '.join(INSTRUMENTS)}, a saved tuning, or a tuning file",
    )
    mode = parser.add_mutually_exclusive_group().add_argument
    mode(
        "--strum",
        dest="mode",
        action="store_const",
        const="strum",
        help="read every string at once",
    )
    mode(
        "--chords",
        dest="mode",
        action="store_const",
        const="chord",
        help="read the intervals of a chord",
    )
    mode(
        "--string",
        metavar="NOTE|N",
        help="lock to one string: its note, or its place from the lowest",
    )
    add(
        "--save",
        action="store_true",
        help="keep the instrument and where the notes are, for later runs",
    )


def _exporting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="sound or video, in any common format")
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="a file, or a folder for several (default: standard output)",
    )
    add("--format", choices=SUFFIXES, help="default: by the extension of -o, or csv")
    add(
        "--plot",
        metavar="PICTURE",
        help="draw a .png or .svg, and print nothing unless --format asks; a folder for several",
    )
    add("--start", type=_time, default=0.0, metavar="TIME", help="in seconds, or M:SS")
    add("--end", type=_time, default=math.inf, metavar="TIME", help="likewise")
    add("--jobs", type=_number(int, 1, 256), default=1, metavar="N", help="files at once")
    add("-q", "--quiet", action="store_true", help="no summary and no progress bar")


def _estimating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the paper's estimators, for research").add_argument
    add(
        "--method",
        choices=["tracker", *METHODS],
        default="tracker",
        help="run one on each 30 ms frame; slower and less accurate than the default, tracker",
    )
    add(
        "--n-pitches",
        type=_number(int, 1, MOST_PITCHES),
        metavar="N",
        help="tell it how many pitches sound (default: it finds out)",
    )


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rtpitch",
        description="Shows every pitch that sounds, chords included, as it happens.",
        epilog="examples:\n"
        "  rtpitch                  # the same as rtpitch live\n"
        "  rtpitch demo             # needs no instrument\n"
        "  rtpitch analyze take.flac -o take.mid",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rtpitch {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", dest="command", required=True
    )
    live = _command(
        commands,
        "live",
        "live:live",
        "listen to a microphone",
        "--preset guitar",
        "--midi --mpe",
        "--headless --seconds 10 > take.jsonl",
    )
    tune = _command(
        commands,
        "tune",
        "tune:tune",
        "tune a note, a strum or a chord",
        "--instrument guitar --strum",
        "--a4 415 --temperament vallotti --save",
    )
    play = _command(
        commands, "play", "windowed:play", "hear a recording and see its pitches", "rehearsal.m4a"
    )
    play.add_argument("file", metavar="FILE", help="sound or video, in any common format")
    analyze = _command(
        commands,
        "analyze",
        "analyze:analyze",
        "write the pitches of recordings",
        "take.flac -o take.mid --plot take.png",
        "*.wav -o results/ --format f0 --jobs 4",
        "chorale.wav --method deterministic --n-pitches 4",
    )
    demo = _command(commands, "demo", "live:demo", "play and track a short piece", "", "--headless")
    demo.add_argument("--mute", action="store_true", help="do not play it through the speakers")
    devices = _command(
        commands, "devices", "devices:devices", "list the audio inputs", "", "--midi"
    )
    devices.add_argument("--midi", action="store_true", help="list the MIDI ports instead")
    for command, groups in {
        live: (_device, _running, _sending, _tracking, _system),
        tune: (_tuning, _device, _running, _system),
        play: (_channel, _tracking, _system),
        analyze: (_exporting, _channel, _tracking, _system, _estimating),
        demo: (_running, _sending, _tracking, _system),
    }.items():
        for add_to in groups:
            add_to(command)
    return parser


class Options(argparse.Namespace):
    """A flag that the command does not have reads as one that was not given."""

    channel = device = seconds = midi = mpe = osc = record = preset = None
    sensitivity = lowest = highest = max_pitches = readout = None


def parse(argv: Sequence[str]) -> argparse.Namespace:
    if not argv or (argv[0].startswith("-") and argv[0] not in ("-h", "--help", "--version")):
        argv = ["live", *argv]
    return make_parser().parse_args(argv, Options())

"""The command line's grammar."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

from rtpitch import __version__
from rtpitch.tracking.settings import MOST_CHANNELS, MOST_PITCHES, PRESETS, READOUTS

SUFFIXES = {"csv": ".csv", "f0": ".f0.tsv", "jsonl": ".jsonl"}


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


def _channel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        type=_number(int, 1, MOST_CHANNELS),
        metavar="N",
        help="one channel, counted from 1 (default: those with a signal)",
    )


def _running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--headless", action="store_true", help="print JSON lines, and open no window"
    )
    parser.add_argument(
        "--seconds", type=_number(float, 0.01), metavar="S", help="stop after this much audio"
    )


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rtpitch",
        description="Shows every pitch that sounds, chords included, as it happens.",
        epilog="With no command it runs live. To see it work with no instrument: rtpitch demo",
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
        "--headless --seconds 10 > take.jsonl",
    )
    live.add_argument("--device", metavar="NAME|N", help="the input; `rtpitch devices` lists them")
    _channel(live)
    _running(live)
    _tracking(live)

    demo = _command(commands, "demo", "live:demo", "play and track a short piece", "", "--headless")
    demo.add_argument("--mute", action="store_true", help="do not play it through the speakers")
    _running(demo)
    _tracking(demo)

    analyze = _command(
        commands,
        "analyze",
        "analyze:analyze",
        "write the pitches of recordings",
        "take.flac -o take.csv",
        "*.wav -o results/ --format f0",
    )
    analyze.add_argument("files", nargs="+", metavar="FILE")
    analyze.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a file, or a folder for several (default: standard output)",
    )
    analyze.add_argument(
        "--format", choices=SUFFIXES, help="default: by the extension of -o, or csv"
    )
    _channel(analyze)
    _tracking(analyze)

    _command(commands, "devices", "live:devices", "list the audio inputs", "")
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    if not argv or (argv[0].startswith("-") and argv[0] not in ("-h", "--help", "--version")):
        argv = ["live", *argv]
    return make_parser().parse_args(argv)

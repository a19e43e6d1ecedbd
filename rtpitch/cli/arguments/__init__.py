"""The command line's grammar."""

import argparse
from collections.abc import Sequence
from typing import Any

from rtpitch import __version__
from rtpitch.cli.arguments.analyze import add_estimating, add_exporting
from rtpitch.cli.arguments.live import add_device, add_running, add_sending
from rtpitch.cli.arguments.shared import add_channel, add_system, add_tracking
from rtpitch.cli.arguments.tune import add_tuner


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
        live: (add_device, add_running, add_sending, add_tracking, add_system),
        tune: (add_tuner, add_device, add_running, add_system),
        play: (add_channel, add_tracking, add_system),
        analyze: (add_exporting, add_channel, add_tracking, add_system, add_estimating),
        demo: (add_running, add_sending, add_tracking, add_system),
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

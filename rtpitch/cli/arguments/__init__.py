"""The command line's grammar."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rtpitch import __version__
from rtpitch.cli.arguments.analyze import add_estimating, add_exporting, add_midi_file
from rtpitch.cli.arguments.live import (
    add_device,
    add_pipe,
    add_raw_format,
    add_running,
    add_sending,
)
from rtpitch.cli.arguments.parts import add_against, add_along
from rtpitch.cli.arguments.shared import add_channel, add_system, add_track, add_tracking
from rtpitch.cli.arguments.tune import add_tuner
from rtpitch.cli.arguments.values import suggestion

_LIVE_FLAGS = (
    add_device,
    add_raw_format,
    add_running,
    add_along,
    add_sending,
    add_tracking,
    add_system,
)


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


def _make_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Build the whole program's parser, and each command's by name."""
    parser = argparse.ArgumentParser(
        prog="rtpitch",
        description="Shows every pitch that sounds, chords included, as it happens.",
        epilog="examples:\n"
        "  rtpitch                  # the same as rtpitch live\n"
        "  rtpitch demo             # needs no instrument\n"
        "  rtpitch take.flac        # the same as rtpitch play take.flac\n"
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
        "listen to a microphone or a pipe",
        "--preset guitar",
        "--along chorale.mxl --part 2",
        "--midi --mpe",
        "--headless --seconds 10 > take.jsonl",
        "- --rate 48000       # raw samples, piped from parec or arecord",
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
    play.add_argument(
        "file", metavar="FILE", help="sound or video in any common format, or a study"
    )
    analyze = _command(
        commands,
        "analyze",
        "analyze:analyze",
        "write the pitches of recordings",
        "take.flac -o take.mid --plot take.png",
        "take.flac -o score.mid --no-bends --tempo 90 --quantize 1/16",
        "take.flac -o take.mid --tempo auto",
        "take.flac -o take.musicxml",
        "take.flac --format chords --a4 auto",
        "*.wav -o results/ --format f0 --jobs 4",
        "chorale.wav --method deterministic --n-pitches 4",
    )
    demo = _command(commands, "demo", "live:demo", "play and track a short piece", "", "--headless")
    demo.add_argument("--mute", action="store_true", help="do not play it through the speakers")
    devices = _command(
        commands, "devices", "devices:devices", "list the audio inputs", "", "--midi"
    )
    devices.add_argument("--midi", action="store_true", help="list the MIDI ports instead")
    flag_groups: dict[argparse.ArgumentParser, Sequence[Callable[..., None]]] = {
        live: (add_pipe, *_LIVE_FLAGS),
        tune: (add_tuner, add_device, add_raw_format, add_running, add_system),
        play: (add_track, add_channel, add_along, add_tracking, add_system),
        analyze: (
            add_exporting,
            add_midi_file,
            add_against,
            add_track,
            add_channel,
            add_tracking,
            partial(add_system, auto_a4=True),
            add_estimating,
        ),
        demo: (
            add_running,
            partial(add_along, own_piece=True),
            add_sending,
            add_tracking,
            add_system,
        ),
    }
    for command, groups in flag_groups.items():
        for add_to in groups:
            add_to(command)
    return parser, commands.choices


class Options(argparse.Namespace):
    """The parsed arguments. A flag that the command lacks reads as one that was not given."""

    track = channel = device = seconds = midi = mpe = osc = record = preset = None
    sensitivity = lowest = highest = max_pitches = readout = None
    file = rate = channels = osc_notes = along = against = None


def _looks_like_a_file(text: str) -> bool:
    return os.path.isfile(text) or bool(re.search(r"[./\\]", text))


def _names_a_file(argv: Sequence[str]) -> bool:
    """Whether a word that belongs to none of `live`'s flags is a file that exists."""
    flags_only = argparse.ArgumentParser(prog="rtpitch live", add_help=False, allow_abbrev=False)
    for add_to in _LIVE_FLAGS:
        add_to(flags_only)
    return any(map(os.path.isfile, flags_only.parse_known_args(argv)[1]))


def _in_lower_case(text: str, flags: list[str]) -> str:
    flag, equals, value = text.partition("=")
    return flag.lower() + equals + value if flag.lower() in flags else text


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the command line. With no command it is play if a file is given, and otherwise live."""
    parser, commands = _make_parsers()
    first = argv[0] if argv else ""
    if first in ("-h", "--help", "--version"):
        return parser.parse_args(argv)
    if first.lower() in commands:
        name = first.lower()
        argv = argv[1:]
    elif not argv or first.startswith("-"):
        name = "play" if _names_a_file(argv) else "live"
    elif _looks_like_a_file(first):
        name = "play"
    else:
        parser.error(
            f"{first!r} is neither a command nor a file. {suggestion(first, commands)}"
            f"The commands are {', '.join(commands)}."
        )
    command = commands[name]
    flags = list(command._option_string_actions)  # argparse has no public list of them
    words = [_in_lower_case(text, flags) for text in argv]
    options, unknown = command.parse_known_args(words, Options(command=name))
    if unknown:
        hint = suggestion(f"--{unknown[0].lstrip('-').partition('=')[0]}", flags)
        command.error(f"unrecognized arguments: {' '.join(unknown)}. {hint}".strip())
    if name == "live" and options.file not in (None, "-"):
        command.error(
            f"live takes only -, for standard input, and not {options.file!r}. "
            "`rtpitch play` opens a file, and --device picks an input."
        )
    return options

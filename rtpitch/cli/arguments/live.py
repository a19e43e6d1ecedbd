"""The flags of the commands that listen."""

import argparse

from rtpitch.cli.arguments.shared import add_channel
from rtpitch.cli.arguments.values import address, number
from rtpitch.tracking.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device", metavar="NAME|N", help="the input; `rtpitch devices` lists them"
    )
    add_channel(parser)


def add_pipe(parser: argparse.ArgumentParser) -> None:
    """Add the argument "-", which makes `live` read standard input.

    `tune` takes the same word in place of its file.
    """
    parser.add_argument(
        "file", nargs="?", metavar="-", help="follow standard input, and not the microphone"
    )


def add_raw_format(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("raw samples on standard input").add_argument
    add(
        "--rate",
        type=number(int, LOWEST_RATE, HIGHEST_RATE, "Hz"),
        metavar="HZ",
        help="read 16-bit little-endian samples with no header, at this rate",
    )
    add(
        "--channels",
        type=number(int, 1, MAX_CHANNELS),
        metavar="N",
        help="how many channels they have (default: 1)",
    )


def add_running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--headless", action="store_true", help="print JSON lines, and open no window"
    )
    parser.add_argument(
        "--seconds",
        type=number(float, 0.01, unit="s"),
        metavar="S",
        help="stop after this much audio",
    )


def add_sending(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where else to send it (default: nowhere)").add_argument
    add(
        "--midi", nargs="?", const="", metavar="PORT", help="play a MIDI port, or a new virtual one"
    )
    add("--mpe", action="store_true", help="with --midi: each note has its own bend and pressure")
    add("--osc", type=address, metavar="HOST:PORT", help="send each frame as an OSC message")
    add("--osc-notes", action="store_true", help="with --osc: also each note's start and end")
    add("--record", metavar="FILE", help="record the input to a new .wav or .flac file")

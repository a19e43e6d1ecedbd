"""The flags of the commands that listen."""

import argparse

from rtpitch.cli.arguments.shared import add_channel
from rtpitch.cli.arguments.values import address, number


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device", metavar="NAME|N", help="the input; `rtpitch devices` lists them"
    )
    add_channel(parser)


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
    add("--mpe", action="store_true", help="with --midi: each note bends on its own channel")
    add("--osc", type=address, metavar="HOST:PORT", help="send each frame as an OSC message")
    add("--record", metavar="FILE", help="record the input to a new .wav or .flac file")

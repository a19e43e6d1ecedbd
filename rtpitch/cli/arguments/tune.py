"""The flags of rtpitch tune."""

import argparse

from rtpitch.cli.arguments.values import number, word
from rtpitch.music.instruments import INSTRUMENTS


def add_tuner(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="read a recording, or - to follow standard input, and not the microphone",
    )
    add(
        "--instrument",
        metavar="NAME|FILE",
        help=f"chromatic, piano, {', '.join(INSTRUMENTS)}, a saved tuning, or a tuning file",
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
        help="read each note of a chord",
    )
    mode(
        "--string",
        metavar="NOTE|N",
        help="lock to one note; or to a string or a piano's key, by its place from the lowest",
    )
    add(
        "--tolerance",
        type=number(float, 0.1, 50, unit="cents"),
        metavar="CENTS",
        help="how far off still counts as in tune (default: 1.5)",
    )
    add(
        "--save",
        action="store_true",
        help="keep the instrument, the tolerance, the tuning and the note names, for later runs",
    )
    _add_piano(parser)


def _add_piano(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tuning a piano").add_argument
    add("--piano", metavar="NAME", help="tune a piano, and keep what is learned under this name")
    add(
        "--stretch",
        type=number(float, 0, 2),
        metavar="X",
        help="scale the stretch: 1 as the strings ask, 0 for none, at most 2",
    )
    add(
        "--curve",
        type=word,
        choices=("lock", "learn"),
        help="hold the targets where they are, or let them follow what is heard",
    )
    add(
        "--table",
        metavar="PATH",
        help="write the 88 keys as CSV, after reading any FILE, and open no window",
    )

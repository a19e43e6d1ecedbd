"""The flags of rtpitch tune."""

import argparse

from rtpitch.music.instruments import INSTRUMENTS


def add_tuner(parser: argparse.ArgumentParser) -> None:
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

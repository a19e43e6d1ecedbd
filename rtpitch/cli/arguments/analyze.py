"""The flags of rtpitch analyze."""

import argparse
import math

from rtpitch.cli.arguments.values import AUTO, note_value, number, seconds, time, word
from rtpitch.estimator.settings import METHODS
from rtpitch.export.formats import (
    DEFAULT_SHORTEST_S,
    DEFAULT_TEMPO,
    MAX_PROGRAM,
    MAX_SHORTEST_S,
    SUFFIXES,
)
from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO, Metre
from rtpitch.tracking.settings import MAX_PITCHES


def add_exporting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="sound, video or a study; a folder or a pattern of them; or - for standard input",
    )
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="a file, or a folder for several (default: -, which is standard output)",
    )
    add("--format", type=word, choices=SUFFIXES, help="default: by the extension of -o, or csv")
    add(
        "--plot",
        metavar="PICTURE",
        help="draw a .png or .svg, and print nothing unless --format asks; a folder for several",
    )
    add("--start", type=time, default=0.0, metavar="TIME", help="in seconds, or M:SS")
    add("--end", type=time, default=math.inf, metavar="TIME", help="likewise")
    add(
        "--shortest-note",
        type=seconds(MAX_SHORTEST_S),
        metavar="S",
        help=f"leave out shorter notes (default: {DEFAULT_SHORTEST_S} seconds)",
    )
    add("--jobs", type=number(int, 1, 256), default=1, metavar="N", help="files at once")
    add("-q", "--quiet", action="store_true", help="no summary and no progress bar")
    _add_beat_and_key(parser)


def add_midi_file(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("MIDI files").add_argument
    add("--no-bends", action="store_true", help="plain keys on one channel")
    add(
        "--program",
        type=number(int, 1, MAX_PROGRAM),
        metavar=f"1..{MAX_PROGRAM}",
        help="a General MIDI instrument, such as 1 for piano or 41 for violin",
    )
    add(
        "--quantize",
        type=note_value,
        nargs="?",
        const=16,
        metavar="1/16",
        help="move notes to this note value's grid",
    )


def _tempo(text: str) -> float | str:
    return AUTO if word(text) == AUTO else number(float, LOWEST_TEMPO, HIGHEST_TEMPO, "BPM")(text)


def _metre(text: str) -> Metre:
    try:
        return Metre.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _add_beat_and_key(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the beat and the key (default: found)").add_argument
    add(
        "--tempo",
        type=_tempo,
        metavar="BPM|auto",
        help=f"roughly where the beat is; in MIDI, a fixed tempo (default: {DEFAULT_TEMPO:g}), "
        "or auto to follow the beat",
    )
    add("--beats", metavar="FILE", help="the beats' times, as --format beats writes them")
    add("--metre", "--meter", type=_metre, metavar="3/4", help="the time signature")
    add("--key", metavar="KEY", help="the key as it sounds, such as Bb or Gm")


def add_estimating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the paper's estimators, for research").add_argument
    add(
        "--method",
        type=word,
        choices=["tracker", *METHODS],
        default="tracker",
        help="run one on each 30 ms frame; slower and less accurate than the default, tracker",
    )
    add(
        "--n-pitches",
        type=number(int, 1, MAX_PITCHES),
        metavar="N",
        help="tell it how many pitches sound (default: it finds out)",
    )

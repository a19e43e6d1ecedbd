"""The flags of rtpitch analyze."""

import argparse
import math

from rtpitch.cli.arguments.values import number, time
from rtpitch.estimator.settings import METHODS
from rtpitch.export.formats import SUFFIXES
from rtpitch.tracking.settings import MAX_PITCHES


def add_exporting(parser: argparse.ArgumentParser) -> None:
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
    add("--start", type=time, default=0.0, metavar="TIME", help="in seconds, or M:SS")
    add("--end", type=time, default=math.inf, metavar="TIME", help="likewise")
    add("--jobs", type=number(int, 1, 256), default=1, metavar="N", help="files at once")
    add("-q", "--quiet", action="store_true", help="no summary and no progress bar")


def add_estimating(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the paper's estimators, for research").add_argument
    add(
        "--method",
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

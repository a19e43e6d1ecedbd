"""The flags that most commands take."""

import argparse

from rtpitch.cli.arguments.values import AUTO, number, word
from rtpitch.music.names import ACCIDENTALS, NAMES
from rtpitch.music.scales import TEMPERAMENTS
from rtpitch.music.system import HIGHEST_A4, LOWEST_A4, MAX_CAPO, MAX_TRANSPOSE
from rtpitch.tracking.settings import MAX_CHANNELS, MAX_PITCHES, PRESETS, READOUTS


def add_tracking(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to listen for").add_argument
    add(
        "--preset",
        type=word,
        choices=PRESETS,
        help="a range and a number of notes to suit the instrument",
    )
    add(
        "--sensitivity",
        type=number(float, 0, 1),
        metavar="0..1",
        help="more shows fainter notes, and more ghosts (default: 0.5)",
    )
    add("--lowest", metavar="PITCH", help="the lowest pitch, as a note (E2) or in Hz")
    add("--highest", metavar="PITCH", help="the highest pitch")
    add(
        "--max-pitches",
        type=number(int, 1, MAX_PITCHES),
        metavar="N",
        help="the most notes at once",
    )
    add(
        "--readout",
        type=word,
        choices=READOUTS,
        help="plain has no learned part, for signals that are not music",
    )


def _a4(text: str) -> float:
    if word(text) == AUTO:
        raise argparse.ArgumentTypeError("auto needs a whole recording, so only analyze takes it")
    return number(float, LOWEST_A4, HIGHEST_A4, "Hz")(text)


def _a4_or_auto(text: str) -> float | str:
    return AUTO if word(text) == AUTO else _a4(text)


def add_system(parser: argparse.ArgumentParser, auto_a4: bool = False) -> None:
    add = parser.add_argument_group("tuning and note names (default: as saved)").add_argument
    if auto_a4:
        add("--a4", type=_a4_or_auto, metavar="HZ|auto", help="concert A, or the recording's own")
    else:
        add("--a4", type=_a4, metavar="HZ", help="concert A")
    add(
        "--temperament", metavar="NAME|FILE.scl", help=f"{', '.join(TEMPERAMENTS)}, or a Scala file"
    )
    add("--root", metavar="NOTE", help="the temperament's root, such as C or Eb")
    add(
        "--transpose",
        metavar="KEY|N",
        help=f"a key (Bb), or up to {MAX_TRANSPOSE} semitones from sound to written note",
    )
    add(
        "--capo",
        type=number(int, 0, MAX_CAPO),
        metavar="FRET",
        help="name notes as without the capo",
    )
    add("--accidentals", type=word, choices=ACCIDENTALS, help="C#, Db, or as the key has it")
    add("--names", type=word, choices=NAMES, help="B, H or Si")


def add_channel(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        type=number(int, 1, MAX_CHANNELS),
        metavar="N",
        help="one channel, counted from 1 (default: those with a signal)",
    )


def add_track(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--track",
        type=number(int, 1),
        metavar="N",
        help="one of a video's sound tracks, counted from 1 (default: the one that it plays)",
    )

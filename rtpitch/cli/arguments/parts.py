"""The flags that name a part to practise, or to compare a take with."""

import argparse

from rtpitch.cli.arguments.values import number, word

ALL = "all"
_MAX_SHIFT = 48
_KINDS = "a MIDI or MusicXML file, a study, or a recording"


def add_along(parser: argparse.ArgumentParser, *, own_piece: bool = False) -> None:
    """Add `--along` and its related flags, for practising a part in the window.

    With `own_piece`, as for the demo, the file may be left out.
    """
    group = parser.add_argument_group("practising a part")
    if own_piece:
        text = f"have a made-up singer practise the demo's piece, or {_KINDS}"
        group.add_argument("--along", nargs="?", const="", metavar="FILE", help=text)
    else:
        group.add_argument("--along", metavar="FILE", help=f"follow a part from {_KINDS}")
    _add_choices(group)


def add_against(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("comparing with a part (--format comparison)")
    group.add_argument("--against", metavar="FILE", help=f"the part, from {_KINDS}")
    _add_choices(group)


def _part(text: str) -> float | str:
    return ALL if word(text) == ALL else number(int, 1)(text)


def _add_choices(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--part",
        type=_part,
        metavar="N|all",
        help="among those that have notes (default: the first with words, or else 1)",
    )
    group.add_argument(
        "--line",
        type=word,
        choices=["top", "bottom"],
        help="only this voice of the part, where two share a staff",
    )
    group.add_argument(
        "--shift",
        type=number(int, -_MAX_SHIFT, _MAX_SHIFT),
        metavar="N",
        help="move the part by this many semitones",
    )
    group.add_argument(
        "--right-within",
        type=number(float, 1, 50, "cents"),
        metavar="CENTS",
        help="a note that is farther off is sharp or flat (default: 25)",
    )
    group.add_argument(
        "--exact-octave", action="store_true", help="count a note in another octave as wrong"
    )

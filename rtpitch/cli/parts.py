"""Opens the part that --along or --against names."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.cli.messages import UsageError

if TYPE_CHECKING:
    from rtpitch.music.parts.choice import PartChoice


def chosen_part(options: Namespace, flag: str) -> "PartChoice | None":
    """The part that `--along` or `--against` and their companions ask for, if they ask for one.

    Raises `RtpitchError` if it cannot be read.
    """
    file = getattr(options, flag, None)
    if file is None:
        for name in "part", "shift", "right_within", "exact_octave":
            if getattr(options, name, None):
                raise UsageError(f"--{name.replace('_', '-')} needs --{flag} FILE")
        return None
    from rtpitch.audio.playback.demo import demo_piece
    from rtpitch.export.comparison.pieces import open_piece
    from rtpitch.music.parts.choice import PartChoice
    from rtpitch.music.parts.marks import RIGHT_WITHIN_CENTS

    piece = demo_piece() if options.command == "demo" and not file else open_piece(Path(file))
    return PartChoice(
        piece,
        piece.part_index(options.part),
        options.shift or 0,
        options.right_within or RIGHT_WITHIN_CENTS,
        not options.exact_octave,
    )

"""Opens the part that --along or --against names."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rtpitch.cli.arguments.parts import ALL
from rtpitch.cli.messages import UsageError, say
from rtpitch.storage.preferences import Preferences

if TYPE_CHECKING:
    from rtpitch.music.parts.choice import PartChoice


def chosen_part(
    options: Namespace, flag: str, preferences: Preferences | None = None
) -> "PartChoice | None":
    """The part that `--along` or `--against` and their companions ask for, if they ask for one.

    `preferences` stand for the flags that are not given.
    Raises `RtpitchError` if it cannot be read.
    """
    file = getattr(options, flag, None)
    if file is None:
        for name in "part", "line", "shift", "right_within", "exact_octave":
            if getattr(options, name, None):
                raise UsageError(f"--{name.replace('_', '-')} needs --{flag} FILE")
        return None
    from rtpitch.audio.playback.demo import demo_piece
    from rtpitch.export.comparison.pieces import open_piece
    from rtpitch.music.parts.choice import PartChoice

    is_announced = getattr(options, "quiet", False)

    def announce(_: float) -> None:
        nonlocal is_announced
        if not is_announced:
            say(f"Finding the notes of {file}…")
        is_announced = True

    is_demos_own = options.command == "demo" and not file
    piece = demo_piece() if is_demos_own else open_piece(Path(file), announce)
    if options.part == ALL:
        index = len(piece.parts) if len(piece.parts) > 1 else 0
    else:
        index = piece.part_index(options.part)
    preferences = preferences or Preferences()
    return PartChoice(
        piece,
        index,
        options.shift or 0,
        options.right_within or preferences.part_tolerance_cents,
        preferences.part_any_octave and not options.exact_octave,
        options.line or "all",
    )

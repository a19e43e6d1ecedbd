"""The export formats by name, and their options. Importing this loads no numerical library."""

from dataclasses import dataclass
from pathlib import PurePath

from rtpitch.music.rhythm.metre import HIGHEST_TEMPO, LOWEST_TEMPO

SUFFIXES = {
    "csv": ".csv",
    "f0": ".f0.tsv",
    "jsonl": ".jsonl",
    "midi": ".mid",
    "notes": ".notes.csv",
    "chords": ".chords.lab",
    "intonation": ".intonation.csv",
    "marginal": ".marginal.npz",
    "beats": ".beats.tsv",
    "musicxml": ".musicxml",
    "comparison": ".comparison.csv",
}
PICTURES = {"png": ".png", "svg": ".svg"}
_ALSO = {
    ".tsv": "f0",
    ".f0": "f0",
    ".midi": "midi",
    ".lab": "chords",
    ".npz": "marginal",
    ".xml": "musicxml",
}
BINARY = {"midi": "MIDI", "marginal": "The marginal"}
"""The formats that a terminal cannot show, as a message calls them."""

DEFAULT_SHORTEST_S = 0.05
MAX_SHORTEST_S = 10.0
MAX_PROGRAM = 128
DEFAULT_TEMPO = 120.0
QUANTIZE_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
"""To the whole note: 16 is a semiquaver, and 12 a triplet quaver."""


@dataclass(frozen=True, kw_only=True)
class MidiOptions:
    """How a MIDI file is written.

    Attributes:
        bends: whether notes keep their exact pitch. Without them, all are on one channel.
        program: a General MIDI instrument, from 1 to 128.
        tempo: a fixed number of quarter notes a minute. It moves the bar lines, and no note.
        follow_beats: whether the tempo follows the recording's beats instead.
        quantize: one of `QUANTIZE_STEPS`, to whose grid the notes are moved.
    """

    bends: bool = True
    program: int | None = None
    tempo: float | None = None
    follow_beats: bool = False
    quantize: int | None = None

    def __post_init__(self) -> None:
        if self.program not in (None, *range(1, MAX_PROGRAM + 1)):
            raise ValueError(f"program must be from 1 to {MAX_PROGRAM}, not {self.program}")
        if self.tempo is not None and not LOWEST_TEMPO <= self.tempo <= HIGHEST_TEMPO:
            raise ValueError(
                f"tempo must be from {LOWEST_TEMPO:g} to {HIGHEST_TEMPO:g}, not {self.tempo}"
            )
        if self.quantize not in (None, *QUANTIZE_STEPS):
            raise ValueError(f"quantize must be one of {QUANTIZE_STEPS}, not {self.quantize}")


def format_of(path: str | PurePath) -> str | None:
    """The format or kind of picture that a file's name asks for."""
    endings = {suffix: name for name, suffix in (SUFFIXES | PICTURES).items()} | _ALSO
    matches = [ending for ending in endings if str(path).lower().endswith(ending)]
    return endings[max(matches, key=len)] if matches else None

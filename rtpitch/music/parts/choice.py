"""Which part of a piece is being practised, in which key, and how strictly it is marked."""

from dataclasses import dataclass
from functools import cached_property

from rtpitch.music.parts.marks import RIGHT_WITHIN_CENTS, MarkingRules
from rtpitch.music.parts.piece import Part, Piece, in_order
from rtpitch.music.system import TuningSystem

ALL_PARTS = "All parts"
MAX_SHIFT = 48


@dataclass(frozen=True, eq=False)
class PartChoice:
    """The part at `index` in a piece, moved by `shift` semitones.

    The index after the last part's means all parts at once, as a pianist's two tracks do.
    """

    piece: Piece
    index: int = 0
    shift: int = 0
    tolerance_cents: float = RIGHT_WITHIN_CENTS
    any_octave: bool = True

    @cached_property
    def part(self) -> Part:
        parts = self.piece.parts
        if self.index < len(parts):
            return parts[self.index].shifted(self.shift)
        notes = in_order(note for part in parts for note in part.notes)
        return Part(ALL_PARTS, tuple(notes)).shifted(self.shift)

    @property
    def other_parts(self) -> list[Part]:
        """The parts that are left for others to play. They are not shifted."""
        parts = self.piece.parts
        if self.index == len(parts):
            return []
        return [part for index, part in enumerate(parts) if index != self.index]

    def rules(self, system: TuningSystem) -> MarkingRules:
        return MarkingRules(system, self.tolerance_cents, self.any_octave, self.piece.tuning_cents)

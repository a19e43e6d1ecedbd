"""Which part of a piece is being practised, in which key, and how strictly it is marked."""

from dataclasses import dataclass
from functools import cached_property

from rtpitch.music.parts.marks import RIGHT_WITHIN_CENTS, MarkingRules
from rtpitch.music.parts.piece import Part, Piece
from rtpitch.music.system import TuningSystem


@dataclass(frozen=True, eq=False)
class PartChoice:
    """The part at `index` in a piece, moved by `shift` semitones."""

    piece: Piece
    index: int = 0
    shift: int = 0
    tolerance_cents: float = RIGHT_WITHIN_CENTS
    any_octave: bool = True

    @cached_property
    def part(self) -> Part:
        return self.piece.parts[self.index].shifted(self.shift)

    def rules(self, system: TuningSystem) -> MarkingRules:
        return MarkingRules(system, self.tolerance_cents, self.any_octave, self.piece.tuning_cents)

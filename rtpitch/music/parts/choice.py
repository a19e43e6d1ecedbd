"""Which part of a piece is being practised, in which key, and how strictly it is marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rtpitch.music.parts.marks import RIGHT_WITHIN_CENTS, MarkingRules, NoteMark, mark_take
from rtpitch.music.parts.piece import Part, PartNote, Piece, in_order
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.notes.note import Note

ALL_PARTS = "All parts"
MAX_SHIFT = 48
LINES = "all", "top", "bottom"


@dataclass(frozen=True, eq=False)
class PartChoice:
    """The part at `index` in a piece, moved by `shift` semitones.

    The index after the last part's means all parts at once, as a pianist's two tracks do.
    `line` is one of `LINES`, and picks a voice from a part that has chords.
    """

    piece: Piece
    index: int = 0
    shift: int = 0
    tolerance_cents: float = RIGHT_WITHIN_CENTS
    any_octave: bool = True
    line: str = "all"

    @cached_property
    def part(self) -> Part:
        if self.line == "all":
            return self._whole_part
        return self._whole_part.outer_line(highest=self.line == "top")

    @cached_property
    def _whole_part(self) -> Part:
        parts = self.piece.parts
        if self.index < len(parts):
            return parts[self.index].shifted(self.shift)
        notes = in_order(note for part in parts for note in part.notes)
        return Part(ALL_PARTS, tuple(notes)).shifted(self.shift)

    @cached_property
    def other_parts(self) -> list[Part]:
        """The accompaniment: the other parts, and this part's notes outside the chosen line."""
        parts = self.piece.parts
        others = [
            part.shifted(self.shift)
            for i, part in enumerate(parts)
            if self.index not in (i, len(parts))
        ]
        own = {(note.start, note.key) for note in self.part.notes}
        rest = tuple(note for note in self._whole_part.notes if (note.start, note.key) not in own)
        return [*others, Part(self.part.name, rest)] if rest else others

    def mark(
        self, heard: Sequence[Note], rules: MarkingRules
    ) -> tuple[list[PartNote | None], list[NoteMark]]:
        """Each note of the part at its times in a take, if the take came to it, and its mark."""
        return mark_take(self.piece, self.part, heard, rules, self.other_parts)

    def rules(self, system: TuningSystem) -> MarkingRules:
        return MarkingRules(system, self.tolerance_cents, self.any_octave, self.piece.tuning_cents)

"""The selection, and the commands that correct it. The mouse and the keyboard both call these."""

from collections.abc import Callable, Iterable
from itertools import groupby, pairwise

from rtpitch.app.history import History
from rtpitch.app.player import corrections, glow
from rtpitch.app.player.transcription import Edit, Transcription
from rtpitch.music.names import to_hz, to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import SAME_KEY_SEMITONES, Marker, note_order
from rtpitch.storage.study_format import HZ_RANGE
from rtpitch.tracking.notes.note import HOP_S, Note

_MERGE_GAP_S = 1.0  # the furthest that a lone note looks for the next to merge with
_LEGATO_S = 0.1  # notes that overlap by less than this are a melody, and not a chord
_MARKER_REACH_S = 0.05


class Refused(Exception):
    """A command has nothing to work on. The message says what it needs."""


def _same_key(one: Note, other: Note) -> bool:
    return abs(to_midi(one.hz) - to_midi(other.hz)) < SAME_KEY_SEMITONES


class Editor:
    """`duration_s` gives the recording's length, which is uncertain until it has been decoded."""

    def __init__(self, notes: Transcription, duration_s: Callable[[], float]) -> None:
        self.notes = notes
        self._duration_s = duration_s
        self._selected: frozenset[Note] = frozenset()
        self._analysis = notes.analysis
        self.cursor: Note | None = None  # the note last chosen, even if it has been deleted since

    @property
    def selected(self) -> frozenset[Note]:
        if self._analysis != self.notes.analysis:  # which has replaced the tracker's notes
            self._analysis = self.notes.analysis
            self._selected = frozenset(note for note in self._selected if note in self.notes)
        return self._selected

    def select(self, notes: Iterable[Note]) -> None:
        self._analysis = self.notes.analysis
        self._selected = frozenset(notes)
        self.cursor = min(self._selected, key=note_order, default=None)

    def notes_in(self, start_s: float, stop_s: float, low: float, high: float) -> list[Note]:
        """Those that touch a region, whose pitches are MIDI numbers."""
        return [n for n in self.notes.between(start_s, stop_s) if low <= to_midi(n.hz) <= high]

    def select_neighbour(
        self, playhead_s: float | None, step: int, *, extend: bool = False
    ) -> Note:
        """Select the next note for 1, or the previous for -1: from a time, or else the cursor."""
        if playhead_s is None and self.cursor:
            place: tuple[float, ...] = note_order(self.cursor)
        else:
            place = ((playhead_s or 0.0) - HOP_S / 2,)
        note = self.notes.after(place) if step > 0 else self.notes.before(place)
        if note is None:
            raise Refused(f"There is no {'later' if step > 0 else 'earlier'} note.")
        self.select({note} | self.selected if extend else {note})
        self.cursor = note
        return note

    def delete(self) -> None:
        self.notes.edit("delete", self.chosen())
        self._selected = frozenset()

    def transpose(self, semitones: int) -> None:
        chosen = self.chosen()
        moved = [corrections.transposed(note, semitones) for note in chosen]
        if not all(HZ_RANGE[0] <= note.hz <= HZ_RANGE[1] for note in moved):
            raise Refused("That is beyond the range of MIDI.")
        if semitones:
            self._replace("transpose", chosen, moved)

    def _moved_ends(self, note: Note, start_by_s: float, end_by_s: float) -> tuple[float, float]:
        """Where its ends would go: within the recording, and never past each other."""
        start_s = note.start
        end_s = note.end
        if start_by_s:
            latest_s = max(end_s - corrections.SHORTEST_S, start_s)
            start_s = corrections.on_frame(min(max(start_s + start_by_s, 0), latest_s))
        if end_by_s:
            earliest_s = min(start_s + corrections.SHORTEST_S, end_s)
            latest_s = max(self._duration_s(), end_s)
            end_s = corrections.on_frame(max(min(end_s + end_by_s, latest_s), earliest_s))
        return start_s, end_s

    def move_ends(self, start_by_s: float = 0.0, end_by_s: float = 0.0) -> None:
        """A neighbour on the same key, or in a melody, gives way to a note that grows."""
        moved = {}
        for note in self.chosen():
            start_s, end_s = self._moved_ends(note, start_by_s, end_by_s)
            if abs(start_s - note.start) + abs(end_s - note.end) > HOP_S / 2:
                moved[note] = corrections.resized(note, start_s, end_s)
        covered: list[Note] = []
        rests: list[Note] = []
        if len(moved) == 1:
            ((old, new),) = moved.items()
            covered = self._in_the_way(old, new)
            rests = [rest for note in covered if (rest := corrections.outside(note, new))]
        name = "move the start" if start_by_s else "move the end"
        self.notes.edit(name, [*moved, *covered], [*moved.values(), *rests])
        self.select(self.selected.difference(moved, covered).union(moved.values()))

    def _in_the_way(self, old: Note, new: Note) -> list[Note]:
        """The neighbours that a note would grow over."""
        slack_s = HOP_S / 2
        return [
            other
            for other in self.notes.between(new.start + slack_s, new.end - slack_s)
            if other.start > old.end - slack_s or other.end < old.start + slack_s
            if _same_key(old, other) or self._are_a_melody(old, other)
        ]

    def split(self, time_s: float) -> None:
        """Split the selected notes at a time; with none selected, all that sound then."""
        candidates = self.selected or self.notes.between(time_s, time_s)
        parts = {note: two for note in candidates if (two := corrections.split(note, time_s))}
        if not parts:
            raise Refused("To split a note, put the playhead inside it.")
        self.notes.edit("split", parts, [part for two in parts.values() for part in two])
        self.select(later for _, later in parts.values())

    def merge(self) -> None:
        """Make one note of the selection, or of each key of a chord; or join a note to the next."""
        chosen = self.chosen()
        if len(chosen) == 1:
            chosen.append(self._continuation(chosen[0]))
        groups = [chosen]
        if any(earlier.end - later.start > _LEGATO_S for earlier, later in pairwise(chosen)):
            reference = to_midi(chosen[0].hz)

            def key(note: Note) -> int:
                return round(to_midi(note.hz) - reference)

            groups = [list(group) for _, group in groupby(sorted(chosen, key=key), key)]
        groups = [group for group in groups if len(group) > 1]
        if not groups:
            raise Refused("These notes sound together, so they cannot be one note.")
        parts = [note for group in groups for note in group]
        self._replace("merge", parts, map(corrections.merged, groups))

    def _continuation(self, note: Note) -> Note:
        """The next note of a melody; or, among other voices, the next on the same key."""
        nearby = self.notes.between(note.start, note.end + _MERGE_GAP_S)
        later = [other for other in nearby if other.start > note.start]
        if later and later[0].start < note.end + _LEGATO_S and self._are_a_melody(note, later[0]):
            return later[0]
        for other in later:
            if _same_key(note, other):
                return other
        raise Refused("No note carries this one on. Select the notes to merge.")

    def _are_a_melody(self, one: Note, other: Note) -> bool:
        """Whether they follow each other, with nothing else sounding."""
        earlier, later = sorted((one, other), key=note_order)
        sounding = self.notes.between(earlier.start + _LEGATO_S, later.end - _LEGATO_S)
        return earlier.end - later.start < _LEGATO_S and set(sounding) <= {one, other}

    def add(self, history: History, system: TuningSystem, time_s: float, midi: float) -> None:
        """Add the note that glows at a place; or, where nothing does, a short one in tune."""
        hz = system.nearest(to_hz(midi)).hz
        note = None
        if 0 <= time_s < self._duration_s() and HZ_RANGE[0] <= hz <= HZ_RANGE[1]:
            note = glow.trace_note(history, self.notes, time_s, midi)
            note = note or glow.plain_note(self.notes, time_s, hz, self._duration_s())
        if note is None:
            raise Refused("There is no room for a note there.")
        self.notes.edit("add", added=[note])
        self.select([note])

    def undo(self) -> None:
        self._show(self.notes.undo(), "undo")

    def redo(self) -> None:
        self._show(self.notes.redo(), "redo")

    def _show(self, change: Edit | None, verb: str) -> None:
        if change is None:
            raise Refused(f"There is nothing to {verb}.")
        if change.added or change.removed:
            self.select(change.added)
            self.cursor = min(change.added or change.removed, key=note_order)

    def marker_at(self, time_s: float, reach_s: float = _MARKER_REACH_S) -> Marker | None:
        near = [marker for marker in self.notes.markers if abs(marker.time - time_s) <= reach_s]
        return min(near, key=lambda marker: abs(marker.time - time_s), default=None)

    def add_marker(self, time_s: float) -> None:
        """It is named by the lowest number that no marker has."""
        markers = self.notes.markers
        names = {marker.name for marker in markers}
        name = next(str(n) for n in range(1, len(markers) + 2) if str(n) not in names)
        marker = Marker(corrections.on_frame(max(time_s, 0)), name)
        self.notes.edit("add a marker", markers=[*markers, marker])

    def change_marker(self, old: Marker, new: Marker | None) -> None:
        """None removes it."""
        others = [marker for marker in self.notes.markers if marker != old]
        if new is None:
            self.notes.edit("remove a marker", markers=others)
        else:
            self.notes.edit("change a marker", markers=[*others, new])

    def chosen(self) -> list[Note]:
        if not self.selected:
            raise Refused("Select a note first: click it, or press N.")
        return sorted(self.selected, key=note_order)

    def _replace(self, name: str, old: Iterable[Note], new: Iterable[Note]) -> None:
        """The new notes take the old ones' place in the selection."""
        going = list(old)
        coming = list(new)
        self.notes.edit(name, going, coming)
        self.select(self.selected.difference(going).union(coming))

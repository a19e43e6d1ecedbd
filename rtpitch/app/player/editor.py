"""The selection, and the commands that correct it. The mouse and the keyboard both call these."""

from collections.abc import Callable, Iterable
from itertools import groupby, pairwise
from math import inf
from typing import Protocol

from rtpitch.app.history import History
from rtpitch.app.player import corrections, glow
from rtpitch.app.player.transcription import Transcription
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import Marker
from rtpitch.storage.study_format import HZ_RANGE, MAX_MARKERS
from rtpitch.tracking.notes.corrected import CorrectedNote, NoteMatcher
from rtpitch.tracking.notes.index import note_order
from rtpitch.tracking.notes.note import HOP_S, Note
from rtpitch.units import SAME_NOTE_SEMITONES, to_hz, to_midi

_NEARBY_S = 10.0  # the next note is looked for this far first, since hours of notes take a moment
_MERGE_GAP_S = 1.0  # the furthest that a lone note looks for the next to merge with
_LEGATO_S = 0.1  # notes that overlap by less than this are a melody, and not a chord
_MARKER_REACH_S = 0.05


class Refused(Exception):
    """Raised when a command has nothing to work on. The message says what it needs."""


class EditedRecording(Protocol):
    """What the editor needs to know of the recording whose notes it corrects."""

    @property
    def duration_s(self) -> float: ...

    @property
    def system(self) -> TuningSystem: ...

    @property
    def history(self) -> History: ...


def _same_key(one: Note, other: Note) -> bool:
    return abs(to_midi(one.named_hz) - to_midi(other.named_hz)) < SAME_NOTE_SEMITONES


class Editor:
    """Turns the user's commands into edits of the notes. Any command may raise `Refused`.

    Attributes:
        cursor: the note that was last chosen, even if it has been deleted since.
    """

    def __init__(
        self,
        notes: Transcription,
        recording: EditedRecording,
        on_select: Callable[[], None] = lambda: None,
    ) -> None:
        self.notes = notes
        self._recording = recording
        self._on_select = on_select
        self._selected: frozenset[Note] = frozenset()
        self._generation = notes.generation
        self.cursor: Note | None = None

    @property
    def selected(self) -> frozenset[Note]:
        """The selected notes. After a new analysis, these are its versions of them."""
        if self._generation != self.notes.generation:
            self._generation = self.notes.generation
            self._selected = self._present_versions(self._selected)
        return self._selected

    def _present_versions(self, notes: frozenset[Note]) -> frozenset[Note]:
        gone = [note for note in notes if note not in self.notes]
        if not gone:
            return notes
        nearby = self.notes.between(min(n.start for n in gone), max(n.end for n in gone))
        return notes.difference(gone).union(filter(NoteMatcher(gone).matches, nearby))

    def select(self, notes: Iterable[Note]) -> None:
        self._generation = self.notes.generation
        self._selected = self._present_versions(frozenset(notes))
        self.cursor = min(self._selected, key=note_order, default=None)
        self._on_select()

    def notes_in(self, start_s: float, stop_s: float, low: float, high: float) -> list[Note]:
        """The notes that touch a region, whose pitches are MIDI numbers."""
        notes = self.notes.between(start_s, stop_s)
        return [note for note in notes if low <= to_midi(note.named_hz) <= high]

    def select_neighbour(
        self, playhead_s: float | None, step: int, *, extend: bool = False
    ) -> Note:
        """Select the next note for 1, or the previous for -1: from a time, or else the cursor."""
        if playhead_s is None and self.cursor:
            place: tuple[float, ...] = note_order(self.cursor)
        else:
            place = ((playhead_s or 0.0) - HOP_S / 2,)
        note = self._after(place) if step > 0 else self._before(place)
        if note is None:
            raise Refused(f"There is no {'later' if step > 0 else 'earlier'} note.")
        self.select({note} | self.selected if extend else {note})
        self.cursor = note
        return note

    def _after(self, place: tuple[float, ...]) -> Note | None:
        """The first note that sorts after `place`, a `note_order` key or the start of one."""
        for reach_s in _NEARBY_S, inf:
            for note in self.notes.between(place[0], place[0] + reach_s):
                if note_order(note) > place:
                    return note
        return None

    def _before(self, place: tuple[float, ...]) -> Note | None:
        for reach_s in _NEARBY_S, inf:
            from_s = place[0] - reach_s
            for note in reversed(self.notes.between(from_s, place[0])):
                if note.start >= from_s and note_order(note) < place:
                    return note
        return None

    def delete(self) -> None:
        self.notes.edit("delete", self.chosen())
        self._selected = frozenset()
        self._on_select()

    def transpose(self, semitones: int) -> None:
        """Transpose the selected notes. `corrections.transposed` says which keep their pitch."""
        chosen = self.chosen()
        if not semitones:
            return
        moved = [corrections.transposed(note, semitones, self._recording.system) for note in chosen]
        if not all(HZ_RANGE[0] <= hz <= HZ_RANGE[1] for n in moved for hz in (n.hz, n.named_hz)):
            raise Refused("That is beyond the range of MIDI.")
        self._replace("transpose", chosen, moved)

    def _moved_ends(self, note: Note, start_by_s: float, end_by_s: float) -> tuple[float, float]:
        """A note's start and end after a move: within the recording, and never past each other."""
        start_s = note.start
        end_s = note.end
        if start_by_s:
            latest_s = max(end_s - corrections.SHORTEST_S, start_s)
            start_s = corrections.on_frame(min(max(start_s + start_by_s, 0), latest_s))
        if end_by_s:
            earliest_s = min(start_s + corrections.SHORTEST_S, end_s)
            latest_s = max(self._recording.duration_s, end_s)
            end_s = corrections.on_frame(max(min(end_s + end_by_s, latest_s), earliest_s))
        return start_s, end_s

    def move_ends(self, start_by_s: float = 0.0, end_by_s: float = 0.0) -> None:
        """Move the starts or the ends of the selected notes.

        When a single note grows, its neighbour on the same key, or in a melody, gives way.
        """
        chosen = self.chosen()
        moved = {}
        for note in chosen:
            start_s, end_s = self._moved_ends(note, start_by_s, end_by_s)
            if abs(start_s - note.start) + abs(end_s - note.end) > HOP_S / 2:
                moved[note] = corrections.resized(note, start_s, end_s)
        covered: list[Note] = []
        rests: list[CorrectedNote] = []
        if len(moved) == 1:
            ((old, new),) = moved.items()
            covered = self._in_the_way(old, new)
            rests = [rest for note in covered if (rest := corrections.outside(note, new))]
        name = "move the start" if start_by_s else "move the end"
        self.notes.edit(name, [*moved, *covered], [*moved.values(), *rests])
        self.select(set(chosen).difference(moved, covered).union(moved.values()))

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

    def split_near(self, time_s: float) -> None:
        """Split notes at a time, or a lone selected note in its middle if it misses that time."""
        if len(self.selected) == 1:
            (note,) = self.selected
            if not note.start < time_s < note.end:
                time_s = (note.start + note.end) / 2
        self.split(time_s)

    def merge(self) -> None:
        """Merge the selected notes into one, or into one for each key if they form chords.

        A single selected note is joined to the next.
        """
        chosen = self.chosen()
        if len(chosen) == 1:
            chosen.append(self._continuation(chosen[0]))
        groups = [chosen]
        if any(earlier.end - later.start > _LEGATO_S for earlier, later in pairwise(chosen)):
            reference = to_midi(chosen[0].named_hz)

            def key(note: Note) -> int:
                return round(to_midi(note.named_hz) - reference)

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
        """Whether two notes, and any notes between them, sound one at a time."""
        earlier, later = sorted((one, other), key=note_order)
        sounding = self.notes.between(earlier.start + _LEGATO_S, later.end - _LEGATO_S)
        line = sorted({one, other, *sounding}, key=note_order)
        return all(first.end - second.start < _LEGATO_S for first, second in pairwise(line))

    def add(self, time_s: float, midi: float) -> None:
        """Add the note that the marginal shows at a time and pitch, or else a short unheard one."""
        recording = self._recording
        hz = recording.system.nearest(to_hz(midi)).hz
        note = None
        if 0 <= time_s < recording.duration_s and HZ_RANGE[0] <= hz <= HZ_RANGE[1]:
            note = glow.trace_note(recording.history, self.notes, time_s, midi)
            note = note or glow.plain_note(self.notes, time_s, hz, recording.duration_s)
        if note is None:
            raise Refused("There is no room for a note there.")
        self.notes.edit("add", added=[note])
        self.select([note])

    def add_strongest(self, time_s: float, otherwise_midi: float) -> None:
        """Add a note at a time, on the marginal's strongest pitch that has no note yet.

        If there is no such pitch, the note is added at `otherwise_midi`.
        """
        sounding = self.notes.between(time_s, time_s)
        midi = glow.strongest_unclaimed(self._recording.history, sounding, time_s)
        self.add(time_s, otherwise_midi if midi is None else midi)

    def undo(self) -> bool:
        """Take back the last edit, and select what returns. Returns whether it was of notes."""
        edit = self.notes.undo()
        if edit is None:
            raise Refused("There is nothing to undo.")
        return self._select_change(edit.added, edit.removed)

    def redo(self) -> bool:
        """Make the edit that was last undone, and select its notes. Returns whether it had any."""
        edit = self.notes.redo()
        if edit is None:
            raise Refused("There is nothing to redo.")
        return self._select_change(edit.removed, edit.added)

    def _select_change(self, went: tuple[Note, ...], came: tuple[Note, ...]) -> bool:
        if not (went or came):
            return False
        self.select(came)
        self.cursor = self.cursor or min(went or came, key=note_order)
        return True

    def nearest_marker(self, time_s: float) -> Marker:
        if not self.notes.markers:
            raise Refused("There is no marker yet. K adds one.")
        return min(self.notes.markers, key=lambda marker: abs(marker.time - time_s))

    def toggle_marker(self, time_s: float) -> None:
        """Remove the marker at a time, or add one if there is none."""
        if any(abs(marker.time - time_s) <= _MARKER_REACH_S for marker in self.notes.markers):
            self.change_marker(self.nearest_marker(time_s), None)
        else:
            self.add_marker(time_s)

    def add_marker(self, time_s: float) -> None:
        """Add a marker, which is named by the lowest number that no marker has."""
        markers = self.notes.markers
        if len(markers) >= MAX_MARKERS:
            raise Refused(f"A study may hold at most {MAX_MARKERS:,} markers.")
        names = {marker.name for marker in markers}
        name = next(str(n) for n in range(1, len(markers) + 2) if str(n) not in names)
        marker = Marker(corrections.on_frame(max(time_s, 0)), name)
        self._set_markers("add a marker", [*markers, marker])

    def change_marker(self, old: Marker, new: Marker | None) -> None:
        """Replace a marker; or with None, remove it."""
        others = [marker for marker in self.notes.markers if marker != old]
        if new is None:
            self._set_markers("remove a marker", others)
        else:
            self._set_markers("change a marker", [*others, new])

    def _set_markers(self, name: str, markers: list[Marker]) -> None:
        self.notes.annotate(name, markers=tuple(sorted(markers)))

    def chosen(self) -> list[Note]:
        """The selected notes in order. Raises `Refused` if there are none."""
        if not self.selected:
            raise Refused("Select a note first: click it, or press N.")
        return sorted(self.selected, key=note_order)

    def _replace(self, name: str, old: Iterable[Note], new: Iterable[CorrectedNote]) -> None:
        """Make an edit whose new notes take the old ones' place in the selection."""
        going = list(old)
        coming = list(new)
        untouched = self.selected.difference(going)
        self.notes.edit(name, going, coming)
        self.select(untouched.union(coming))

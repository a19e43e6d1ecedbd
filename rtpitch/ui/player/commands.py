"""What the Edit and Player menus do to the open recording."""

from collections.abc import Callable
from math import inf

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QInputDialog

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.player.editor import Refused
from rtpitch.app.player.glow import strongest_unclaimed
from rtpitch.audio.playback.tones import tones_at
from rtpitch.music.names import to_midi
from rtpitch.storage.study import Marker
from rtpitch.ui.pitches.roll import Roll

_GLIMPSE_S = 0.5  # of a note, heard unasked when it is chosen or changed while paused
_LOOP_MARGIN_S = 0.1  # around looped notes, so that the first one's attack is heard
_JUST_PASSED_S = 0.5  # while playing, "previous" skips a marker this close behind


class Commands:
    """Each may raise `Refused`."""

    def __init__(self, recording: OpenRecording, roll: Roll) -> None:
        self._recording = recording
        self._player = recording.player
        self._roll = roll
        self.editor = recording.editor
        self._parked_s: float | None = None  # where the playhead was when a note was last chosen

    def seek(self, time_s: float) -> None:
        self._player.change(start_s=time_s)
        self._roll.reveal(self._player.time_s, self._player.time_s)

    def skip(self, seconds: float) -> None:
        self.seek(self._player.time_s + seconds)

    def chose_at(self, time_s: float) -> None:
        """A note has been chosen. While paused, the playhead goes there and the note sounds."""
        if not self._player.cue.playing:
            self._player.park(time_s)
            self._parked_s = self._player.time_s
        self.glimpse()

    def select_neighbour(self, step: int, *, extend: bool = False) -> None:
        """From the playhead; or from the note last chosen, if the playhead is still there."""
        playhead_s = self._player.time_s
        cursor = self.editor.cursor
        if self._player.cue.playing:
            from_cursor = cursor and 0 < step * (cursor.start - playhead_s) < self._roll.view.span_s
        else:
            from_cursor = playhead_s == self._parked_s
        from_s = None if cursor and (from_cursor or extend) else playhead_s
        note = self.editor.select_neighbour(from_s, step, extend=extend)
        # The tuner needs to have heard some of a note before it can give a reading.
        self.chose_at(note.start if self._roll.isVisible() else (note.start + note.end) / 2)
        self._reveal()

    def select_all(self) -> None:
        """All in the loop; or, if those are selected or there is no loop, all that there are."""
        notes = self.editor.notes
        looped = notes.between(*self._player.cue.loop or (0, inf))
        self.editor.select(notes if self.editor.selected == set(looped) else looped)

    def transpose(self, semitones: int) -> None:
        self.editor.transpose(semitones)
        self._reveal()
        self.glimpse()

    def split(self) -> None:
        """At the playhead, or in the middle of a selected note that the playhead stands before."""
        time_s = self._player.time_s
        if len(self.editor.selected) == 1:
            (note,) = self.editor.selected
            if not note.start < time_s < note.end:
                time_s = (note.start + note.end) / 2
        self.editor.split(time_s)

    def add(self, time_s: float, midi: float) -> None:
        recording = self._recording
        self.editor.add(recording.analysis.history, recording.system, time_s, midi)
        self.chose_at(time_s)

    def add_at_playhead(self) -> None:
        time_s = self._player.time_s
        sounding = self.editor.notes.between(time_s, time_s)
        midi = strongest_unclaimed(self._recording.analysis.history, sounding, time_s)
        view = self._roll.view
        self.add(time_s, (view.low + view.high) / 2 if midi is None else midi)
        self._reveal()

    def find_notes_again(self) -> None:
        self._recording.find_notes_again(self._recording.settings)

    def undo(self) -> None:
        self._step(self.editor.undo)

    def redo(self) -> None:
        self._step(self.editor.redo)

    def _step(self, step: Callable[[], None]) -> None:
        before = self.editor.notes.revision
        step()
        if self.editor.notes.revision != before:
            self._reveal()

    def _reveal(self) -> None:
        if note := self.editor.cursor:
            self._roll.reveal(note.start, note.end, to_midi(note.hz))

    def _selected_span(self) -> tuple[float, float]:
        notes = self.editor.chosen()
        return notes[0].start, max(note.end for note in notes)

    def hear_tones(self, longest_s: float = inf) -> None:
        start_s, end_s = self._selected_span()
        selected = self.editor.selected
        between = self.editor.notes.between
        self._player.audition(
            start_s,
            min(end_s, start_s + longest_s),
            lambda time_s: tones_at(selected.intersection(between(time_s, time_s)), time_s),
        )

    def hear_recording(self) -> None:
        self._player.audition(*self._selected_span())

    def glimpse(self) -> None:
        if self.editor.selected and not self._player.cue.playing:
            self.hear_tones(_GLIMPSE_S)

    def loop_selection(self) -> None:
        start_s, end_s = self._selected_span()
        start_s = max(start_s - _LOOP_MARGIN_S, 0)
        self._player.change(start_s=start_s, loop=(start_s, end_s + _LOOP_MARGIN_S))

    def toggle_marker(self) -> None:
        time_s = self._player.time_s
        if marker := self.editor.marker_at(time_s):
            self.editor.change_marker(marker, None)
        else:
            self.editor.add_marker(time_s)

    def to_marker(self, step: int) -> None:
        margin_s = _JUST_PASSED_S if self._player.cue.playing and step < 0 else 0.005
        playhead_s = self._player.time_s
        for marker in self.editor.notes.markers[::step]:
            if step * (marker.time - playhead_s) > margin_s:
                self.seek(marker.time)
                return
        raise Refused(f"There is no {'later' if step > 0 else 'earlier'} marker.")

    def rename_marker(self, marker: Marker | None = None) -> None:
        """By default, the one nearest to the playhead."""
        old = marker or self.editor.marker_at(self._player.time_s, inf)
        if old is None:
            raise Refused("There is no marker yet. K adds one.")
        dialog = QInputDialog(self._roll)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Rename the marker")
        dialog.setLabelText("Name")
        dialog.setTextValue(old.name)
        dialog.textValueSelected.connect(
            lambda name: self.editor.change_marker(old, old._replace(name=name.strip() or old.name))
        )
        dialog.open()

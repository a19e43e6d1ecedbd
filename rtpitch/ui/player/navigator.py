"""Moves the playhead and the view about the open recording, and sounds parts of it."""

from math import inf

from rtpitch.app.player.editor import Refused
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.audio.playback.tones import tones_at
from rtpitch.ui.plots.history.roll import Roll
from rtpitch.units import to_midi

_PREVIEW_S = 0.5  # of a note, heard unasked when it is chosen or changed while paused
_LOOP_MARGIN_S = 0.1  # around looped notes, so that the first one's attack is heard
_JUST_PASSED_S = 0.5  # while playing, "previous" skips a marker this close behind
_AT_MARKER_S = 0.005


class Navigator:
    """The commands that seek, select or play. None edits, and any may raise `Refused`."""

    def __init__(self, recording: OpenRecording, roll: Roll) -> None:
        self._player = recording.player
        self._editor = recording.editor
        self._roll = roll
        self._parked_s: float | None = None  # where the playhead was when a note was last chosen

    @property
    def playhead_s(self) -> float:
        return self._player.time_s

    @property
    def middle_midi(self) -> float:
        """The pitch in the middle of the view."""
        return (self._roll.view.low + self._roll.view.high) / 2

    def seek(self, time_s: float) -> None:
        self._player.change(start_s=time_s)
        self._roll.reveal(self.playhead_s, self.playhead_s)

    def skip(self, seconds: float) -> None:
        self.seek(self.playhead_s + seconds)

    def to_marker(self, step: int) -> None:
        """Go to the next marker for 1, or the previous for -1."""
        margin_s = _JUST_PASSED_S if self._player.state.playing and step < 0 else _AT_MARKER_S
        playhead_s = self.playhead_s
        for marker in self._editor.notes.markers[::step]:
            if step * (marker.time - playhead_s) > margin_s:
                self.seek(marker.time)
                return
        raise Refused(f"There is no {'later' if step > 0 else 'earlier'} marker.")

    def chose_at(self, time_s: float) -> None:
        """While paused, move the playhead to where a note has been chosen, and sound the note."""
        if not self._player.state.playing:
            self._player.park(time_s)
            self._parked_s = self.playhead_s
        self._preview()

    def select_neighbour(self, step: int, *, extend: bool = False) -> None:
        """Select the next note for 1, or the previous for -1, and go to it.

        It counts from the playhead, or from the note last chosen if the playhead is still there.
        """
        playhead_s = self.playhead_s
        cursor = self._editor.cursor
        if self._player.state.playing:
            from_cursor = cursor and 0 < step * (cursor.start - playhead_s) < self._roll.view.span_s
        else:
            from_cursor = playhead_s == self._parked_s
        from_s = None if cursor and (from_cursor or extend) else playhead_s
        note = self._editor.select_neighbour(from_s, step, extend=extend)
        # The tuner needs to have heard some of a note before it can give a reading.
        self.chose_at(note.start if self._roll.isVisible() else (note.start + note.end) / 2)
        self.reveal()

    def select_all(self) -> None:
        """Select all in the loop; or, if those are selected or there is no loop, every note."""
        notes = self._editor.notes
        looped = notes.between(*self._player.state.loop or (0, inf))
        self._editor.select(notes if self._editor.selected == set(looped) else looped)

    def reveal(self) -> None:
        """Bring the note that was last chosen into view."""
        if note := self._editor.cursor:
            self._roll.reveal(note.start, note.end, to_midi(note.named_hz))

    def present(self) -> None:
        """Show the notes that have just been changed and, while paused, sound them."""
        self.reveal()
        self._preview()

    def hear_tones(self, longest_s: float = inf) -> None:
        """Play the selected notes as tones."""
        start_s, end_s = self._selected_span()
        selected = self._editor.selected
        between = self._editor.notes.between
        self._player.audition(
            start_s,
            min(end_s, start_s + longest_s),
            lambda time_s: tones_at(selected.intersection(between(time_s, time_s)), time_s),
        )

    def hear_recording(self) -> None:
        """Play the recording where the selected notes are."""
        self._player.audition(*self._selected_span())

    def loop_selection(self) -> None:
        start_s, end_s = self._selected_span()
        start_s = max(start_s - _LOOP_MARGIN_S, 0)
        self._player.change(start_s=start_s, loop=(start_s, end_s + _LOOP_MARGIN_S))

    def _preview(self) -> None:
        if self._editor.selected and not self._player.state.playing:
            self.hear_tones(_PREVIEW_S)

    def _selected_span(self) -> tuple[float, float]:
        notes = self._editor.chosen()
        return notes[0].start, max(note.end for note in notes)

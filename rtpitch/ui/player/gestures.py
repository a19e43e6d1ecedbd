"""What a press of the mouse on the history does: as a click, and as a drag."""

from abc import ABC, abstractmethod

import numpy as np
from PyQt6.QtCore import Qt

from rtpitch.app.player.corrections import on_frame
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.audio.playback.recording import SHORTEST_LOOP_S
from rtpitch.storage.study import Marker
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.player.marks import EditMarks, boxes_of
from rtpitch.ui.player.navigator import Navigator
from rtpitch.ui.plots.history.roll import Pointer
from rtpitch.ui.plots.plot import Text
from rtpitch.units import to_hz, to_midi

_DRAG_PIXELS = 5  # a hand that moves less than this has clicked
_NOTE_HALF_HEIGHT = 0.4  # in semitones: a box that comes this near to a note takes it
_ADDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier


class Gesture(ABC):
    """One press of the mouse, which becomes a `click` or a drag that ends in a `drop`.

    Nothing is changed until the button is released, so that a drag is one step to undo.
    """

    cursor: Qt.CursorShape | None = None

    def __init__(self, recording: OpenRecording, navigator: Navigator, pressed: Pointer) -> None:
        self.recording = recording
        self.editor = recording.editor
        self.navigator = navigator
        self.pressed = pressed
        self.at = pressed
        self.dragged = False
        self.adding = bool(pressed.modifiers & _ADDING)

    def move(self, at: Pointer) -> "Gesture":
        """Follow the pointer, and return the gesture that this one has turned out to be."""
        across = abs(at.x - self.pressed.x)
        upright = abs(at.y - self.pressed.y)
        gesture = self
        if not self.dragged and max(across, upright) >= _DRAG_PIXELS:
            gesture = self.as_drag(sideways=across > upright)
            gesture.dragged = True
            gesture.begin_drag()
        gesture.at = at
        return gesture

    def as_drag(self, *, sideways: bool) -> "Gesture":
        return self

    @property
    def moved_s(self) -> float:
        return self.at.time_s - self.pressed.time_s

    def begin_drag(self) -> None:  # noqa: B027 - most have nothing to prepare
        pass

    def click(self) -> None:
        self.navigator.seek(self.pressed.time_s)

    def add_note(self) -> None:
        """Add a note where the button was pressed."""
        self.editor.add(self.pressed.time_s, self.pressed.midi)
        self.navigator.chose_at(self.pressed.time_s)

    @abstractmethod
    def drop(self) -> None: ...

    @abstractmethod
    def preview(self, marks: EditMarks) -> None:
        """Show what dropping here would do."""


class Region(Gesture):
    """A press on empty space: a drag selects, a click seeks, and Ctrl with a click adds a note."""

    def click(self) -> None:
        if self.pressed.modifiers & Qt.KeyboardModifier.ControlModifier:
            self.add_note()
        elif not self.adding:
            self.editor.select(())
            super().click()

    def _notes(self) -> list[Note]:
        start_s, stop_s = sorted((self.pressed.time_s, self.at.time_s))
        low, high = sorted((self.pressed.midi, self.at.midi))
        return self.editor.notes_in(
            start_s, stop_s, low - _NOTE_HALF_HEIGHT, high + _NOTE_HALF_HEIGHT
        )

    def drop(self) -> None:
        self.editor.select(
            self.editor.selected.union(self._notes()) if self.adding else self._notes()
        )

    def preview(self, marks: EditMarks) -> None:
        marks.show_region(self.pressed, self.at)


class OnNote(Gesture):
    """A press on a note. A click selects it."""

    def __init__(
        self, recording: OpenRecording, navigator: Navigator, pressed: Pointer, note: Note
    ) -> None:
        super().__init__(recording, navigator, pressed)
        self.note = note

    def click(self) -> None:
        if self.adding:
            self.editor.select(self.editor.selected ^ {self.note})
        else:
            self.editor.select([self.note])
            self.navigator.chose_at(min(max(self.pressed.time_s, self.note.start), self.note.end))

    def as_drag(self, *, sideways: bool) -> Gesture:
        """Choose the kind of drag. A box may begin on a note, as dense music leaves no space."""
        context = self.recording, self.navigator, self.pressed
        if self.adding or (sideways and isinstance(self, NoteBody)):
            return Region(*context)
        return self if sideways else NoteBody(*context, self.note)

    def begin_drag(self) -> None:
        if self.note not in self.editor.selected:
            self.editor.select([self.note])
        self.boxes = boxes_of(self.editor.selected, self.recording.system)


class NoteBody(OnNote):
    """Dragging a note up or down transposes the selection by whole semitones."""

    cursor = Qt.CursorShape.PointingHandCursor

    @property
    def _semitones(self) -> int:
        return round(self.at.midi - self.pressed.midi)

    def drop(self) -> None:
        if self._semitones:
            self.editor.transpose(self._semitones)
            self.navigator.present()

    def preview(self, marks: EditMarks) -> None:
        marks.selected.show_boxes(np.add(self.boxes, (0, 0, self._semitones)))
        midi = to_midi(self.note.named_hz) + self._semitones
        name = self.recording.naming.nearest(to_hz(midi)).name
        marks.caption.show_texts([Text(self.at.time_s, midi + 0.6, name, theme.TEXT, (-0.5, 1))])


class NoteEnd(OnNote):
    """Dragging a note's start or end moves those of the selection."""

    cursor = Qt.CursorShape.SizeHorCursor
    is_start = False

    def _shifts(self) -> tuple[float, float]:
        return (self.moved_s, 0) if self.is_start else (0, self.moved_s)

    def drop(self) -> None:
        self.editor.move_ends(*self._shifts())

    def preview(self, marks: EditMarks) -> None:
        boxes = self.boxes.copy()
        boxes[:, 0] = (boxes[:, 0] + self._shifts()[0]).clip(0, boxes[:, 1])
        boxes[:, 1] = (boxes[:, 1] + self._shifts()[1]).clip(min=boxes[:, 0])
        marks.selected.show_boxes(boxes)


class NoteStart(NoteEnd):
    """Dragging a note's start."""

    is_start = True


class MarkerFlag(Gesture):
    """A click on a marker's flag goes there, and a drag moves the marker."""

    cursor = Qt.CursorShape.PointingHandCursor

    def __init__(
        self, recording: OpenRecording, navigator: Navigator, pressed: Pointer, marker: Marker
    ) -> None:
        super().__init__(recording, navigator, pressed)
        self.marker = marker

    def _moved(self) -> Marker:
        time_s = min(max(self.marker.time + self.moved_s, 0), self.recording.duration_s)
        return self.marker._replace(time=on_frame(time_s))

    def click(self) -> None:
        self.navigator.seek(self.marker.time)

    def drop(self) -> None:
        self.editor.change_marker(self.marker, self._moved())

    def preview(self, marks: EditMarks) -> None:
        others = [marker for marker in self.editor.notes.markers if marker != self.marker]
        marks.show_markers([*others, self._moved()])


class LoopEnd(Gesture):
    """Drags one end of the loop while the other stays at `fixed_s`."""

    cursor = Qt.CursorShape.SizeHorCursor

    def __init__(
        self, recording: OpenRecording, navigator: Navigator, pressed: Pointer, fixed_s: float
    ) -> None:
        super().__init__(recording, navigator, pressed)
        self._fixed_s = fixed_s

    def _loop(self) -> tuple[float, float]:
        return min(self._fixed_s, self.at.time_s), max(self._fixed_s, self.at.time_s)

    def drop(self) -> None:
        start_s, end_s = self._loop()
        if end_s - start_s >= SHORTEST_LOOP_S:
            self.recording.player.change(loop=(start_s, end_s))

    def preview(self, marks: EditMarks) -> None:
        marks.show_loop(self._loop())

"""The editor on the history: finds what the mouse is on, and paints the marks."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QAction, QPainter
from PyQt6.QtWidgets import QMenu

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.viewport import Viewport
from rtpitch.music.names import to_midi
from rtpitch.storage.study import CorrectedNote
from rtpitch.tracking.notes.note import Note
from rtpitch.ui.pitches.overlay import Overlay, Pointer
from rtpitch.ui.player import gestures, marks
from rtpitch.ui.player.commands import Commands
from rtpitch.ui.plots.history.roll import Roll

_REACH_PIXELS = 5  # by which the pointer may miss
_END_SHARE = 0.25  # of a short note, at each end, that drags the end and not the pitch

Run = Callable[[Callable[[], object]], None]
"""Carries out a command, and tells the user if it is refused."""


class EditOverlay(Overlay):
    """`note_actions` are offered by a right click on a note."""

    def __init__(
        self,
        recording: OpenRecording,
        commands: Commands,
        roll: Roll,
        run: Run,
        note_actions: list[QAction],
    ) -> None:
        self._recording = recording
        self._editor = recording.editor
        self._commands = commands
        self._roll = roll
        self._run = run
        self._note_actions = note_actions
        self._gesture: gestures.Gesture | None = None
        self._last_click: gestures.Gesture | None = None
        self._selected: frozenset[Note] = frozenset()
        self._selected_boxes = marks.boxes_of(())
        self._corrected_at: object = ()
        self._corrected_boxes = marks.boxes_of(())

    def refresh(self) -> None:
        """Show the recording's loop, markers, corrections and selection as they now are."""
        self._roll.update()

    def close(self) -> None:
        """Take everything off the history."""
        self._roll.overlays.remove(self)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        self._update_boxes()
        if loop := self._recording.player.cue.loop:
            marks.paint_loop(painter, view, loop)
        marks.paint_markers(painter, view, self._editor.notes.markers)
        marks.paint_corrected(painter, view, self._corrected_boxes)
        marks.paint_selected(painter, view, self._selected_boxes)
        if self._gesture and self._gesture.dragged:
            self._gesture.paint(painter, view)

    def _update_boxes(self) -> None:
        notes = self._editor.notes
        if self._selected is not self._editor.selected:
            self._selected = self._editor.selected
            self._selected_boxes = marks.boxes_of(self._selected)
        if self._corrected_at != notes.last_edit:
            self._corrected_at = notes.last_edit
            self._corrected_boxes = marks.boxes_of(n for n in notes if type(n) is CorrectedNote)

    def _gesture_at(self, at: Pointer) -> gestures.Gesture:
        view = self._roll.view
        context = self._recording, self._commands, at
        if at.y >= view.height - marks.STRIP_PIXELS:
            loop = self._recording.player.cue.loop or ()
            for end_s, other_s in zip(loop, reversed(loop), strict=True):
                if abs(view.x_of(end_s) - at.x) <= _REACH_PIXELS:
                    return gestures.LoopEnd(*context, other_s)
            for marker in reversed(self._editor.notes.markers):
                if marks.flag_area(view, marker).contains(at.x, at.y):
                    return gestures.MarkerFlag(*context, marker)
        if note := self._note_at(at):
            grip_s = min(_REACH_PIXELS / view.pixels_per_s, _END_SHARE * (note.end - note.start))
            if at.time_s < note.start + grip_s:
                return gestures.NoteStart(*context, note)
            if at.time_s > note.end - grip_s:
                return gestures.NoteEnd(*context, note)
            return gestures.Pitch(*context, note)
        if at.y >= view.height - marks.STRIP_PIXELS:
            return gestures.LoopEnd(*context, at.time_s)
        return gestures.Region(*context)

    def _note_at(self, at: Pointer) -> Note | None:
        """The nearest, by its box or by its line. Where two meet, the selected one."""
        view = self._roll.view
        reach_s = _REACH_PIXELS / view.pixels_per_s
        reach_pixels = min(max(view.semitone_pixels / 2, _REACH_PIXELS), 2 * _REACH_PIXELS)
        nearest = None
        least = inf
        for note in self._editor.notes.between(at.time_s - reach_s, at.time_s + reach_s):
            line_hz = float(np.interp(at.time_s, note.times, note.curve_hz))
            dy = min(abs(view.y_of(to_midi(hz)) - at.y) for hz in (note.hz, line_hz))
            dx = max(note.start - at.time_s, at.time_s - note.end, 0) * view.pixels_per_s
            distance = dy + (0 if note in self._editor.selected else dx + 1)
            if dy <= reach_pixels and distance < least:
                nearest = note
                least = distance
        return nearest

    def hover(self, at: Pointer) -> Qt.CursorShape | None:
        return self._gesture_at(at).cursor

    def press(self, at: Pointer) -> bool:
        if at.button == Qt.MouseButton.RightButton:
            self._show_menu(at)
            return True
        if at.button != Qt.MouseButton.LeftButton or at.modifiers & Qt.KeyboardModifier.AltModifier:
            return False
        self._gesture = self._gesture_at(at)
        return True

    def drag(self, at: Pointer) -> None:
        if self._gesture:
            self._gesture = self._gesture.move(at)
            self._roll.update()

    def release(self, at: Pointer) -> None:
        if gesture := self._gesture:
            self._gesture = None
            gesture = gesture.move(at)
            self._last_click = gesture
            self._run(gesture.drop if gesture.dragged else gesture.click)

    def cancel_drag(self) -> bool:
        """Returns whether there was one."""
        dragging = self._gesture is not None
        self._gesture = None
        return dragging

    def double_click(self, at: Pointer) -> bool:
        if at.button != Qt.MouseButton.LeftButton:
            return False
        # The picture may have scrolled since the first click, which is where the user aimed.
        first = self._last_click
        if (
            not first
            or abs(first.pressed.x - at.x) + abs(first.pressed.y - at.y) > 2 * _REACH_PIXELS
        ):
            first = self._gesture_at(at)
        if isinstance(first, gestures.MarkerFlag):
            self._commands.rename_marker(first.marker)
        elif isinstance(first, gestures.OnNote):
            self._editor.select([first.note] if first.note in self._editor.notes else [])
            self._run(self._commands.hear_recording)
        elif not first.adding:
            self._run(partial(self._commands.add, first.pressed.time_s, first.pressed.midi))
        return True

    def _show_menu(self, at: Pointer) -> None:
        menu = QMenu(self._roll)
        menu.aboutToHide.connect(menu.deleteLater)

        def offer(text: str, act: Callable[..., object], *arguments: object) -> None:
            action = QAction(text, menu)
            action.triggered.connect(lambda: self._run(partial(act, *arguments)))
            menu.addAction(action)

        target = self._gesture_at(at)
        if isinstance(target, gestures.MarkerFlag):
            offer("Rename the marker…", self._commands.rename_marker, target.marker)
            offer("Remove the marker", self._editor.change_marker, target.marker, None)
        elif isinstance(target, gestures.OnNote):
            if target.note not in self._editor.selected:
                self._run(partial(self._editor.select, [target.note]))
            offer("Split here", self._editor.split, at.time_s)
            menu.addActions(self._note_actions)
        else:
            offer("Add a note here", self._commands.add, at.time_s, at.midi)
            offer("Add a marker here", self._editor.add_marker, at.time_s)
        menu.popup(self._roll.mapToGlobal(QPoint(round(at.x), round(at.y))))

"""The editor on the history: finds what the mouse is on, and shows the user's work."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu

from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.ui.dialogs import ask_to_rename
from rtpitch.ui.player import gestures
from rtpitch.ui.player.marks import STRIP_PIXELS, EditMarks, boxes_of
from rtpitch.ui.player.navigator import Navigator
from rtpitch.ui.plots.history.roll import REACH_PIXELS, Overlay, Pointer, Roll

_END_SHARE = 0.25  # of a short note, at each end, that drags the end and not the pitch

Run = Callable[[Callable[[], object]], None]
"""Carries out a command, and tells the user if it is refused."""


class EditOverlay(Overlay):
    """Turns the mouse on the history into edits. `note_actions` are a note's own menu."""

    def __init__(
        self,
        recording: OpenRecording,
        navigator: Navigator,
        roll: Roll,
        run: Run,
        note_actions: list[QAction],
    ) -> None:
        self._recording = recording
        self._editor = recording.editor
        self._navigator = navigator
        self._roll = roll
        self._run = run
        self._note_actions = note_actions
        self._gesture: gestures.Gesture | None = None
        self._last_click: gestures.Gesture | None = None
        self._marks = EditMarks(roll)
        self.refresh()

    def refresh(self) -> None:
        """Show the recording's loop, markers, corrections and selection as they now are."""
        marks = self._marks
        notes = self._editor.notes
        system = self._recording.system
        marks.show_loop(self._recording.player.state.loop)
        marks.show_markers(notes.markers)
        marks.corrected.show_boxes(boxes_of(notes.corrected, system))
        marks.selected.show_boxes(boxes_of(self._editor.selected, system))
        marks.region.hide()
        marks.caption.show_texts(())
        if self._gesture and self._gesture.dragged:
            self._gesture.preview(marks)

    def close(self) -> None:
        """Take everything off the history."""
        self._marks.close()
        self._roll.overlays.remove(self)

    def _gesture_at(self, at: Pointer) -> gestures.Gesture:
        view = self._roll.view
        context = self._recording, self._navigator, at
        if at.y >= self._roll.height() - STRIP_PIXELS:
            loop = self._recording.player.state.loop or ()
            for end_s, other_s in zip(loop, reversed(loop), strict=True):
                if abs(view.x_of(end_s) - at.x) <= REACH_PIXELS:
                    return gestures.LoopEnd(*context, other_s)
            if marker := self._marks.marker_at(at):
                return gestures.MarkerFlag(*context, marker)
        if note := self._roll.note_at(at, self._editor.selected):
            grip_s = min(REACH_PIXELS / view.pixels_per_s, _END_SHARE * (note.end - note.start))
            if at.time_s < note.start + grip_s:
                return gestures.NoteStart(*context, note)
            if at.time_s > note.end - grip_s:
                return gestures.NoteEnd(*context, note)
            return gestures.NoteBody(*context, note)
        if at.y >= self._roll.height() - STRIP_PIXELS:
            return gestures.LoopEnd(*context, at.time_s)
        return gestures.Region(*context)

    def hover(self, at: Pointer) -> Qt.CursorShape | None:
        return self._gesture_at(at).cursor

    def press(self, at: Pointer) -> bool:
        if at.button == Qt.MouseButton.RightButton:
            self._show_menu(at)
            return True
        if at.button != Qt.MouseButton.LeftButton:
            return False
        self._gesture = self._gesture_at(at)
        return True

    def drag(self, at: Pointer) -> None:
        if self._gesture:
            self._gesture = self._gesture.move(at)
            if self._gesture.dragged:
                self._gesture.preview(self._marks)

    def release(self, at: Pointer) -> None:
        if gesture := self._gesture:
            self._gesture = None
            gesture = gesture.move(at)
            self._last_click = gesture
            self._run(gesture.drop if gesture.dragged else gesture.click)
            self.refresh()

    def cancel_drag(self) -> bool:
        """Give up any drag that is under way, and return whether there was one."""
        dragging = self._gesture is not None
        self._gesture = None
        self.refresh()
        return dragging

    def double_click(self, at: Pointer) -> bool:
        if at.button != Qt.MouseButton.LeftButton:
            return False
        # The picture may have scrolled since the first click, which is where the user aimed.
        first = self._last_click
        if (
            not first
            or abs(first.pressed.x - at.x) + abs(first.pressed.y - at.y) > 2 * REACH_PIXELS
        ):
            first = self._gesture_at(at)
        if isinstance(first, gestures.MarkerFlag):
            ask_to_rename(self._roll, self._editor, first.marker)
        elif isinstance(first, gestures.OnNote):
            self._editor.select([first.note])
            self._run(self._navigator.hear_recording)
        elif not first.adding:
            self._run(first.add_note)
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
            offer("Rename the marker…", ask_to_rename, self._roll, self._editor, target.marker)
            offer("Remove the marker", self._editor.change_marker, target.marker, None)
        elif isinstance(target, gestures.OnNote):
            if target.note not in self._editor.selected:
                self._run(partial(self._editor.select, [target.note]))
            offer("Split here", self._editor.split, at.time_s)
            menu.addActions(self._note_actions)
        else:
            offer("Add a note here", target.add_note)
            offer("Add a marker here", self._editor.add_marker, at.time_s)
        menu.popup(self._roll.mapToGlobal(QPoint(round(at.x), round(at.y))))

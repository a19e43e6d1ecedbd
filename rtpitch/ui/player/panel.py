"""The player's part of the window: a bar of controls, some menus, and a few words of status."""

import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.player.editor import Refused
from rtpitch.app.player.open_recording import OpenRecording
from rtpitch.app.session import Session
from rtpitch.clock import clock
from rtpitch.errors import RtpitchError
from rtpitch.storage.study import View
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.menus import Entry, make_action
from rtpitch.ui.pitches.view import LiveView
from rtpitch.ui.player import keys
from rtpitch.ui.player.beat_marks import BeatMarks
from rtpitch.ui.player.beat_menu import BeatMenu
from rtpitch.ui.player.exporting import Exporting
from rtpitch.ui.player.navigator import Navigator
from rtpitch.ui.player.opening import Opening
from rtpitch.ui.player.overlay import EditOverlay
from rtpitch.ui.player.playback_bar import PlaybackBar
from rtpitch.ui.player.saving import Saving, confirm_writing_ends

_REPORT_S = 5
_HINT = "click a note to correct it; double-click to add one"
_SHOWN_TOPICS = (
    Topic.SOURCE | Topic.PREFERENCES | Topic.MODE | Topic.NOTES | Topic.SELECTION | Topic.PLAYBACK
)


class PlayerPanel(QWidget):
    """The player's part of the window. It is hidden, and its commands disabled, with no recording.

    Attributes:
        files: opens recordings and studies.
        parts: what there is for the open recording, or None.
    """

    def __init__(self, session: Session, live: LiveView, window: QWidget) -> None:
        super().__init__()
        self._session = session
        self._roll = live.roll
        self._window = window
        self.files = Opening(session, window)
        self.parts: keys.PlayerParts | None = None
        self._overlay: EditOverlay | None = None
        self._actions = {
            command: self._make_action(command)
            for command in (*keys.FILE, *keys.EDIT, *keys.PLAYER)
            if command
        }
        self._beat_marks: BeatMarks | None = None
        self.beat_menu = BeatMenu(session, window, self._run)
        self._report = ""
        self._report_until = 0.0
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        session.guard = self._confirm_leaving
        session.changes.subscribe(_SHOWN_TOPICS, self._show_changes)
        self.files.mention_abandoned_work()

    def _make_action(self, command: keys.PlayerCommand) -> QAction:
        run = partial(self._run_command, command)
        return make_action(self._window, command.text, command.keys, run)

    def menus(self) -> dict[str, list[Entry]]:
        """The player's entries for the menu bar, by each menu's title."""

        def entries(menu: keys.CommandMenu) -> list[Entry]:
            return [self._actions[command] if command else None for command in menu]

        opening: list[Entry] = [("Open…", "Ctrl+O", self.files.ask_to_open), self.files.recent]
        return {
            "&File": [*opening, None, *entries(keys.FILE)],
            "&Edit": entries(keys.EDIT),
            "&Player": entries(keys.PLAYER),
        }

    def toggle_pause(self) -> None:
        self._run_command(keys.PLAY)

    def escape(self) -> bool:
        """Cancel a drag, or else clear the selection. Returns False if there was neither."""
        if not (self._overlay and self.parts):
            return False
        if self._beat_marks and self._beat_marks.cancel_drag():
            return True
        if self._overlay.cancel_drag():
            self._overlay.refresh()
            return True
        had_selection = bool(self.parts.editor.selected)
        self._run(partial(self.parts.editor.select, ()))
        return had_selection

    def confirm_quit(self, proceed: Callable[[], object]) -> None:
        """Call `proceed` once no file that is being written, and no unsaved work, would be lost."""
        confirm_writing_ends(self._session, self._window, partial(self._confirm_leaving, proceed))

    def report(self, words: str) -> None:
        """Show `words` in the status line for a while. Any thread may call it."""
        self._report = words
        self._report_until = time.monotonic() + _REPORT_S

    @property
    def status(self) -> str:
        """The player's words for the status line: a report, the selection, or a hint."""
        if self._report and time.monotonic() < self._report_until:
            return self._report
        if not self.parts:
            return ""
        selected = self.parts.editor.selected
        if len(selected) == 1:
            return self._describe(*selected)
        if selected:
            return f"{len(selected)} notes selected"
        untouched = self.parts.editor.notes.last_edit is None
        return _HINT if untouched and not self._session.tuner_shown else ""

    def _describe(self, note: Note) -> str:
        target = self._session.system.nearest(note.named_hz)
        pitch = f"{theme.signed(target.cents(note.hz))}¢" if note.is_measured else "(not measured)"
        return f"selected: {target.name} {pitch}, {clock(note.start, 2)} to {clock(note.end, 2)}"

    def refresh(self) -> None:
        """Follow the playhead and the view, which move without announcement. Call it often."""
        if self.parts and self.parts.recording is self._session.recording:
            self.parts.recording.view = View(*self._roll.view.state)
            self.parts.recording.poll()
            self.parts.bar.show_playhead()
            player = self.parts.recording.player
            rhythm = self.parts.recording.rhythm
            if rhythm.taps_are_over(player.time_s, player.state.playing):
                self._run(rhythm.end_taps)

    def _show_changes(self) -> None:
        recording = self._session.recording
        if recording is not (self.parts and self.parts.recording):
            self._remove_parts()
            if recording:
                self._add_parts(recording)
        self.setVisible(recording is not None)
        self._show_commands()
        self.beat_menu.show_state()
        if self.parts and self._overlay and self._beat_marks:
            self._beat_marks.show_beats(self.beat_menu.lines.isChecked())
            self.parts.bar.show_state()
            self._overlay.refresh()

    def _remove_parts(self) -> None:
        if self.parts and self._overlay and self._beat_marks:
            self._beat_marks.close()
            self._column.removeWidget(self.parts.bar)
            self.parts.bar.deleteLater()
            self._overlay.close()
        self._report = ""
        self.parts = None
        self._overlay = None
        self._beat_marks = None

    def _add_parts(self, recording: OpenRecording) -> None:
        session = self._session
        navigator = Navigator(recording, self._roll)
        bar = PlaybackBar(recording)
        saving = Saving(recording, session, self._window, self.report)
        exporting = Exporting(recording, session, bar, self.report)
        self.parts = keys.PlayerParts(
            session, recording, recording.editor, navigator, bar, saving, exporting
        )
        self._column.addWidget(bar)
        for button in bar.save, bar.export:
            button.clicked.connect(recording.rhythm.keep_taps)
        bar.save.clicked.connect(lambda: saving.save())
        bar.export.clicked.connect(exporting.ask)
        note_actions = [self._actions[command] for command in keys.CORRECTING + keys.HEARING]
        self._overlay = EditOverlay(recording, navigator, self._roll, self._run, note_actions)
        self._roll.overlays.append(self._overlay)
        self._beat_marks = BeatMarks(recording.rhythm, navigator, self._roll, self._run)
        bar.beat.setMenu(self.beat_menu)
        if recording.view:
            self._roll.restore(recording.view)
        self.files.welcome(recording)

    def _show_commands(self) -> None:
        parts = self.parts
        for command, action in self._actions.items():
            action.setEnabled(bool(parts and command.is_offered(parts)))
        last_edit = parts and parts.editor.notes.last_edit
        next_edit = parts and parts.editor.notes.next_edit
        self._actions[keys.UNDO].setText(f"Undo: {last_edit.name}" if last_edit else "Undo")
        self._actions[keys.REDO].setText(f"Redo: {next_edit.name}" if next_edit else "Redo")

    def _run_command(self, command: keys.PlayerCommand) -> None:
        if self.parts and self.parts.recording is self._session.recording:
            self.parts.recording.rhythm.keep_taps()
            self._run(partial(command.run, self.parts))

    def _run(self, act: Callable[[], object]) -> None:
        """Carry out a command of the keyboard or the mouse, and tell the user if it cannot be."""
        self._report = ""
        try:
            act()
        except Refused as refusal:
            self.report(str(refusal))
        except RtpitchError as error:
            self._session.notify(str(error))
        self._session.changes.deliver()  # so that the very next key finds its command enabled

    def _confirm_leaving(self, proceed: Callable[[], object]) -> None:
        if recording := self._session.recording:
            recording.rhythm.keep_taps()
            Saving(recording, self._session, self._window, self.report).confirm_leaving(proceed)
        else:
            proceed()

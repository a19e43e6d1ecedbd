"""The player as the window sees it: a bar of controls, some menus, and a few words of status."""

import time
from collections.abc import Callable
from functools import partial

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.app.open_recording import OpenRecording
from rtpitch.app.player.editor import Refused
from rtpitch.app.session import Session
from rtpitch.app.viewport import ViewState
from rtpitch.export.summary import clock
from rtpitch.storage.study import View
from rtpitch.ui import theme
from rtpitch.ui.menus import Entry
from rtpitch.ui.pitches.view import LiveView
from rtpitch.ui.player import keys
from rtpitch.ui.player.commands import Commands
from rtpitch.ui.player.exporting import Exporting
from rtpitch.ui.player.opening import Opening
from rtpitch.ui.player.overlay import EditOverlay
from rtpitch.ui.player.saving import Saving
from rtpitch.ui.player.transport import Transport

_REPORT_S = 5
_HINT = "click a note to correct it; double-click to add one"


class PlayerPanel(QWidget):
    """It is hidden, and its commands are disabled, while no recording is open."""

    def __init__(self, session: Session, live: LiveView, window: QWidget) -> None:
        super().__init__()
        self._session = session
        self._roll = live.roll
        self._window = window
        self.files = Opening(session, window)
        self.parts: keys.Parts | None = None
        self._recording: OpenRecording | None = None
        self._overlay: EditOverlay | None = None
        self._actions: dict[str, QAction] = {}
        self._drawn: object = None
        self._report = ("", 0.0)  # the words, and until when they are shown
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        session.guard = self._confirm_leaving
        self.files.mention_abandoned_work()

    def menus(self) -> dict[str, list[Entry]]:
        def entries(table: keys.Table) -> list[Entry]:
            return [row and (row[0], row[1], partial(self._command, row[2])) for row in table]

        opening: list[Entry] = [("Open…", "Ctrl+O", self.files.ask_to_open), self.files.recent]
        return {
            "&File": [*opening, None, *entries(keys.FILE)],
            "&Edit": entries(keys.EDIT),
            "&Player": entries(keys.PLAYER),
        }

    def toggle_pause(self) -> None:
        self._command(lambda parts: parts.transport.play.click())

    def escape(self) -> bool:
        """Give up a drag, or else the selection. Returns whether there was either."""
        if not (self._overlay and self._recording):
            return False
        editor = self._recording.editor
        used = self._overlay.cancel_drag()
        if not used and editor.selected:
            used = True
            editor.select(())
        self._roll.update()
        return used

    def report(self, words: str) -> None:
        """Show these in the status line for a while. Any thread may call it."""
        self._report = words, time.monotonic() + _REPORT_S

    @property
    def status(self) -> str:
        words, until = self._report
        if not self._recording or time.monotonic() < until:
            return words if time.monotonic() < until else ""
        selected = self._recording.editor.selected
        if len(selected) == 1:
            (note,) = selected
            name, cents = self._recording.system.describe(note.hz)
            times = f"{clock(note.start, 2)} to {clock(note.end, 2)}"
            return f"selected: {name} {theme.signed(cents)}¢, {times}"
        if selected:
            return f"{len(selected)} notes selected"
        untouched = self._recording.notes.last_edit is None
        return _HINT if untouched and not self._session.tuner_shown else ""

    def refresh(self, actions: dict[str, QAction]) -> None:
        self._actions = actions
        if self._session.recording is not self._recording:
            self._show(self._session.recording)
        recording = self._recording
        self.setVisible(recording is not None)
        self._enable(recording)
        if recording and self.parts:
            recording.view = View(*self._roll.view.state)
            recording.poll()
            self.parts.transport.refresh()
            drawn = recording.player.cue.loop, recording.notes.last_edit, recording.editor.selected
            if drawn != self._drawn:
                self._drawn = drawn
                self._roll.update()

    def _show(self, recording: OpenRecording | None) -> None:
        if self.parts and self._overlay:
            self._column.removeWidget(self.parts.transport)
            self.parts.transport.deleteLater()
            self._roll.overlays.remove(self._overlay)
        self._recording = recording
        self._report = ("", 0.0)
        self.parts = None
        self._overlay = None
        if recording is None:
            return
        commands = Commands(recording, self._roll)
        transport = Transport(recording)
        saving = Saving(recording, self._session, self._window, self.report)
        exporting = Exporting(recording, self._session, transport, self.report)
        self.parts = keys.Parts(commands, transport, saving, exporting)
        self._column.addWidget(transport)
        transport.save.clicked.connect(lambda: saving.save())
        transport.export.clicked.connect(exporting.ask)
        note_actions = [self._actions[text] for text in keys.texts(keys.CORRECTING, keys.HEARING)]
        self._overlay = EditOverlay(recording, commands, self._roll, self._run, note_actions)
        self._roll.overlays.append(self._overlay)
        if recording.view:
            self._roll.restore(ViewState(*recording.view))
        self.files.welcome(recording)

    def _enable(self, recording: OpenRecording | None) -> None:
        """A disabled command also leaves its key to the control that has the focus."""
        enabled = dict.fromkeys(keys.texts(keys.FILE, keys.EDIT, keys.PLAYER), bool(recording))
        if recording:
            selected = bool(recording.editor.selected)
            notes_shown = not (self._session.tuner_shown or self._session.transport_shown)
            enabled |= dict.fromkeys(keys.texts(keys.HEARING), selected)
            enabled |= dict.fromkeys(keys.texts(keys.AT_THE_PLAYHEAD), notes_shown)
            corrections = keys.texts(keys.CORRECTING, keys.NUDGING)
            enabled |= dict.fromkeys(corrections, selected and notes_shown)
            enabled["Save the sound as…"] = recording.temporary
            enabled["Revert"] = recording.unsaved and not recording.temporary
        for text, edit in (
            ("Undo", recording and recording.notes.last_edit),
            ("Redo", recording and recording.notes.next_edit),
        ):
            enabled[text] = bool(edit)
            self._actions[text].setText(f"{text}: {edit.name}" if edit else text)
        for text, on in enabled.items():
            self._actions[text].setEnabled(on)

    def _command(self, act: Callable[[keys.Parts], object]) -> None:
        if self.parts and self._recording is self._session.recording:
            self._run(partial(act, self.parts))

    def _run(self, act: Callable[[], object]) -> None:
        self._report = ("", 0.0)
        try:
            act()
        except Refused as refusal:
            self.report(str(refusal))
        self._enable(self._recording)
        self._roll.update()

    def _confirm_leaving(self, proceed: Callable[[], object]) -> None:
        if recording := self._session.recording:
            Saving(recording, self._session, self._window, self.report).confirm_leaving(proceed)
        else:
            proceed()

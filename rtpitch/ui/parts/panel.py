"""The window's interface for practising a part: a panel above the history, a menu and a timer."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.parts.rehearsal import Rehearsal
from rtpitch.app.session import Session
from rtpitch.audio.playback.demo import demo_piece
from rtpitch.music.parts.choice import PartChoice
from rtpitch.music.parts.piece import SCORE_SUFFIXES
from rtpitch.ui.dialogs import ask_for_file
from rtpitch.ui.menus import Entry, make_action
from rtpitch.ui.parts.controls import PartControls
from rtpitch.ui.parts.metronome import MetronomeRow
from rtpitch.ui.parts.result import ResultRow
from rtpitch.ui.plots.history.part import PartLayer
from rtpitch.ui.plots.history.roll import Roll

_POLL_MS = 100  # about as often as the decoder revises its notes
_FILTERS = [
    "Scores, studies and recordings (*)",
    f"MIDI and MusicXML ({' '.join(f'*{suffix}' for suffix in SCORE_SUFFIXES)})",
]


class PartPanel(QWidget):
    """The panel above the history with the part's controls, its result and the metronome.

    It is hidden, and costs nothing, while no part is open and the metronome is silent.
    """

    def __init__(self, session: Session, roll: Roll) -> None:
        super().__init__()
        self._session = session
        self.rehearsal = Rehearsal(session)
        self.controls = PartControls(self.rehearsal)
        self.result = ResultRow(self.rehearsal)
        self.metronome = MetronomeRow(self.rehearsal)
        self.layer = PartLayer(self.rehearsal, roll)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 2, 8, 4)
        column.setSpacing(3)
        for row in self.controls, self.result, self.metronome:
            column.addWidget(row)
        self._make_actions()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        topics = Topic.PART | Topic.SOURCE | Topic.PREFERENCES | Topic.MODE
        session.changes.subscribe(topics, self._refresh)
        self.hide()

    def _make_actions(self) -> None:
        rehearsal, toggles = self.rehearsal, self.controls.toggles
        action = partial(make_action, self)
        self._run_actions = [
            action("Start or stop the part", "B", rehearsal.start_or_stop),
            action("Give me the note", "E", rehearsal.give_note),
            action("Wait for me", "W", toggles["wait"].click),
            action("Skip this note", "Q", rehearsal.skip),
            action("Play along", "U", toggles["play_along"].click),
        ]
        self._close_action = action("Close the part", "", partial(rehearsal.choose, None))
        self._metronome_action = action("Metronome", "C", self.metronome.toggle)
        self._metronome_action.setCheckable(True)

    def menu(self) -> list[Entry]:
        return [
            ("Open a part…", "Ctrl+Shift+O", self._ask_to_open),
            ("Show me how", "", lambda: self.rehearsal.start_demo(PartChoice(demo_piece()))),
            self._close_action,
            None,
            *self._run_actions,
            None,
            self._metronome_action,
        ]

    def follow(self, choice: PartChoice, *, is_demo: bool = False, audible: bool = True) -> None:
        """Take up the part that the command line named, and start it."""
        if is_demo:
            self.rehearsal.start_demo(choice, audible=audible)
        else:
            self.rehearsal.choose(choice)
            self.rehearsal.start()

    def open_score(self, path: Path) -> bool:
        """Open a file as a part if its name says that it is a score. Returns False if not."""
        is_score = path.suffix.lower() in SCORE_SUFFIXES
        if is_score:
            self.rehearsal.opener.open(path)
        return is_score

    def _ask_to_open(self) -> None:
        last = self._session.preferences.last_folder
        folder = Path(last) if last else None
        ask_for_file(self, "Open a part", _FILTERS, self.rehearsal.opener.open, folder=folder)

    def _refresh(self) -> None:
        session, rehearsal = self._session, self.rehearsal
        is_live = session.recording is None
        self.controls.refresh(is_live=is_live)
        self.result.refresh(is_live=is_live)
        has_part, clicks = rehearsal.choice is not None, rehearsal.metronome is not None
        self.metronome.setVisible(clicks)
        self.setVisible(rehearsal.is_busy and (clicks or not session.tuner_shown))
        for action in self._run_actions:  # a disabled action leaves its key to the tuner's lists
            action.setEnabled(has_part and is_live and not session.tuner_shown)
        self._close_action.setEnabled(has_part)
        self._metronome_action.setEnabled(clicks or not session.tuner_shown)
        self._metronome_action.setChecked(clicks)
        self.layer.refresh()
        if not rehearsal.is_busy or session.closing:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start(_POLL_MS)

    def _poll(self) -> None:
        if not self._session.closing:
            self.rehearsal.poll()
            self.layer.keep_up()

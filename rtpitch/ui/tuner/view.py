"""The tuner: its modes, its targets and its reference tone, over one of three views."""

from collections.abc import Callable

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.app.tuner_source import TunerSource
from rtpitch.music.instruments import INSTRUMENTS, Tuning
from rtpitch.tuner.readings import MODES, TunerSettings
from rtpitch.ui import theme
from rtpitch.ui.canvas import Caption
from rtpitch.ui.tuner.chord import ChordPanel
from rtpitch.ui.tuner.dial import Dial
from rtpitch.ui.tuner.editor import TuningEditor
from rtpitch.ui.tuner.lock import LockControls
from rtpitch.ui.tuner.strum import StrumPanel
from rtpitch.ui.widgets import described

_TIPS = (
    "Read the last note played",
    "Read every string at once",
    "Read each note of a held chord",
)
_PIANO = "Piano"
_TONE_HEARD = (
    "The microphone may be hearing the tone, so it is taken out. "
    "Turn it off to confirm a note that matches it."
)


class TunerView(QWidget):
    """The tuner's page: a row of controls, a line about the source, and the mode's panel."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.source = TunerSource(session)
        self._stream: object = None  # the feed, and how often its sound has jumped
        self._instruments: list[Tuning | str | None] = []
        self._last_piano = session.preferences.piano or ""
        self.dial = Dial(session)
        self.strings = StrumPanel()
        self.chord = ChordPanel()
        self.caption = Caption(13, theme.WARNING)
        self.caption.setFixedHeight(20)
        self._panels = (self.dial, self.strings, self.chord)
        self._stack = QStackedWidget()
        for panel in self._panels:
            self._stack.addWidget(panel)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(self._make_controls())
        column.addWidget(self._make_source_row())
        column.addWidget(self.caption)
        column.addWidget(self._stack, 1)
        self.dial.string_row.clicked.connect(self.lock.toggle)
        self.dial.chart.clicked.connect(self.lock.toggle)
        topics = Topic.PREFERENCES | Topic.MODE | Topic.TUNER | Topic.SOURCE | Topic.STATUS
        session.changes.subscribe(topics, self._follow_session)

    def _make_source_row(self) -> QWidget:
        self.source_row = QWidget()
        self.source_label = QLabel()
        self.source_label.setTextFormat(Qt.TextFormat.PlainText)  # it holds a file's name
        self.source_label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.switch_source = described(
            QPushButton(), "Change the source", "Change what the tuner reads. Nothing is closed."
        )
        self.switch_source.clicked.connect(
            lambda: self.source.choose_microphone(not self.source.microphone_chosen)
        )
        row = QHBoxLayout(self.source_row)
        row.setContentsMargins(8, 0, 8, 0)
        row.addWidget(self.switch_source)
        row.addWidget(self.source_label, 1)
        return self.source_row

    def _make_controls(self) -> QHBoxLayout:
        session = self._session
        row = QHBoxLayout()
        row.setContentsMargins(8, 6, 8, 6)
        self.modes = QButtonGroup(self)
        for index, (mode, tip) in enumerate(zip(MODES, _TIPS, strict=True)):
            button = described(QPushButton(mode.capitalize()), mode, f"{tip} (M for the next mode)")
            button.setCheckable(True)
            self.modes.addButton(button, index)
            row.addWidget(button)
        self.modes.idClicked.connect(lambda index: session.change(tuner_mode=MODES[index]))

        self.instrument = described(QComboBox(), "Instrument", "The strings to aim at")
        self.instrument.setMaxVisibleItems(24)
        self.instrument.setMinimumContentsLength(16)
        self.instrument.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.instrument.activated.connect(self._choose_instrument)
        edit = described(
            QPushButton("Edit…"), "Edit tunings", "Make, import or delete a tuning of your own"
        )
        edit.clicked.connect(lambda: TuningEditor(session, self).open())
        self.lock = LockControls(session)

        self.tolerance = described(
            QDoubleSpinBox(), "Tolerance", "How far off still counts as in tune"
        )
        self.tolerance.setRange(0.1, 50)
        self.tolerance.setDecimals(1)
        self.tolerance.setSingleStep(0.5)
        self.tolerance.setPrefix("±")
        self.tolerance.setSuffix("¢")
        self.tolerance.setKeyboardTracking(False)
        self.tolerance.valueChanged.connect(
            lambda cents: session.change(tuner_tolerance_cents=cents)
        )
        self.tone = described(
            QPushButton("Tone"),
            "Reference tone",
            "Play the locked note, the last target, or else A4 (T)",
        )
        self.tone.setCheckable(True)
        self.tone.toggled.connect(self._sound_tone)
        row.addStretch()
        for widget in self.instrument, edit, self.lock, self.tolerance, self.tone:
            row.addWidget(widget)
        return row

    def next_mode(self) -> None:
        if self._session.tuner_shown:
            mode = MODES.index(self._session.preferences.tuner_mode)
            self._session.change(tuner_mode=MODES[(mode + 1) % len(MODES)])

    def toggle_tone(self) -> None:
        if self.isVisible():
            self.tone.click()

    def confirm_quit(self, proceed: Callable[[], object]) -> None:
        """Call `proceed`, once the user has said what to do with a piano that is not kept."""
        self.dial.piano_bar.confirm_quit(proceed)

    def _follow_session(self) -> None:
        """Make the controls agree with the session."""
        session = self._session
        if session.tuner_shown:
            self._show_settings(session.tuner_settings, session.preferences.tuner_tolerance_cents)
            if session.tone and session.tone.problem:
                session.notify(session.tone.problem)
            self.tone.setChecked(bool(session.tone and not session.tone.problem))
        self._aim_tone()
        self._show_source()

    def _show_source(self) -> None:
        source = self.source
        name = source.other_name
        self.source_row.setVisible(bool(name))
        if source.microphone_chosen:
            self.switch_source.setText(
                "Read the recording" if self._session.recording else "Go back"
            )
            self.source_label.setText(source.problem or f"Reading the microphone, not {name}.")
        else:
            self.switch_source.setText("Use the microphone")
            where = " at the playhead" if self._session.recording else ""
            self.source_label.setText(f"Reading {name}{where}, not the microphone.")
        colour = theme.TEXT if source.microphone_chosen and not source.problem else theme.WARNING
        self.source_label.setStyleSheet(f"color: {colour.name()}")

    def advance(self, elapsed_s: float) -> None:
        """Show the updates that have come, and move what moves."""
        feed = self.source.feed
        if self._stream != (feed, feed.restarts):
            self._stream = feed, feed.restarts
            for each in self._panels:
                each.clear()
        panel = self._panels[self._stack.currentIndex()]
        if updates := feed.updates.take():
            for update in updates:
                panel.show_update(update)
            self.caption.show_text(_TONE_HEARD if updates[-1].reference_heard else "")
            if reading := self.dial.reading:
                self.lock.heard = reading.heard or reading.target
        if panel is self.dial:
            self.dial.advance(elapsed_s)

    @property
    def idle(self) -> bool:
        """Whether nothing will move before the next update."""
        return self._stack.currentWidget() is not self.dial or not self.dial.moving

    def hideEvent(self, _: object) -> None:
        self.tone.setChecked(False)

    def _show_settings(self, settings: TunerSettings, tolerance_cents: float) -> None:
        mode = MODES.index(settings.mode)
        if mode != self._stack.currentIndex():
            self._panels[mode].clear()
        self._stack.setCurrentIndex(mode)
        self.modes.buttons()[mode].setChecked(True)
        for panel in self._panels:
            panel.show_settings(settings, tolerance_cents)
        self.lock.show_settings(settings)
        with QSignalBlocker(self.tolerance):
            self.tolerance.setValue(tolerance_cents)

        own = self._session.preferences.tunings
        chosen = _PIANO if settings.piano else settings.tuning
        self._instruments = list(dict.fromkeys([None, _PIANO, *INSTRUMENTS.values(), *own, chosen]))
        self.instrument.clear()
        self.instrument.addItems(
            [
                each.name if isinstance(each, Tuning) else each or "Chromatic"
                for each in self._instruments
            ]
        )
        self.instrument.setCurrentIndex(self._instruments.index(chosen))

    def _choose_instrument(self, index: int) -> None:
        preferences = self._session.preferences
        chosen = self._instruments[index]
        if preferences.piano is not None:
            self._last_piano = preferences.piano
        if isinstance(chosen, Tuning):
            self._session.change(instrument=chosen, piano=None)
            return
        mode = "note" if preferences.tuner_mode == "strum" else preferences.tuner_mode
        piano = self._last_piano if chosen else None
        self._session.change(instrument=None, piano=piano, tuner_mode=mode)

    def _sound_tone(self, on: bool) -> None:
        self._session.sound_tone(on)
        self._aim_tone()

    def _aim_tone(self) -> None:
        """Give the tone its pitch, and tell the feed of it."""
        session = self._session
        if session.tone:
            settings = session.tuner_settings
            heard = self.lock.heard
            target = settings.locked_target() or (
                settings.target_for(heard.hz)
                if heard
                else settings.nearest_note(settings.system.a4)
            )
            session.tone.hz = target.hz
            self.tone.setText(f"Tone {target.name}")
        else:
            self.tone.setText("Tone")
        self.caption.setVisible(session.tone is not None)
        self.source.follow_session()

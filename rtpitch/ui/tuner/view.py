"""The tuner: its modes, its targets and its reference tone, over one of three views."""

from PyQt6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from rtpitch.app.session import Session
from rtpitch.music.instruments import INSTRUMENTS, Tuning
from rtpitch.tuner.readings import MODES, TunerSettings
from rtpitch.ui.tuner.dial import Dial
from rtpitch.ui.tuner.editor import TuningEditor
from rtpitch.ui.tuner.panels import Chord, Strings
from rtpitch.ui.widgets import described

_TIPS = (
    "Read the last note played",
    "Read every string at once",
    "Read the intervals of a held chord",
)


class TunerView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: tuple[TunerSettings, tuple[Tuning, ...]] | None = None
        self.dial = Dial()
        self.strings = Strings()
        self.chord = Chord()
        self._panels = (self.dial, self.strings, self.chord)
        self._stack = QStackedWidget()
        self.modes = QButtonGroup(self)
        row = QHBoxLayout()
        for i, (mode, panel, tip) in enumerate(zip(MODES, self._panels, _TIPS, strict=True)):
            button = described(QPushButton(mode.capitalize()), mode, f"{tip} (M for the next mode)")
            button.setCheckable(True)
            self.modes.addButton(button, i)
            row.addWidget(button)
            self._stack.addWidget(panel)
        self.instrument = described(QComboBox(), "Instrument", "The strings to aim at")
        self.instrument.setMaxVisibleItems(24)
        self.lock = described(
            QComboBox(), "String", "Lock to one string, for a new one that starts far off"
        )
        self.lock.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        edit = described(
            QPushButton("Edit…"), "Edit tunings", "Make, import or delete a tuning of your own"
        )
        self.tone = described(
            QPushButton("Tone"),
            "Reference tone",
            "Play the locked string, the last target, or else A4 (T)",
        )
        self.tone.setCheckable(True)
        row.addStretch()
        for widget in self.instrument, edit, self.lock, self.tone:
            row.addWidget(widget)
        row.setContentsMargins(8, 6, 8, 6)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self._stack, 1)
        self.modes.idClicked.connect(lambda i: session.change(tuner_mode=MODES[i]))
        self.instrument.activated.connect(self._choose_instrument)
        self.lock.activated.connect(self._choose_string)
        edit.clicked.connect(lambda: TuningEditor(session, self).open())
        self.tone.toggled.connect(self._sound_tone)

    def next_mode(self) -> None:
        if self._session.tuner_shown:
            mode = MODES.index(self._session.preferences.tuner_mode)
            self._session.change(tuner_mode=MODES[(mode + 1) % len(MODES)])

    def toggle_tone(self) -> None:
        if self.isVisible():
            self.tone.click()

    def refresh(self) -> None:
        """Make the controls agree with the session."""
        session = self._session
        settings = self._session.tuner_settings
        if (settings, session.preferences.tunings) != self._shown:
            self._shown = settings, session.preferences.tunings
            session.tuner.updates.take()  # they answer the old settings
            self._show_settings(settings)
        if session.tone and session.tone.problem:
            session.notify(session.tone.problem)
        self.tone.setChecked(bool(session.tone and not session.tone.problem))

    def advance(self, elapsed_s: float) -> None:
        self.refresh()
        panel = self._panels[self._stack.currentIndex()]
        for update in self._session.tuner.updates.take():
            panel.show_update(update)
        panel.advance(elapsed_s)

    def hideEvent(self, _: object) -> None:
        self.tone.setChecked(False)

    def _show_settings(self, settings: TunerSettings) -> None:
        self._stack.setCurrentIndex(mode := MODES.index(settings.mode))
        self.modes.buttons()[mode].setChecked(True)
        self._tunings = list(
            dict.fromkeys(
                [None, *INSTRUMENTS.values(), *self._session.preferences.tunings, settings.tuning]
            )
        )
        self.instrument.clear()
        self.instrument.addItems(
            [tuning.name if tuning else "Chromatic" for tuning in self._tunings]
        )
        self.instrument.setCurrentIndex(self._tunings.index(settings.tuning))
        self.instrument.setEnabled(settings.mode != "chord")
        self.lock.clear()
        self.lock.addItems(
            ["Any string", *(f"Only {target.name}" for target in settings.targets())]
        )
        self.lock.setCurrentIndex(0 if settings.string is None else settings.string + 1)
        self.lock.setEnabled(settings.mode == "note" and settings.tuning is not None)
        self._aim_tone()

    def _choose_instrument(self, index: int) -> None:
        mode = self._session.preferences.tuner_mode
        self._session.change(instrument=self._tunings[index], tuner_mode=mode if index else "note")

    def _choose_string(self, index: int) -> None:
        self._session.locked_string = index - 1 if index else None
        self._session.apply()

    def _sound_tone(self, on: bool) -> None:
        self._session.sound_tone(on)
        self._aim_tone()

    def _aim_tone(self) -> None:
        settings = self._session.tuner_settings
        reading = self.dial.reading
        if settings.string is not None:
            target = settings.targets()[settings.string]
        else:
            target = (
                settings.target_for(reading.target.hz)
                if reading
                else settings.system.nearest(settings.system.a4)
            )
        self.tone.setText(f"Tone {target.name}" if self._session.tone else "Tone")
        if self._session.tone:
            self._session.tone.hz = target.hz

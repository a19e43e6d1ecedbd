"""The controls under a piano's chart: which piano, its stretch, and its table."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QInputDialog,
    QPushButton,
    QSpinBox,
    QWidget,
)

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.errors import RtpitchError
from rtpitch.storage.atomic import atomic_file
from rtpitch.storage.pianos import piano_names
from rtpitch.tuner.piano.piano import MAX_STRETCH, Piano, forget_readings
from rtpitch.ui.dialogs import ask, ask_where_to_save, last_folder
from rtpitch.ui.widgets import described

_UNNAMED = "No name (not kept)"


class PianoBar(QWidget):
    """A row of controls for the open piano."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._piano: Piano | None = None
        self.pianos = described(QComboBox(), "Piano", "A piano with a name is kept as you tune it")
        self.pianos.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.pianos.setMinimumContentsLength(14)
        self.name = described(QPushButton(), "Name a piano", "Keep a piano under a new name")
        self.stretch = described(
            QSpinBox(), "Stretch", "100% is what this piano's strings ask for, and 0% is none"
        )
        self.stretch.setRange(0, round(100 * MAX_STRETCH))
        self.stretch.setSingleStep(5)
        self.stretch.setPrefix("Stretch ")
        self.stretch.setSuffix("%")
        self.stretch.setKeyboardTracking(False)
        self.locked = described(
            QPushButton("Lock curve"), "Lock the curve", "Hold the targets still while you tune"
        )
        self.locked.setCheckable(True)
        self.clear = described(
            QPushButton("Clear marks"), "Clear marks", "Forget where each key was read"
        )
        export = described(QPushButton("Export…"), "Export the table", "Save the 88 keys as CSV")

        row = QHBoxLayout(self)
        row.setContentsMargins(0, 2, 0, 0)
        row.addWidget(self.pianos)
        row.addWidget(self.name)
        row.addStretch()
        for widget in self.stretch, self.locked, self.clear, export:
            row.addWidget(widget)

        self.pianos.activated.connect(self._choose)
        self.name.clicked.connect(lambda: self._ask_for_name(self.keep_as))
        self.stretch.valueChanged.connect(self._set_stretch)
        self.locked.clicked.connect(self._set_locked)
        self.clear.clicked.connect(self._ask_to_clear)
        export.clicked.connect(self._ask_to_export)

    def show_piano(self, piano: Piano) -> None:
        self._piano = piano
        name = self._session.tuner_choices.piano_name
        others = (other for other in piano_names() if other.lower() != name.lower())
        self.pianos.clear()
        for each in sorted({"", name, *others}, key=str.lower):
            self.pianos.addItem(each or _UNNAMED, each)
        self.pianos.setCurrentIndex(self.pianos.findData(name))
        self.name.setText("New…" if name else "Keep as…")
        self.show_curve(piano)

    def show_curve(self, piano: Piano) -> None:
        """Show the stretch and the lock, which another window may have changed."""
        percent = round(100 * piano.stretch)
        if percent != self.stretch.value():
            with QSignalBlocker(self.stretch):
                self.stretch.setValue(percent)
        self.stretch.setEnabled(not piano.locked)
        self.locked.setChecked(piano.locked)

    def _choose(self, index: int) -> None:
        self._session.change(piano=self.pianos.itemData(index))

    def _ask_for_name(self, on_name: Callable[[str], object]) -> None:
        dialog = QInputDialog(self.window())
        dialog.setWindowTitle("Keep a piano")
        dialog.setLabelText("Its name:")
        dialog.textValueSelected.connect(on_name)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def keep_as(self, name: str) -> None:
        try:
            self._session.tuner_choices.name_piano(name.strip())
        except ValueError as error:
            self._session.notify(f"The piano was not named: {error}.")
        else:
            self._session.change(piano=name.strip())

    def confirm_quit(self, proceed: Callable[[], object]) -> None:
        """Call `proceed`, unless measurements would be lost and the user wants to stay."""
        choices = self._session.tuner_choices
        piano = choices.unkept_piano()
        timed_run = self._session.seconds is not None
        if piano is None or timed_run:
            proceed()
            return

        def keep_and_proceed(name: str) -> None:
            try:
                choices.keep_piano(name.strip(), piano)
            except (ValueError, RtpitchError) as error:
                self._session.notify(f"The piano was not kept: {error}")
            else:
                self._session.change(piano=name.strip())
                self.confirm_quit(proceed)

        ask(
            self.window() or self,
            "Keep this piano before quitting?",
            "What was measured of its keys has not been saved.",
            {"Keep as…": lambda: self._ask_for_name(keep_and_proceed), "Discard": proceed},
        )

    def _set_stretch(self, percent: int) -> None:
        if self._piano and not self._piano.locked:
            self._piano.stretch = percent / 100

    def _set_locked(self, locked: bool) -> None:
        if self._piano:
            self._piano.locked = locked
            self._session.changes.announce(Topic.TUNER)

    def _ask_to_clear(self) -> None:
        if (piano := self._piano) is None:
            return
        clear = partial(forget_readings, piano)
        question = "Forget where each key was read?"
        ask(self, question, "The curve is kept.", {"Clear marks": clear}, loses_work=True)

    def _ask_to_export(self) -> None:
        name = self._session.tuner_choices.piano_name.replace("/", " ") or "piano"
        suggested = last_folder(self._session.preferences) / f"{name}.csv"
        ask_where_to_save(self, "Export the table", {"Table": ".csv"}, suggested, self.export)

    def export(self, path: Path) -> None:
        if self._piano is None:
            return
        preferences = self._session.preferences
        tolerance = preferences.tuner_tolerance_cents
        try:
            with atomic_file(path) as file:
                file.write(
                    self._piano.table(preferences.system, tolerance_cents=tolerance).encode()
                )
        except RtpitchError as error:
            self._session.notify(str(error))
        else:
            self._session.notify(f"The table was saved as {path.name}.")

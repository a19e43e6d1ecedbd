"""The dialog for the user's own tunings."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from rtpitch.app.session import Session
from rtpitch.errors import TuningFileError
from rtpitch.music.instruments import INSTRUMENTS, Tuning
from rtpitch.music.textfile import split_lines
from rtpitch.music.tuning_text import parse_tuning, read_tuning
from rtpitch.ui import theme
from rtpitch.ui.dialogs import ask_for_file


class TuningEditor(QDialog):
    """A dialog that edits the chosen tuning. A built-in one is saved as a copy."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Your own tuning")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session = session
        self._opened = session.preferences.instrument or INSTRUMENTS["guitar"]
        self.name = QLineEdit()
        self.strings = QPlainTextEdit()
        self.error = QLabel()
        self.strings.setTabChangesFocus(True)
        self.error.setTextFormat(Qt.TextFormat.PlainText)  # it quotes what the user typed
        self.error.setWordWrap(True)
        self.error.setStyleSheet(f"color: {theme.WARNING.name()}")
        self._show(self._opened)
        if self._opened in INSTRUMENTS.values():
            self.name.setText(f"My {self._opened.name.lower()}")
        self.name.selectAll()
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Save | standard.Cancel)
        load = QPushButton("Import…")
        delete = QPushButton("Delete")
        for button in load, delete:
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ResetRole)
        delete.setEnabled(self._opened in session.preferences.tunings)
        load.clicked.connect(
            lambda: ask_for_file(self, "Import a tuning", ["All files (*)"], self._import)
        )
        delete.clicked.connect(self._delete)
        buttons.accepted.connect(self.save)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("&Name", self.name)
        form.addRow("&Strings", self.strings)
        form.addRow("", QLabel("One to a line, with any offset in cents: F#3 -14"))
        form.addRow(self.error)
        form.addRow(buttons)

    def _show(self, tuning: Tuning) -> None:
        self.name.setText(tuning.name)
        self.strings.setPlainText(tuning.text(self._session.preferences.system.names))

    def _import(self, path: Path) -> None:
        try:
            self._show(read_tuning(path, self._session.preferences.system))
        except TuningFileError as error:
            self.error.setText(str(error))

    def save(self) -> None:
        preferences = self._session.preferences
        try:
            tuning = parse_tuning(
                split_lines(self.strings.toPlainText()),
                self.name.text().strip(),
                "Strings",
                preferences.system,
            )
        except TuningFileError as error:
            self.error.setText(str(error))
            return
        others = [
            *INSTRUMENTS.values(),
            *(own for own in preferences.tunings if own != self._opened),
        ]
        if tuning.name in ("", *(other.name for other in others)):
            self.error.setText("Give it a name that no other tuning has.")
            return
        tunings = preferences.with_instrument(tuning).tunings
        self._session.change(instrument=tuning, piano=None, tunings=tunings)
        self.accept()

    def _delete(self) -> None:
        kept = tuple(own for own in self._session.preferences.tunings if own != self._opened)
        self._session.change(instrument=None, tunings=kept)
        self.accept()

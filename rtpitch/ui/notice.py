"""What the window shows in place of the views when there is nothing to listen to."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from rtpitch.live.worker import Phase, Status
from rtpitch.ui import theme


class Notice(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.message = QLabel()
        self.message.setFont(theme.font(18))
        self.message.setWordWrap(True)
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._progress = QProgressBar()
        self._progress.setFixedWidth(320)
        self.demo = QPushButton("Play the demo")
        self.retry = QPushButton("Try again")
        row = QHBoxLayout()
        row.addStretch()
        for widget in self._progress, self.demo, self.retry:
            row.addWidget(widget)
        row.addStretch()
        column = QVBoxLayout(self)
        column.setContentsMargins(60, 0, 60, 0)
        column.setSpacing(18)
        column.addStretch()
        column.addWidget(self.message)
        column.addLayout(row)
        column.addStretch()

    def show_status(self, status: Status) -> None:
        failed = status.phase in (Phase.FAILED, Phase.LOST)
        compiling = not failed and status.compiled is not None
        first_run = (
            "Compiling the tracker for this processor.\nThis takes up to half a minute, once."
        )
        self.message.setText(status.problem if failed else first_run if compiling else "Starting…")
        self._progress.setVisible(compiling)
        self._progress.setValue(round(100 * (status.compiled or 0)))
        self.demo.setVisible(failed)
        self.retry.setVisible(status.phase is Phase.FAILED)

"""What the window shows in place of the views when there is nothing to listen to."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from rtpitch.kernels.compiler import IS_KNOWN_NUMBA
from rtpitch.live.worker import Phase, Status
from rtpitch.ui import theme


class Notice(QWidget):
    """A sentence about the input, with a bar while the tracker compiles, or buttons on failure."""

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
        if failed:
            self.message.setText(status.problem)
        elif compiling:
            length = "about 20 seconds" if IS_KNOWN_NUMBA else "about a minute"
            self.message.setText(
                f"Compiling the tracker for this processor.\nThis takes {length}, once."
            )
        else:
            self.message.setText("Starting…")
        self._progress.setVisible(compiling)
        self._progress.setValue(round(100 * (status.compiled or 0)))
        self.demo.setVisible(failed)
        self.retry.setVisible(status.phase is Phase.FAILED)

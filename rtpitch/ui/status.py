"""The window's words: a status line below, and a banner above for what needs attention."""

import time

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QSizePolicy, QStatusBar

from rtpitch.live.worker import Phase, Status
from rtpitch.ui import theme

SEPARATOR = "   ·   "
_NEWS_S = 10


def describe(status: Status) -> str:
    if status.phase is not Phase.LISTENING:
        return f"{status.source} has ended" * (status.phase is Phase.FINISHED)
    parts = [
        status.source,
        f"{status.sample_rate / 1000:g} kHz",
        f"delay {1000 * status.delay_s:.0f} ms",
        f"load {status.load:.0%} of one core",
    ]
    if status.dropped_s:
        parts.append(f"{status.dropped_s:.1f} s of audio dropped")
    return SEPARATOR.join(parts)


class StatusLine(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self.label = QLabel()
        self.hover = QLabel()
        self.label.setIndent(6)
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.hover.setStyleSheet(f"color: {theme.TEXT.name()}")
        self.addPermanentWidget(self.label, 1)
        self.addPermanentWidget(self.hover)

    def show_parts(self, parts: list[str], hover: str) -> None:
        self.label.setText(SEPARATOR.join(filter(None, parts)))
        self.hover.setText(hover)


class Banner(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setStyleSheet(
            f"background: {theme.LINE.name()}; color: {theme.OFF.name()}; padding: 6px 10px"
        )
        self._news = ""
        self._until = 0.0

    def show_news(self, news: list[str], standing: str) -> None:
        """News is shown for a while; `standing` for as long as it holds."""
        if news:
            self._news = " ".join(dict.fromkeys(news))
            self._until = time.monotonic() + _NEWS_S
        self.setText(self._news if time.monotonic() < self._until else standing)
        self.setVisible(bool(self.text()))

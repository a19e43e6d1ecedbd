"""The window's words: a status line below, and a banner for what needs attention."""

import time

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QAction, QColor, QPainter, QPalette
from PyQt6.QtWidgets import QLabel, QStatusBar, QWidget

from rtpitch.live.worker import Phase, Status
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.widgets import button_for

SEPARATOR = "  ·  "
_NEWS_S = 10
_FONT_PIXELS = 12
_BANNER_MARGIN = 48  # clears the history's ruler, and what an overlay puts at its foot
_MAX_BANNER_WIDTH = 760
_BUTTONS = ("Hear it again", "Intonation", "Follow", "Freeze")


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
        parts.insert(1, f"{status.dropped_s:.1f} s of audio dropped")
    return SEPARATOR.join(parts)


class _Words(Canvas):
    """Unlike a label, it changes its text without laying the window out again."""

    def __init__(self) -> None:
        super().__init__("Status")
        self.left = ""
        self.right = ""

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.PANEL)
        painter.setFont(theme.font(_FONT_PIXELS))
        metrics = painter.fontMetrics()
        area = QRectF(6, 0, width - 12, height)
        centred = Qt.AlignmentFlag.AlignVCenter
        if self.right:
            painter.setPen(theme.TEXT)
            painter.drawText(area, centred | Qt.AlignmentFlag.AlignRight, self.right)
            area.setWidth(area.width() - metrics.horizontalAdvance(self.right) - 16)
        painter.setPen(theme.MUTED)
        fitting = metrics.elidedText(self.left, Qt.TextElideMode.ElideRight, int(area.width()))
        painter.drawText(area, centred, fitting)


class StatusLine(QStatusBar):
    """With the buttons that act on the history."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._words = _Words()
        self.addPermanentWidget(self._words, 1)
        self.buttons: dict[str, QWidget] = {}

    @property
    def text(self) -> str:
        return self._words.left

    @property
    def hover(self) -> str:
        return self._words.right

    def lay_out(self, commands: dict[str, QAction]) -> None:
        self.buttons = {name: button_for(commands[name]) for name in _BUTTONS}
        for button in self.buttons.values():
            self.addPermanentWidget(button)

    def show_parts(self, parts: list[str], hover: str) -> None:
        words = self._words
        words.left = SEPARATOR.join(filter(None, parts))
        words.right = hover
        words.update_for((words.left, hover))


class Banner(QLabel):
    """It floats over the foot of another widget, so that nothing moves. A click dismisses it."""

    def __init__(self, over: QWidget) -> None:
        super().__init__(over.parentWidget())
        self._over = over
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMargin(9)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setToolTip("Click to dismiss")
        self.setAutoFillBackground(True)
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.Window, theme.blend(theme.PANEL, theme.OFF, 0.22))
        palette.setColor(QPalette.ColorRole.WindowText, QColor("#ffe2a8"))
        self.setPalette(palette)
        self._news = ""
        self._until = 0.0
        self._dismissed = ""
        self._shown: object = None
        self.hide()

    def show_news(self, news: list[str], standing: str) -> None:
        """News is shown for a while; `standing` for as long as it holds."""
        if news:
            self._news = " ".join(dict.fromkeys(news))
            self._until = time.monotonic() + _NEWS_S
        if standing != self._dismissed:
            self._dismissed = ""
        if time.monotonic() < self._until:
            self._show(self._news)
        else:
            self._show("" if self._dismissed else standing)

    def _show(self, text: str) -> None:
        room = self._over.size()
        if self._shown == (text, room):
            return
        self._shown = text, room
        self.setText(text)
        self.setVisible(bool(text))
        one_line = self.fontMetrics().horizontalAdvance(text) + 30
        width = min(one_line, room.width() - 2 * _BANNER_MARGIN, _MAX_BANNER_WIDTH)
        height = self.heightForWidth(width)
        top = room.height() - height - _BANNER_MARGIN
        self.setGeometry((room.width() - width) // 2, top, width, height)
        self.raise_()

    def mousePressEvent(self, _: object) -> None:
        if time.monotonic() >= self._until:
            self._dismissed = self.text()
        self._until = 0.0
        self._show("")

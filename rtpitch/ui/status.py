"""The status line at the foot of the window, and a banner for what needs attention."""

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


def describe(status: Status) -> str:
    """The status line's text about the input: its name, its delay and any dropped audio.

    For an input that has ended, it says so.
    """
    if status.phase is Phase.FINISHED:
        return f"{status.source} has ended"
    if status.phase is not Phase.LISTENING:
        return ""
    parts = [status.source, f"delay {1000 * status.delay_s:.0f} ms"]
    if status.dropped_s:
        parts.insert(1, f"{status.dropped_s:.1f} s of audio dropped")
    return SEPARATOR.join(parts)


def describe_load(status: Status) -> str:
    """The input's sample rate and the tracker's load, for the status line's tooltip."""
    if status.phase is not Phase.LISTENING:
        return ""
    return f"{status.sample_rate / 1000:g} kHz. The tracker takes {status.load:.0%} of one core."


class _Words(Canvas):
    """Text at the left and at the right. Unlike a label's, its changes lay nothing out again."""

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
    """The status line, with the buttons that act on the history."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._words = _Words()
        self.addPermanentWidget(self._words, 1)

    @property
    def text(self) -> str:
        return self._words.left

    @property
    def hover(self) -> str:
        return self._words.right

    def add_button(self, action: QAction) -> QWidget:
        button = button_for(action)
        self.addPermanentWidget(button)
        return button

    def show_parts(self, parts: list[str], hover: str) -> None:
        """Show the parts that are not empty at the left, and `hover` at the right."""
        words = self._words
        words.left = SEPARATOR.join(filter(None, parts))
        words.right = hover
        words.update_for((words.left, hover))


class Banner(QLabel):
    """A message that floats over the foot of another widget. A click dismisses it."""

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
        self.hide()

    def show_news(self, news: list[str], standing: str) -> None:
        """Show any `news` for ten seconds, and otherwise any `standing` problem."""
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
        self.setText(text)
        self.setVisible(bool(text))
        if not text:
            return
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

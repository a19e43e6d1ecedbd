"""The base of the widgets that are painted by hand, such as the cards and the tuner's needle."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from rtpitch.ui import theme


class Canvas(QWidget):
    """A widget whose `draw` covers all of it, so that Qt need paint nothing behind it."""

    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._state: object = None

    def update_for(self, state: object) -> None:
        """Repaint, unless `state` is as it was. It is for readings, which come very often."""
        if state != self._state:
            self._state = state
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self.draw(painter, self.width(), self.height())

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        raise NotImplementedError


class Caption(Canvas):
    """A line of text that shrinks to fit, and whose changes never move the window's layout."""

    def __init__(self, pixels: int, colour: QColor = theme.MUTED, tip: str = "") -> None:
        super().__init__("Caption", tip)
        self._pixels = pixels
        self._colour = colour
        self.text = ""

    def show_text(self, text: str) -> None:
        self.text = text
        self.update_for(text)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.BACKGROUND)
        theme.write(painter, QRectF(4, 0, width - 8, height), self.text, self._pixels, self._colour)

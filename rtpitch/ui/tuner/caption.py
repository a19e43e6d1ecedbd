"""A line of text over the tuner's views, which keeps its height when it is empty."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter

from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas


class Caption(Canvas):
    def __init__(self) -> None:
        super().__init__("Notice")
        self.setFixedHeight(20)
        self.text = ""

    def show_text(self, text: str) -> None:
        self.text = text
        self.update_for(text)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.BACKGROUND)
        theme.write(painter, QRectF(4, 0, width - 8, height), self.text, 13, theme.WARNING)

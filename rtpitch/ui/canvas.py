"""Quick drawing: widgets that cover themselves, and Qt's shapes and images over NumPy's memory."""

from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPolygonF
from PyQt6.QtWidgets import QWidget

from rtpitch.ui import theme


def polygon(x: ArrayLike, y: ArrayLike) -> QPolygonF:
    points = QPolygonF()
    if count := np.size(x):
        points.fill(QPointF(), count)
        memory: Any = points.data()
        memory.setsize(16 * count)
        values = np.frombuffer(memory, np.float64)
        values[0::2] = x
        values[1::2] = y
    return points


def image_over(pixels: NDArray[Any], kind: QImage.Format) -> QImage:
    """It shares the array's memory, so the array must outlive it."""
    height, width = pixels.shape
    address: Any = pixels.ctypes.data
    return QImage(address, width, height, pixels.strides[0], kind)


def blank_image(width: float, height: float, ratio: float) -> QImage:
    """Transparent, for a screen with `ratio` of its own pixels to each of Qt's."""
    kind = QImage.Format.Format_ARGB32_Premultiplied
    image = QImage(ceil(width * ratio), ceil(height * ratio), kind)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    return image


class Canvas(QWidget):
    """Paints all of itself, so that Qt paints nothing behind it, and only when it has changed."""

    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._state: object = None

    def update_for(self, state: object) -> None:
        """Repaint, unless this is what it last showed."""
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

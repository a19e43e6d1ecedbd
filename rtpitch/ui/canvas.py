"""Drawing in pixels inside a pyqtgraph view, which supplies the ranges and the mouse."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter, QPolygonF


def polygon(x: ArrayLike, y: ArrayLike) -> QPolygonF:
    if np.size(x) < 24:  # quicker than mapping its memory
        return QPolygonF(list(map(QPointF, np.asarray(x).tolist(), np.asarray(y).tolist())))
    points = pg.functions.create_qpolygonf(np.size(x))
    values = pg.functions.ndarray_from_qpolygonf(points)
    values[:, 0] = x
    values[:, 1] = y
    return points


class Canvas(pg.GraphicsObject):
    """Covers its view. One painter pass is several times faster than a scene of plot items."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self.view = view
        self._bounds = QRectF()
        view.sigResized.connect(self._resize)
        view.sigRangeChanged.connect(self._redraw)

    def _resize(self) -> None:
        self.prepareGeometryChange()
        self._bounds = QRectF(0, 0, int(self.view.width()), int(self.view.height()))

    def _redraw(self) -> None:
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def x_of(self, value: Any) -> Any:
        low, high = self.view.state["viewRange"][0]
        return (value - low) * (self._bounds.width() / (high - low))

    def y_of(self, value: Any) -> Any:
        low, high = self.view.state["viewRange"][1]
        return (high - value) * (self._bounds.height() / (high - low))

    def paint(self, painter: QPainter, *_: object) -> None:
        if not self._bounds.isEmpty():
            painter.setClipRect(self._bounds.toRect())
            self.draw(painter, self._bounds.width(), self._bounds.height())

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        raise NotImplementedError

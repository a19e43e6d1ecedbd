"""The base of every plot: a pyqtgraph view in the window's colours, with its axes and its text."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QEvent, QPointF, QRect, QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QKeyEvent, QMouseEvent, QPainter, QPolygonF
from PyQt6.QtWidgets import QGraphicsItem

from rtpitch.ui import theme
from rtpitch.ui.widgets import Signal

_Item = TypeVar("_Item", bound=QGraphicsItem)
AXIS_FONT_PIXELS = 10
AXIS_PIXELS = 20  # the height of an axis below a plot


class PlotArea(pg.ViewBox):
    """A `ViewBox` that shows the range that it is given, and takes no mouse until it is told to."""

    def __init__(self) -> None:
        super().__init__(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.disableAutoRange()

    def screenGeometry(self) -> QRect:
        """Return one fixed rectangle, so that linked areas show equal ranges even while hidden."""
        return QRect(0, 0, 1024, 1024)


class Axis(pg.AxisItem):
    """An axis that is `size` pixels across, and on which `label` turns each tick into text."""

    def __init__(self, side: str, size: int, label: Callable[[float], str] = "{:g}".format) -> None:
        super().__init__(side, pen=pg.mkPen(None), textPen=theme.MUTED, maxTickLength=3)
        self._label = label
        self.setTickPen(theme.MUTED.darker(160))
        self.setStyle(tickFont=theme.font(AXIS_FONT_PIXELS), tickTextOffset=2, tickAlpha=255)
        self.setStyle(maxTickLevel=1, autoExpandTextSpace=False)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        if side in ("left", "right"):
            self.setWidth(size)
        else:
            self.setHeight(size)

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [self._label(value) for value in values]


class LabelledAxis(Axis):
    """An axis whose subclass chooses each tick and its text."""

    def __init__(self, side: str, size: int) -> None:
        super().__init__(side, size, lambda value: self.labels[value])
        self.labels: dict[float, str] = {}  # as they were last painted

    def choose_ticks(self, low: float, high: float, pixels: float) -> dict[float, str]:
        """The text at each tick, for a range that is drawn `pixels` long."""
        raise NotImplementedError

    def tickValues(self, low: float, high: float, pixels: float) -> list[tuple[int, list[float]]]:
        self.labels = self.choose_ticks(low, high, pixels)
        return [(1, list(self.labels))]


class PlotView(pg.GraphicsView):
    """A widget that is filled by one pyqtgraph item, and leaves the keys to the window."""

    def __init__(self, name: str, tip: str, item: QGraphicsItem | None, ground: QColor) -> None:
        super().__init__(background=ground)
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # a plain fill is quicker than a copy
        self.setMinimumSize(1, 1)
        self.setCentralItem(item)

    def sizeHint(self) -> QSize:
        """Return a minimal size, so that the view takes whatever room the layout gives."""
        return QSize(1, 1)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()


class Plot(PlotView):
    """A plot with the axes that it is given. It is built several times faster than a `PlotWidget`.

    Attributes:
        area: holds the items. Set its range, or link it to another plot's.
        grid: the layout, in which `area` has row 1 and column 1.
        pointer: the pixel under the mouse, or None if that is elsewhere.
    """

    pointed = Signal()  # `pointer` has changed

    def __init__(
        self,
        name: str,
        tip: str = "",
        *,
        left: Axis | None = None,
        bottom: Axis | None = None,
        ground: QColor = theme.BACKGROUND,
        area: PlotArea | None = None,
    ) -> None:
        self.grid = pg.GraphicsLayout()
        super().__init__(name, tip, self.grid, ground)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setSpacing(0)
        self.grid.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        self.pointer: QPointF | None = None
        self.area = area or PlotArea()
        self.grid.addItem(self.area, 1, 1)
        for axis, row, column in (left, 1, 0), (bottom, 2, 1):
            if axis:
                axis.linkToView(self.area)
                self.grid.addItem(axis, row, column)

    def add(self, item: _Item) -> _Item:
        """Put an item in the plot, over those that are there, and return it."""
        self.area.addItem(item, ignoreBounds=True)
        return item

    def describe(self, at: QPointF) -> str:
        """What lies at a point of the plot, for the status line. Most plots say nothing."""
        return ""

    def hovered(self) -> str:
        """What lies under the pointer, if that is over this plot."""
        return "" if self.pointer is None else self.describe(self.value_at(self.pointer))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.point_at(event.position())

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.point_at(None)

    def point_at(self, pixel: QPointF | None) -> None:
        self.pointer = pixel
        self.pointed.emit()

    def value_at(self, pixel: QPointF) -> QPointF:
        """The plot's x and y at a place in the widget."""
        self.area.updateMatrix()  # pyqtgraph leaves this until the next picture
        value: QPointF = self.area.mapSceneToView(pixel)
        return value


class AxisView(PlotView):
    """An axis in a widget of its own, so that it is not painted with each picture of `area`."""

    def __init__(self, name: str, axis: Axis, area: PlotArea) -> None:
        super().__init__(name, "", axis, theme.BACKGROUND)
        self.setInteractive(False)
        self.axis = axis
        axis.linkToView(area)
        axis.linkedViewChanged(area)
        if axis.fixedWidth:
            self.setFixedWidth(axis.fixedWidth)
        else:
            self.setFixedHeight(axis.fixedHeight)


class Text(NamedTuple):
    """Words at a point of a plot.

    `anchor` is the place in the words that lies on the point, as shares of their width and their
    height from the top left. So the default puts them just above it, and centred.
    """

    x: float
    y: float
    words: str
    colour: QColor
    anchor: tuple[float, float] = (0.5, 1)


class _PlotSizedItem(pg.GraphicsObject):
    """An item that may paint anywhere in its plot."""

    def boundingRect(self) -> QRectF:
        area = self.getViewBox()
        return area.mapRectToItem(self, area.rect()) if area else QRectF()


class Texts(_PlotSizedItem):
    """Many short texts as one item, which is far quicker to change than a `TextItem` for each."""

    def __init__(self, pixels: int = AXIS_FONT_PIXELS, *, bold: bool = False) -> None:
        super().__init__()
        self._font = theme.font(pixels, bold=bold)
        self.line_pixels = QFontMetricsF(self._font).height()
        self.texts: list[Text] = []

    def show_texts(self, texts: Iterable[Text]) -> None:
        self.texts = list(texts)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.worldTransform()
        painter.setWorldMatrixEnabled(False)
        painter.setFont(self._font)
        metrics = painter.fontMetrics()
        for x, y, words, colour, (across, down) in self.texts:
            point = to_pixels.map(QPointF(x, y))
            left = point.x() - across * metrics.horizontalAdvance(words)
            baseline = point.y() - down * self.line_pixels + metrics.ascent()
            painter.setPen(colour)
            painter.drawText(QPointF(left, baseline), words)
        painter.setWorldMatrixEnabled(True)


class FilledCurve(_PlotSizedItem):
    """A filled curve, with some stretches of it in other colours.

    A `PlotCurveItem` for each colour would cost three times as much, ten times a second. If it
    is `upright`, the places run along y and the heights along x.
    """

    def __init__(self, colour: QColor, *, upright: bool = False) -> None:
        super().__init__()
        self._colour = colour
        self._upright = upright
        self._shapes: list[tuple[QPolygonF, QColor]] = []

    def show_curve(
        self,
        places: NDArray[Any],
        heights: NDArray[Any],
        floor: float,
        stretches: Sequence[tuple[slice, QColor]] = (),
    ) -> None:
        """Fill from `floor` up to a curve. Each of `stretches` is a part of it, and its colour."""
        self._shapes = []
        for part, colour in (slice(None), self._colour), *stretches:
            along = np.concatenate((places[part][:1], places[part], places[part][-1:]))
            up = np.concatenate(([floor], heights[part], [floor]))
            outline = polygon(up, along) if self._upright else polygon(along, up)
            self._shapes.append((outline, colour))
        self.update()

    def clear(self) -> None:
        self._shapes = []
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for outline, colour in self._shapes:
            painter.setBrush(colour)
            painter.drawPolygon(outline)


def polygon(x: NDArray[Any], y: NDArray[Any]) -> QPolygonF:
    """Make a `QPolygonF` from arrays of x and y."""
    points: QPolygonF = pg.functions.create_qpolygonf(len(x))
    memory = pg.functions.ndarray_from_qpolygonf(points)
    memory[:, 0] = x
    memory[:, 1] = y
    return points

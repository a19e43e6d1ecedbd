"""The base of every plot: a pyqtgraph view in the window's colours, with its axes and its text."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QPainter
from PyQt6.QtWidgets import QGraphicsItem

from rtpitch.ui import theme

_Item = TypeVar("_Item", bound=QGraphicsItem)
AXIS_FONT_PIXELS = 10


class PlotArea(pg.ViewBox):
    """A `ViewBox` that shows the range that it is given, and takes no mouse until it is told to."""

    def __init__(self) -> None:
        super().__init__(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.disableAutoRange()

    def screenGeometry(self) -> QRect:
        """The same for every area, so that linked ones show equal ranges even while hidden."""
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


class PlotView(pg.GraphicsView):
    """A widget that is filled by one pyqtgraph item, and leaves the keys to the window."""

    def __init__(self, name: str, tip: str, item: QGraphicsItem, ground: QColor) -> None:
        super().__init__(background=ground)
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # a plain fill is quicker than a copy
        self.setMinimumSize(1, 1)
        self.setCentralItem(item)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()


class Plot(PlotView):
    """A plot with the axes that it is given. It is built several times faster than a `PlotWidget`.

    Attributes:
        area: holds the items. Set its range, or link it to another plot's.
        grid: the layout, in which `area` has row 1 and column 1.
    """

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

    def value_at(self, pixel: QPointF) -> QPointF:
        """The plot's x and y at a place in the widget."""
        value: QPointF = self.area.mapSceneToView(pixel)
        return value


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


class Texts(pg.GraphicsObject):
    """Many short texts as one item, which is far quicker to change than a `TextItem` for each."""

    def __init__(self, pixels: int = AXIS_FONT_PIXELS, *, bold: bool = False) -> None:
        super().__init__()
        self._font = theme.font(pixels, bold=bold)
        self.texts: list[Text] = []

    def show_texts(self, texts: Iterable[Text]) -> None:
        self.texts = list(texts)
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-1e5, -1e5, 2e5, 2e5)  # the plot clips it

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.worldTransform()
        painter.setWorldMatrixEnabled(False)
        painter.setFont(self._font)
        metrics = painter.fontMetrics()
        for x, y, words, colour, (across, down) in self.texts:
            point = to_pixels.map(QPointF(x, y))
            left = point.x() - across * metrics.horizontalAdvance(words)
            baseline = point.y() - down * metrics.height() + metrics.ascent()
            painter.setPen(colour)
            painter.drawText(QPointF(left, baseline), words)
        painter.setWorldMatrixEnabled(True)

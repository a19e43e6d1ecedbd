"""Saves what a view shows as a PNG or an SVG file.

pyqtgraph's exporters take one plot at a time, and its SVG exporter fails on the closed paths that
recent versions of Qt write. So Qt paints the whole view, and writes the file.
"""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import QBuffer, QPoint, QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import (
    QImage,
    QPaintDevice,
    QPaintEngine,
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPixmap,
    QPolygonF,
    QTransform,
)
from PyQt6.QtSvg import QSvgGenerator
from PyQt6.QtWidgets import QGraphicsItem, QWidget

from rtpitch.storage.atomic import atomic_file
from rtpitch.ui import theme
from rtpitch.ui.plots.plot import PlotView

PICTURE_KINDS = {"PNG picture": ".png", "SVG drawing": ".svg"}
_IMAGE_SCALE = 2  # pixels of an image inside an SVG file, to each of the window's


def save_picture(view: QWidget, path: Path) -> None:
    """Write an SVG file if the name says so, or else a PNG. Raises `RtpitchError` if it cannot."""
    written = QBuffer()
    if path.suffix.lower() == ".svg":
        _draw_svg(view, written)
    else:
        view.grab().save(written, "PNG")
    with atomic_file(path) as file:
        file.write(written.data().data())


def _draw_svg(view: QWidget, written: QBuffer) -> None:
    drawing = QSvgGenerator()
    drawing.setOutputDevice(written)
    drawing.setSize(view.size())
    drawing.setViewBox(view.rect())
    drawing.setResolution(view.logicalDpiX())
    drawing.setTitle("rtpitch")
    # An item that keeps its pixels would be written as pixels.
    modes = {item: item.cacheMode() for p in view.findChildren(PlotView) for item in p.items()}
    for item in modes:
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    with QPainter(drawing) as out:
        engine = _FlatEngine(out)
        device = _FlatDevice(drawing, engine)
        out.fillRect(view.rect(), theme.BACKGROUND)
        with QPainter(device) as painter:
            for widget in filter(QWidget.isVisible, (view, *view.findChildren(QWidget))):
                corner = widget.mapTo(view, QPoint())
                engine.bounds = QRectF(_unhidden_area(widget, view))
                QWidget.render(widget, painter, corner, flags=QWidget.RenderFlag(0))
    for item, mode in modes.items():
        item.setCacheMode(mode)


def _unhidden_area(widget: QWidget, view: QWidget) -> QRect:
    """The part of `view` that a widget covers, within the edges of each widget that holds it."""
    area = widget.rect().translated(widget.mapTo(view, QPoint()))
    parent = widget.parentWidget()
    return area if widget is view or parent is None else area & _unhidden_area(parent, view)


class _FlatEngine(QPaintEngine):
    """Passes each shape on to another painter, already transformed and cut to its plot's edges.

    Qt's SVG writer does not clip, and leaves the width of a scaled line to the file's viewer.
    """

    def __init__(self, out: QPainter) -> None:
        super().__init__(QPaintEngine.PaintEngineFeature.AllFeatures)
        self._out = out
        self.bounds = QRectF()  # of the widget that is being painted

    def begin(self, _: QPaintDevice | None) -> bool:
        return True

    def end(self) -> bool:
        return True

    def type(self) -> QPaintEngine.Type:
        return QPaintEngine.Type.SVG

    def updateState(self, _: Any) -> None:
        """Nothing to do: the state is read from the painter as each shape comes."""

    def _state(self) -> tuple[QPainter, QTransform, QRectF]:
        """The painter, its transform to the file's pixels, and the area that it may paint."""
        painter: Any = self.painter()
        transform = painter.deviceTransform()
        area = QRectF(self.bounds)
        if painter.hasClipping():
            area &= transform.mapRect(painter.clipBoundingRect())
        return painter, transform, area

    def drawPath(self, path: QPainterPath, *, fill: bool = True) -> None:
        painter, transform, area = self._state()
        path = transform.map(path)
        edge = QPainterPath()
        edge.addRect(area)
        if fill and painter.brush().style() != Qt.BrushStyle.NoBrush:
            self._out.fillPath(path.intersected(edge), painter.brush())
        pen = painter.pen()
        if pen.style() != Qt.PenStyle.NoPen:
            pen.setWidthF(pen.widthF() or 1)
            pen.setCosmetic(False)
            if area.contains(path.boundingRect().adjusted(0, 0, 0.01, 0.01)):
                self._out.strokePath(path, pen)
            else:
                outline = QPainterPathStroker(pen).createStroke(path)
                self._out.fillPath(outline.intersected(edge), pen.brush())

    def drawPolygon(self, points: Any, mode: QPaintEngine.PolygonDrawMode) -> None:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(point) for point in points]))
        self.drawPath(path, fill=mode != QPaintEngine.PolygonDrawMode.PolylineMode)

    def drawTextItem(self, at: QPointF, text: Any) -> None:
        painter, transform, area = self._state()
        if area.adjusted(-2, -2, 2, 2).contains(transform.map(at)):
            self._out.setTransform(transform)
            self._out.setFont(text.font())
            self._out.setPen(painter.pen().color())
            self._out.drawText(at, text.text())
            self._out.resetTransform()

    def drawPixmap(self, target: QRectF, pixmap: QPixmap, source: QRectF) -> None:
        _, transform, area = self._state()
        shown = (area & transform.mapRect(target)).toRect()
        if shown.isEmpty():
            return
        image = QImage(shown.size() * _IMAGE_SCALE, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        with QPainter(image) as painter:
            painter.setWindow(shown)
            painter.setTransform(transform)
            painter.drawPixmap(target, pixmap, source)
        self._out.drawImage(shown, image)


class _FlatDevice(QPaintDevice):
    """The paint device for a `_FlatEngine`, which reports the SVG file's size and resolution."""

    def __init__(self, drawing: QSvgGenerator, engine: _FlatEngine) -> None:
        super().__init__()
        self._drawing = drawing
        self._engine = engine

    def paintEngine(self) -> QPaintEngine:
        return self._engine

    def metric(self, metric: QPaintDevice.PaintDeviceMetric) -> int:
        return self._drawing.metric(metric)

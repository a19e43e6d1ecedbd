"""Saves what a view shows as a PNG or an SVG file.

pyqtgraph's exporters take one scene, and a view here is several plots, so Qt paints the widget.
"""

from pathlib import Path

from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QPainter
from PyQt6.QtSvg import QSvgGenerator
from PyQt6.QtWidgets import QGraphicsItem, QWidget

from rtpitch.storage.atomic import atomic_file
from rtpitch.ui.plots.plot import PlotView

PICTURE_KINDS = {"PNG picture": ".png", "SVG drawing": ".svg"}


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
    drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the default has no clipping
    drawing.setOutputDevice(written)
    drawing.setSize(view.size())
    drawing.setViewBox(view.rect())
    drawing.setResolution(view.logicalDpiX())
    drawing.setTitle("rtpitch")
    # An item that keeps its pixels would be written as pixels.
    items = [item for plot in view.findChildren(PlotView) for item in plot.items()]
    modes = [item.cacheMode() for item in items]
    for item in items:
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    with QPainter(drawing) as painter:
        view.render(painter)
    for item, mode in zip(items, modes, strict=True):
        item.setCacheMode(mode)

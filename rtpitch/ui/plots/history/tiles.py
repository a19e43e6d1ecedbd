"""A picture that scrolls, kept as tiles. Each part is drawn once, and from then on only copied.

Drawing the whole history for each picture would take about twenty times as long.
"""

import time
from collections.abc import Callable
from math import ceil, floor, inf
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QImage, QPaintEngine, QPainter

from rtpitch.app.history import TimeSpan
from rtpitch.ui import theme

TILE_PIXELS = 256
REACH_PIXELS = 3  # a line's width and its last segment reach this far beyond its time
_GRAIN = 4  # strips start at multiples of this, which are whole pixels at any usual scaling
_REDRAW_BUDGET_S = 0.008  # for each picture, after the pitches move; other tiles are stretched


class Layout(NamedTuple):
    """The scales that a tile is drawn to. `ratio` is the screen's pixels to each of Qt's."""

    pixels_per_s: float
    height: int
    ratio: float
    low: float = 0.0
    high: float = 1.0

    @property
    def semitone_pixels(self) -> float:
        return self.height / (self.high - self.low)

    def y_of(self, midi: Any) -> Any:
        return (self.high - midi) * self.semitone_pixels


class Strip(NamedTuple):
    """A part of a tile to draw, from x = `left` to `right`. The tile's x = 0 is at `origin_s`."""

    layout: Layout
    origin_s: float
    left: int
    right: int

    def x_of(self, time_s: Any) -> Any:
        return (time_s - self.origin_s) * self.layout.pixels_per_s

    def span(self, margin_pixels: float = 0) -> TimeSpan:
        """The times that it covers, with a margin on each side."""
        scale = self.layout.pixels_per_s
        start_s = self.origin_s + (self.left - margin_pixels) / scale
        return start_s, self.origin_s + (self.right + margin_pixels) / scale


DrawStrip = Callable[[QPainter, Strip], None]


class _Tile:
    """An image, and the range of its columns that is `stale` and has to be drawn again."""

    def __init__(self, layout: Layout, index: int) -> None:
        self.layout = layout
        self.origin_s = index * TILE_PIXELS / layout.pixels_per_s
        shape = ceil(layout.height * layout.ratio), ceil(TILE_PIXELS * layout.ratio)
        self.pixels = np.empty(shape, np.uint32)
        self.image = pg.functions.ndarray_to_qimage(self.pixels, QImage.Format.Format_RGB32)
        self.image.setDevicePixelRatio(layout.ratio)
        self.stale: tuple[int, int] | None = (0, TILE_PIXELS)


class Tiles:
    """The tiles that are in view. `draw` paints all of a strip, whenever one is needed."""

    def __init__(self, draw: DrawStrip) -> None:
        self._draw = draw
        self._tiles: dict[int, _Tile] = {}
        self._layout = Layout(1, 1, 1)
        self._shown = range(0)
        self._changed = inf, -inf
        self._ready = False  # whether no tile is missing or stale
        self.unfinished = False  # whether some are still stretched from another range of pitch

    def note_change(self, span: TimeSpan) -> None:
        """Record that a span of time has to be copied to the screen again."""
        self._changed = min(self._changed[0], span[0]), max(self._changed[1], span[1])

    def take_changed(self) -> TimeSpan:
        """A span that holds all changes since the last call. With none, it runs backwards."""
        changed, self._changed = self._changed, (inf, -inf)
        return changed

    def invalidate(self, span: TimeSpan) -> None:
        """Have a span of time drawn again."""
        self._ready = False
        self.note_change(span)
        scale = self._layout.pixels_per_s
        for tile in self._tiles.values():
            left = max((span[0] - tile.origin_s) * scale - REACH_PIXELS, 0)
            right = min((span[1] - tile.origin_s) * scale + REACH_PIXELS, TILE_PIXELS)
            if left < right:
                if tile.stale:
                    left = min(left, tile.stale[0])
                    right = max(right, tile.stale[1])
                tile.stale = _GRAIN * floor(left / _GRAIN), _GRAIN * ceil(right / _GRAIN)

    def prepare(self, layout: Layout, start_s: float, width: int) -> None:
        """Draw what is missing or out of date, for a view that begins at `start_s`."""
        self._left = left = round(start_s * layout.pixels_per_s)
        self._width = width
        shown = range(left // TILE_PIXELS, (left + width) // TILE_PIXELS + 1)
        if self._ready and (layout, shown) == (self._layout, self._shown):
            return
        same_scale = layout[:3] == self._layout[:3]
        self._tiles = {i: tile for i, tile in self._tiles.items() if same_scale and i in shown}
        self._layout = layout
        self._shown = shown
        deadline = time.perf_counter() + _REDRAW_BUDGET_S
        self.unfinished = False
        for index in reversed(shown):
            tile = self._tiles.get(index)
            if tile is None or tile.layout != layout:
                if tile and time.perf_counter() > deadline:
                    self.unfinished = True
                    continue
                tile = self._tiles[index] = _Tile(layout, index)
            if tile.stale:
                strip = Strip(layout, tile.origin_s, *tile.stale)
                tile.stale = None
                with QPainter(tile.image) as painter:
                    painter.setClipRect(strip.left, 0, strip.right - strip.left, layout.height)
                    self._draw(painter, strip)
        self._ready = not self.unfinished

    def fill(self, span: TimeSpan, midi: float, height: float, rgb: int) -> None:
        """Colour a few pixels of what is drawn, which is far quicker than starting a painter."""
        layout = self._layout
        index, x = divmod(span[0] * layout.pixels_per_s, TILE_PIXELS)
        tile = self._tiles.get(int(index))
        top = round((layout.y_of(midi) - height / 2) * layout.ratio)
        if tile and tile.layout == layout:
            right = ceil((x + (span[1] - span[0]) * layout.pixels_per_s) * layout.ratio)
            rows = slice(max(top, 0), max(top + round(height * layout.ratio), 0))
            tile.pixels[rows, int(x * layout.ratio) : right] = rgb

    def show(self, painter: QPainter, exposed: QRectF, glide: Layout | None = None) -> None:
        """Copy what is exposed to the screen. It is stretched to the range of a `glide`, if any."""
        shown = glide or self._layout
        engine = painter.paintEngine()
        if engine and engine.type() == QPaintEngine.Type.SVG:  # which wants shapes, not pixels
            origin_s = self._left / shown.pixels_per_s
            self._draw(painter, Strip(self._layout, origin_s, 0, self._width))
            return
        first = max(int(self._left + exposed.left()) // TILE_PIXELS, self._shown.start)
        for index in range(first, self._shown.stop):
            tile = self._tiles[index]
            x = index * TILE_PIXELS - self._left
            if tile.layout == shown:
                painter.drawImage(x, 0, tile.image)
                continue
            painter.fillRect(x, 0, TILE_PIXELS, shown.height, theme.BACKGROUND)
            top = shown.y_of(tile.layout.high)
            bottom = shown.y_of(tile.layout.low)
            painter.drawImage(QRectF(x, top, TILE_PIXELS, bottom - top), tile.image)

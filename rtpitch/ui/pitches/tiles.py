"""A picture that scrolls, kept as tiles. Each part is drawn once, and from then on only copied."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QRect, QRectF
from PyQt6.QtGui import QImage, QPainter

from rtpitch.app.notes import Span
from rtpitch.app.viewport import Viewport
from rtpitch.ui import theme
from rtpitch.ui.canvas import image_over

TILE_PIXELS = 256
_GRAIN = 4  # strips start at multiples of this, which are whole pixels at any usual scaling
REACH_PIXELS = 3  # a line's width and its last segment reach this far beyond its time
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

    def span(self, margin_pixels: float = 0) -> Span:
        scale = self.layout.pixels_per_s
        start_s = self.origin_s + (self.left - margin_pixels) / scale
        return start_s, self.origin_s + (self.right + margin_pixels) / scale


class _Tile:
    def __init__(self, layout: Layout, index: int) -> None:
        self.layout = layout
        self.origin_s = index * TILE_PIXELS / layout.pixels_per_s
        shape = ceil(layout.height * layout.ratio), ceil(TILE_PIXELS * layout.ratio)
        self.pixels = np.empty(shape, np.uint32)
        self.image = image_over(self.pixels, QImage.Format.Format_RGB32)
        self.image.setDevicePixelRatio(layout.ratio)
        self.stale: tuple[int, int] | None = (0, TILE_PIXELS)


class Tiles:
    """`draw` paints a strip, all of it. It may be called at any time for any strip in view."""

    def __init__(self, draw: Callable[[QPainter, Strip], None]) -> None:
        self._draw = draw
        self._tiles: dict[int, _Tile] = {}
        self._layout = Layout(1, 1, 1)
        self._shown = range(0)

    def clear(self) -> None:
        self._tiles = {}

    def invalidate(self, span: Span) -> None:
        scale = self._layout.pixels_per_s
        for tile in self._tiles.values():
            left = max((span[0] - tile.origin_s) * scale - REACH_PIXELS, 0)
            right = min((span[1] - tile.origin_s) * scale + REACH_PIXELS, TILE_PIXELS)
            if left < right:
                if tile.stale:
                    left = min(left, tile.stale[0])
                    right = max(right, tile.stale[1])
                tile.stale = _GRAIN * floor(left / _GRAIN), _GRAIN * ceil(right / _GRAIN)

    def prepare(self, layout: Layout, left: int, width: int) -> bool:
        """Draw what is missing or out of date. Returns whether some is left for next time."""
        if layout[:3] != self._layout[:3]:
            self.clear()
        self._layout = layout
        shown = range(left // TILE_PIXELS, (left + width) // TILE_PIXELS + 1)
        if shown != self._shown:
            self._shown = shown
            self._tiles = {index: tile for index, tile in self._tiles.items() if index in shown}
        deadline = time.perf_counter() + _REDRAW_BUDGET_S
        unfinished = False
        for index in reversed(shown):
            tile = self._tiles.get(index)
            if tile is None or tile.layout != layout:
                if tile and time.perf_counter() > deadline:
                    unfinished = True
                    continue
                tile = self._tiles[index] = _Tile(layout, index)
            if tile.stale:
                strip = Strip(layout, tile.origin_s, *tile.stale)
                tile.stale = None
                with _painting(tile, strip) as painter:
                    self._draw(painter, strip)
        return unfinished

    def touch_up(self, span: Span) -> Iterator[tuple[QPainter, Strip]]:
        """A painter for each tile that overlaps a span, to add to what it already shows."""
        tile_s = TILE_PIXELS / self._layout.pixels_per_s
        for tile in self._tiles.values():
            overlaps = tile.origin_s < span[1] and span[0] < tile.origin_s + tile_s
            if overlaps and tile.layout == self._layout:
                strip = Strip(tile.layout, tile.origin_s, 0, TILE_PIXELS)
                with _painting(tile, strip) as painter:
                    yield painter, strip

    def plot(self, time_s: float, seconds: float, dots: list[tuple[float, int]]) -> None:
        """Add a dash for each pitch and RGB colour. For so little, a painter would be dear."""
        layout = self._layout
        index, x = divmod(time_s * layout.pixels_per_s, TILE_PIXELS)
        tile = self._tiles.get(int(index))
        if tile is None or tile.layout != layout:
            return
        ratio = layout.ratio
        columns = slice(int(x * ratio), ceil((x + seconds * layout.pixels_per_s) * ratio))
        for midi, rgb in dots:
            if (top := round((layout.y_of(midi) - 1) * ratio)) >= 0:
                tile.pixels[top : top + round(2 * ratio), columns] = rgb

    def show(
        self, painter: QPainter, area: QRect, left: int, top: int, view: Viewport | None = None
    ) -> None:
        """Copy an area to the screen; with a `view`, stretched to the pitches that it shows."""
        first = (left + area.left()) // TILE_PIXELS
        for index in range(first, (left + area.right()) // TILE_PIXELS + 1):
            if (tile := self._tiles.get(index)) is None:
                continue
            x = index * TILE_PIXELS - left
            layout = tile.layout
            if view is None or (layout.low == view.low and layout.high == view.high):
                painter.drawImage(x, top, tile.image)
                continue
            painter.fillRect(QRectF(x, top, TILE_PIXELS, layout.height), theme.BACKGROUND)
            y = view.y_of(layout.high)
            painter.drawImage(QRectF(x, y, TILE_PIXELS, view.y_of(layout.low) - y), tile.image)


@contextmanager
def _painting(tile: _Tile, strip: Strip) -> Iterator[QPainter]:
    with QPainter(tile.image) as painter:
        painter.setClipRect(strip.left, 0, strip.right - strip.left, strip.layout.height)
        yield painter

"""The scrolling picture: the marginal as a glow, and the notes as lines over it."""

from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QPen

from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.tuning.names import to_hz
from rtpitch.tuning.system import TuningSystem
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, polygon
from rtpitch.ui.history import FRAME_RATE, History

BLACK_KEYS = (1, 3, 6, 8, 10)
_TILE_PIXELS = 48
_LABEL_PIXELS = 40
_LABEL_AGE = 15  # frames that a note lasts before its line is labelled
_REFRESHES = 3  # tiles drawn anew in one paint while the range moves; the rest are stretched


def _glow_colours() -> NDArray[np.uint32]:
    """Premultiplied ARGB for each stored level. The plan's faint mass stays nearly invisible."""
    opacity = np.clip(np.linspace(-0.08, 1.7, 256), 0, 1) ** 1.2 * 0.9
    channels = (opacity[:, None] * (255, *theme.GLOW.getRgb()[:3])).astype(np.uint32)
    return channels @ np.array([1 << 24, 1 << 16, 1 << 8, 1], np.uint32)


_GLOW = _glow_colours()


class _Tile(NamedTuple):
    image: QImage
    pitches: tuple[float, float, float]  # the lowest, the highest, and the pixels between
    heard_s: float  # the history's end when it was drawn


class Trace(Canvas):
    """The view's x is seconds from `now_s`. Strips of the past are drawn once, and then copied."""

    def __init__(self, view: pg.ViewBox, history: History, system: TuningSystem) -> None:
        super().__init__(view)
        self.now_s = self._drawn_end_s = 0.0
        self._pixels_per_s = self._ratio = 0.0
        self.reset(history, system)

    def reset(self, history: History, system: TuningSystem) -> None:
        self._history, self._system = history, system
        self._tiles: dict[int, _Tile] = {}
        self.update()

    def move_to(self, now_s: float) -> None:
        if (now_s, self._history.end_s) != (self.now_s, self._drawn_end_s):
            self.now_s, self._drawn_end_s = now_s, self._history.end_s
            self.update()

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        (start_s, stop_s), (low, high) = self.view.state["viewRange"]
        device = painter.device()
        ratio, scale = (
            device.devicePixelRatioF() if device else 1,
            round(width / (stop_s - start_s), 6),
        )
        if (scale, ratio) != (self._pixels_per_s, self._ratio):
            self._tiles, self._pixels_per_s, self._ratio = {}, scale, ratio
        left = round((self.now_s + start_s) * scale * ratio) / ratio
        shown = range(floor(left / _TILE_PIXELS), ceil((left + width) / _TILE_PIXELS))
        kept, refreshes, pitches = {}, _REFRESHES, (low, high, height)
        for index in reversed(shown):
            tile = self._tiles.get(index)
            settles_s = (index + 1) * _TILE_PIXELS / scale + (_LABEL_AGE + 2) / FRAME_RATE
            if tile is None or tile.heard_s < min(settles_s, self._history.end_s):
                tile = self._draw_tile(index, pitches)
            elif tile.pitches != pitches and refreshes:
                tile, refreshes = self._draw_tile(index, pitches), refreshes - 1
            kept[index], x = tile, index * _TILE_PIXELS - left
            if tile.pitches == pitches:
                painter.drawImage(QPointF(x, 0), tile.image)
            else:
                top, bottom = self.y_of(tile.pitches[1]), self.y_of(tile.pitches[0])
                painter.drawImage(QRectF(x, top, _TILE_PIXELS, bottom - top), tile.image)
                self.update()
        self._tiles = kept
        if stop_s > 0:  # a recording's playhead
            painter.fillRect(
                QRectF(round(self.x_of(0)) - 1, 0, 2, height), theme.faded(theme.TEXT, 0.7)
            )

    def _draw_tile(self, index: int, pitches: tuple[float, float, float]) -> _Tile:
        image = QImage(
            ceil(_TILE_PIXELS * self._ratio),
            ceil(pitches[2] * self._ratio),
            QImage.Format.Format_RGB32,
        )
        image.setDevicePixelRatio(self._ratio)
        image.fill(theme.BACKGROUND)
        frame_pixels, left = self._pixels_per_s / FRAME_RATE, index * _TILE_PIXELS
        first = floor((left - _LABEL_PIXELS) / frame_pixels) - 2
        rows = self._history.rows(
            first, ceil((left + _TILE_PIXELS) / frame_pixels) + _LABEL_AGE + 2
        )
        x = (first + np.arange(len(rows))) * frame_pixels - left
        painter = QPainter(image)
        self._draw_lanes(painter, *pitches[:2])
        self._draw_glow(painter, rows["glow"], x[0], frame_pixels)
        self._draw_notes(painter, rows["points"], x)
        painter.end()
        return _Tile(image, pitches, self._history.end_s)

    def _draw_lanes(self, painter: QPainter, low: float, high: float) -> None:
        offset = self._system.key_offset
        keys = np.arange(floor(low - offset), ceil(high - offset) + 2)
        edges = np.round(self.y_of(keys + offset - 0.5)).astype(int).tolist()
        for key, bottom, top in zip(keys.tolist(), edges, edges[1:], strict=False):
            if key % 12 not in BLACK_KEYS:
                painter.fillRect(0, top, _TILE_PIXELS + 1, bottom - top, theme.LANE)
            if key % 12 in (0, 5):
                painter.fillRect(
                    0, bottom - 1, _TILE_PIXELS + 1, 1, theme.BACKGROUND if key % 12 else theme.LINE
                )

    def _draw_glow(
        self, painter: QPainter, glow: NDArray[np.uint8], x: float, frame_pixels: float
    ) -> None:
        stride = max(int(1 / frame_pixels), 1)
        pixels = np.ascontiguousarray(_GLOW.take(glow[::stride, ::-1].T))
        image = pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
        half_step = 0.5 / STEPS_PER_SEMITONE
        top, bottom = self.y_of(PITCH_MIDI[-1] + half_step), self.y_of(PITCH_MIDI[0] - half_step)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(
            QRectF(x - frame_pixels / 2, top, image.width() * stride * frame_pixels, bottom - top),
            image,
        )

    def _draw_notes(
        self, painter: QPainter, points: NDArray[np.void], x: NDArray[np.floating]
    ) -> None:
        frames, places = np.nonzero(points["age"])
        heard = points[frames, places]
        order = np.argsort(heard["note"], kind="stable")
        heard, xs = heard[order], x[frames[order]]
        ys, ages = self.y_of(heard["midi"]), heard["age"]
        bounds = [0, *(np.flatnonzero(np.diff(heard["note"])) + 1).tolist(), len(heard)]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(theme.font(11, bold=True))
        semitone = self.y_of(0) - self.y_of(1)
        for a, b in pairwise(bounds):
            if b - a < 2:
                continue
            colour = theme.VOICES[heard["colour"][a]]
            painter.setPen(QPen(colour, min(max(semitone / 5, 1.6), 3), cap=Qt.PenCapStyle.FlatCap))
            near = a + np.searchsorted(xs[a:b], (-3, _TILE_PIXELS + 3))
            part = slice(max(near[0] - 1, a), min(near[1] + 1, b))
            painter.drawPolyline(polygon(xs[part], ys[part]))
            if ages[a] == 1 and b - a >= _LABEL_AGE and self._pixels_per_s > 30 and semitone > 6:
                name = self._system.nearest(to_hz(float(heard["midi"][a + _LABEL_AGE - 1]))).name
                painter.drawText(QPointF(xs[a], ys[a : a + _LABEL_AGE].min() - 5), name)

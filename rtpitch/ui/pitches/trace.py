"""The scrolling picture: the marginal as a glow, and the notes as lines over it."""

from functools import cache
from itertools import starmap
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QPen, QPolygonF

from rtpitch.app.history import FRAME_RATE, History
from rtpitch.music.names import to_hz
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.tracking.readout.voices import GAP_FRAMES
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas

BLACK_KEYS = (1, 3, 6, 8, 10)
_TILE_PIXELS = 32
_LABEL_PIXELS = 40
_LABEL_HEIGHT = 10
_LABEL_AGE = 15  # frames that a note lasts before its line is labelled
_REFRESHES = 1  # tiles drawn anew in one paint while the range moves; the rest are stretched


def _glow_colours() -> NDArray[np.uint32]:
    """Premultiplied ARGB for each stored level. The plan's faint mass stays nearly invisible."""
    opacity = np.clip(np.linspace(-0.08, 1.7, 256), 0, 1) ** 1.2 * 0.9
    channels = (opacity[:, None] * (255, *theme.GLOW.getRgb()[:3])).astype(np.uint32)
    return channels @ np.array([1 << 24, 1 << 16, 1 << 8, 1], np.uint32)


_GLOW = _glow_colours()


@cache
def _pen(colour: int, width: float) -> QPen:
    return QPen(theme.VOICES[colour], width, cap=Qt.PenCapStyle.FlatCap)


class _Tile(NamedTuple):
    image: QImage
    pitches: tuple[float, float, float]  # the lowest, the highest, and the pixels between
    good_until_s: float  # as the history's end moves on


class Trace(Canvas):
    """The view's x is seconds from `now_s`. Strips of the past are drawn once, and then copied."""

    def __init__(self, view: pg.ViewBox, history: History, system: TuningSystem) -> None:
        super().__init__(view)
        self.now_s = self._drawn_end_s = 0.0
        self._pixels_per_s = self._ratio = 0.0
        self.reset(history, system)

    def reset(self, history: History, system: TuningSystem) -> None:
        self._history = history
        self._system = system
        self._tiles: dict[int, _Tile] = {}
        self._lanes: _Tile | None = None
        self.update()

    def move_to(self, now_s: float) -> None:
        if (now_s, self._history.end_s) != (self.now_s, self._drawn_end_s):
            self.now_s = now_s
            self._drawn_end_s = self._history.end_s
            self.update()

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        (start_s, stop_s), (low, high) = self.view.state["viewRange"]
        device = painter.device()
        ratio = device.devicePixelRatioF() if device else 1
        scale = round(width / (stop_s - start_s), 6)
        if (scale, ratio) != (self._pixels_per_s, self._ratio):
            self._tiles = {}
            self._lanes = None
            self._pixels_per_s = scale
            self._ratio = ratio
        left = round((self.now_s + start_s) * scale * ratio) / ratio
        shown = range(floor(left / _TILE_PIXELS), ceil((left + width) / _TILE_PIXELS))
        kept = {}
        refreshes = _REFRESHES
        pitches = (low, high, height)
        end_s = self._history.end_s
        for index in reversed(shown):
            tile = self._tiles.get(index)
            if (
                tile is None
                or tile.good_until_s < end_s
                or (tile.pitches != pitches and refreshes > 0)
            ):
                refreshes -= tile is None or tile.good_until_s >= end_s
                tile = self._draw_tile(index, pitches)
            kept[index] = tile
            x = index * _TILE_PIXELS - left
            if tile.pitches == pitches:
                painter.drawImage(QPointF(x, 0), tile.image)
            else:
                top, bottom = self.y_of(tile.pitches[1]), self.y_of(tile.pitches[0])
                painter.fillRect(QRectF(x, 0, _TILE_PIXELS, height), theme.BACKGROUND)
                painter.drawImage(QRectF(x, top, _TILE_PIXELS, bottom - top), tile.image)
                self.update()
        self._tiles = kept
        if stop_s > 0:  # a recording's playhead
            painter.fillRect(
                QRectF(round(self.x_of(0)) - 1, 0, 2, height), theme.faded(theme.TEXT, 0.7)
            )

    def _draw_tile(self, index: int, pitches: tuple[float, float, float]) -> _Tile:
        """A tile is drawn again as it fills, and once more when its notes have earned labels."""
        end_s = self._history.end_s
        full_s = (index + 1) * _TILE_PIXELS / self._pixels_per_s
        labelled_s = full_s + (_LABEL_AGE + 2) / FRAME_RATE
        good_until_s = end_s if end_s < full_s else labelled_s if end_s < labelled_s else inf
        if self._lanes is None or self._lanes.pitches != pitches:
            self._lanes = _Tile(self._draw_lanes(*pitches), pitches, inf)
        image = self._lanes.image.copy()
        frame_pixels = self._pixels_per_s / FRAME_RATE
        left = index * _TILE_PIXELS
        labelled = good_until_s == inf
        first = floor((left - 2 * _LABEL_PIXELS * labelled) / frame_pixels) - GAP_FRAMES - 2
        stop = ceil((left + _TILE_PIXELS) / frame_pixels) + (_LABEL_AGE if labelled else 0) + 2
        rows = self._history.rows(first, stop)
        x = (first + np.arange(len(rows))) * frame_pixels - left
        margin = 2 * frame_pixels + 2
        inside = slice(*np.searchsorted(x, (-margin, _TILE_PIXELS + margin)))
        painter = QPainter(image)
        self._draw_glow(painter, rows["glow"][inside], x[inside][0], frame_pixels)
        self._draw_notes(painter, rows["points"], x, labelled)
        painter.end()
        return _Tile(image, pitches, good_until_s)

    def _draw_lanes(self, low: float, high: float, height: float) -> QImage:
        image = QImage(
            ceil(_TILE_PIXELS * self._ratio), ceil(height * self._ratio), QImage.Format.Format_RGB32
        )
        image.setDevicePixelRatio(self._ratio)
        image.fill(theme.BACKGROUND)
        painter = QPainter(image)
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
        painter.end()
        return image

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
        self, painter: QPainter, points: NDArray[np.void], x: NDArray[np.floating], labelled: bool
    ) -> None:
        frames, places = np.nonzero(points["age"])
        heard = points[frames, places]
        notes = dict[int, list[tuple[float, float, int, int, float]]]()
        columns = x[frames], self.y_of(heard["midi"]), heard["colour"], heard["age"], heard["midi"]
        for note, point in zip(
            heard["note"].tolist(), zip(*(c.tolist() for c in columns), strict=True), strict=True
        ):
            notes.setdefault(note, []).append(point)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(theme.font(11, bold=True))
        semitone = self.y_of(0) - self.y_of(1)
        edge = 3 + (GAP_FRAMES + 1) * (x[1] - x[0])
        roomy = labelled and self._pixels_per_s > 30 and semitone > 3.5
        taken: list[tuple[float, float]] = []  # drawn or not, so that neighbouring tiles agree
        for line in notes.values():
            start_x, _, colour, age, _ = line[0]
            painter.setPen(_pen(colour, round(min(max(semitone / 5, 1.6), 3), 1)))
            if len(near := [p[:2] for p in line if -edge < p[0] < _TILE_PIXELS + edge]) > 1:
                painter.drawPolyline(QPolygonF(list(starmap(QPointF, near))))
            if roomy and age == 1 and len(line) >= _LABEL_AGE and start_x < _TILE_PIXELS:
                name = self._system.nearest(to_hz(line[_LABEL_AGE - 1][4])).name
                y = min(p[1] for p in line[:_LABEL_AGE]) - 5
                if not any(start_x < end and abs(y - at) < _LABEL_HEIGHT for end, at in taken):
                    painter.drawText(QPointF(start_x, y), name)
                width = painter.fontMetrics().horizontalAdvance(name)
                taken.append((start_x + min(width + 2, _LABEL_PIXELS), y))

"""A piano keyboard whose keys lie on an axis of MIDI pitch, so that it lines up with a plot."""

from collections.abc import Mapping
from math import ceil, floor
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter

from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui import theme
from rtpitch.ui.plots.plot import Plot

BLACK_KEYS = (1, 3, 6, 8, 10)
_IVORY = QColor("#5a6373")
_EBONY = QColor("#101319")
_BLACK_LENGTH = 0.55  # of a white key's
_MIN_NAMED_PIXELS = 5  # for a semitone; narrower keys go without their names
_AT_THE_FRONT = (
    Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
)


def _is_black(key: int) -> bool:
    return key % 12 in BLACK_KEYS


class Keyboard(Plot):
    """A keyboard that shows a piano's 88 keys, until its `area` is given or linked to a range.

    Pitch runs along x, or along y if it is `upright`. For a keyboard inside another plot, add a
    `KeysItem` to an area there.
    """

    def __init__(self, *, upright: bool = False) -> None:
        super().__init__("Keyboard")
        self.keys = self.add(KeysItem(upright=upright))
        piano = LOWEST_MIDI - 0.5, HIGHEST_MIDI + 0.5
        if upright:
            self.area.setRange(xRange=(0, 1), yRange=piano)
        else:
            self.area.setRange(xRange=piano, yRange=(0, 1))


class KeysItem(pg.GraphicsObject):
    """The keys themselves. Each is centred on its pitch, and reaches from 0 to 1 the other way."""

    def __init__(self, *, upright: bool = False) -> None:
        super().__init__()
        self._upright = upright
        self.lit: Mapping[int, QColor] = {}
        self._names: Mapping[int, str] = {}

    def light(self, colours: Mapping[int, QColor], names: Mapping[int, str] | None = None) -> None:
        """Colour these keys and no others. An upright keyboard writes `names` on its white keys."""
        if colours != self.lit or (names or {}) != self._names:
            self.lit = colours
            self._names = names or {}
            self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, -64, 1, 256) if self._upright else QRectF(-64, 0, 256, 1)

    def paint(self, painter: QPainter, *_: Any) -> None:
        shown = self.viewRect()
        to_pixels = painter.worldTransform()
        painter.setWorldMatrixEnabled(False)
        if self._upright:
            low, high = shown.top(), shown.bottom()
        else:
            low, high = shown.left(), shown.right()
        areas = {}
        for key in sorted(range(floor(low) - 1, ceil(high) + 2), key=_is_black):
            exact = to_pixels.mapRect(self._outline(key))
            area = QRect(exact.topLeft().toPoint(), exact.bottomRight().toPoint() - QPoint(1, 1))
            if _is_black(key):
                painter.fillRect(area, self.lit.get(key, _EBONY))
            else:
                gap = (0, 0, 0, -1) if self._upright else (0, 0, -1, 0)
                painter.fillRect(area.adjusted(*gap), self.lit.get(key, _IVORY))
                areas[key] = area
        semitone_pixels = abs(to_pixels.m22())
        if self._upright and semitone_pixels >= _MIN_NAMED_PIXELS:
            painter.setFont(theme.font(int(min(max(1.2 * semitone_pixels, 8), 11)), bold=True))
            painter.setPen(_EBONY)
            for key in self._names.keys() & areas.keys():
                painter.drawText(areas[key].adjusted(0, 0, -3, 0), _AT_THE_FRONT, self._names[key])
        painter.setWorldMatrixEnabled(True)

    def _outline(self, key: int) -> QRectF:
        """A key's place in the plot. A white key reaches to the middle of a black neighbour."""
        low = key - (1 if _is_black(key - 1) else 0.5)
        high = key + (1 if _is_black(key + 1) else 0.5)
        length = _BLACK_LENGTH if _is_black(key) else 1
        if self._upright:
            return QRectF(0, low, length, high - low)
        return QRectF(low, 1 - length, high - low, length)

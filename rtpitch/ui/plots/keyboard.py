"""A piano keyboard whose keys lie on an axis of MIDI pitch, so that it lines up with a plot."""

from collections.abc import Mapping
from math import ceil, floor
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QTransform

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


def _shape(key: int) -> tuple[float, float, float, int]:
    """How far a key reaches below and above its pitch, its length, and its gap in pixels."""
    if _is_black(key):
        return 0.5, 0.5, _BLACK_LENGTH, 0
    # A white key reaches to the middle of a black neighbour.
    return 1.0 if _is_black(key - 1) else 0.5, 1.0 if _is_black(key + 1) else 0.5, 1.0, 1


_SHAPES = [_shape(key) for key in range(12)]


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
    """A graphics item that draws piano keys.

    Each is centred on its pitch, and reaches from 0 to 1 along the other axis.
    """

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
        for key in sorted(range(floor(low) - 1, ceil(high) + 2), key=_is_black):
            unlit = _EBONY if _is_black(key) else _IVORY
            painter.fillRect(self._pixels(key, to_pixels), self.lit.get(key, unlit))
        semitone_pixels = abs(to_pixels.m22())
        if self._upright and semitone_pixels >= _MIN_NAMED_PIXELS:
            painter.setFont(theme.font(int(min(max(1.2 * semitone_pixels, 8), 11)), bold=True))
            painter.setPen(_EBONY)
            for key, name in self._names.items():
                if not _is_black(key):
                    area = self._pixels(key, to_pixels).adjusted(0, 0, -3, 0)
                    painter.drawText(area, _AT_THE_FRONT, name)
        painter.setWorldMatrixEnabled(True)

    def _pixels(self, key: int, to_pixels: QTransform) -> QRect:
        """A key's place on the screen. A white key leaves a gap of a pixel to the next."""
        below, above, length, gap = _SHAPES[key % 12]
        if self._upright:
            left, top = to_pixels.map(0.0, key + above)
            right, bottom = to_pixels.map(length, key - below)
            return QRect(
                round(left), round(top), round(right - left), round(bottom) - round(top) - gap
            )
        left, top = to_pixels.map(key - below, 1.0)
        right, bottom = to_pixels.map(key + above, 1 - length)
        return QRect(round(left), round(top), round(right) - round(left) - gap, round(bottom - top))

"""What stands beside the history: a piano keyboard, and the present frame's marginal."""

from collections.abc import Iterable
from math import ceil, floor

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPicture

from rtpitch.app.history import FULL_MASS
from rtpitch.music.names import to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import PITCH_MIDI
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, polygon
from rtpitch.ui.pitches.trace import BLACK_KEYS

_IVORY = QColor("#aab2bf")
_EBONY = QColor("#101319")
_AT_THE_RIGHT = (
    Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
)


class Keyboard(Canvas):
    def __init__(self, view: pg.ViewBox, system: TuningSystem) -> None:
        super().__init__(view)
        self.system = system
        self._lit: dict[int, QColor] = {}
        self._unlit = QPicture()
        self._unlit_for = tuple[object, ...]()
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def light(self, pitches: list[tuple[float, QColor]]) -> None:
        lit = {round(to_midi(hz) - self.system.key_offset): colour for hz, colour in pitches}
        if lit != self._lit:
            self._lit = lit
            self.update()

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        unlit_for = (*self.view.state["viewRange"][1], width, height, self.system)
        if self._unlit_for != unlit_for:
            self._unlit = QPicture()
            self._unlit_for = unlit_for
            low, high = (end - self.system.key_offset for end in unlit_for[:2])
            recorder = QPainter(self._unlit)
            recorder.fillRect(QRectF(0, 0, width, height), theme.LINE)
            self._draw_keys(recorder, width, range(floor(low) - 1, ceil(high) + 2), {})
            recorder.end()
        painter.drawPicture(0, 0, self._unlit)
        covering = {
            key + side for key in self._lit for side in (-1, 1) if (key + side) % 12 in BLACK_KEYS
        }
        if self.y_of(0) - self.y_of(1) < 9:  # a C's name gives way to its lit neighbour's
            beside = {key + side for key in self._lit for side in (-2, 1) if (key + side) % 12 == 0}
            covering |= beside | {key + 1 for key in beside}
        self._draw_keys(painter, width, self._lit.keys() | covering, self._lit)

    def _draw_keys(
        self, painter: QPainter, width: float, keys: Iterable[int], lit: dict[int, QColor]
    ) -> None:
        origin = self.y_of(self.system.key_offset)
        semitone = self.y_of(0) - self.y_of(1)
        painter.setFont(theme.font(int(min(max(1.2 * semitone, 8), 12)), bold=True))
        painter.setPen(_EBONY)
        named = []
        for black, key in sorted((key % 12 in BLACK_KEYS, key) for key in keys):
            # A white key reaches to the middle of a black neighbour.
            top = round(origin - semitone * (key + (1 if (key + 1) % 12 in BLACK_KEYS else 0.5)))
            bottom = round(origin - semitone * (key - (1 if (key - 1) % 12 in BLACK_KEYS else 0.5)))
            area = QRectF(0, top, width * (0.5 if black else 1), bottom - top - (not black))
            painter.fillRect(area, lit.get(key, _EBONY if black else _IVORY))
            if not black and (key in lit if lit else key % 12 == 0):
                named.append((area.adjusted(0, 0, -3, 0), key))
        for area, key in named:
            painter.drawText(area, _AT_THE_RIGHT, self.system.key_name(key))


class Marginal(Canvas):
    """The mass that the plan sends to each pitch; peaks that count as notes take their colour."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self._frame: Frame | None = None
        self._colours: list[QColor] = []

    def show_frame(self, frame: Frame | None, colours: list[QColor]) -> None:
        self._frame = frame
        self._colours = colours
        self.update()

    def draw(self, painter: QPainter, width: float, height: float) -> None:
        painter.fillRect(QRectF(0, 0, width, height), theme.LANE)
        if self._frame is None:
            return
        x = np.minimum(np.sqrt(self._frame.marginal / (1.5 * FULL_MASS)), 1) * (width - 4)
        y = self.y_of(PITCH_MIDI)
        painter.setPen(Qt.PenStyle.NoPen)
        shapes = [(slice(None), theme.GLOW.darker(190))]
        for pitch, colour in zip(self._frame.pitches, self._colours, strict=True):
            g = int(np.searchsorted(PITCH_MIDI, to_midi(pitch.hz) - 1 / 6))
            shapes.append((slice(max(g - 2, 0), g + 3), colour))
        for part, colour in shapes:
            outline = polygon(x[part], y[part])
            outline.append(QPointF(0, y[part][-1]))
            outline.append(QPointF(0, y[part][0]))
            painter.setBrush(colour)
            painter.drawPolygon(outline)

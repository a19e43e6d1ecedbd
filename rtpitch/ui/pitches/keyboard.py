"""What stands beside the history: a piano keyboard, and the present frame's marginal."""

from collections.abc import Iterable
from math import ceil, floor

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter

from rtpitch.app.history import FULL_MASS
from rtpitch.app.viewport import Viewport
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, blank_image, polygon
from rtpitch.ui.pitches.ruling import BLACK_KEYS, LAYERS
from rtpitch.units import to_midi

IVORY = QColor("#5a6373")
EBONY = QColor("#101319")
_MARGINAL = theme.GLOW.darker(190)
_FULL_WIDTH_MASS = 1.5 * FULL_MASS
_AT_THE_RIGHT = (
    Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
)


def covered_by(lit: Iterable[int]) -> set[int]:
    """These keys, and the black ones that lie over them."""
    return {
        key + side
        for key in lit
        for side in (-1, 0, 1)
        if not side or (key + side) % 12 in BLACK_KEYS
    }


class Keyboard(Canvas):
    def __init__(self, view: Viewport, system: TuningSystem) -> None:
        super().__init__("Keyboard")
        self.setFixedWidth(50)
        self._view = view
        self._system = system
        self._lit: dict[int, int] = {}
        self._unlit = QImage()
        self._unlit_for: object = None

    def light(self, lit: dict[int, int], system: TuningSystem) -> None:
        """Each written key, with its voice's colour."""
        self._lit = lit
        self._system = system
        self.update_for((lit, system))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        view = self._view
        ratio = self.devicePixelRatioF()
        unlit_for = (view.low, view.high, view.top, height, ratio, self._system)
        if self._unlit_for != unlit_for:
            self._unlit_for = unlit_for
            self._unlit = blank_image(width, height, ratio)
            self._unlit.fill(theme.LINE)
            offset = self._system.key_offset
            keys = range(floor(view.low - offset) - 1, ceil(view.high - offset) + 2)
            with QPainter(self._unlit) as unlit:
                self._draw_keys(unlit, keys, {})
            self._unlit.convertTo(QImage.Format.Format_RGB32)
        painter.drawImage(0, 0, self._unlit)
        self._draw_keys(painter, covered_by(self._lit), self._lit)

    def _draw_keys(self, painter: QPainter, keys: Iterable[int], lit: dict[int, int]) -> None:
        view = self._view
        semitone = view.semitone_pixels
        origin = view.y_of(self._system.key_offset) - view.top
        width = self.width()
        named = []
        for black, key in sorted((key % 12 in BLACK_KEYS, key) for key in keys):
            # A white key reaches to the middle of a black neighbour.
            top = round(origin - semitone * (key + (1 if (key + 1) % 12 in BLACK_KEYS else 0.5)))
            bottom = round(origin - semitone * (key - (1 if (key - 1) % 12 in BLACK_KEYS else 0.5)))
            area = QRectF(0, top, width // 2 if black else width, bottom - top - (not black))
            unlit = EBONY if black else IVORY
            painter.fillRect(area, theme.VOICES[lit[key]] if key in lit else unlit)
            if key in lit and not black and semitone >= 5:
                named.append((area.adjusted(0, 0, -3, 0), key))
        painter.setFont(theme.font(int(min(max(1.2 * semitone, 8), 11)), bold=True))
        painter.setPen(EBONY)
        for area, key in named:
            painter.drawText(area, _AT_THE_RIGHT, self._system.key_name(key))


class Marginal(Canvas):
    """The mass that the plan sends to each pitch; peaks that count as notes take their colour."""

    def __init__(self, view: Viewport) -> None:
        super().__init__(*LAYERS["marginal"])
        self.setFixedWidth(78)
        self._view = view
        self._frame: Frame | None = None
        self._colours: list[QColor] = []

    def show_frame(self, frame: Frame | None, colours: list[QColor]) -> None:
        if frame is not self._frame:
            self._frame = frame
            self._colours = colours
            self.update()

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.LANE)
        if self._frame is None:
            return
        view = self._view
        x = np.sqrt(np.minimum(self._frame.marginal / _FULL_WIDTH_MASS, 1)) * (width - 4)
        y = view.y_of(PITCH_MIDI) - view.top
        first, stop = PITCH_MIDI.searchsorted((view.low - 1, view.high + 1)).tolist()
        shapes = [(first, stop, _MARGINAL)]
        for pitch, colour in zip(self._frame.pitches, self._colours, strict=True):
            peak = round((to_midi(pitch.hz) - PITCH_MIDI[0]) * STEPS_PER_SEMITONE)
            shapes.append((max(peak - 3, 0), peak + 4, colour))
        painter.setPen(Qt.PenStyle.NoPen)
        for first, stop, colour in shapes:
            outline = x[first:stop].copy()
            outline[:1] = outline[-1:] = 0
            painter.setBrush(colour)
            painter.drawPolygon(polygon(outline, y[first:stop]))

"""A needle over a scale of cents. Only the needle's path is repainted as it moves."""

from math import asin, cos, degrees, sin

from PyQt6.QtCore import QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF, QTransform

from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.tuner.gauges import spread

# As shares of the height:
_TOP = 0.17  # of the arc
_SAG = 0.36  # from there down to its ends
_LENGTH = 0.46
_HALF_WIDTH = 0.022
_MAX_HALF_CHORD = 2.8

_TICKS = (*range(-50, -10, 5), *range(-10, 11), *range(15, 51, 5))
_NUMBERED = (0, 5, 10, 20, 50)
_EASING_PER_S = 14.0
_STILL_PIXELS = 2.0  # about a tenth of a cent


class Needle(Canvas):
    """A needle that eases towards each reading."""

    def __init__(self) -> None:
        super().__init__("Needle")
        self.tolerance_cents = 1.5
        self._place = 0.0  # from -1 to 1
        self._aim = 0.0
        self._colour = theme.LINE
        self._face = QPixmap()
        self._face_for: object = None
        self._upright = QPolygonF()  # about the pivot
        self._pivot = QPointF()
        self._shape = QPolygonF()
        self._bounds = QRect()
        self._radius = 1.0
        self._swing = 1.0  # radians either side

    def point_to(self, cents: float, colour: QColor) -> None:
        self._aim = spread(cents)
        if colour != self._colour:
            self._colour = colour
            self.update(self._bounds)

    @property
    def moving(self) -> bool:
        return abs(self._aim - self._place) * self._swing * self._radius > _STILL_PIXELS

    def advance(self, elapsed_s: float) -> None:
        if self.moving:
            before = self._bounds
            self._place += (self._aim - self._place) * min(_EASING_PER_S * elapsed_s, 1)
            self._turn()
            self.update(before.united(self._bounds))

    def resizeEvent(self, _: object) -> None:
        height = max(self.height(), 1)
        half_chord = max(min(0.44 * self.width(), _MAX_HALF_CHORD * height), 1)
        sag = min(_SAG * height, 0.5 * half_chord)
        self._radius = (half_chord**2 + sag**2) / (2 * sag)
        self._swing = asin(half_chord / self._radius)
        self._pivot = QPointF(self.width() / 2, _TOP * height + self._radius)
        half = _HALF_WIDTH * height
        tip = 0.02 * height - self._radius
        foot = _LENGTH * height - self._radius
        corners = (-half / 4, tip), (half / 4, tip), (half, foot), (-half, foot)
        self._upright = QPolygonF([QPointF(x, y) for x, y in corners])
        self._turn()

    def _turn(self) -> None:
        turn: QTransform = QTransform.fromTranslate(self._pivot.x(), self._pivot.y())
        self._shape = turn.rotateRadians(self._place * self._swing).map(self._upright)
        self._bounds = self._shape.boundingRect().toAlignedRect().adjusted(-1, -1, 1, 1)

    def _point(self, place: float, inset: float) -> QPointF:
        """The pixel at a place on the scale, from -1 to 1, moved inwards by `inset`.

        `inset` is from the arc towards its centre, as a share of the height.
        """
        reach = self._radius - inset * self.height()
        return self._pivot + QPointF(sin(place * self._swing), -cos(place * self._swing)) * reach

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        ratio = self.devicePixelRatioF()
        if self._face_for != (wanted := (width, height, ratio, self.tolerance_cents)):
            self._face_for = wanted
            self._face = QPixmap(self.size() * ratio)
            self._face.setDevicePixelRatio(ratio)
            self._face.fill(theme.BACKGROUND)
            with QPainter(self._face) as face:
                self._draw_face(face, height)
        painter.drawPixmap(0, 0, self._face)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._colour)
        painter.drawPolygon(self._shape)

    def _draw_face(self, painter: QPainter, height: int) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        band = QPen(theme.faded(theme.IN_TUNE, 0.25), 0.16 * height)
        band.setCapStyle(Qt.PenCapStyle.FlatCap)
        painter.setPen(band)
        reach = self._radius - 0.08 * height
        circle = QRectF(0, 0, 2 * reach, 2 * reach)
        circle.moveCenter(self._pivot)
        half = degrees(spread(self.tolerance_cents) * self._swing)
        painter.drawArc(circle, round(16 * (90 - half)), round(32 * half))

        for cents in _TICKS:
            numbered = abs(cents) in _NUMBERED
            colour = theme.IN_TUNE if abs(cents) <= self.tolerance_cents else theme.MUTED
            painter.setPen(QPen(colour, max(height / (70 if numbered else 160), 1)))
            place = spread(cents)
            painter.drawLine(self._point(place, 0), self._point(place, 0.16 if numbered else 0.09))
            if numbered:
                label = QRectF(0, 0, 0.4 * height, 0.12 * height)
                label.moveCenter(self._point(place, -0.09))
                theme.write(painter, label, theme.signed(cents), max(0.1 * height, 10), theme.MUTED)

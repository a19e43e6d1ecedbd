"""Paints what the user has put on the history: the loop, markers, corrections and the selection."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QFontMetricsF, QPainter, QPen

from rtpitch.app.viewport import Viewport
from rtpitch.music.names import to_midi
from rtpitch.storage.study import Marker
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme

STRIP_PIXELS = 16  # along the bottom edge, where the loop's ends and the markers can be grabbed
_MIN_BOX_PIXELS = 9
_MAX_BOX_PIXELS = 13  # a taller one would strike through its note's label
_MAX_BOXES = 300  # more are too small to tell apart, and slow to draw
_MAX_FLAG_PIXELS = 140
_FLAG_FONT = 11

Boxes = NDArray[np.float64]
"""A row for each note: its start, its end and its MIDI pitch."""


def boxes_of(notes: Iterable[Note]) -> Boxes:
    return np.array([(note.start, note.end, to_midi(note.hz)) for note in notes]).reshape(-1, 3)


def box_area(view: Viewport, start_s: float, end_s: float, midi: float) -> QRectF:
    height = min(max(view.semitone_pixels - 3, _MIN_BOX_PIXELS), _MAX_BOX_PIXELS)
    left = max(view.x_of(start_s), -_MIN_BOX_PIXELS)
    right = min(view.x_of(end_s), view.width + _MIN_BOX_PIXELS)
    return QRectF(left, view.y_of(midi) - height / 2, right - left, height)


def _in_view(view: Viewport, boxes: Boxes) -> Boxes:
    return boxes[(boxes[:, 1] > view.start_s) & (boxes[:, 0] < view.stop_s)]


def paint_corrected(painter: QPainter, view: Viewport, boxes: Boxes) -> None:
    if len(shown := _in_view(view, boxes)) <= _MAX_BOXES:
        painter.setPen(QPen(theme.faded(theme.TEXT, 0.55), 1, Qt.PenStyle.DotLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for box in shown.tolist():
            painter.drawRect(box_area(view, *box).toRect())


def paint_selected(painter: QPainter, view: Viewport, boxes: Boxes) -> None:
    shown = _in_view(view, boxes)
    painter.setPen(QPen(theme.TEXT, 1))
    painter.setBrush(theme.faded(theme.TEXT, 0.16))
    if len(shown) > _MAX_BOXES:
        ends = shown[:, 0].min(), shown[:, 1].max()
        lowest = box_area(view, *ends, shown[:, 2].min())
        painter.drawRect(lowest.united(box_area(view, *ends, shown[:, 2].max())))
        return
    for box in shown.tolist():
        area = box_area(view, *box).toRect()
        painter.drawRect(area)
        if area.width() > _MIN_BOX_PIXELS:  # handles, for dragging its ends
            for x in area.left() - 1, area.right():
                painter.fillRect(x, area.top() - 2, 3, area.height() + 5, theme.TEXT)


def paint_region(painter: QPainter, area: QRectF) -> None:
    painter.setPen(QPen(theme.ACCENT, 1, Qt.PenStyle.DashLine))
    painter.setBrush(theme.faded(theme.ACCENT, 0.1))
    painter.drawRect(area.toRect())


def paint_loop(painter: QPainter, view: Viewport, loop: tuple[float, float]) -> None:
    left, right = (round(min(max(view.x_of(time_s), -2), view.width + 2)) for time_s in loop)
    top = view.height - STRIP_PIXELS
    painter.fillRect(left, top, right - left, STRIP_PIXELS, theme.faded(theme.OFF, 0.3))
    for x in left, right:
        painter.fillRect(x, view.top, 1, view.height, theme.faded(theme.OFF, 0.7))
        painter.fillRect(x - 1, top, 3, STRIP_PIXELS, theme.OFF)


def flag_area(view: Viewport, marker: Marker) -> QRectF:
    text_pixels = QFontMetricsF(theme.font(_FLAG_FONT, bold=True)).horizontalAdvance(marker.name)
    width = min(text_pixels, _MAX_FLAG_PIXELS) + 9
    return QRectF(round(view.x_of(marker.time)), view.height - STRIP_PIXELS, width, STRIP_PIXELS)


def paint_markers(painter: QPainter, view: Viewport, markers: Sequence[Marker]) -> None:
    painter.setFont(theme.font(_FLAG_FONT, bold=True))
    painter.setPen(theme.BACKGROUND)
    for marker in markers:
        if -_MAX_FLAG_PIXELS < view.x_of(marker.time) < view.width:
            flag = flag_area(view, marker)
            line = QRectF(flag.left(), view.top, 1, view.height)
            painter.fillRect(line, theme.faded(theme.ACCENT, 0.55))
            painter.fillRect(flag, theme.ACCENT)
            painter.drawText(flag.adjusted(4, 0, -3, 0), Qt.AlignmentFlag.AlignVCenter, marker.name)

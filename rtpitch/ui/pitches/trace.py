"""Draws strips of the history: the glow, each note against its target, and the chords' names."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QPen

from rtpitch.app.history import FRAME_RATE, History
from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.canvas import image_over, polygon
from rtpitch.ui.pitches.tiles import Strip
from rtpitch.units import to_midi

CHORD_ROW_PIXELS = 22
CHORD_NAME_PIXELS = 90  # the widest that a chord's name can be
MIN_DETAILED_PIXELS_PER_S = (
    6  # with fewer, notes are plain dashes, so that an hour is drawn quickly
)
_GLOW_OPACITY = 0.75
_BAND = theme.faded(theme.IN_TUNE, 0.24)
_MIN_BAND_PIXELS = 2.0  # a narrower band would be hidden by its note's line
_CHORD_BAR = theme.blend(theme.BACKGROUND, theme.MUTED, 0.16)
_CHORD_FONTS_PIXELS = (12, 9)
_MIDI_AT_1_HZ = to_midi(1)


def _glow_colours() -> NDArray[np.uint32]:
    """Premultiplied ARGB for each stored level. The plan's faint mass stays nearly invisible."""
    opacity = np.clip(np.linspace(-0.1, 1.7, 256), 0, 1) ** 1.2 * _GLOW_OPACITY
    channels = (opacity[:, None] * (255, *theme.GLOW.getRgb()[:3])).astype(np.uint32)
    return channels @ np.array([1 << 24, 1 << 16, 1 << 8, 1], np.uint32)


_GLOW = _glow_colours()


@cache
def _pen(colour: int, width: float) -> QPen:
    return QPen(theme.VOICES[colour], width, cap=Qt.PenCapStyle.FlatCap)


def draw_glow(painter: QPainter, strip: Strip, history: History) -> None:
    start_s, stop_s = strip.span()
    stride = max(int(FRAME_RATE / strip.layout.pixels_per_s), 1)
    first = (floor(start_s * FRAME_RATE) // stride - 1) * stride
    stop = min(ceil(stop_s * FRAME_RATE) + 2 * stride, round(history.end_s * FRAME_RATE) + 1)
    if stop <= max(first, 0):
        return
    pixels = _GLOW.take(history.glow(first, stop)[::stride, ::-1].T.copy())
    image = image_over(pixels, QImage.Format.Format_ARGB32_Premultiplied)
    half_step = 0.5 / STEPS_PER_SEMITONE
    top = strip.layout.y_of(PITCH_MIDI[-1] + half_step)
    bottom = strip.layout.y_of(PITCH_MIDI[0] - half_step)
    left = strip.x_of((first - stride / 2) / FRAME_RATE)
    width = image.width() * stride * strip.layout.pixels_per_s / FRAME_RATE
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(QRectF(left, top, width, bottom - top), image)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)


def draw_notes(painter: QPainter, strip: Strip, marks: Sequence[ShownNote], cents: float) -> None:
    """Each pitch curve, over a band that reaches `cents` to either side of its target."""
    layout = strip.layout
    start_s, stop_s = strip.span(3)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    band = 2 * cents / 100 * layout.semitone_pixels
    if band >= _MIN_BAND_PIXELS:
        for note, _, target in marks:
            left = round(strip.x_of(max(note.start, start_s)))
            right = round(strip.x_of(min(note.end, stop_s)))
            top = layout.y_of(to_midi(target.hz)) - band / 2
            painter.fillRect(QRectF(left, top, right - left, band), _BAND)
    width = round(min(max(layout.semitone_pixels / 8, 1.6), 2.4), 1)
    for note, colour, _ in marks:
        first, stop = note.times.searchsorted((start_s, stop_s)).tolist()
        part = slice(max(first - 1, 0), stop + 1)
        times = note.times[part]
        if len(times) > 1:
            midi = 12 * np.log2(note.curve_hz[part]) + _MIDI_AT_1_HZ
            painter.setPen(_pen(colour, width))
            x = strip.x_of(times)
            y = layout.y_of(midi)
            painter.drawPolyline(polygon(x, y))
            if first == 0:  # a tick at its start tells a repeated note from a held one
                tick = QRectF(x[0] - 0.5, y[0] - 1.5 * width, 1.5, 3 * width)
                painter.fillRect(tick, theme.VOICES[colour])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def draw_dashes(painter: QPainter, strip: Strip, notes: Sequence[Note]) -> None:
    if not notes:
        return
    starts, ends, hz = np.array([(note.start, note.end, note.hz) for note in notes]).T
    lefts = np.floor(strip.x_of(starts))
    widths = np.maximum(np.round(strip.x_of(ends)) - lefts, 1)
    tops = np.round(strip.layout.y_of(12 * np.log2(hz) + _MIDI_AT_1_HZ)) - 1
    colour = theme.VOICES[0]
    for left, top, width in np.array([lefts, tops, widths], int).T.tolist():
        painter.fillRect(left, top, width, 2, colour)


def draw_chords(painter: QPainter, strip: Strip, score: ViewModel) -> None:
    """A bar for as long as each lasts, with its name if there is room."""
    painter.fillRect(strip.left, 0, strip.right - strip.left, CHORD_ROW_PIXELS, theme.BACKGROUND)
    if strip.layout.pixels_per_s < MIN_DETAILED_PIXELS_PER_S:
        return
    for start_s, end_s, chord in score.chords(*strip.span()):
        left = round(max(strip.x_of(start_s), -CHORD_NAME_PIXELS))
        width = round(min(strip.x_of(end_s), strip.right + CHORD_NAME_PIXELS)) - left - 1
        painter.fillRect(left, 2, max(width, 1), CHORD_ROW_PIXELS - 4, _CHORD_BAR)
        if left + CHORD_NAME_PIXELS <= strip.left:
            continue
        name = chord.name(score.system)
        for text, pixels in product((name, name.partition("/")[0]), _CHORD_FONTS_PIXELS):
            if theme.text_width(text, pixels) + 3 <= width:
                painter.setFont(theme.font(pixels))
                painter.setPen(theme.TEXT)
                painter.drawText(QPointF(left + 2, CHORD_ROW_PIXELS - 7), text)
                break

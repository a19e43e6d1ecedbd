"""Draws strips of the history: the marginal, the notes, and the chords' names."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import ceil, floor

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QPen

from rtpitch.app.history import FRAME_RATE, History
from rtpitch.app.viewmodel.model import ShownNote, ViewModel
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.plots.history.tiles import REACH_PIXELS, Layout, Strip
from rtpitch.ui.plots.marginal import MASS_COLOURS
from rtpitch.ui.plots.plot import polygon
from rtpitch.units import to_midi

CHORD_ROW_PIXELS = 22
CHORD_NAME_PIXELS = 90  # the widest that a chord's name can be
MIN_DETAILED_PIXELS_PER_S = 6  # with fewer, notes are dashes, so that an hour is drawn quickly
BODIES = [theme.blend(theme.BACKGROUND, voice, 0.26) for voice in theme.VOICES]
_MIN_BODY_PIXELS = 6
_START_PIXELS = 2  # the width of the bright edge with which a note begins
_MIN_GAP_S = 0.06  # a note that goes unheard for longer is drawn with a gap
_BAND = theme.faded(theme.IN_TUNE, 0.3)
_MIN_BAND_PIXELS = 3.0  # a narrower band would be hidden by its note's curve
_CHORD_BAR = theme.blend(theme.BACKGROUND, theme.MUTED, 0.16)
_CHORD_FONTS_PIXELS = (12, 9)
_MASS_RGB = np.array([c.rgb() for c in MASS_COLOURS.getLookupTable(nPts=256, mode="qcolor")], "u4")


def body_pixels(layout: Layout) -> int:
    """The height of a note's body: a semitone, less a gap to its neighbour."""
    return max(round(layout.semitone_pixels) - 1, _MIN_BODY_PIXELS)


def draw_marginal(painter: QPainter, strip: Strip, history: History) -> None:
    """Draw the mass that the plan sent to each pitch, in the colours of the colour bar."""
    start_s, stop_s = strip.span()
    stride = max(int(FRAME_RATE / strip.layout.pixels_per_s), 1)
    first = (floor(start_s * FRAME_RATE) // stride - 1) * stride
    stop = min(ceil(stop_s * FRAME_RATE) + 2 * stride, round(history.end_s * FRAME_RATE) + 1)
    if stop <= max(first, 0):
        return
    pixels = _MASS_RGB.take(history.glow(first, stop)[::stride, ::-1].T.copy())
    image = pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_RGB32)
    half_step = 0.5 / STEPS_PER_SEMITONE
    top = strip.layout.y_of(PITCH_MIDI[-1] + half_step)
    bottom = strip.layout.y_of(PITCH_MIDI[0] - half_step)
    left = strip.x_of((first - stride / 2) / FRAME_RATE)
    width = image.width() * stride * strip.layout.pixels_per_s / FRAME_RATE
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(QRectF(left, top, width, bottom - top), image)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)


def draw_notes(painter: QPainter, strip: Strip, notes: Sequence[ShownNote], cents: float) -> None:
    """Draw each note as a body on its target, with a bright start and its pitch curve inside.

    A green band within the body reaches `cents` to either side of the target.
    """
    layout = strip.layout
    start_s, stop_s = strip.span(REACH_PIXELS)
    height = body_pixels(layout)
    band = round(2 * cents / 100 * layout.semitone_pixels)
    curves = []
    for note, colour, target in notes:
        middle = layout.y_of(to_midi(target.hz))
        top = round(middle - height / 2)
        for from_s, to_s, points in _heard_stretches(note, start_s, stop_s):
            left = round(strip.x_of(from_s))
            width = max(round(strip.x_of(to_s)) - left - 1, 1)
            painter.fillRect(left, top, width, height, BODIES[colour])
            if band >= _MIN_BAND_PIXELS:
                painter.fillRect(left, round(middle - band / 2), width, band, _BAND)
            if from_s == note.start:
                painter.fillRect(left, top, min(_START_PIXELS, width), height, theme.VOICES[colour])
            if note.is_measured:
                curves.append((note.times[points], note.curve_hz[points], colour))
    thickness = min(max(layout.semitone_pixels / 8, 1.4), 2.4)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for times, hz, colour in curves:
        if len(times) > 1:
            painter.setPen(QPen(theme.VOICES[colour], thickness, cap=Qt.PenCapStyle.FlatCap))
            painter.drawPolyline(polygon(strip.x_of(times), layout.y_of(to_midi(hz))))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def _heard_stretches(
    note: Note, start_s: float, stop_s: float
) -> Iterator[tuple[float, float, slice]]:
    """The parts of a note between two times, without any gap in which it went unheard.

    Each is its start, its end, and its points of the note's curve.
    """
    if note.end <= start_s:
        return
    times = note.times
    first, stop = times.searchsorted((start_s, stop_s)).tolist()
    first = max(first - 1, 0)
    from_s = max(note.start, start_s)
    usual_step_s = (note.end - note.start) / len(times)  # longer in a very long note
    is_gap = np.diff(times[first : stop + 1]) > max(_MIN_GAP_S, 2.5 * usual_step_s)
    for last in (first + np.flatnonzero(is_gap)).tolist():
        if times[last] > from_s:
            yield from_s, times[last] + 1 / FRAME_RATE, slice(first, last + 1)
        first = last + 1
        from_s = times[first]
    if from_s < stop_s:
        yield from_s, min(note.end, stop_s), slice(first, stop + 1)


def draw_dashes(painter: QPainter, strip: Strip, notes: Sequence[Note]) -> None:
    """Draw each note as a plain dash, for a view of many minutes."""
    if not notes:
        return
    starts, ends, hz = np.array([(note.start, note.end, note.named_hz) for note in notes]).T
    lefts = np.floor(strip.x_of(starts))
    widths = np.maximum(np.round(strip.x_of(ends)) - lefts, 1)
    tops = np.round(strip.layout.y_of(to_midi(hz))) - 1
    for left, top, width in np.array([lefts, tops, widths], int).T.tolist():
        painter.fillRect(left, top, width, 2, theme.VOICES[0])


def draw_chords(painter: QPainter, strip: Strip, model: ViewModel) -> None:
    """Draw a bar for as long as each chord lasts, with its name if there is room."""
    painter.fillRect(strip.left, 0, strip.right - strip.left, CHORD_ROW_PIXELS, theme.BACKGROUND)
    if strip.layout.pixels_per_s < MIN_DETAILED_PIXELS_PER_S:
        return
    for start_s, end_s, chord in model.chords(*strip.span()):
        left = round(max(strip.x_of(start_s), -CHORD_NAME_PIXELS))
        width = round(min(strip.x_of(end_s), strip.right + CHORD_NAME_PIXELS)) - left - 1
        painter.fillRect(left, 2, max(width, 1), CHORD_ROW_PIXELS - 4, _CHORD_BAR)
        if left + CHORD_NAME_PIXELS <= strip.left:
            continue
        name = chord.name(model.system)
        for text, pixels in product((name, name.partition("/")[0]), _CHORD_FONTS_PIXELS):
            if theme.text_width(text, pixels) + 3 <= width:
                painter.setFont(theme.font(pixels))
                painter.setPen(theme.TEXT)
                painter.drawText(QPointF(left + 2, CHORD_ROW_PIXELS - 7), text)
                break

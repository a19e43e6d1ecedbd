"""The summary beside the history: each note's habit, and the drift of the tuning."""

import time

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPen
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QScrollArea, QToolButton, QVBoxLayout

from rtpitch.app.viewmodel.model import ViewModel
from rtpitch.export.summary import clock, describe_drift
from rtpitch.music.intonation import Habit
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, polygon
from rtpitch.ui.widgets import described

_WIDTH = 250
_ROW_PIXELS = 18
_FONT_PIXELS = 11
_FULL_SCALE_CENTS = 50
_MIN_HABIT_S = 0.25  # a note heard for less in all is a blip, and no habit
_REFRESH_S = 1.0
_MAX_LOAD = 0.05  # of the time may go on summing up, which for an hour's notes is slow
_MIN_CURVE_CENTS = 25
_CURVE_GAP_S = 6.0  # the curve is broken where it has no points for this long
_BAND = theme.blend(theme.PANEL, theme.IN_TUNE, 0.16)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class HabitBars(Canvas):
    def __init__(self) -> None:
        tip = "Each note's average in cents, and how often it was played. The line is its spread."
        super().__init__("Each note's habit", tip)
        self.habits: list[Habit] = []
        self._tolerance_cents = 0.0

    def show_habits(self, habits: list[Habit], tolerance_cents: float) -> None:
        self.habits = [habit for habit in reversed(habits) if habit.seconds >= _MIN_HABIT_S]
        self._tolerance_cents = tolerance_cents
        self.setMinimumHeight(_ROW_PIXELS * (len(self.habits) + 1))
        self.update_for((self.habits, tolerance_cents))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.PANEL)
        painter.setFont(theme.font(_FONT_PIXELS))
        painter.setPen(theme.MUTED)
        if not self.habits:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No held notes yet")
            return
        track = QRectF(46, _ROW_PIXELS, width - 46 - 72, _ROW_PIXELS * len(self.habits))
        heading = QRectF(track.x(), 0, track.width(), _ROW_PIXELS)
        painter.drawText(heading, Qt.AlignmentFlag.AlignVCenter, "flat")
        painter.drawText(heading, _RIGHT, "sharp")

        def x_of(cents: float) -> float:
            share = max(min(cents / _FULL_SCALE_CENTS, 1), -1)
            return round(track.center().x() + share * track.width() / 2)

        left = x_of(-self._tolerance_cents)
        painter.fillRect(QRectF(left, track.y(), 2 * (x_of(0) - left), track.height()), _BAND)
        for row, habit in enumerate(self.habits, 1):
            top = row * _ROW_PIXELS
            middle = top + _ROW_PIXELS // 2
            cents = habit.mean_cents
            ink = theme.IN_TUNE if abs(round(cents)) <= self._tolerance_cents else theme.OFF
            low = x_of(cents - habit.spread_cents)
            painter.fillRect(
                QRectF(low, middle, x_of(cents + habit.spread_cents) - low, 1), theme.MUTED
            )
            painter.fillRect(
                QRectF(x_of(0), middle - 3, x_of(cents) - x_of(0), 7).normalized(), ink
            )
            name_area = QRectF(0, top, 44, _ROW_PIXELS)
            theme.write(painter, name_area, habit.target.name, _FONT_PIXELS, theme.TEXT, bold=True)
            painter.setFont(theme.font(_FONT_PIXELS))
            painter.setPen(ink)
            painter.drawText(
                QRectF(0, top, width - 38, _ROW_PIXELS), _RIGHT, f"{theme.signed(cents)}¢"
            )
            painter.setPen(theme.MUTED)
            painter.drawText(QRectF(0, top, width - 2, _ROW_PIXELS), _RIGHT, f"×{habit.count}")
        painter.fillRect(QRectF(x_of(0), track.y(), 1, track.height()), theme.MUTED)


class DriftCurve(Canvas):
    def __init__(self) -> None:
        super().__init__("Drift", "How far the tuning as a whole was from your A4, over time")
        self.setMinimumHeight(84)
        self.setMaximumHeight(200)
        self.times = np.zeros(0)
        self.cents = np.zeros(0)

    def show_curve(self, times: np.ndarray, cents: np.ndarray) -> None:
        self.times = times
        self.cents = cents
        self.setVisible(len(times) > 1)
        self.update_for(cents.tobytes())

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.PANEL)
        plot = QRectF(38, 6, width - 40, height - 24)
        painter.fillRect(plot, theme.BACKGROUND)
        if len(self.times) < 2:
            return
        low = min(10 * np.floor(self.cents.min() / 10), -_MIN_CURVE_CENTS)
        high = max(10 * np.ceil(self.cents.max() / 10), _MIN_CURVE_CENTS)
        rows = (plot.bottom(), plot.top())
        painter.setFont(theme.font(_FONT_PIXELS - 1))
        painter.setPen(theme.MUTED)
        for cents in low, 0, high:
            top = round(float(np.interp(cents, (low, high), rows)))
            painter.fillRect(QRectF(plot.x(), top, plot.width(), 1), theme.LINE)
            painter.drawText(
                QRectF(0, top - 8, plot.x() - 4, 16), _RIGHT, f"{theme.signed(cents)}¢"
            )
        painter.drawText(QPointF(plot.x(), height - 3), clock(self.times[0]))
        painter.drawText(QRectF(0, height - 14, plot.right(), 14), _RIGHT, clock(self.times[-1]))
        x = np.interp(self.times, self.times[[0, -1]], (plot.left(), plot.right()))
        y = np.interp(self.cents, (low, high), rows)
        steps = np.diff(self.times)
        breaks = np.flatnonzero(steps > max(_CURVE_GAP_S, 2 * steps.min())) + 1
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(theme.ACCENT, 2))
        for xs, ys in zip(np.split(x, breaks), np.split(y, breaks), strict=True):
            painter.drawPolyline(polygon(xs, ys))


class IntonationPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.setAutoFillBackground(True)
        self.bars = HabitBars()
        self.curve = DriftCurve()
        self.sentence = QLabel()
        self.sentence.setWordWrap(True)
        self.sentence.setFont(theme.font(12))
        self.clear = described(QToolButton(), "Clear", "Forget what was played, and begin again")
        self.clear.setText("Clear")
        self._due = 0.0
        title = QLabel("Intonation")
        title.setFont(theme.font(13, bold=True))
        heading = QHBoxLayout()
        heading.addWidget(title, 1)
        heading.addWidget(self.clear)
        scroller = QScrollArea()
        scroller.setWidget(self.bars)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        column = QVBoxLayout(self)
        column.setContentsMargins(10, 6, 10, 4)
        column.addLayout(heading)
        column.addWidget(scroller, 3)
        column.addWidget(self.sentence)
        column.addWidget(self.curve, 1)

    def hurry(self) -> None:
        self._due = 0.0

    def refresh(self, score: ViewModel, tolerance_cents: float) -> None:
        began = time.perf_counter()
        if began < self._due:
            return
        intonation = score.intonation()
        self.clear.setVisible(score.live)
        self.bars.show_habits(intonation.habits(), tolerance_cents)
        self.curve.show_curve(*intonation.curve())
        if drift := intonation.drift():
            self.sentence.setText(f"The tuning {describe_drift(drift)}.")
        elif a4 := intonation.a4():
            self.sentence.setText(f"Tuned to A4 = {a4:.1f} Hz on average.")
        else:
            self.sentence.setText("No steady tuning so far.")
        self._due = began + max(_REFRESH_S, (time.perf_counter() - began) / _MAX_LOAD)

"""The intonation summary beside the history: each note's average cents, and the tuning's drift."""

import time

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QScrollArea, QToolButton, QVBoxLayout

from rtpitch.app.history import TimeSpan
from rtpitch.app.viewmodel.model import ViewModel
from rtpitch.export.summary import describe_drift
from rtpitch.music.intonation import Habit
from rtpitch.ui import theme
from rtpitch.ui.plots.axes import TimeAxis
from rtpitch.ui.plots.plot import Axis, Plot, Text, Texts
from rtpitch.ui.widgets import described

_WIDTH = 250
_ROW_PIXELS = 18
_FONT_PIXELS = 11
_FULL_SCALE_CENTS = 50
_CENTS_COLUMN = 82  # where the figures end, on the bars' scale
_COUNT_COLUMN = 110
_MIN_HABIT_S = 0.25  # a note heard for less in all is a blip, and no habit
_REFRESH_S = 1.0
_MAX_LOAD = 0.05  # of the time may go on summing up, which for an hour's notes is slow
_MIN_CURVE_CENTS = 25
_CURVE_GAP_S = 6.0  # the curve is broken where it has no points for this long
_NO_PEN = pg.mkPen(None)
_BAND = theme.blend(theme.PANEL, theme.IN_TUNE, 0.16)


class HabitBars(Plot):
    """A bar for each note's average in cents, from high notes down, with its spread and count."""

    def __init__(self) -> None:
        tip = "Each note's average in cents, and how often it was played. The line is its spread."
        self._names = Axis("left", 44)
        super().__init__("Each note's habit", tip, left=self._names, ground=theme.PANEL)
        self._names.setStyle(tickFont=theme.font(_FONT_PIXELS, bold=True), tickLength=0)
        self._names.setTextPen(theme.TEXT)
        self.habits: list[Habit] = []
        self.area.invertY()
        self.area.setXRange(-_FULL_SCALE_CENTS, _COUNT_COLUMN)
        self._band = self.add(
            pg.BarGraphItem(x=[], y0=0, width=0, height=0, pen=_NO_PEN, brush=_BAND)
        )
        self._spreads = self.add(pg.ErrorBarItem(pen=theme.MUTED))
        self._bars = self.add(pg.BarGraphItem(x0=[], y=0, width=0, height=0.4, pen=_NO_PEN))
        self._zero = self.add(pg.PlotCurveItem(pen=theme.MUTED))
        self._figures = self.add(Texts(_FONT_PIXELS))
        self.area.sigResized.connect(self._fit_rows)

    def _fit_rows(self) -> None:
        """Set the vertical range so that each row keeps its height, however tall the plot is.

        Row 0 is the heading.
        """
        self.area.setYRange(-0.5, max(self.area.height() / _ROW_PIXELS, 1) - 0.5)

    def show_habits(self, habits: list[Habit], tolerance_cents: float) -> None:
        habits = self.habits = [each for each in reversed(habits) if each.seconds >= _MIN_HABIT_S]
        self.setMinimumHeight(_ROW_PIXELS * (len(habits) + 1))
        rows = np.arange(len(habits)) + 1
        means = np.array([habit.mean_cents for habit in habits])
        spreads = np.array([habit.spread_cents for habit in habits])
        low, ends, high = np.clip(
            [means - spreads, means, means + spreads], -_FULL_SCALE_CENTS, _FULL_SCALE_CENTS
        )
        inks = [theme.IN_TUNE if abs(round(c)) <= tolerance_cents else theme.OFF for c in means]
        self._names.setTicks([[(row, habit.target.name) for row, habit in enumerate(habits, 1)]])
        self._band.setOpts(x=[0], y0=0.5, width=2 * tolerance_cents, height=len(habits))
        self._spreads.setData(x=ends, y=rows, left=ends - low, right=high - ends)
        self._bars.setOpts(x0=np.minimum(ends, 0), y=rows, width=np.abs(ends), brushes=inks)
        self._zero.setData([0, 0], [0.5, len(habits) + 0.5])
        texts = [
            Text(-_FULL_SCALE_CENTS, 0, "flat", theme.MUTED, (0, 0.5)),
            Text(_FULL_SCALE_CENTS, 0, "sharp", theme.MUTED, (1, 0.5)),
        ]
        for row, (habit, ink) in enumerate(zip(habits, inks, strict=True), 1):
            texts.append(
                Text(_CENTS_COLUMN, row, f"{theme.signed(habit.mean_cents)}¢", ink, (1, 0.5))
            )
            texts.append(Text(_COUNT_COLUMN, row, f"×{habit.count}", theme.MUTED, (1, 0.5)))
        self._figures.show_texts(
            texts if habits else [Text(0, 2, "No held notes yet", theme.MUTED)]
        )


class DriftCurve(Plot):
    """A plot of how far the overall tuning was from the user's A4, over the time summarised."""

    def __init__(self) -> None:
        tip = "How far the tuning as a whole was from your A4. It has gaps where there was none."
        self._cents = Axis("left", 38)
        self.time_axis = TimeAxis(tick_pixels=40)
        self.time_axis.setStyle(hideOverlappingLabels=False)  # there is room beyond its ends
        super().__init__("Drift", tip, left=self._cents, bottom=self.time_axis, ground=theme.PANEL)
        self.setMinimumHeight(84)
        self.setMaximumHeight(200)
        self.grid.setContentsMargins(0, 9, 12, 0)
        self.area.setBackgroundColor(theme.BACKGROUND)
        self.add(pg.InfiniteLine(0, angle=0, pen=theme.LINE))
        self._curve = self.add(
            pg.PlotCurveItem(pen=pg.mkPen(theme.ACCENT, width=2), antialias=True)
        )

    def show_curve(self, times: np.ndarray, cents: np.ndarray, span: TimeSpan) -> None:
        self.setVisible(len(times) > 1)
        if len(times) < 2:
            return
        low = min(10 * np.floor(cents.min() / 10), -_MIN_CURVE_CENTS)
        high = max(10 * np.ceil(cents.max() / 10), _MIN_CURVE_CENTS)
        self.area.setRange(
            xRange=(min(span[0], times[0]), max(span[1], times[-1])), yRange=(low, high)
        )
        self._cents.setTicks([[(tick, f"{theme.signed(tick)}¢") for tick in (low, 0, high)]])
        steps = np.diff(times)
        joined = np.append(steps <= max(_CURVE_GAP_S, 2 * steps.min()), False)
        self._curve.setData(times, cents, connect=joined)


class IntonationPanel(QFrame):
    """The bars, a sentence about the tuning, and the curve of its drift."""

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
        """Make the next `refresh` recompute the summary, however soon it comes."""
        self._due = 0.0

    def refresh(self, model: ViewModel, tolerance_cents: float) -> None:
        """Recompute and show the intonation summary, at most once a second."""
        began = time.perf_counter()
        if began < self._due:
            return
        intonation = model.intonation()
        self.clear.setVisible(model.live)
        self.bars.show_habits(intonation.habits(), tolerance_cents)
        self.curve.show_curve(*intonation.curve(), (model.intonation_from_s, model.history.end_s))
        if drift := intonation.drift():
            self.sentence.setText(f"The tuning {describe_drift(drift)}.")
        elif a4 := intonation.a4():
            self.sentence.setText(f"Tuned to A4 = {a4:.1f} Hz on average.")
        else:
            self.sentence.setText("No steady tuning so far.")
        self._due = began + max(_REFRESH_S, (time.perf_counter() - began) / _MAX_LOAD)

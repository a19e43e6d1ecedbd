"""The Transport view: one frame's plan as an image, between its spectrum and its marginal."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QGridLayout, QLabel, QWidget

from rtpitch.app.viewmodel.plan import columns_of
from rtpitch.arrays import Floats
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import PITCH_HZ, PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.ui import theme
from rtpitch.ui.canvas import Caption
from rtpitch.ui.plots.axes import (
    FREQUENCIES_HZ,
    FrequencyAxis,
    PitchAxis,
    frequency_place,
)
from rtpitch.ui.plots.history.ruling import HistoryStyle
from rtpitch.ui.plots.history.viewport import BOTTOM_MIDI, MIN_SEMITONES, TOP_MIDI, Viewport
from rtpitch.ui.plots.marginal import MASS_COLOURS, MarginalPlot, MassBar, mass_axis
from rtpitch.ui.plots.plot import AXIS_PIXELS, Plot, Text, Texts
from rtpitch.ui.plots.spectrum import DB_AXIS_PIXELS, SpectrumPlot
from rtpitch.units import to_midi

EXPLANATION = (
    "The transport plan: each peak of the spectrum (top) is sent to a pitch that it could be an "
    "overtone of. A pitch that gathers a whole series (right) is a note."
)
_FULL_MASS = 0.1  # of one cell of the plan; a partial's mass is spread over several
_MIN_RINGED_MASS = 0.02  # a harmonic that sends less to its note gets no ring
_RING_PIXELS = (12, 26)  # for no mass, and for a mass of 1
_GUIDED_HARMONICS = (1, 2, 3, 4, 5, 6, 8, 12, 16)
_MASS_RGB = MASS_COLOURS.getLookupTable(nPts=256, alpha=False)
_GROUND_RGB = np.array(theme.BACKGROUND.getRgb()[:3])


class PlanPlot(Plot):
    """The plan as an image of frequency against pitch, with each note's harmonics ringed."""

    def __init__(self, style: HistoryStyle) -> None:
        self.pitch_axis = PitchAxis(style, in_hz=False)
        super().__init__("Transport plan", left=self.pitch_axis, bottom=FrequencyAxis())
        self._system = style.system
        self.plan: Floats | None = None
        self.image = self.add(pg.ImageItem(axisOrder="row-major"))
        step = 1 / STEPS_PER_SEMITONE
        self._cells = QRectF(
            -0.5, PITCH_MIDI[0] - step / 2, len(FREQUENCIES_HZ), len(PITCH_MIDI) * step
        )
        for harmonic in _GUIDED_HARMONICS:  # where each pitch has this harmonic
            inside = harmonic * PITCH_HZ < FREQUENCIES_HZ[-1]
            x = frequency_place(harmonic * PITCH_HZ[inside])
            self.add(pg.PlotCurveItem(x, PITCH_MIDI[inside], pen=theme.faded(theme.MUTED, 0.16)))
        self._lines: list[pg.InfiniteLine] = []
        self.rings = self.add(pg.ScatterPlotItem(brush=None, antialias=True, useCache=False))
        self._numbers = self.add(Texts())
        self._names = self.add(Texts(13, bold=True))
        self.area.setMouseEnabled(x=True, y=True)
        self.area.setLimits(xMin=self._cells.left(), xMax=self._cells.right(), minXRange=10)
        self.area.setLimits(yMin=BOTTOM_MIDI, yMax=TOP_MIDI, minYRange=MIN_SEMITONES)
        self.area.setXRange(self._cells.left(), self._cells.right())

    def show_style(self, style: HistoryStyle, *, in_hz: bool) -> None:
        self._system = style.system
        self.pitch_axis.show_style(style, in_hz=in_hz)
        self.pitch_axis.setWidth(DB_AXIS_PIXELS)  # so that the spectrum lines up

    def show_plan(
        self, frame: Frame | None, plan: Floats | None, colours: Sequence[QColor]
    ) -> None:
        """Show a frame's plan, or nothing. `colours` has one for each of its pitches."""
        self.plan = plan
        pitches = [pitch.hz for pitch in frame.pitches] if frame else []
        self._show_lines(pitches, colours)
        self.image.setVisible(plan is not None)
        if plan is None:
            self.rings.clear()
            self._numbers.show_texts(())
            return
        level = np.sqrt(np.minimum(plan.T / _FULL_MASS, 1))
        pixels = _MASS_RGB.take((255 * level).astype(np.uint8), axis=0)
        rings = []
        numbers = []
        for hz, colour in zip(pitches, colours, strict=True):
            midi = to_midi(hz)
            own = columns_of(hz)
            pixels[own] = _GROUND_RGB + level[own, :, None] * (colour.getRgb()[:3] - _GROUND_RGB)
            harmonic_of_row = np.round(FREQUENCIES_HZ / hz).astype(int)
            masses = np.bincount(harmonic_of_row, plan[:, own].sum(axis=1))
            for harmonic in np.flatnonzero(masses[1:] >= _MIN_RINGED_MASS) + 1:
                x = frequency_place(harmonic * hz)
                size = round(np.interp(masses[harmonic] ** 0.5, (0, 1), _RING_PIXELS))
                rings.append({"pos": (x, midi), "size": size, "pen": pg.mkPen(colour)})
                above = 1 + size / 2 / self._numbers.line_pixels
                numbers.append(Text(x, midi, str(harmonic), colour, (0.5, above)))
        self.image.setImage(pixels, levels=None, autoLevels=False, rect=self._cells)
        self.rings.setData(rings)
        self._numbers.show_texts(numbers)

    def _show_lines(self, pitches: Sequence[float], colours: Sequence[QColor]) -> None:
        """Rule a line along each note's series, and name the note at the line's right end."""
        while len(self._lines) < len(pitches):
            self._lines.append(self.add(pg.InfiniteLine(angle=0)))
        for index, line in enumerate(self._lines):
            line.setVisible(index < len(pitches))
        right = self.area.viewRect().right()
        names = []
        for line, hz, colour in zip(self._lines, pitches, colours, strict=False):
            line.setPen(theme.faded(colour, 0.35), style=Qt.PenStyle.DotLine)
            line.setValue(to_midi(hz))
            names.append(
                Text(right, to_midi(hz), f"{self._system.nearest(hz).name} ", colour, (1, 0.5))
            )
        self._names.show_texts(names)

    def describe(self, at: QPointF) -> str:
        if self.plan is None or not self._cells.contains(at):
            return ""
        row = min(round(at.x()), len(FREQUENCIES_HZ) - 1)
        column = np.abs(PITCH_MIDI - at.y()).argmin()
        name = self._system.nearest(PITCH_HZ[column]).name
        pitch = f"{name} ({PITCH_HZ[column]:.1f} Hz)"
        return f"{FREQUENCIES_HZ[row]:.0f} Hz to {pitch}   mass {self.plan[row, column]:.3f}"


class TransportView(QWidget):
    """The plan with the spectrum along its top and the marginal along its right, on linked axes.

    While it is shown it shares the history's range of pitch, and so follows the notes.
    """

    def __init__(self, view: Viewport, style: HistoryStyle) -> None:
        super().__init__()
        self._view = view
        self.plan = PlanPlot(style)
        self.spectrum = SpectrumPlot()
        self.marginal = MarginalPlot(mass_axis())
        self.marginal.setFixedWidth(110)
        self.spectrum.area.setXLink(self.plan.area)
        self.marginal.area.setYLink(self.plan.area)
        self.plan.area.sigRangeChangedManually.connect(lambda: view.stop_following())
        explanation = QLabel(EXPLANATION)
        explanation.setFont(theme.font(12))
        explanation.setWordWrap(True)
        explanation.setMargin(5)
        explanation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        caption = Caption(11)
        caption.setFixedHeight(AXIS_PIXELS)
        caption.show_text("marginal")
        tip = "The mass that one frequency sends to one pitch. A note's own has the note's colour."
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(explanation, 0, 0, 1, 3)
        grid.addWidget(self.spectrum, 1, 0)
        grid.addWidget(caption, 1, 1, Qt.AlignmentFlag.AlignBottom)
        grid.addWidget(self.plan, 2, 0)
        grid.addWidget(self.marginal, 2, 1)
        grid.addWidget(MassBar("mass sent", tip, _FULL_MASS, (0, 0.01, 0.02, 0.05, 0.1)), 2, 2)
        grid.setRowStretch(1, 1)
        grid.setRowStretch(2, 3)

    def showEvent(self, _: object) -> None:
        self.plan.area.setYLink(self._view.area)

    def hideEvent(self, _: object) -> None:
        self.plan.area.setYLink(None)

    def show_plan(
        self, frame: Frame | None, plan: Floats | None, colours: Sequence[QColor]
    ) -> None:
        """Show a frame and its plan, or nothing. `colours` has one for each of its pitches."""
        if frame is self.marginal.frame:
            return
        self.plan.show_plan(frame, plan, colours)
        self.spectrum.show_frame(frame, colours)
        self.marginal.show_frame(frame, colours)

"""The transport plan's marginal: its colours, its colour bar, and the plot of one frame's.

Mass is drawn by its square root, so that a faint pitch shows beside a loud one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QColor

from rtpitch.app.history import FULL_MASS
from rtpitch.tracking.frames import Frame
from rtpitch.tracking.grid import PITCH_MIDI, STEPS_PER_SEMITONE
from rtpitch.ui import theme
from rtpitch.ui.plots.plot import AXIS_FONT_PIXELS, AXIS_PIXELS, Axis, FilledCurve, Plot, PlotView
from rtpitch.units import to_midi

MARGINAL_TIP = "The marginal: the mass that the transport plan sends to each pitch"
# From no mass to `FULL_MASS`. The low end stays dark, since any noise sends a little everywhere.
MASS_COLOURS = pg.ColorMap(
    (0, 0.06, 0.3, 0.65, 1),
    (theme.BACKGROUND, theme.BACKGROUND, QColor("#27354d"), QColor("#56729f"), QColor("#b4c8ea")),
)
_FULL_WIDTH_MASS = 1.5 * FULL_MASS
_PEAK_STEPS = 2  # of the pitch grid, to either side of a pitch, that take its colour


def describe_mass(marginal: NDArray[Any], midi: float) -> str:
    """The marginal's value at a pitch, in words."""
    return f"marginal {marginal[np.abs(PITCH_MIDI - midi).argmin()]:.2f}"


def _root_ticks(masses: Sequence[float]) -> list[list[tuple[float, str]]]:
    return [[(mass**0.5, f"{mass:g}") for mass in masses]]


class MassBar(PlotView):
    """The colour bar for an image of mass, from none to `full_mass`."""

    def __init__(self, title: str, tip: str, full_mass: float, ticks: Sequence[float]) -> None:
        super().__init__(f"Colour bar: {title}", tip, None, theme.BACKGROUND)
        self.setFixedWidth(60)
        self.setInteractive(False)
        self._title = title
        self._full_mass = full_mass
        self._ticks = ticks

    def showEvent(self, _: object) -> None:
        """Build the bar, which is slow enough to delay the window's opening if done sooner."""
        if self.centralWidget is not None:
            return
        levels = 0, self._full_mass**0.5
        bar = pg.ColorBarItem(levels, 9, MASS_COLOURS, interactive=False, colorMapMenu=False)
        bar.layout.setContentsMargins(0, 8, 0, 8)
        for side in "left", "right", "top", "bottom":
            bar.getAxis(side).setPen(theme.LINE)
            bar.getAxis(side).setTextPen(theme.MUTED)
        bar.getAxis("left").setLabel(self._title, **{"font-size": f"{AXIS_FONT_PIXELS}px"})
        bar.axis.setWidth(28)
        bar.axis.setStyle(tickFont=theme.font(AXIS_FONT_PIXELS), tickTextOffset=3)
        bar.axis.setTicks(_root_ticks(self._ticks))
        self.setCentralItem(bar)


def mass_axis() -> Axis:
    """The axis below a `MarginalPlot`."""
    axis = Axis("bottom", AXIS_PIXELS)
    axis.setTicks(_root_ticks((0.2, 2, 5)))
    return axis


class MarginalPlot(Plot):
    """One frame's marginal beside an axis of pitch. The peaks of its notes take their colours."""

    def __init__(self, bottom: Axis | None = None) -> None:
        super().__init__("Marginal", MARGINAL_TIP, bottom=bottom, ground=theme.LANE)
        self.area.setXRange(0, _FULL_WIDTH_MASS**0.5)
        self._peaks = self.add(FilledCurve(theme.GLOW.darker(170), upright=True))
        self.frame: Frame | None = None

    def show_frame(self, frame: Frame | None, colours: Sequence[QColor]) -> None:
        """Show a frame, or none. `colours` has one for each of its pitches."""
        if frame is self.frame:
            return
        self.frame = frame
        if frame is None:
            self._peaks.clear()
            return
        stretches = []
        for pitch, colour in zip(frame.pitches, colours, strict=True):
            peak = max(round((to_midi(pitch.hz) - PITCH_MIDI[0]) * STEPS_PER_SEMITONE), 0)
            peak = min(peak, len(PITCH_MIDI) - 1)
            stretches.append((slice(max(peak - _PEAK_STEPS, 0), peak + _PEAK_STEPS + 1), colour))
        self._peaks.show_curve(PITCH_MIDI, np.sqrt(frame.marginal), 0, stretches)

    def describe(self, at: QPointF) -> str:
        return describe_mass(self.frame.marginal, at.y()) if self.frame else ""

"""One frame's spectrum, with each partial in the colour of the pitch that the plan sends it to."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QColor

from rtpitch.tracking.frames import Frame
from rtpitch.ui import theme
from rtpitch.ui.plots.axes import FREQUENCIES_HZ, FrequencyAxis
from rtpitch.ui.plots.plot import FilledCurve, LabelledAxis, Plot, Text, Texts

DB_AXIS_PIXELS = 50
_PLACES = np.arange(len(FREQUENCIES_HZ), dtype=float)
_RANGE_DB = 70
_HEADROOM_DB = 10  # for the tallest partial's number
_STEP_DB = 10  # the scale moves in these steps
_LOWEST_TOP_DB = -60.0
_FALL_DB = 0.2  # of the scale's top, for each frame shown; it rises at once
_LOBE_HZ = 28  # half the width of a partial's peak
_NUMBERED_DB = 45  # a partial this far below the top gets no number
_MAX_NUMBERED_HARMONIC = 9
_NUMBER_PIXELS = (8, 10)  # the width and height that a number needs


class _DecibelAxis(LabelledAxis):
    def choose_ticks(self, low: float, high: float, pixels: float) -> dict[float, str]:
        step = 20 if pixels > _RANGE_DB else 40
        return {db: f"{theme.signed(db)} dB" for db in range(-160, 1, step) if low < db < high}


def _partials(frame: Frame) -> tuple[NDArray[np.int8], list[int]]:
    """The pitch that each frequency belongs to, or -1; and the partials' peaks, loudest first.

    A peak spans from valley to valley, and belongs to the pitch that owns its highest owned point.
    """
    levels = frame.spectrum
    valleys = np.zeros(len(levels), bool)
    valleys[1:-1] = (levels[1:-1] <= levels[:-2]) & (levels[1:-1] <= levels[2:])
    lobes = valleys.cumsum()
    owned = np.flatnonzero(frame.destination >= 0)
    owned = owned[np.argsort(levels[owned])]
    peaks = np.full(lobes[-1] + 1, -1)
    peaks[lobes[owned]] = owned
    peak_of = peaks[lobes]
    near = (peak_of >= 0) & (np.abs(FREQUENCIES_HZ - FREQUENCIES_HZ[peak_of]) < _LOBE_HZ)
    owners = np.where(near, frame.destination[peak_of], -1)
    return owners, owned[peaks[lobes[owned]] == owned][::-1].tolist()


class SpectrumPlot(Plot):
    """The level of each frequency in dB from full scale, with the harmonics numbered."""

    def __init__(self, bottom: FrequencyAxis | None = None) -> None:
        tip = "Each overtone has the colour of its note, and its number in it. Grey ones have none."
        super().__init__("Spectrum", tip, left=_DecibelAxis("left", DB_AXIS_PIXELS), bottom=bottom)
        self.area.setBackgroundColor(theme.LANE)
        self.area.setRange(xRange=(-0.5, _PLACES[-1] + 0.5), yRange=(-_RANGE_DB, 0))
        self._peaks = self.add(FilledCurve(theme.LINE.lighter(125)))
        self._numbers = self.add(Texts())
        self._top_db = _LOWEST_TOP_DB
        self._levels_db: NDArray[np.float32] | None = None

    def show_frame(self, frame: Frame | None, colours: Sequence[QColor]) -> None:
        """Show a frame, or none. `colours` has one for each of its pitches."""
        if frame is None and self._levels_db is None:
            return
        if frame is None:
            self._levels_db = None
            self._peaks.clear()
            self._numbers.show_texts(())
            return
        levels_db = self._levels_db = 20 * np.log10(frame.spectrum + 1e-9)
        self._top_db = max(float(levels_db.max()), self._top_db - _FALL_DB, _LOWEST_TOP_DB)
        high_db = _STEP_DB * np.ceil((self._top_db + _HEADROOM_DB) / _STEP_DB)
        low_db = high_db - _RANGE_DB
        self.area.setYRange(low_db, high_db)
        owners, peaks = _partials(frame)
        edges = [0, *(np.flatnonzero(np.diff(owners)) + 1), len(owners)]
        stretches = [
            (slice(a, b + 1), colours[owners[a]]) for a, b in pairwise(edges) if owners[a] >= 0
        ]
        self._peaks.show_curve(_PLACES, np.maximum(levels_db, low_db), low_db, stretches)
        self._numbers.show_texts(self._number(frame, levels_db, peaks, colours))

    def _number(
        self,
        frame: Frame,
        levels_db: NDArray[np.float32],
        peaks: list[int],
        colours: Sequence[QColor],
    ) -> Iterator[Text]:
        """The harmonics' numbers, leaving out any that a louder partial's would overlap."""
        width, height = np.multiply(_NUMBER_PIXELS, self.area.viewPixelSize())
        placed: list[tuple[int, float]] = []
        for peak in peaks:
            pitch = int(frame.destination[peak])
            harmonic = round(FREQUENCIES_HZ[peak] / frame.pitches[pitch].hz)
            db = float(levels_db[peak])
            crowded = any(abs(peak - x) < width and abs(db - y) < height for x, y in placed)
            loud = db > self._top_db - _NUMBERED_DB
            if 1 <= harmonic <= _MAX_NUMBERED_HARMONIC and loud and not crowded:
                placed.append((peak, db))
                yield Text(peak, db, str(harmonic), colours[pitch])

    def describe(self, at: QPointF) -> str:
        if self._levels_db is None:
            return ""
        row = int(np.abs(_PLACES - at.x()).argmin())
        return f"{FREQUENCIES_HZ[row]:.0f} Hz   {theme.signed(float(self._levels_db[row]))} dB"

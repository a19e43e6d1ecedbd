"""The axes that several plots share: pitch, time, frequency and mass."""

from math import ceil, floor
from typing import Any

import numpy as np

from rtpitch.clock import clock
from rtpitch.tracking.grid import frequency_grid
from rtpitch.ui import theme
from rtpitch.ui.plots.history.ruling import HistoryStyle, ruled_lines
from rtpitch.ui.plots.plot import AXIS_FONT_PIXELS, AXIS_PIXELS, LabelledAxis
from rtpitch.units import to_hz

FREQUENCIES_HZ = frequency_grid()
_NAME_PIXELS = 11  # the height that a note's name needs
_ALL_NAMED_PIXELS = 15  # for a semitone; with less, the black keys go unnamed
_CENTS_STEPS = (5, 10, 25, 50)
_CENTS_PIXELS = 20  # between two ticks of cents, at least
_TIME_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
_FREQUENCY_STEPS_HZ = (1000, 500, 100, 50, 10)
_FREQUENCY_PIXELS = 52  # between two ticks, at least


class PitchAxis(LabelledAxis):
    """An axis of MIDI pitch, labelled in note names or Hz, and in cents too when zoomed in."""

    def __init__(self, style: HistoryStyle, *, in_hz: bool) -> None:
        super().__init__("left", 40)
        self.setStyle(hideOverlappingLabels=True, tickLength=0, tickTextOffset=4)
        self.show_style(style, in_hz=in_hz)

    def show_style(self, style: HistoryStyle, *, in_hz: bool) -> None:
        """Label it by another tuning system, or in the other unit."""
        self._history_style = style
        self._in_hz = in_hz
        texts = ["4186 Hz"] if in_hz else [line.name for line in ruled_lines(style, 60, 72)]
        widest = max(theme.text_width(text, AXIS_FONT_PIXELS) for text in ["−50¢", *texts])
        self.setWidth(ceil(widest) + 8)
        self.setTicks(None)  # makes it choose them again

    def choose_ticks(self, low: float, high: float, pixels: float) -> dict[float, str]:
        semitone_pixels = pixels / (high - low)
        lines = ruled_lines(self._history_style, low - 1, high + 1)
        lightest = 0 if semitone_pixels >= _ALL_NAMED_PIXELS else 1
        if semitone_pixels < _NAME_PIXELS / 2:
            lightest = 2
        # The strongest lines get their labels first, and the cents last.
        wanted = [
            (midi, _hertz(to_hz(midi)) if self._in_hz else name, _NAME_PIXELS)
            for midi, name, weight in sorted(lines, key=lambda line: -line.weight)
            if weight >= lightest
        ]
        step = next((s for s in _CENTS_STEPS if s * semitone_pixels >= 100 * _CENTS_PIXELS), None)
        for cents in sorted(range(-50, 51, step) if step else (), key=lambda c: (abs(c), -c)):
            text = f"{theme.signed(cents)}¢"
            wanted += [(line.midi + cents / 100, text, _CENTS_PIXELS - 1) for line in lines]
        ticks: dict[float, str] = {}
        for midi, text, room in wanted:
            if all(abs(midi - other) * semitone_pixels >= room for other in ticks):
                ticks[midi] = text
        return {midi: text for midi, text in ticks.items() if low <= midi <= high}


def _hertz(hz: float) -> str:
    return f"{hz:.1f} Hz" if hz < 100 else f"{hz:.0f} Hz"


class TimeAxis(LabelledAxis):
    """An axis of time in minutes and seconds. It can count from the present instead."""

    def __init__(self, tick_pixels: int = 90) -> None:
        super().__init__("bottom", AXIS_PIXELS)
        self._tick_pixels = tick_pixels
        self._relative = False

    def count_from_the_present(self, relative: bool) -> None:
        """Label the times as so long before or after 0, or else as a clock would."""
        self._relative = relative
        self.setTicks(None)  # makes it choose them again

    def choose_ticks(self, low: float, high: float, pixels: float) -> dict[float, str]:
        least_s = self._tick_pixels * (high - low) / pixels
        step_s = next((step for step in _TIME_STEPS_S if step >= least_s), _TIME_STEPS_S[-1])
        ticks = {}
        for count in range(ceil(low / step_s), floor(high / step_s) + 1):
            time_s = count * step_s
            if self._relative and count:
                sign = "−" if count < 0 else "+"
                ticks[time_s] = sign + (
                    f"{abs(time_s):.4g} s" if step_s < 30 else clock(abs(time_s))
                )
            elif not self._relative and count >= 0:
                ticks[time_s] = clock(time_s, 1 if step_s < 1 else 0)
        return ticks


def frequency_place(hz: Any) -> Any:
    """Where a frequency lies on a `FrequencyAxis`, whose unit is a step of the tracker's grid."""
    return np.interp(hz, FREQUENCIES_HZ, np.arange(len(FREQUENCIES_HZ)))


class FrequencyAxis(LabelledAxis):
    """An axis along the tracker's grid of frequencies, which are closer at the low end."""

    def __init__(self) -> None:
        super().__init__("bottom", AXIS_PIXELS)

    def choose_ticks(self, low: float, high: float, pixels: float) -> dict[float, str]:
        least = _FREQUENCY_PIXELS * (high - low) / pixels
        ticks: dict[float, str] = {}
        for step in _FREQUENCY_STEPS_HZ:  # the roundest numbers first
            every_hz = np.arange(ceil(FREQUENCIES_HZ[0] / step) * step, FREQUENCIES_HZ[-1], step)
            places = frequency_place(every_hz)
            for hz, place, gap in zip(every_hz, places, np.gradient(places), strict=True):
                roomy = all(abs(place - other) >= least for other in ticks)
                if low <= place <= high and roomy and gap >= least / 2:
                    ticks[place] = f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz:g} Hz"
        return ticks

"""A plot of a piano's 88 keys: the stretch, where each key was last read, and which are done."""

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QHelpEvent, QMouseEvent
from PyQt6.QtWidgets import QToolTip

from rtpitch.music.system import Target
from rtpitch.tuner.piano.piano import KeyRow
from rtpitch.tuner.piano.stretch import KEYS
from rtpitch.ui import theme
from rtpitch.ui.plots.keyboard import KeysItem
from rtpitch.ui.plots.plot import AXIS_PIXELS, Axis, Plot, PlotArea
from rtpitch.ui.widgets import Signal

_KEYS_PIXELS = 26
_SCALE_PIXELS = 40
_DOT_PIXELS = 8
_RANGES_CENTS = (40, 60, 80, 120, 160, 240)
_MARGIN = 1.12  # of the range, so that a mark at its end is whole
_LEGEND_PIXELS = 20
_LEGEND = (
    ("— each key's target, in cents of stretch", theme.ACCENT),
    ("● done", theme.IN_TUNE),
    ("● last read this far off", theme.OFF),
    ("○ its strings beat", theme.OFF),
)
_KEYS_TO_MEASURE = ("▮ a key to measure", theme.ACCENT)


def _describe(row: KeyRow) -> str:
    text = f"{row.target.name}: aim {row.target.hz:.2f} Hz, {theme.signed(row.stretch_cents, 1)}¢"
    if row.read is None or row.cents is None:
        return f"{text} of stretch. Click to lock to it."
    beat = f", beating {row.read.beat_hz:.1f} times a second" if row.read.beat_hz else ""
    return f"{text} of stretch. Last read {theme.signed(row.cents, 1)}¢ from that{beat}."


class PianoChart(Plot):
    """A plot of each piano key's cents, over a keyboard. Pointing at a key gives its figures."""

    clicked = Signal(int)  # a key's place from the lowest

    def __init__(self) -> None:
        self._scale = Axis("left", _SCALE_PIXELS, lambda cents: f"{theme.signed(cents)}¢")
        super().__init__("Piano chart", left=self._scale)
        self.rows: list[KeyRow] = []
        self._shown: object = None
        self.area.setBackgroundColor(theme.LANE)
        self._current = self.add(pg.BarGraphItem(x=[], height=[], width=1, pen=pg.mkPen(None)))
        self._current.setOpts(brush=theme.LINE)
        self.add(pg.InfiniteLine(0, angle=0, pen=theme.LINE))
        self._curve = self.add(pg.PlotCurveItem(pen=theme.ACCENT, antialias=True))
        self._stems = self.add(pg.PlotCurveItem(pen=theme.OFF, connect="pairs"))
        self._marks = self.add(pg.ScatterPlotItem(size=_DOT_PIXELS))
        self.legend = pg.LabelItem(justify="left")
        self.legend.item.setFont(theme.font(12))
        self.legend.item.setCacheMode(self.legend.CacheMode.DeviceCoordinateCache)
        self.grid.addItem(self.legend, 0, 1)
        self.grid.layout.setRowFixedHeight(0, _LEGEND_PIXELS)

        keyboard = PlotArea()
        keyboard.setFixedHeight(_KEYS_PIXELS)
        self.keys = KeysItem()
        keyboard.addItem(self.keys, ignoreBounds=True)
        self._names = Axis("bottom", AXIS_PIXELS)
        self._names.linkToView(keyboard)
        self.grid.addItem(keyboard, 2, 1)
        self.grid.addItem(self._names, 3, 1)
        for area in self.area, keyboard:
            area.setRange(xRange=(KEYS[0] - 0.5, KEYS[-1] + 1.0), yRange=(0, 1))

    def show_keys(
        self, rows: list[KeyRow], current: Target | None, wanted: tuple[int, ...]
    ) -> None:
        """Show every key. `current` is being read, and the `wanted` keys are to be measured."""
        self.rows = rows
        # Readings come twenty times a second, and most move no mark by as much as a pixel.
        marks = [(round(row.stretch_cents, 1), row.cents and round(2 * row.cents)) for row in rows]
        states = [(row.done, row.read and bool(row.read.beat_hz)) for row in rows]
        shown = marks, states, current and current.name, rows[0].target.name, wanted
        if shown == self._shown:
            return
        self._shown = shown
        reach = self._fit_range()
        self._curve.setData([row.key for row in rows], [row.stretch_cents for row in rows])
        self._show_marks(reach)
        playing = [row.key for row in rows if current and row.target.name == current.name]
        self._current.setOpts(x=playing, y0=-2 * reach, height=4 * reach)
        self.keys.light(
            dict.fromkeys(wanted, theme.ACCENT)
            | dict.fromkeys(playing, theme.TEXT)
            | {row.key: theme.IN_TUNE for row in rows if row.done}
        )
        self._names.setTicks([[(row.key, row.target.name) for row in rows if row.key % 12 == 0]])
        self._show_legend(bool(wanted))

    def _fit_range(self) -> int:
        """Show the least of the usual ranges that holds every mark, and return it."""
        farthest = max(
            max(abs(row.stretch_cents), abs(row.stretch_cents + (row.cents or 0)))
            for row in self.rows
        )
        reach = next((each for each in _RANGES_CENTS if each >= farthest), _RANGES_CENTS[-1])
        self.area.setYRange(-_MARGIN * reach, _MARGIN * reach)
        self._scale.setTickSpacing(levels=[(reach, 0)])
        return reach

    def _show_marks(self, reach: int) -> None:
        """Draw a mark for each key that has been read.

        A key that is done is a dot; one that is off has a stem; one that beats is a ring.
        """
        spots = []
        stem_keys = []
        stem_cents = []
        for row in self.rows:
            if row.read is None or row.cents is None:
                continue
            cents = max(min(row.stretch_cents + row.cents, reach), -reach)
            colour = theme.IN_TUNE if row.done else theme.OFF
            brush = theme.LANE if row.read.beat_hz else colour
            spots.append({"pos": (row.key, cents), "pen": colour, "brush": brush})
            if not row.done:
                stem_keys += [row.key, row.key]
                stem_cents += [row.stretch_cents, cents]
        self._marks.setData(spots)
        self._stems.setData(stem_keys, stem_cents, connect="pairs")

    def _show_legend(self, measuring: bool) -> None:
        count = f"{sum(row.done for row in self.rows)} of {len(self.rows)} done", theme.TEXT
        entries = _KEYS_TO_MEASURE if measuring else count, *_LEGEND
        spans = (
            f'<span style="color: {colour.name()}">{words}</span>' for words, colour in entries
        )
        text = ("&nbsp;" * 6).join(spans)
        if text != self.legend.text:
            self.legend.setText(text)

    def _place_at(self, pixel: QPointF) -> int | None:
        place = round(self.value_at(pixel).x()) - KEYS[0]
        return place if 0 <= place < len(self.rows) else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        place = self._place_at(event.position())
        if place is not None and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(place)

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            place = self._place_at(QPointF(event.pos()))
            if place is not None:
                QToolTip.showText(event.globalPos(), _describe(self.rows[place]), self)
            return True
        return bool(super().viewportEvent(event))

"""The items that show the user's work on the history: the loop, markers, corrections, selection."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPen
from PyQt6.QtWidgets import QGraphicsRectItem

from rtpitch.app.history import TimeSpan
from rtpitch.music.system import TuningSystem
from rtpitch.storage.study import Marker
from rtpitch.tracking.notes.note import Note
from rtpitch.ui import theme
from rtpitch.ui.plots.history.roll import Pointer, Roll
from rtpitch.ui.plots.plot import Texts
from rtpitch.units import to_midi

STRIP_PIXELS = 16  # along the bottom edge, where the loop's ends and the markers can be grabbed
_MIN_BOX_PIXELS = 8
_MAX_BOXES = 300  # more are too small to tell apart, and slow to draw
_MAX_FLAGS = 60
_MAX_FLAG_LETTERS = 20

Boxes = NDArray[np.float64]
"""A row for each note: its start, its end and the MIDI pitch of its body."""


def boxes_of(notes: Iterable[Note], system: TuningSystem) -> Boxes:
    rows = [(note.start, note.end, to_midi(system.nearest(note.named_hz).hz)) for note in notes]
    return np.array(rows).reshape(-1, 3)


class NoteBoxes(pg.BarGraphItem):
    """An outline round the body of each of some notes."""

    def __init__(self, roll: Roll, pen: QPen, fill: float) -> None:
        super().__init__(
            x0=[], y=0, width=0, height=0, pen=pen, brush=theme.faded(theme.TEXT, fill)
        )
        self._view = roll.view
        self.boxes = np.zeros((0, 3))

    def show_boxes(self, boxes: Boxes) -> None:
        self.boxes = boxes
        self.fit_view()

    def fit_view(self) -> None:
        """Draw only the boxes that are in view. If they are very many, one box holds them all."""
        view = self._view
        boxes = self.boxes
        starts, ends, midi = boxes[(boxes[:, 1] > view.start_s) & (boxes[:, 0] < view.stop_s)].T
        height = max(1, _MIN_BOX_PIXELS / view.semitone_pixels)
        self.setVisible(len(starts) > 0)
        if len(starts) > _MAX_BOXES:
            height += np.ptp(midi)
            starts, ends, midi = [starts.min()], [ends.max()], [(midi.min() + midi.max()) / 2]
        if len(starts):
            self.setOpts(x0=starts, width=np.subtract(ends, starts), y=midi, height=height)


class _Flag(pg.ItemGroup):
    """A line at a marker's time, and its name."""

    def __init__(self, marker: Marker) -> None:
        super().__init__()
        name = marker.name[:_MAX_FLAG_LETTERS]
        self.text = pg.TextItem(name, theme.BACKGROUND, anchor=(0, 1), fill=theme.ACCENT)
        self.text.textItem.document().setDocumentMargin(2)
        self.text.setFont(theme.font(11, bold=True))
        self.text.updateTextPos()
        self.addItem(pg.InfiniteLine(marker.time, pen=theme.faded(theme.ACCENT, 0.55)))
        self.addItem(self.text)


class EditMarks:
    """The items that draw the loop, the markers, the corrections and the selection on the history.

    They are there from when it is made until `close`.

    Attributes:
        region: the box that is being dragged out to select notes.
        caption: words beside the pointer during a drag.
    """

    def __init__(self, roll: Roll) -> None:
        self._roll = roll
        self._group = roll.add(pg.ItemGroup())
        self.corrected = NoteBoxes(roll, pg.mkPen(theme.MUTED, style=Qt.PenStyle.DotLine), 0)
        self.selected = NoteBoxes(roll, pg.mkPen(theme.TEXT, width=2), 0.16)
        self._loop_lines = pg.LinearRegionItem(
            brush=pg.mkBrush(None), pen=theme.faded(theme.OFF, 0.7), movable=False
        )
        self._loop_strip = pg.LinearRegionItem(
            brush=theme.faded(theme.OFF, 0.3), pen=pg.mkPen(theme.OFF, width=3), movable=False
        )
        self.region = QGraphicsRectItem()
        self.region.setPen(pg.mkPen(theme.ACCENT, style=Qt.PenStyle.DashLine))
        self.region.setBrush(theme.faded(theme.ACCENT, 0.1))
        self.caption = Texts(13, bold=True)
        self._markers: Sequence[Marker] = ()
        self._flags: dict[Marker, _Flag] = {}
        loop = self._loop_lines, self._loop_strip
        for item in *loop, self.corrected, self.selected, self.region, self.caption:
            self._group.addItem(item)
        roll.area.sigRangeChanged.connect(self._fit_view)
        roll.area.sigResized.connect(self._fit_view)
        self._fit_view()

    def close(self) -> None:
        self._roll.area.sigRangeChanged.disconnect(self._fit_view)
        self._roll.area.sigResized.disconnect(self._fit_view)
        self._roll.remove(self._group)

    def show_loop(self, loop: TimeSpan | None) -> None:
        for item in self._loop_lines, self._loop_strip:
            item.setVisible(loop is not None)
            item.setRegion(loop or (0, 0))

    def show_region(self, corner: Pointer, opposite: Pointer) -> None:
        size = opposite.time_s - corner.time_s, opposite.midi - corner.midi
        self.region.setRect(QRectF(corner.time_s, corner.midi, *size).normalized())
        self.region.show()

    def show_markers(self, markers: Sequence[Marker]) -> None:
        self._markers = markers
        self._fit_markers()

    def marker_at(self, at: Pointer) -> Marker | None:
        """The marker whose flag is under the pointer."""
        for marker, flag in reversed(self._flags.items()):
            if (
                0
                <= at.x - self._roll.view.x_of(marker.time) + 1
                <= flag.text.boundingRect().width()
            ):
                return marker
        return None

    def _fit_view(self) -> None:
        self._loop_strip.setSpan(0, STRIP_PIXELS / self._roll.view.height)
        self.corrected.fit_view()
        self.selected.fit_view()
        self._fit_markers()

    def _fit_markers(self) -> None:
        """Give a line and a flag to the markers in view, or just before it, and to no others."""
        view = self._roll.view
        first_s = view.start_s - 0.2 * view.span_s
        shown = [marker for marker in self._markers if first_s < marker.time < view.stop_s]
        shown = shown[:: len(shown) // _MAX_FLAGS + 1]
        for marker in self._flags.keys() - shown:
            self._roll.remove(self._flags.pop(marker))
        for marker in shown:
            if marker not in self._flags:
                self._flags[marker] = _Flag(marker)
                self._group.addItem(self._flags[marker])
            self._flags[marker].text.setPos(marker.time, view.low)

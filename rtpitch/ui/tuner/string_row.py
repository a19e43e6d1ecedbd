"""The row of an instrument's strings, each ticked once it is in tune."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QPen

from rtpitch.music.system import Target
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.widgets import Signal

_MAX_ASPECT = 3.0  # of a string's box


class StringRow(Canvas):
    """A row with a box for each string. A click emits the string's index from the lowest."""

    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__("Strings", "Each is ticked once it is in tune. Click one to lock to it.")
        self.targets: list[Target] = []
        self.tuned: frozenset[Target] = frozenset()
        self._current: Target | None = None

    def show_strings(
        self, targets: list[Target], tuned: frozenset[Target], current: Target | None
    ) -> None:
        self.targets = targets
        self.tuned = tuned
        self._current = current
        self.update_for((targets, tuned, current))

    def _box(self, index: int) -> QRectF:
        each = min(self.width() / len(self.targets), _MAX_ASPECT * self.height())
        left = self.width() / 2 + (index - len(self.targets) / 2) * each
        return QRectF(left, 0, each, self.height()).adjusted(0.04 * each, 2, -0.04 * each, -2)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for index in range(len(self.targets)):
            if event and self._box(index).contains(event.position()):
                self.clicked.emit(index)
                return

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(0, 0, width, height, theme.BACKGROUND)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index, target in enumerate(self.targets):
            box = self._box(index)
            tuned = target in self.tuned
            current = target == self._current
            painter.setPen(QPen(theme.TEXT, 2) if current else QPen(Qt.PenStyle.NoPen))
            painter.setBrush(theme.blend(theme.PANEL, theme.IN_TUNE, 0.2 * tuned))
            painter.drawRoundedRect(box, 5, 5)
            text = f"✓ {target.name}" if tuned else target.name
            colour = theme.IN_TUNE if tuned else theme.TEXT if current else theme.MUTED
            theme.write(painter, box.adjusted(3, 0, -3, 0), text, 0.5 * height, colour, bold=True)

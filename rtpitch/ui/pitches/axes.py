"""What frames the history: the names of its lines, its ruler, and the captions."""

from math import ceil, floor

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter

from rtpitch.app.viewport import Viewport
from rtpitch.export.summary import clock
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.pitches.ruling import Style, rules

RULER_PIXELS = 20
_FONT_PIXELS = 10
_NAME_PIXELS = 10  # the height that a name needs
_MIN_TICK_PIXELS = 90
_TICKS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
_NAME_COLOURS = (theme.blend(theme.BACKGROUND, theme.MUTED, 0.55), theme.MUTED, theme.TEXT)
_AT_THE_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class NoteNames(Canvas):
    """Each line's name where there is room; the strongest lines get theirs first."""

    def __init__(self, view: Viewport, style: Style) -> None:
        super().__init__("Note names")
        self._view = view
        self.show_style(style)

    def show_style(self, style: Style) -> None:
        self._style = style
        names = (rule.name for rule in rules(style, 60, 72))
        widest = max((theme.text_width(name, _FONT_PIXELS) for name in names), default=0)
        self.setFixedWidth(ceil(widest) + 10)
        self.update()

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        view = self._view
        painter.fillRect(self.rect(), theme.BACKGROUND)
        painter.setFont(theme.font(_FONT_PIXELS))
        shown = rules(self._style, view.low, view.high)
        lightest = 0 if view.semitone_pixels >= _NAME_PIXELS else 1
        if 2 * view.semitone_pixels < _NAME_PIXELS + 4:
            lightest = 2
        named: list[float] = []
        for midi, name, weight in sorted(shown, key=lambda rule: -rule.weight):
            y = view.y_of(midi)
            inside = view.top + _NAME_PIXELS / 2 <= y <= height - _NAME_PIXELS / 2
            if weight >= lightest and inside and all(abs(y - at) >= _NAME_PIXELS for at in named):
                named.append(y)
                painter.setPen(_NAME_COLOURS[weight])
                painter.drawText(QRectF(0, y - 8, width - 4, 16), _AT_THE_RIGHT, name)


class Ruler(Canvas):
    """A recording's own time; or for live input, how long ago."""

    def __init__(self, view: Viewport) -> None:
        super().__init__("Time")
        self.setFixedHeight(RULER_PIXELS)
        self._view = view
        self._live = True

    def refresh(self, *, live: bool) -> None:
        self._live = live
        view = self._view
        self.update_for((live, round(self._start_s * view.pixels_per_s), view.span_s))

    @property
    def _start_s(self) -> float:
        return round(self._view.start_s - (self._view.now_s if self._live else 0), 6)

    def ticks(self) -> list[tuple[float, str]]:
        """The x and the text of each."""
        scale = self._view.pixels_per_s
        step_s = next((s for s in _TICKS_S if s * scale >= _MIN_TICK_PIXELS), _TICKS_S[-1])
        start_s = self._start_s
        found = []
        for count in range(
            ceil(start_s / step_s), floor((start_s + self._view.span_s) / step_s) + 1
        ):
            time_s = count * step_s
            if not self._live:
                text = clock(time_s, int(step_s < 1))
            elif step_s < 30:
                text = f"−{-time_s:.4g} s"
            else:
                text = f"−{clock(-time_s)}"
            if (time_s < 0) == self._live:
                found.append(((time_s - start_s) * scale, text))
        return found

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.BACKGROUND)
        painter.fillRect(0, 0, width, 1, theme.LINE)
        painter.setFont(theme.font(_FONT_PIXELS + 1))
        painter.setPen(theme.MUTED)
        for x, text in self.ticks():
            painter.fillRect(round(x), 0, 1, height - 4, theme.LINE)
            painter.drawText(QPointF(round(x) + 4, height - 6), text)


class Caption(Canvas):
    """A few muted words in a corner, or nothing."""

    def __init__(self, tip: str = "") -> None:
        super().__init__("Caption", tip)
        self._text = ""

    def show_text(self, text: str) -> None:
        self._text = text
        self.update_for(text)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.BACKGROUND)
        area = QRectF(3, 0, width - 6, height)
        theme.write(painter, area, self._text, _FONT_PIXELS, theme.MUTED)

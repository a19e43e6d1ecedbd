"""The words and figures under the needle: a note's name, its cents, and the advice."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QWidget

from rtpitch.music.scales import ratio_cents
from rtpitch.tuner.readings import Reading
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas
from rtpitch.ui.tuner.gauges import ColouredText

_LINE_HEIGHT = 1.2  # of the type's size
_UPDATES_PER_DIGITS = 5  # digits that change faster than this cannot be read
_BLANK = ColouredText("", theme.MUTED)


class _Field(Canvas):
    """One text that fills its widget. `area` is its place, in shares of the readout."""

    def __init__(self, parent: QWidget, name: str, area: QRectF, *, bold: bool = False) -> None:
        super().__init__(name)
        QWidget.setParent(self, parent)
        self.area = area
        self.shown = _BLANK
        self._bold = bold

    def show_text(self, text: ColouredText) -> None:
        self.shown = text
        self.update_for(text)

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        text, colour = self.shown
        painter.fillRect(self.rect(), theme.BACKGROUND)
        area = QRectF(0.02 * width, 0, 0.96 * width, height)
        theme.write(painter, area, text, height / _LINE_HEIGHT, colour, bold=self._bold)


class Readout(QWidget):
    """Shows a reading, or `prompt` while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Reading")
        self._name = _Field(self, "Note", QRectF(0.33, 0, 0.34, 1), bold=True)
        self._advice = _Field(self, "Advice", QRectF(0.68, 0.25, 0.28, 0.3), bold=True)
        self._fields = (
            self._name,
            _Field(self, "Cents", QRectF(0.04, 0.18, 0.28, 0.44), bold=True),
            _Field(self, "Hertz", QRectF(0.04, 0.66, 0.28, 0.2)),
            self._advice,
            _Field(self, "Detail", QRectF(0.68, 0.66, 0.28, 0.2)),
        )
        self.prompt = _Field(self, "Prompt", QRectF(0, 0.3, 1, 0.4))
        self._skipped = 0

    @property
    def texts(self) -> list[ColouredText]:
        """The name, the cents, the hertz, the advice, and the target's hertz or the beat."""
        return [field.shown for field in self._fields]

    def show_reading(self, reading: Reading | None, advice: ColouredText, *, at_once: bool) -> None:
        """Show new words now, and new digits every few calls unless `at_once`."""
        texts = _texts(reading, advice)
        self._skipped += 1
        same_words = (texts[0], texts[3]) == (self._name.shown, self._advice.shown)
        if same_words and self._skipped < _UPDATES_PER_DIGITS and not at_once:
            return
        self._skipped = 0
        for field, text in zip(self._fields, texts, strict=True):
            field.show_text(text)
        self.prompt.setVisible(texts[0] == _BLANK)

    def resizeEvent(self, _: object) -> None:
        width = self.width()
        height = self.height()
        for field in *self._fields, self.prompt:
            area = field.area
            place = QRectF(
                area.x() * width, area.y() * height, area.width() * width, area.height() * height
            )
            field.setGeometry(place.toRect())


def _texts(reading: Reading | None, advice: ColouredText) -> list[ColouredText]:
    if reading is None or reading.hz is None:
        return [_BLANK] * 5
    note = reading.heard or reading.target
    cents = f"{theme.signed(note.cents(reading.hz), 1)}¢"
    return [
        ColouredText(note.name, theme.MUTED if advice.colour == theme.MUTED else theme.TEXT),
        ColouredText(cents, theme.MUTED if reading.heard else advice.colour),
        ColouredText(f"{reading.hz:.2f} Hz", theme.MUTED),
        advice,
        _detail(reading, reading.hz, advice.colour),
    ]


def _detail(reading: Reading, hz: float, colour: QColor) -> ColouredText:
    if reading.beat_hz and not reading.heard:
        apart = ratio_cents(1 + reading.beat_hz / hz)
        rate = f"{reading.beat_hz:.{1 if reading.beat_hz >= 1 else 2}f}"
        return ColouredText(f"{rate} beats a second: {apart:.0f}¢ apart", colour)
    held = "held, " if reading.held else ""
    return ColouredText(f"{held}aim {reading.target.hz:.2f} Hz", theme.MUTED)

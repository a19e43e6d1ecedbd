"""The notes that sound now, large, with cents."""

from typing import NamedTuple

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from rtpitch.app.history import Voice
from rtpitch.music.system import TuningSystem
from rtpitch.ui import theme

_CENTRED = Qt.AlignmentFlag.AlignCenter


class Card(NamedTuple):
    name: str
    cents: int
    hz: str
    colour: int


class NoteCards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Notes sounding")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumHeight(78)
        self.cards: list[Card] = []
        self._hint = ""

    def show_voices(self, voices: list[Voice], system: TuningSystem, hint: str) -> None:
        """`hint` stands in for the cards in silence."""
        cards = []
        for voice in voices:
            name, cents = system.describe(voice.hz)
            cards.append(Card(name, round(cents), f"{voice.hz:.1f} Hz", voice.colour))
        if (cards, hint) != (self.cards, self._hint):
            self.cards = cards
            self._hint = hint
            self.setAccessibleDescription(" ".join(card.name for card in cards))
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), theme.BACKGROUND)
        if not self.cards:
            painter.setPen(theme.MUTED)
            painter.setFont(theme.font(17))
            painter.drawText(self.rect(), _CENTRED, self._hint)
            return
        height = self.height() - 16
        width = min(max(1.6 * height, 116), (self.width() - 8) / len(self.cards))
        left = (self.width() - width * len(self.cards)) / 2
        for i, card in enumerate(self.cards):
            self._draw_card(
                painter, card, QRectF(round(left + i * width) + 4, 8, int(width) - 8, height)
            )

    def _draw_card(self, painter: QPainter, card: Card, area: QRectF) -> None:
        colour = theme.VOICES[card.colour]
        x = area.x()
        y = area.y()
        width = area.width()
        height = area.height()
        painter.fillRect(area, theme.PANEL)
        theme.write(
            painter,
            QRectF(x + 5, y, width - 10, 0.62 * height),
            card.name,
            0.5 * height,
            colour,
            bold=True,
        )

        line = QRectF(x + 0.08 * width, y + 0.6 * height, 0.84 * width, 0.24 * height)
        roomy = width > max(1.2 * height, 100)
        painter.setPen(theme.TEXT)
        painter.setFont(theme.font(int(0.19 * height), bold=True))
        flags = Qt.AlignmentFlag.AlignVCenter
        painter.drawText(line, flags if roomy else _CENTRED, f"{theme.signed(card.cents)}¢")
        if roomy:
            painter.setPen(theme.MUTED)
            painter.setFont(theme.font(max(int(0.125 * height), 10)))
            painter.drawText(line, flags | Qt.AlignmentFlag.AlignRight, card.hz)

        middle = line.center().x()
        level = y + 0.9 * height
        reach = max(min(card.cents, 50), -50) / 100 * line.width()
        painter.fillRect(QRectF(line.x(), level - 1, line.width(), 2), theme.LINE)
        painter.fillRect(QRectF(middle, level - 3, reach, 6).normalized(), colour)
        painter.fillRect(QRectF(middle - 1, level - 5, 2, 10), theme.TEXT)

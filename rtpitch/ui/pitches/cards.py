"""The notes that sound now, each on a card with its cents, and the name of their chord."""

from PyQt6.QtCore import QPointF, QRect, QRectF
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QWidget

from rtpitch.app.viewmodel.cards import PLACES, Card, CardRow
from rtpitch.ui import theme
from rtpitch.ui.canvas import Canvas, Caption
from rtpitch.ui.plots.history.ruling import HistoryStyle
from rtpitch.ui.plots.keyboard import Keyboard

COMPACT_PIXELS = 36  # at this height a card is one line of text
_ASPECT = 1.45  # of a tall card, at its widest
_COMPACT_WIDTH = 116
_CHORD_WIDTH = 1.35  # in cards
_LINGERING = 0.4  # of a sounding card's brightness
_FULL_SCALE_CENTS = 50
_HZ_FROM_PIXELS = 116  # a narrower card has no room for the frequency
_BAND = theme.blend(theme.PANEL, theme.IN_TUNE, 0.3)


class _CardWidget(Canvas):
    """One place in the row: a note's name, its cents and a small needle, or nothing."""

    def __init__(self) -> None:
        super().__init__("Note")
        self._card: Card | None = None
        self._tolerance_cents = 0.0
        self._with_cents = True

    def show_card(self, card: Card | None, style: HistoryStyle) -> None:
        self._card = card
        self._tolerance_cents = style.tolerance_cents
        self._with_cents = style.cents
        self.update_for((card, style))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        card = self._card
        painter.fillRect(self.rect(), theme.PANEL if card else theme.BACKGROUND)
        if card is None:
            return
        voice = theme.VOICES[card.colour]
        ink = theme.IN_TUNE if abs(card.cents or 0) <= self._tolerance_cents else theme.OFF
        if not card.sounding:
            voice = theme.blend(theme.PANEL, voice, _LINGERING)
            ink = theme.blend(theme.PANEL, ink, _LINGERING)
        if card.cents is None or (height <= COMPACT_PIXELS and not self._with_cents):
            theme.write(painter, QRectF(self.rect()), card.name, 0.6 * height, voice, bold=True)
            return
        cents = f"{theme.signed(card.cents)}¢"
        if height <= COMPACT_PIXELS:
            theme.write(
                painter, QRectF(3, 0, 0.55 * width, height), card.name, 17, voice, bold=True
            )
            theme.write(painter, QRectF(0.58 * width, 0, 0.4 * width, height), cents, 12, ink)
            return
        name_area = QRectF(5, 0, width - 10, 0.6 * height)
        theme.write(painter, name_area, card.name, 0.48 * height, voice, bold=True)
        track = QRectF(round(0.08 * width), round(0.88 * height) - 3, round(0.84 * width), 6)
        self._draw_needle(painter, track, card.cents, ink)
        pixels = max(int(0.2 * height), 12)
        baseline = round(0.76 * height)
        painter.setPen(ink)
        painter.setFont(theme.font(pixels, bold=True))
        if width < _HZ_FROM_PIXELS:
            left = (width - theme.text_width(cents, pixels, bold=True)) / 2
            painter.drawText(QPointF(left, baseline), cents)
            return
        painter.drawText(QPointF(track.x(), baseline), cents)
        hz = f"{card.hz:.1f} Hz"
        pixels = max(int(0.115 * height), 10)
        painter.setPen(theme.MUTED if card.sounding else theme.LINE.lighter(140))
        painter.setFont(theme.font(pixels))
        painter.drawText(QPointF(track.right() - theme.text_width(hz, pixels), baseline), hz)

    def _draw_needle(self, painter: QPainter, track: QRectF, cents: float, ink: QColor) -> None:
        band = max(min(self._tolerance_cents / _FULL_SCALE_CENTS, 1) * track.width(), 2)
        share = max(min(cents / _FULL_SCALE_CENTS, 1), -1)
        needle_x = round(track.center().x() + share * track.width() / 2)
        painter.fillRect(track.adjusted(0, 2, 0, -2), theme.LINE)
        painter.fillRect(QRectF(track.center().x() - band / 2, track.y(), band, 6), _BAND)
        painter.fillRect(QRectF(needle_x - 2, track.y() - 2, 4, 10), ink)


class _ChordName(Canvas):
    """The latest chord's name, which is dimmed once the chord has ended."""

    def __init__(self) -> None:
        super().__init__("Chord")
        self._name = ""
        self._sounds = False

    def show_chord(self, name: str, sounds: bool) -> None:
        self._name = name
        self._sounds = sounds
        self.update_for((name, sounds))

    def draw(self, painter: QPainter, width: int, height: int) -> None:
        painter.fillRect(self.rect(), theme.BACKGROUND)
        if not self._name:
            return
        area = QRectF(12, 0, width - 28, height)
        ink = theme.blend(theme.BACKGROUND, theme.TEXT, 1 if self._sounds else _LINGERING)
        if height <= COMPACT_PIXELS:
            theme.write(painter, area, f"{self._name} chord", 17, ink, bold=True)
            return
        caption = area.adjusted(0, 0.7 * height, 0, 0)
        theme.write(painter, caption, "chord", max(0.12 * height, 10), theme.MUTED)
        area.setHeight(0.76 * height)
        theme.write(painter, area, self._name, 0.68 * area.height(), ink, bold=True)


class NoteCards(QWidget):
    """The row of cards. In dense music a keyboard takes their place."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Notes sounding")
        self.row = CardRow()
        self.keyboard = Keyboard()
        self._chord = _ChordName()
        self._places = [_CardWidget() for _ in range(PLACES)]
        self._hint = Caption(17)
        parts: list[QWidget] = [self._chord, *self._places, self.keyboard, self._hint]
        for widget in parts:
            widget.setParent(self)

    @property
    def cards(self) -> list[Card]:
        """The cards of the notes that sound, low to high."""
        return self.row.sounding

    def refresh(self, lit: dict[int, QColor], style: HistoryStyle, hint: str) -> None:
        """Show `row`, or in dense music the `lit` keys. `hint` stands in for them in silence."""
        row = self.row
        self.setAccessibleDescription(" ".join(card.name for card in row.sounding))
        self._hint.show_text(hint)
        self._hint.setVisible(bool(hint))
        self._chord.show_chord(row.chord, row.chord_sounds)
        self.keyboard.setVisible(row.dense)
        if row.dense:
            self.keyboard.keys.light(lit)
        for place, card in zip(self._places, row.places, strict=True):
            place.show_card(card, style)

    def resizeEvent(self, _: object) -> None:
        """Lay out the cards, centred if there is room, with the chord's name to their left."""
        compact = self.height() <= COMPACT_PIXELS
        margin = 4 if compact else 8
        height = max(self.height() - 2 * margin, 1)
        widest = _COMPACT_WIDTH if compact else _ASPECT * height + margin
        step = int(min(widest, (self.width() - margin) / (PLACES + _CHORD_WIDTH)))
        chord_width = int(_CHORD_WIDTH * step)
        left = max((self.width() - PLACES * step + margin) // 2, chord_width + margin)
        for index, place in enumerate(self._places):
            place.setGeometry(left + index * step, margin, max(step - margin, 1), height)
        chord_width = min(left, 2 * chord_width)
        self._chord.setGeometry(left - chord_width, margin, chord_width, height)
        keys = QRect(left, 0, PLACES * step - margin, min(height, PLACES * step // 9))
        keys.moveTop((self.height() - keys.height()) // 2)
        self.keyboard.setGeometry(keys)
        self._hint.setGeometry(self.rect())

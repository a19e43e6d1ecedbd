"""The notes that sound now, large, with their cents, and the name of their chord."""

from functools import lru_cache

from PyQt6.QtCore import QPointF, QRect, QRectF, Qt
from PyQt6.QtGui import QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from rtpitch.app.viewmodel.cards import PLACES, Card, CardRow
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui import theme
from rtpitch.ui.canvas import blank_image
from rtpitch.ui.pitches.keyboard import EBONY, IVORY, covered_by
from rtpitch.ui.pitches.ruling import BLACK_KEYS

_MARGIN = 8
_ASPECT = 1.45  # of a card, at its widest
_CHORD_WIDTH = 1.35  # in cards
_LINGERING = 0.4  # of a sounding card's brightness
_FULL_SCALE_CENTS = 50
_BAND = theme.blend(theme.PANEL, theme.IN_TUNE, 0.3)
_WHITE_KEYS = [key for key in range(LOWEST_MIDI, HIGHEST_MIDI + 1) if key % 12 not in BLACK_KEYS]
_WHITE_PLACES = {key: place for place, key in enumerate(_WHITE_KEYS)}


def _track(width: int, height: int) -> QRectF:
    """Where a card's bar of cents lies."""
    return QRectF(round(0.08 * width), round(0.88 * height) - 3, round(0.84 * width), 6)


@lru_cache(64)
def _face(
    name: str, colour: int, sounding: bool, tolerance: float, width: int, height: int, ratio: float
) -> QImage:
    """All of a card that stays the same while its note sounds."""
    image = blank_image(width, height, ratio)
    image.fill(theme.PANEL)
    track = _track(width, height)
    band = max(min(tolerance / _FULL_SCALE_CENTS, 1) * track.width(), 2)
    ink = theme.blend(theme.PANEL, theme.VOICES[colour], 1 if sounding else _LINGERING)
    with QPainter(image) as painter:
        theme.write(
            painter, QRectF(5, 0, width - 10, 0.6 * height), name, 0.48 * height, ink, bold=True
        )
        painter.fillRect(track.adjusted(0, 2, 0, -2), theme.LINE)
        painter.fillRect(QRectF(track.center().x() - band / 2, track.y(), band, 6), _BAND)
    image.convertTo(QImage.Format.Format_RGB32)
    return image


class NoteCards(QWidget):
    """Each part is repainted only when it has changed."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Notes sounding")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.row = CardRow()
        self._tolerance_cents = 0.0
        self._hint = ""
        self._lit: dict[int, int] = {}
        self._chord = ("", False)
        self._places: list[Card | None] = [None] * PLACES
        self._dense = False
        self._areas: list[QRect] = []
        self._chord_area = QRect()
        self._lay_out()

    @property
    def cards(self) -> list[Card]:
        """Those that sound, low to high."""
        return self.row.sounding

    def refresh(self, lit: dict[int, int], tolerance_cents: float, hint: str) -> None:
        """Show `row`, or in dense music the `lit` keys. `hint` stands in for them in silence."""
        row = self.row
        if (row.dense, tolerance_cents, hint) != (self._dense, self._tolerance_cents, self._hint):
            self.update()
        if (row.chord, row.chord_sounds) != self._chord:
            self.update(self._chord_area)
        if lit != self._lit:
            self.setAccessibleDescription(" ".join(card.name for card in row.sounding))
            if row.dense:
                self.update(self._areas[0].united(self._areas[-1]))
        for area, old, new in zip(self._areas, self._places, row.places, strict=True):
            if old and new and (old.name, *old[3:]) == (new.name, *new[3:]):
                if old.cents != new.cents:
                    self.update(area.adjusted(0, round(0.58 * area.height()), 0, 0))
            elif old != new:
                self.update(area)
        self._dense = row.dense
        self._tolerance_cents = tolerance_cents
        self._hint = hint
        self._chord = row.chord, row.chord_sounds
        self._lit = lit
        self._places = row.places

    def resizeEvent(self, _: object) -> None:
        self._lay_out()

    def _lay_out(self) -> None:
        """The places are centred if there is room, and the chord's name is to their left."""
        height = max(self.height() - 2 * _MARGIN, 1)
        step = int(
            min(_ASPECT * height + _MARGIN, (self.width() - _MARGIN) / (PLACES + _CHORD_WIDTH))
        )
        chord_width = int(_CHORD_WIDTH * step)
        left = max((self.width() - PLACES * step + _MARGIN) // 2, chord_width + _MARGIN)
        self._areas = [
            QRect(left + place * step, _MARGIN, max(step - _MARGIN, 1), height)
            for place in range(PLACES)
        ]
        chord_width = min(left, 2 * chord_width)
        self._chord_area = QRect(left - chord_width, _MARGIN, chord_width, height)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if event is None:
            return
        exposed = event.region()
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), theme.BACKGROUND)
            if self._hint:
                theme.write(painter, QRectF(self.rect()), self._hint, 17, theme.MUTED)
                return
            name, sounds = self._chord
            if name and exposed.intersects(self._chord_area):
                area = QRectF(self._chord_area).adjusted(12, 0, -16, 0)
                caption = area.adjusted(0, 0.7 * area.height(), 0, 0)
                power = name.endswith("5") and not name.endswith("7b5")  # it looks like a note
                kind = "power chord" if power else "chord"
                theme.write(painter, caption, kind, max(0.12 * area.height(), 10), theme.MUTED)
                area.setHeight(0.76 * area.height())
                ink = theme.blend(theme.BACKGROUND, theme.TEXT, 1 if sounds else _LINGERING)
                theme.write(painter, area, name, 0.68 * area.height(), ink, bold=True)
            if self._dense:
                self._draw_keyboard(painter, self._areas[0].united(self._areas[-1]))
            for place, card in zip(self._areas, self._places, strict=True):
                if card and exposed.intersects(place):
                    self._draw_card(painter, card, place)

    def _draw_card(self, painter: QPainter, card: Card, area: QRect) -> None:
        x, y = area.x(), area.y()
        width, height = area.width(), area.height()
        tolerance = self._tolerance_cents
        ratio = self.devicePixelRatioF()
        face = _face(card.name, card.colour, card.sounding, tolerance, width, height, ratio)
        painter.drawImage(x, y, face)
        ink = theme.IN_TUNE if abs(card.cents) <= tolerance else theme.OFF
        if not card.sounding:
            ink = theme.blend(theme.PANEL, ink, _LINGERING)
        track = _track(width, height).translated(x, y)
        share = max(min(card.cents / _FULL_SCALE_CENTS, 1), -1)
        needle_x = round(track.center().x() + share * track.width() / 2)
        painter.fillRect(QRectF(needle_x - 2, track.y() - 2, 4, 10), ink)
        cents = f"{theme.signed(card.cents)}¢"
        pixels = max(int(0.2 * height), 12)
        baseline = y + round(0.76 * height)
        painter.setPen(ink)
        painter.setFont(theme.font(pixels, bold=True))
        if width < 116:
            left = x + (width - theme.text_width(cents, pixels, bold=True)) / 2
            painter.drawText(QPointF(left, baseline), cents)
            return
        painter.drawText(QPointF(track.x(), baseline), cents)
        hz = f"{card.hz:.1f} Hz"
        pixels = max(int(0.115 * height), 10)
        painter.setPen(theme.MUTED if card.sounding else theme.LINE.lighter(140))
        painter.setFont(theme.font(pixels))
        painter.drawText(QPointF(track.right() - theme.text_width(hz, pixels), baseline), hz)

    def _draw_keyboard(self, painter: QPainter, area: QRect) -> None:
        height = min(area.height(), round(area.width() / 9))
        top = area.y() + (area.height() - height) // 2
        painter.drawImage(
            area.x(), top, _unlit_keys(area.width(), height, self.devicePixelRatioF())
        )
        painter.translate(area.x(), top)
        keys = [key for key in covered_by(self._lit) if LOWEST_MIDI <= key <= HIGHEST_MIDI]
        _draw_keys(painter, keys, self._lit, area.width(), height)
        painter.resetTransform()


@lru_cache(1)
def _unlit_keys(width: int, height: int, ratio: float) -> QImage:
    image = blank_image(width, height, ratio)
    image.fill(theme.BACKGROUND)
    with QPainter(image) as painter:
        _draw_keys(painter, list(range(LOWEST_MIDI, HIGHEST_MIDI + 1)), {}, width, height)
    image.convertTo(QImage.Format.Format_RGB32)
    return image


def _draw_keys(
    painter: QPainter, keys: list[int], lit: dict[int, int], width: int, height: int
) -> None:
    step = width / len(_WHITE_KEYS)
    for key in sorted(keys, key=lambda key: key not in _WHITE_PLACES):
        if key in _WHITE_PLACES:
            left = round(_WHITE_PLACES[key] * step)
            right = round((_WHITE_PLACES[key] + 1) * step) - 1
            colour = theme.VOICES[lit[key]] if key in lit else IVORY
            painter.fillRect(left, 0, right - left, height, colour)
        else:
            left = round((_WHITE_PLACES[key + 1] - 0.36) * step)
            key_width = round(0.64 * step)
            key_height = round(0.6 * height)
            painter.fillRect(left, 0, key_width, key_height, EBONY)
            if key in lit:
                painter.fillRect(left + 1, 0, key_width - 2, key_height - 1, theme.VOICES[lit[key]])

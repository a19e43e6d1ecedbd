"""The window's colours and fonts, and helpers for painting with them."""

from functools import cache, lru_cache
from pathlib import Path

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QIcon, QPainter, QPalette
from PyQt6.QtWidgets import QApplication

BACKGROUND = QColor("#0e1116")
PANEL = QColor("#171b22")
LANE = QColor("#141820")
LINE = QColor("#2b323d")
MUTED = QColor("#8b96a7")
TEXT = QColor("#e8ecf2")
GLOW = QColor("#6f8fc4")
ACCENT = QColor("#56b4e9")
IN_TUNE = QColor("#3ddcb0")
OFF = QColor("#f0a820")
WARNING = QColor("#ff8a50")
RECORDING = QColor("#ff5c5c")
# No voice is green or amber, which mean in tune and out of tune.
VOICES = tuple(map(QColor, ("#5cb8f0", "#ee92c8", "#e4e9f2", "#a595ff", "#ff8c7a", "#d8c8a0")))

_STYLE = f"""
QToolBar {{ background: {PANEL.name()}; border: none; padding: 5px 6px; spacing: 4px; }}
QToolBar QLabel, QStatusBar, QStatusBar QLabel {{ color: {MUTED.name()}; }}
QStatusBar {{ background: {PANEL.name()}; }}
QStatusBar::item {{ border: none; }}
QToolButton, QPushButton {{
    background: {LINE.name()}; border: 1px solid {LINE.name()};
    border-radius: 4px; padding: 4px 9px;
}}
QToolButton {{ padding: 3px 4px; }}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{
    border-color: {TEXT.name()};
}}
QToolButton:checked, QPushButton:checked {{
    background: {ACCENT.name()}; color: {BACKGROUND.name()};
}}
QStatusBar QToolButton {{ padding: 1px 6px; }}
QMenu {{ border: 1px solid {MUTED.darker(170).name()}; }}
QCheckBox::indicator {{
    width: 11px; height: 11px; border: 1px solid {MUTED.name()}; border-radius: 3px;
}}
QCheckBox::indicator:checked {{ background: {ACCENT.name()}; border-color: {TEXT.name()}; }}
QPlainTextEdit:focus {{ border: 1px solid {ACCENT.name()}; }}
QToolTip {{ background: {LINE.name()}; color: {TEXT.name()}; border: none; padding: 4px; }}
"""


def apply(application: QApplication) -> None:
    """Give the application its dark look."""
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(Path(__file__).with_name("icon.svg"))))
    palette = QPalette(LINE, PANEL)
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText), TEXT),
        ((role.Base, role.HighlightedText), BACKGROUND),
        ((role.Highlight,), ACCENT),
    ):
        for each in roles:
            palette.setColor(each, colour)
    for each in role.WindowText, role.Text, role.ButtonText:
        palette.setColor(QPalette.ColorGroup.Disabled, each, MUTED.darker(130))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


@cache
def font(pixels: int, *, bold: bool = False) -> QFont:
    """The application's font at a height in pixels."""
    chosen = QApplication.font()
    chosen.setPixelSize(max(pixels, 1))
    chosen.setBold(bold)
    return chosen


@lru_cache(1024)
def text_width(text: str, pixels: int, *, bold: bool = False) -> float:
    """The width of a text in `font`, in pixels."""
    return QFontMetricsF(font(pixels, bold=bold)).horizontalAdvance(text)


def write(
    painter: QPainter, area: QRectF, text: str, pixels: float, colour: QColor, *, bold: bool = False
) -> None:
    """Draw text in the middle of an area, smaller than `pixels` if it would not fit."""
    natural = text_width(text, int(pixels), bold=bold)
    painter.setFont(font(int(pixels * min(area.width() / max(natural, 1), 1)), bold=bold))
    painter.setPen(colour)
    painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)


def faded(colour: QColor, opacity: float) -> QColor:
    """A colour made partly transparent."""
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def blend(ground: QColor, colour: QColor, share: float) -> QColor:
    """An opaque mixture of two colours, which is quicker to paint with than a `faded` colour."""
    ends = zip(ground.getRgb()[:3], colour.getRgb()[:3], strict=True)
    return QColor(*(round((1 - share) * (a or 0) + share * (b or 0)) for a, b in ends))


def signed(cents: float, decimals: int = 0) -> str:
    """A number with + or a true minus sign before it, unless it rounds to 0."""
    text = f"{cents:+z.{decimals}f}".replace("-", "−")
    return text[1:] if round(cents, decimals) == 0 else text

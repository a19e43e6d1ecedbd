"""The Help menu's pages. The keys are read from the menus, so the two cannot disagree."""

from html import escape
from importlib.metadata import PackageNotFoundError, version

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QDialog, QMainWindow, QMenu, QTextBrowser, QVBoxLayout

from rtpitch.ui import theme
from rtpitch.ui.pitches.view import LAYERS
from rtpitch.ui.plots.transport import EXPLANATION

_MOUSE = {
    "point at a note": "Its cents, its length and its vibrato",
    "point anywhere": "The pitch and the marginal there, in the status line",
    "wheel": "Zoom in pitch",
    "Ctrl+wheel": "Zoom in time",
    "Shift+wheel, Alt+drag": "Pan",
}
_ANYWHERE = {
    "Tab": "Go to the next control",
    "Enter": "Press it",
    "Esc": "Close what it opened, or leave full screen",
}
_PARTS = {
    "Notes": "Each is a bar in its voice's colour, with its pitch as a curve. Green is in tune.",
    **dict(LAYERS.values()),
    "Transport": EXPLANATION,
    "Part": "Its notes are frames, marked ✓ right, ▲ sharp, ▼ flat, ✕ wrong or ○ missed.",
}


def _rows(title: str, rows: dict[str, str]) -> str:
    heading = f"<h3 style='color: {theme.ACCENT.name()}'><br>{escape(title)}</h3>"
    cells = (f"<tr><td><b>{escape(a)}</b></td><td>{escape(b)}</td></tr>" for a, b in rows.items())
    return f"<tr><td colspan=2>{heading}</td></tr>{''.join(cells)}" if rows else ""


def _keys_in(menu: QMenu) -> dict[str, str]:
    native = QKeySequence.SequenceFormat.NativeText
    return {
        " or ".join(keys.toString(native) for keys in action.shortcuts()): action.text()
        for action in menu.actions()
        if action.shortcuts()
    }


def _show(window: QMainWindow, title: str, rows: list[str]) -> None:
    dialog = QDialog(window)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    page = QTextBrowser()
    page.setAccessibleName(title)
    page.setHtml(f"<table cellpadding=3>{''.join(rows)}</table>")
    QVBoxLayout(dialog).addWidget(page)
    dialog.resize(520, min(window.height(), 720))
    dialog.show()


def show_keys(window: QMainWindow) -> None:
    """Open a page that lists every key, and what the mouse does."""
    bar = window.menuBar()
    menus = [action.menu() for action in bar.actions()] if bar else []
    tables = [_rows(menu.title().replace("&", ""), _keys_in(menu)) for menu in menus if menu]
    _show(window, "Keys", [*tables, _rows("Mouse", _MOUSE), _rows("Anywhere", _ANYWHERE)])


def show_parts(window: QMainWindow) -> None:
    """Open a page that says what each part of the display is."""
    try:
        name = f"rtpitch {version('rtpitch')}"
    except PackageNotFoundError:
        name = "rtpitch"
    _show(window, "What the display shows", [_rows(name, _PARTS)])

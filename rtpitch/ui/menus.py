"""Builds a menu bar from tables of commands."""

from collections.abc import Callable

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMainWindow, QMenu, QMenuBar

Entry = tuple[str, str, Callable[[], object]] | QMenu | None
"""A command's text, its keys and what it does; or a submenu; or None for a separator."""


def add_menus(
    window: QMainWindow, menus: dict[str, list[Entry] | QMenu], after: Callable[[], None]
) -> dict[str, QAction]:
    """Returns the commands by their text. `after` is called once any of them has run."""
    bar = QMenuBar()
    actions = {}
    for title, entries in menus.items():
        if isinstance(entries, QMenu):
            bar.addMenu(entries)
            continue
        bar.addMenu(menu := QMenu(title, bar))
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, QMenu):
                menu.addMenu(entry)
            else:
                text, keys, act = entry
                actions[text] = action = QAction(text, window)
                action.setShortcuts([QKeySequence(key) for key in keys.split()])
                action.triggered.connect(lambda _, act=act: act())
                action.triggered.connect(after)
                menu.addAction(action)
    window.setMenuBar(bar)
    return actions

"""Builds a menu bar from tables of commands."""

from collections.abc import Callable

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMainWindow, QMenu, QMenuBar, QWidget

Entry = tuple[str, str, Callable[[], object]] | QAction | QMenu | None
"""A command's text, keys and effect; or a ready action; or a submenu; or None for a separator."""


def make_action(
    window: QWidget, text: str, keys: str, run: Callable[[], object], tip: str = ""
) -> QAction:
    """An action that calls `run`. `keys` are its shortcuts, with spaces between them."""
    action = QAction(text, window)
    action.setShortcuts([QKeySequence(key) for key in keys.split()])
    action.setToolTip(f"{tip} ({keys})" if tip and keys else tip)
    action.triggered.connect(lambda: run())
    return action


def add_menus(
    window: QMainWindow, menus: dict[str, list[Entry] | QMenu], after: Callable[[], None]
) -> dict[str, QAction]:
    """Give a window its menu bar, and return the actions by their first texts.

    `after` is called whenever one of them has run.
    """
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
                action = entry if isinstance(entry, QAction) else make_action(window, *entry)
                action.triggered.connect(after)
                menu.addAction(action)
                actions[action.text()] = action
    window.setMenuBar(bar)
    return actions

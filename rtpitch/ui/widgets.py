"""Small pieces that several parts of the window use."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QMenu,
    QToolButton,
    QWidget,
    QWidgetAction,
)

Signal: Any = pyqtSignal  # its annotations demand an argument that it does not
_Widget = TypeVar("_Widget", bound=QWidget)


def described(widget: _Widget, name: str, tip: str) -> _Widget:
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


def popup_button(text: str, tip: str, rows: dict[str, QWidget]) -> QToolButton:
    """A button that drops down a form."""
    button, panel = described(QToolButton(), text, tip), QWidget()
    form = QFormLayout(panel)
    for label, widget in rows.items():
        form.addRow(label, widget)
    menu = QMenu(button)
    holder = QWidgetAction(menu)
    holder.setDefaultWidget(panel)
    menu.addAction(holder)
    menu.aboutToShow.connect(next(iter(rows.values())).setFocus)
    button.setText(f"{text} ▾")
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


def press(widget: QWidget | None) -> None:
    if isinstance(widget, QComboBox):
        widget.showPopup()
    elif isinstance(widget, QToolButton) and widget.menu():
        widget.showMenu()
    elif isinstance(widget, QAbstractButton):
        widget.click()


def ask_for_file(
    parent: QWidget,
    title: str,
    filters: list[str],
    then: Callable[[Path], None],
    save_as: Path | None = None,
) -> None:
    """A file dialog that leaves the window running. When saving, the filter supplies the suffix."""
    dialog = QFileDialog(parent, title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(filters)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(filters[0].rpartition("*")[2].rstrip(")"))
        dialog.filterSelected.connect(
            lambda chosen: dialog.setDefaultSuffix(chosen.rpartition("*")[2].rstrip(")"))
        )
        dialog.selectFile(str(save_as))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()

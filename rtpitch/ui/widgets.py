"""Small pieces that several parts of the window use."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QAction, QKeyEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QFrame,
    QToolButton,
    QWidget,
)

from rtpitch.ui import theme

Signal: Any = pyqtSignal  # its annotations demand an argument that it does not
ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter
_Widget = TypeVar("_Widget", bound=QWidget)


def described(widget: _Widget, name: str, tip: str) -> _Widget:
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


class FormButton(QToolButton):
    """A button that drops down a form. Not as a menu, which would keep Tab for itself."""

    def __init__(self, text: str, tip: str, rows: dict[str, QWidget]) -> None:
        super().__init__()
        described(self, text, tip).setText(f"{text} ▾")
        self.form = _Form(self)
        self._first = next(iter(rows.values()))
        layout = QFormLayout(self.form)
        for label, widget in rows.items():
            layout.addRow(label, widget)
        self.clicked.connect(self._drop_down)

    def _drop_down(self) -> None:
        self.form.adjustSize()
        corner = self.mapToGlobal(self.rect().bottomLeft())
        if window := self.window():
            corner.setX(min(corner.x(), window.geometry().right() - self.form.width()))
        self.form.move(corner)
        self.form.show()
        self._first.setFocus(Qt.FocusReason.TabFocusReason)


class _Form(QFrame):
    def __init__(self, button: QWidget) -> None:
        super().__init__(button, Qt.WindowType.Popup)
        self.setStyleSheet(f"_Form {{ border: 1px solid {theme.MUTED.darker(150).name()} }}")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)  # or its button would reopen it
        self.setAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)  # shows the focus at once

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in ENTER:
            self.close()
        else:
            super().keyPressEvent(event)


def button_for(action: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(action)
    return button


def press(widget: QWidget | None) -> None:
    if isinstance(widget, QComboBox):
        widget.showPopup()
    elif isinstance(widget, QAbstractButton):
        widget.click()


def ask_for_file(
    parent: QWidget,
    title: str,
    filters: list[str],
    then: Callable[[Path], object],
    save_as: Path | None = None,
    *,
    folder: Path | None = None,
    on_cancel: Callable[[], object] | None = None,
) -> None:
    """A file dialog that leaves the window running. When saving, the filter supplies the suffix."""
    dialog = QFileDialog(parent, title, str(folder or ""))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(filters)
    dialog.setStyleSheet(f"QToolButton {{ background: {theme.MUTED.name()} }}")  # for black icons
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(filters[0].rpartition("*")[2].rstrip(")"))
        dialog.filterSelected.connect(
            lambda chosen: dialog.setDefaultSuffix(chosen.rpartition("*")[2].rstrip(")"))
        )
        dialog.selectFile(str(save_as))
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.setOption(QFileDialog.Option.HideNameFilterDetails)  # wider than a small screen
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    if on_cancel:
        dialog.rejected.connect(on_cancel)
    dialog.open()

"""Small pieces that several parts of the window use."""

from typing import Any, TypeVar

from PyQt6.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QKeyEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QComboBox,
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
    """Give a widget its name for screen readers and its tooltip, and return it."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


class FormButton(QToolButton):
    """A button that drops down a form. It is not a menu, because a menu keeps Tab for itself."""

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
    """The pop-up of a `FormButton`, which Enter closes."""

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
    """A button that triggers an action, and shows its text and state."""
    button = QToolButton()
    button.setDefaultAction(action)
    return button


def show_value(control: Any, value: float) -> None:
    """Set a spin box or a slider without its signals, unless it has that value already."""
    if control.value() != value:
        with QSignalBlocker(control):
            control.setValue(value)


def press(widget: QWidget | None) -> None:
    """Click a button, or drop down a list. Any other widget is left alone."""
    if isinstance(widget, QComboBox):
        widget.showPopup()
    elif isinstance(widget, QAbstractButton):
        widget.click()

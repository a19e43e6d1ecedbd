"""How another part of the window paints over the history, and takes its mouse."""

from typing import NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter

from rtpitch.app.viewport import Viewport


class Pointer(NamedTuple):
    """Where the mouse is: in the history's time and pitch, and in pixels."""

    time_s: float
    midi: float
    x: float
    y: float
    button: Qt.MouseButton
    modifiers: Qt.KeyboardModifier


class Overlay:
    """Add one to `Roll.overlays`, and call `Roll.update` when it has something new to paint."""

    def paint(self, painter: QPainter, view: Viewport) -> None:
        """Called for every picture, after the notes."""

    def press(self, at: Pointer) -> bool:
        """Whether it takes the drag that begins here. If none does, the drag pans."""
        return False

    def drag(self, at: Pointer) -> None:
        """Only after a `press` that it took, as is `release`."""

    def release(self, at: Pointer) -> None:
        pass

    def double_click(self, at: Pointer) -> bool:
        return False

    def hover(self, at: Pointer) -> Qt.CursorShape | None:
        return None

"""Starts Qt, and gives a readable error in place of Qt's abort if it cannot start."""

import ctypes
import os
from typing import TYPE_CHECKING

from rtpitch import platforms
from rtpitch.cli.messages import say
from rtpitch.errors import RtpitchError

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication


def _why_no_platform() -> str:
    """A message that says why Qt could not open the display.

    Qt blames xcb-cursor0 whichever library is missing, so this loads Qt's plugin itself: the
    loader's error names the right one.
    """
    from PyQt6.QtCore import QLibraryInfo

    plugin = os.path.join(
        QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so"
    )
    try:
        if os.path.exists(plugin):
            ctypes.CDLL(plugin)
    except OSError as error:
        return f"Qt lacks a system library ({error}); scripts/run installs those that it needs."
    name = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY", "")
    return f"The display {name} cannot be opened."


def has_display() -> bool:
    """Whether a window can be opened. If not, this says that the terminal takes its place."""
    if why := platforms.why_no_display():
        say(f"{why}, so the notes are shown here, with their cents. Ctrl-C ends it.")
    return not why


def open_display(remedy: str) -> "QApplication":
    if why := platforms.why_no_display():
        raise RtpitchError(f"{why}, and this needs a window. {remedy}")
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise RtpitchError(f"Qt cannot be loaded ({error}). {remedy}") from error

    def on_message(kind: QtMsgType, _: object, __: str | None) -> None:
        if kind == QtMsgType.QtFatalMsg:  # Qt aborts as soon as this returns
            say(f"{_why_no_platform()} {remedy}")
            os._exit(1)

    qInstallMessageHandler(on_message)
    application = QApplication(["rtpitch"])
    qInstallMessageHandler(None)
    return application

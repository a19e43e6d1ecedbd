"""Starting Qt, with a sentence in place of its abort when there is no display."""

import ctypes
import os
import sys
from typing import TYPE_CHECKING

from rtpitch.cli.messages import say
from rtpitch.errors import RtpitchError

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication


def _why_no_platform() -> str:
    """Qt blames xcb-cursor0 whichever library is missing; the loader names the right one."""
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


def open_display(remedy: str) -> "QApplication":
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise RtpitchError(f"There is no display to open a window on. {remedy}")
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

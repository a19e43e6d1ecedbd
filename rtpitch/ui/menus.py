"""Every command of the window, with its keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from rtpitch.ui.midi_menu import MidiMenu
from rtpitch.ui.transport import Transport

if TYPE_CHECKING:
    from rtpitch.ui.window import Window

_Entry = tuple[str, str, Callable[[], object]] | None
PLAYER_COMMANDS: dict[str, tuple[str, Callable[["Window", Transport], object]]] = {
    "Play or pause": ("P", lambda _, bar: bar.play.click()),
    "Back 5 seconds": ("Left", lambda window, _: window.seek(by_s=-5)),
    "On 5 seconds": ("Right", lambda window, _: window.seek(by_s=5)),
    "Back one frame": (",", lambda window, _: window.seek(by_s=-0.01)),
    "On one frame": (".", lambda window, _: window.seek(by_s=0.01)),
    "To the start": ("Home", lambda window, _: window.seek(0)),
    "Loop": ("L", lambda _, bar: bar.loop.click()),
    "Speed…": ("S", lambda _, bar: bar.speed.showPopup()),
    "Hear the recording or tones…": ("H", lambda _, bar: bar.mix.showPopup()),
}


def _to_the_player(window: "Window", act: Callable[["Window", Transport], object]) -> None:
    if window.transport:
        act(window, window.transport)


def _entries(window: "Window") -> dict[str, list[_Entry]]:
    roll, toolbar, files = window.live.roll, window.toolbar, window.files
    slider, full_screen = toolbar.tracker.sensitivity, Qt.WindowState.WindowFullScreen
    return {
        "&File": [
            ("Open…", "Ctrl+O", files.ask_to_open),
            ("Record", "Ctrl+R", files.toggle_recording),
            ("Export…", "Ctrl+E", files.ask_to_export),
            None,
            ("Quit", "Ctrl+Q Ctrl+W", window.close),
        ],
        "&Listen": [
            ("Choose the input", "I", toolbar.inputs.showPopup),
            ("Play the demo", "D", window.session.play_demo),
            ("Less sensitive", "[", lambda: slider.setValue(slider.value() - 1)),
            ("More sensitive", "]", lambda: slider.setValue(slider.value() + 1)),
            ("Reference pitch and note names…", "A", toolbar.system.button.click),
            ("Next tuner mode", "M", window.tuner.next_mode),
            ("Reference tone", "T", window.tuner.toggle_tone),
        ],
        "&Player": [
            (text, keys, partial(_to_the_player, window, act))
            for text, (keys, act) in PLAYER_COMMANDS.items()
        ],
        "&View": [
            ("Pitches", "1", lambda: window.show_tuner(False)),
            ("Tuner", "2", lambda: window.show_tuner(True)),
            None,
            ("Freeze", "Space", window.toggle_pause),
            ("Follow", "F", lambda: roll.follow(not roll.following)),
            ("Zoom in on pitch", "+ =", lambda: roll.zoom(pitch=0.8)),
            ("Zoom out on pitch", "-", lambda: roll.zoom(pitch=1.25)),
            ("Zoom in on time", "Ctrl++ Ctrl+=", lambda: roll.zoom(time=0.8)),
            ("Zoom out on time", "Ctrl+-", lambda: roll.zoom(time=1.25)),
            ("Pan up", "Shift+Up", lambda: roll.pan(pitch=0.1)),
            ("Pan down", "Shift+Down", lambda: roll.pan(pitch=-0.1)),
            ("Pan back", "Shift+Left", lambda: roll.pan(time=-0.2)),
            ("Pan on", "Shift+Right", lambda: roll.pan(time=0.2)),
            None,
            (
                "Full screen",
                "F11",
                lambda: window.setWindowState(window.windowState() ^ full_screen),
            ),
        ],
    }


def add_menus(window: "Window") -> dict[str, QAction]:
    """Returns the commands by their text."""
    bar, actions = QMenuBar(), {}
    for title, entries in _entries(window).items():
        bar.addMenu(menu := QMenu(title, bar))
        for entry in entries:
            if entry is None:
                menu.addSeparator()
                continue
            text, keys, act = entry
            actions[text] = action = QAction(text, window)
            action.setShortcuts([QKeySequence(key) for key in keys.split()])
            action.triggered.connect(lambda _, act=act: act())
            action.triggered.connect(window.refresh)
            menu.addAction(action)
    bar.addMenu(MidiMenu(window.session, bar))
    window.setMenuBar(bar)
    return actions

"""The menu that sends notes to a MIDI port."""

import threading

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QMenu, QWidget

from rtpitch.app.session import Session
from rtpitch.live.midi import LiveMidi
from rtpitch.live.midi_ports import port_names
from rtpitch.ui.widgets import Signal

_OFF = "Off"
_VIRTUAL = "New virtual port"


class MidiMenu(QMenu):
    """The MIDI menu. It lists and opens ports in the background, since a MIDI server may hang."""

    _listed = Signal(list)

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__("&MIDI", parent)
        self._session = session
        self._switching = threading.Lock()
        self._mpe = bool(self._sending and self._sending.mpe)
        self._listed.connect(self._fill)
        self.aboutToShow.connect(self._list)
        self._fill([])

    @property
    def _sending(self) -> LiveMidi | None:
        return self._session.sinks.find(LiveMidi)

    def _list(self) -> None:
        def work() -> None:
            self._listed.emit(port_names())

        self._fill([])
        self._session.in_background(work)

    def _fill(self, ports: list[str]) -> None:
        current = (self._sending.port_name or _VIRTUAL) if self._sending else _OFF
        self.clear()
        for name in dict.fromkeys((_OFF, _VIRTUAL, *ports, current)):
            self._add(name, name == current).triggered.connect(
                lambda _, name=name: self.choose(name, self._mpe)
            )
        self.addSeparator()
        self._add("MPE: each note bends on its own channel", self._mpe).triggered.connect(
            lambda on: self.choose(current, on)
        )

    def _add(self, text: str, checked: bool) -> QAction:
        action = QAction(text, self)
        action.setCheckable(True)
        action.setChecked(checked)
        self.addAction(action)
        return action

    def choose(self, port: str, mpe: bool) -> None:
        session = self._session
        self._mpe = mpe

        def work() -> None:
            with self._switching:
                if old := session.sinks.remove(LiveMidi):
                    old.close()
                if port != _OFF:
                    name = None if port == _VIRTUAL else port
                    session.add_sink(LiveMidi(name, session.preferences.system, mpe=mpe))

        session.in_background(work)

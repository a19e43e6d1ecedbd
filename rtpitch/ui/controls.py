"""The toolbar's input chooser and tracker settings."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QComboBox, QSlider, QSpinBox, QWidget

from rtpitch.app.session import Session
from rtpitch.music.names import to_hz, to_midi
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.tracking.settings import MAX_PITCHES, PRESETS, READOUTS
from rtpitch.ui.widgets import FormButton, described

_DEMO = "Demo"
_REFRESH = "Look for new devices"


class InputChooser(QComboBox):
    def __init__(self, session: Session) -> None:
        super().__init__()
        described(self, "Input", "What to listen to (I)")
        self._session = session
        self._shown: list[str] = []
        self.setPlaceholderText("No input")
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        self.textActivated.connect(self._choose)

    def _choose(self, name: str) -> None:
        session = self._session
        self._shown = []
        if name == _DEMO:
            session.play_demo()
        elif name == _REFRESH:
            session.listen(session.device)
        elif name in session.device_names:
            if name != session.status.source:  # --channel was meant for the first device
                session.channel = None
            session.change(device=name)
            session.listen(name)

    def show_source(self, source: str) -> None:
        if self._shown == (now := [*self._session.device_names, _DEMO, source]):
            return
        self._shown = now
        self.clear()
        self.addItems([*filter(None, dict.fromkeys(now)), _REFRESH])
        self.setCurrentIndex(self.findText(source))
        if view := self.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 30)


class TrackerControls:
    """A preset and the sensitivity, with the finer settings behind a button."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.preset = described(
            QComboBox(), "Preset", "A range and a number of notes to suit the instrument"
        )
        self.preset.addItems(["Any music", *map(str.capitalize, list(PRESETS)[1:])])
        self.preset.setPlaceholderText("Custom")
        self.sensitivity = described(
            QSlider(Qt.Orientation.Horizontal),
            "Sensitivity",
            "More shows fainter notes, and more ghosts ([ and ])",
        )
        self.sensitivity.setTracking(False)  # each change is saved, and analyses an open file again
        self.sensitivity.setRange(0, 20)
        self.sensitivity.setFixedWidth(70)
        self.lowest = QComboBox()
        self.highest = QComboBox()
        for box in self.lowest, self.highest:
            box.addItems(map(TuningSystem().key_name, range(LOWEST_MIDI, HIGHEST_MIDI + 1)))
        self.most = QSpinBox()
        self.readout = QComboBox()
        self.most.setRange(1, MAX_PITCHES)
        self.readout.addItems(READOUTS)
        self.readout.setToolTip(
            "The plain read-out has no learned part, for signals that are not music"
        )
        rows: dict[str, QWidget] = {
            "&Lowest note": self.lowest,
            "&Highest note": self.highest,
            "&Most notes at once": self.most,
            "&Read-out": self.readout,
        }
        self.more = FormButton("Range", "Pitch range, most notes at once, and read-out", rows)
        self._show()
        self.preset.activated.connect(lambda i: self._change(**vars(list(PRESETS.values())[i])))
        self.sensitivity.valueChanged.connect(lambda value: self._change(sensitivity=value / 20))
        self.lowest.activated.connect(
            lambda i: self._change_range(i, max(i, self.highest.currentIndex()))
        )
        self.highest.activated.connect(
            lambda i: self._change_range(min(i, self.lowest.currentIndex()), i)
        )
        self.most.valueChanged.connect(lambda value: self._change(max_pitches=value))
        self.readout.textActivated.connect(lambda name: self._change(readout=name))

    def _change_range(self, lowest: int, highest: int) -> None:
        self._change(
            lowest_hz=to_hz(LOWEST_MIDI + lowest - 0.5),
            highest_hz=to_hz(LOWEST_MIDI + highest + 0.5),
        )

    def _change(self, **changes: Any) -> None:
        self._session.change(tracker=replace(self._session.preferences.tracker, **changes))
        self._show()

    def _show(self) -> None:
        settings = self._session.preferences.tracker
        matches = [replace(settings, sensitivity=p.sensitivity) == p for p in PRESETS.values()]
        with QSignalBlocker(self.sensitivity), QSignalBlocker(self.most):
            self.preset.setCurrentIndex(matches.index(True) if any(matches) else -1)
            self.sensitivity.setValue(round(20 * settings.sensitivity))
            for box, hz, inwards in (
                (self.lowest, settings.lowest_hz, 0.5),
                (self.highest, settings.highest_hz, -0.5),
            ):
                key = min(max(to_midi(hz) + inwards, LOWEST_MIDI), HIGHEST_MIDI)
                box.setCurrentIndex(round(key) - LOWEST_MIDI)
            self.most.setValue(settings.max_pitches)
            self.readout.setCurrentText(settings.readout)

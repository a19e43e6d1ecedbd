"""The toolbar's input chooser and tracker settings."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QComboBox, QSlider, QSpinBox, QWidget

from rtpitch.app.session import Session
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.tracking.settings import MAX_PITCHES, PRESETS, READOUTS
from rtpitch.ui.widgets import FormButton, described
from rtpitch.units import to_hz, to_midi

_SENSITIVITY_STEPS = 20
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
        self.sensitivity = self._make_slider()
        self.sensitivity.setFixedWidth(70)
        self._form_sensitivity = self._make_slider()  # a narrow window has room only for this one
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
            "&Sensitivity": self._form_sensitivity,
            "&Read-out": self.readout,
        }
        self.more = FormButton("Range", "Pitch range, most notes at once, and sensitivity", rows)
        self._show()
        self.preset.activated.connect(lambda i: self._change(**vars(list(PRESETS.values())[i])))
        self.lowest.activated.connect(
            lambda i: self._change_range(i, max(i, self.highest.currentIndex()))
        )
        self.highest.activated.connect(
            lambda i: self._change_range(min(i, self.lowest.currentIndex()), i)
        )
        self.most.valueChanged.connect(lambda value: self._change(max_pitches=value))
        self.readout.textActivated.connect(lambda name: self._change(readout=name))

    def refresh(self) -> None:
        if self._session.preferences.tracker != self._shown:
            self._show()

    def step_sensitivity(self, steps: int) -> None:
        self.sensitivity.setValue(self.sensitivity.value() + steps)

    def _make_slider(self) -> QSlider:
        tip = "More shows fainter notes, and more ghosts ([ and ])"
        slider = described(QSlider(Qt.Orientation.Horizontal), "Sensitivity", tip)
        slider.setTracking(False)  # each change is saved, and analyses an open file again
        slider.setRange(0, _SENSITIVITY_STEPS)
        slider.valueChanged.connect(
            lambda step: self._change(sensitivity=step / _SENSITIVITY_STEPS)
        )
        return slider

    def _change_range(self, lowest: int, highest: int) -> None:
        self._change(
            lowest_hz=to_hz(LOWEST_MIDI + lowest - 0.5),
            highest_hz=to_hz(LOWEST_MIDI + highest + 0.5),
        )

    def _change(self, **changes: Any) -> None:
        self._session.change(tracker=replace(self._session.preferences.tracker, **changes))
        self._show()

    def _show(self) -> None:
        settings = self._shown = self._session.preferences.tracker
        for slider in self.sensitivity, self._form_sensitivity:
            with QSignalBlocker(slider):
                slider.setValue(round(_SENSITIVITY_STEPS * settings.sensitivity))
        matches = [replace(settings, sensitivity=p.sensitivity) == p for p in PRESETS.values()]
        with QSignalBlocker(self.most):
            self.preset.setCurrentIndex(matches.index(True) if any(matches) else -1)
            for box, hz, inwards in (
                (self.lowest, settings.lowest_hz, 0.5),
                (self.highest, settings.highest_hz, -0.5),
            ):
                key = min(max(to_midi(hz) + inwards, LOWEST_MIDI), HIGHEST_MIDI)
                box.setCurrentIndex(round(key) - LOWEST_MIDI)
            self.most.setValue(settings.max_pitches)
            self.readout.setCurrentText(settings.readout)

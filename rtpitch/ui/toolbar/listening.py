"""The toolbar's input chooser and tracker settings."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QSlider, QSpinBox, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.music.system import TuningSystem
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.tracking.settings import MAX_PITCHES, PRESETS
from rtpitch.ui.widgets import FormButton, described, show_value
from rtpitch.units import to_hz, to_midi

_SENSITIVITY_STEPS = 20
_NARROWEST_PIXELS = 60  # to which a list shrinks in a small window
_DEMO = "Demo"
_REFRESH = "Look for new devices"
_PRESET_TITLES = {"default": "Any music", "melody": "Singer in a band"}


class InputChooser(QComboBox):
    """The list of inputs, which also names an open recording."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        described(self, "Input", "What to listen to (I)")
        self._session = session
        self.setPlaceholderText("No input")
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        self.setMinimumWidth(_NARROWEST_PIXELS)
        self.textActivated.connect(self._choose)
        session.changes.subscribe(Topic.SOURCE | Topic.STATUS | Topic.DEVICES, self._show)

    def _choose(self, name: str) -> None:
        session = self._session
        session.changes.announce(Topic.DEVICES)  # puts the list right if the choice is refused
        if name == _DEMO:
            session.play_demo()
        elif name == _REFRESH:
            session.listen(session.device)
        elif name in session.device_names:
            if name != session.status.source:  # --channel was meant for the first device
                session.channel = None
            session.change(device=name)
            session.listen(name)

    def _show(self) -> None:
        session = self._session
        source = session.recording.path.name if session.recording else session.status.source
        names = dict.fromkeys([*session.device_names, _DEMO, source, _REFRESH])
        self.clear()
        self.addItems(filter(None, names))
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
        self.preset.addItems(_PRESET_TITLES.get(name, name.capitalize()) for name in PRESETS)
        self.preset.setPlaceholderText("Custom")
        self.preset.setMinimumWidth(_NARROWEST_PIXELS)
        if view := self.preset.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 30)
        tip = "Sensitivity: more shows fainter notes, and more ghosts ([ and ])"
        self.sensitivity = described(QSlider(Qt.Orientation.Horizontal), "Sensitivity", tip)
        self.sensitivity.setFixedWidth(_NARROWEST_PIXELS)
        self.sensitivity.setTracking(False)  # each change is saved, and analyses an open file again
        self.sensitivity.setRange(0, _SENSITIVITY_STEPS)
        self.lowest = QComboBox()
        self.highest = QComboBox()
        for box in self.lowest, self.highest:
            box.addItems(map(TuningSystem().key_name, range(LOWEST_MIDI, HIGHEST_MIDI + 1)))
        self.most = QSpinBox()
        self.most.setRange(1, MAX_PITCHES)
        rows: dict[str, QWidget] = {
            "&Lowest note": self.lowest,
            "&Highest note": self.highest,
            "&Most notes at once": self.most,
        }
        self.more = FormButton("Range", "The range of pitch, and the most notes at once", rows)
        session.changes.subscribe(Topic.PREFERENCES, self._show)
        self.sensitivity.valueChanged.connect(
            lambda step: self._change(sensitivity=step / _SENSITIVITY_STEPS)
        )
        self.preset.activated.connect(lambda i: self._change(**vars(list(PRESETS.values())[i])))
        self.lowest.activated.connect(
            lambda i: self._change_range(i, max(i, self.highest.currentIndex()))
        )
        self.highest.activated.connect(
            lambda i: self._change_range(min(i, self.lowest.currentIndex()), i)
        )
        self.most.valueChanged.connect(lambda value: self._change(max_pitches=value))

    def step_sensitivity(self, steps: int) -> None:
        step = round(_SENSITIVITY_STEPS * self._session.preferences.tracker.sensitivity) + steps
        self._change(sensitivity=min(max(step / _SENSITIVITY_STEPS, 0), 1))

    def toggle_plain_readout(self) -> None:
        """Switch between the learned read-out and the plain one."""
        plain = self._session.preferences.tracker.readout == "plain"
        self._change(readout="learned" if plain else "plain")

    def _change_range(self, lowest: int, highest: int) -> None:
        self._change(
            lowest_hz=to_hz(LOWEST_MIDI + lowest - 0.5),
            highest_hz=to_hz(LOWEST_MIDI + highest + 0.5),
        )

    def _change(self, **changes: Any) -> None:
        self._session.change(tracker=replace(self._session.preferences.tracker, **changes))

    def _show(self) -> None:
        settings = self._session.preferences.tracker
        show_value(self.sensitivity, round(_SENSITIVITY_STEPS * settings.sensitivity))
        show_value(self.most, settings.max_pitches)
        matches = [replace(settings, sensitivity=p.sensitivity) == p for p in PRESETS.values()]
        self.preset.setCurrentIndex(matches.index(True) if any(matches) else -1)
        for box, hz, inwards in (
            (self.lowest, settings.lowest_hz, 0.5),
            (self.highest, settings.highest_hz, -0.5),
        ):
            key = min(max(to_midi(hz) + inwards, LOWEST_MIDI), HIGHEST_MIDI)
            box.setCurrentIndex(round(key) - LOWEST_MIDI)

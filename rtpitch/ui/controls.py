"""The toolbar's input chooser and tracker settings."""

from dataclasses import replace
from typing import Any, TypeVar

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QMenu,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
    QWidgetAction,
)

from rtpitch.audio.devices import input_devices
from rtpitch.errors import DeviceError
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.tracking.settings import MOST_PITCHES, PRESETS, READOUTS
from rtpitch.tuning.system import TuningSystem, to_hz, to_midi
from rtpitch.ui.session import Session

_Widget = TypeVar("_Widget", bound=QWidget)
_DEMO = "Demo"


def described(widget: _Widget, name: str, tip: str) -> _Widget:
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


def popup_button(text: str, tip: str, rows: dict[str, QWidget]) -> QToolButton:
    """A button that drops down a form."""
    button, panel = described(QToolButton(), text, tip), QWidget()
    form = QFormLayout(panel)
    for label, widget in rows.items():
        form.addRow(label, widget)
    menu = QMenu(button)
    holder = QWidgetAction(menu)
    holder.setDefaultWidget(panel)
    menu.addAction(holder)
    menu.aboutToShow.connect(next(iter(rows.values())).setFocus)
    button.setText(f"{text} ▾")
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return button


class InputChooser(QComboBox):
    def __init__(self, session: Session) -> None:
        super().__init__()
        described(self, "Input", "What to listen to (I)")
        self._session = session
        self.setPlaceholderText("No input")
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(11)
        self.textActivated.connect(
            lambda name: session.play_demo() if name == _DEMO else session.listen(name)
        )

    def show_source(self, name: str) -> None:
        if name and self.findText(name) < 0:
            self.addItem(name)
        self.setCurrentIndex(self.findText(name))

    def showPopup(self) -> None:
        try:
            names = [device.name for device in input_devices()]
        except DeviceError:
            names = []
        self.clear()
        self.addItems([*names, _DEMO])
        self.show_source(self._session.status.source)
        if view := self.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 30)
        super().showPopup()


class TrackerControls:
    """A preset and the sensitivity, with the finer settings behind a button."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.preset = described(
            QComboBox(), "Preset", "A range and a number of notes to suit the instrument"
        )
        self.preset.addItems([name.capitalize() for name in PRESETS])
        self.preset.setPlaceholderText("Custom")
        self.sensitivity = described(
            QSlider(Qt.Orientation.Horizontal),
            "Sensitivity",
            "More shows fainter notes, and more ghosts ([ and ])",
        )
        self.sensitivity.setRange(0, 20)
        self.sensitivity.setFixedWidth(80)
        self.lowest, self.highest = QComboBox(), QComboBox()
        for box in self.lowest, self.highest:
            box.addItems(map(TuningSystem().key_name, range(LOWEST_MIDI, HIGHEST_MIDI + 1)))
        self.most, self.readout = QSpinBox(), QComboBox()
        self.most.setRange(1, MOST_PITCHES)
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
        self.more = popup_button("Range", "Pitch range, most notes at once, and read-out", rows)
        self._show()
        self.preset.textActivated.connect(lambda name: self._change(**vars(PRESETS[name.lower()])))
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
        self._session.settings = replace(self._session.settings, **changes)
        self._show()

    def _show(self) -> None:
        settings = self._session.settings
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

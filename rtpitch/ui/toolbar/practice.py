"""The toolbar's form for practising: the tolerance, the scale and the drone."""

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QComboBox, QSpinBox, QWidget

from rtpitch.app.practice.scales import SCALES
from rtpitch.app.session import Session
from rtpitch.music.names import NAMES
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui.widgets import FormButton

_KEYS = range(LOWEST_MIDI, HIGHEST_MIDI + 1)
_SCALES = (None, *SCALES)


class PracticeControls:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._shown: object = None
        self.tolerance = QSpinBox()
        self.tolerance.setRange(1, 50)
        self.tolerance.setPrefix("± ")
        self.tolerance.setSuffix(" cents")
        self.tolerance.setKeyboardTracking(False)
        self.scale = QComboBox()
        self.scale.addItems([(name or "none").capitalize() for name in _SCALES])
        self.scale.setMaxVisibleItems(len(_SCALES))
        self.tonic = QComboBox()
        self.drone_key = QComboBox()
        self.drone = QCheckBox("Play it (O)")
        rows: dict[str, QWidget] = {
            "&In tune within": self.tolerance,
            "&Scale to highlight": self.scale,
            "&Tonic": self.tonic,
            "Drone’s &note": self.drone_key,
            "&Drone": self.drone,
        }
        self.button = FormButton("Practice", "What counts as in tune, a scale, and a drone", rows)
        self.refresh()
        self.tolerance.valueChanged.connect(lambda c: self._change(tolerance_cents=float(c)))
        self.scale.activated.connect(lambda i: self._change(scale=_SCALES[i]))
        self.tonic.activated.connect(lambda i: self._change(scale_tonic=i))
        self.drone_key.activated.connect(lambda i: self._change(drone_key=_KEYS[i]))
        self.drone.clicked.connect(self.toggle_drone)

    def toggle_drone(self) -> None:
        session = self._session
        if session.tuner_shown:
            session.show_tuner(False)
        session.sound_drone(session.drone.hz is None)
        self.refresh()

    def refresh(self) -> None:
        session = self._session
        if problem := session.drone.problem:
            session.notify(problem)
            session.sound_drone(False)
        preferences = session.preferences
        droning = session.drone.hz is not None
        if self._shown == (preferences, droning):
            return
        self._shown = preferences, droning
        system = preferences.system
        with QSignalBlocker(self.tolerance):
            self.tolerance.setValue(round(preferences.tolerance_cents))
        self.scale.setCurrentIndex(
            _SCALES.index(preferences.scale) if preferences.scale in SCALES else 0
        )
        self.tonic.clear()
        self.tonic.addItems(NAMES[system.names][system.accidentals])
        self.tonic.setCurrentIndex(preferences.scale_tonic)
        self.tonic.setEnabled(preferences.scale in SCALES)
        self.drone_key.clear()
        self.drone_key.addItems(map(system.key_name, _KEYS))
        self.drone_key.setCurrentIndex(preferences.drone_key - _KEYS.start)
        self.drone.setChecked(droning)
        title = f"Drone {system.key_name(preferences.drone_key)}" if droning else "Practice"
        self.button.setText(f"{title} ▾")

    def _change(self, **changes: object) -> None:
        self._session.change(**changes)
        self.refresh()

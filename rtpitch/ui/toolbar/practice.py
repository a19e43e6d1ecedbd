"""The toolbar's form for practising: the tolerance, the scale and the drone."""

from PyQt6.QtWidgets import QCheckBox, QComboBox, QSpinBox, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.tracking.grid import HIGHEST_MIDI, LOWEST_MIDI
from rtpitch.ui.plots.history.ruling import SCALES
from rtpitch.ui.widgets import FormButton, show_value

_KEYS = range(LOWEST_MIDI, HIGHEST_MIDI + 1)
_SCALES = (None, *SCALES)


class PracticeControls:
    """The Practice button, and the form that it drops down."""

    def __init__(self, session: Session) -> None:
        self._session = session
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
        session.changes.subscribe(Topic.PREFERENCES | Topic.MODE, self._show)
        self.tolerance.valueChanged.connect(lambda c: session.change(tolerance_cents=float(c)))
        self.scale.activated.connect(lambda i: session.change(scale=_SCALES[i]))
        self.tonic.activated.connect(lambda i: session.change(scale_tonic=i))
        self.drone_key.activated.connect(lambda i: session.change(drone_key=_KEYS[i]))
        self.drone.clicked.connect(self.toggle_drone)

    def toggle_drone(self) -> None:
        session = self._session
        if session.tuner_shown:  # which has a tone of its own
            session.show_tuner(False)
        session.sound_drone(session.drone.hz is None)

    def _show(self) -> None:
        preferences = self._session.preferences
        droning = self._session.drone.hz is not None
        system = preferences.system
        show_value(self.tolerance, round(preferences.tolerance_cents))
        self.scale.setCurrentIndex(
            _SCALES.index(preferences.scale) if preferences.scale in SCALES else 0
        )
        self.tonic.clear()
        self.tonic.addItems(map(system.pitch_class_name, range(12)))
        self.tonic.setCurrentIndex(preferences.scale_tonic)
        self.tonic.setEnabled(preferences.scale in SCALES)
        self.drone_key.clear()
        self.drone_key.addItems(map(system.key_name, _KEYS))
        self.drone_key.setCurrentIndex(preferences.drone_key - _KEYS.start)
        self.drone.setChecked(droning)
        title = f"Drone {system.key_name(preferences.drone_key)}" if droning else "Practice"
        self.button.setText(f"{title} ▾")

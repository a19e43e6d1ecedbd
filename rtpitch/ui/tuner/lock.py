"""The controls that lock the tuner to one string or key, and step from one to the next."""

from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QWidget

from rtpitch.app.session import Session
from rtpitch.music.system import Target
from rtpitch.tuner.piano.stretch import KEYS
from rtpitch.tuner.readings import TunerSettings
from rtpitch.ui.widgets import described


class LockControls(QWidget):
    """A list of the notes that can be locked, between two buttons that step through it.

    A place counts from 0, among the instrument's strings or else the 88 keys.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._settings = TunerSettings()
        self._targets: list[Target] = []
        self.heard: Target | None = None  # the last target that was read
        self.choice = described(
            QComboBox(), "Lock", "Lock to one note, for a string that starts far off (Ctrl+L)"
        )
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.choice.setMaxVisibleItems(24)
        self.choice.activated.connect(lambda index: self.lock(index - 1 if index else None))
        down = described(QPushButton("‹"), "Lock down", "Lock the next note down (Ctrl+Down)")
        up = described(QPushButton("›"), "Lock up", "Lock the next note up (Ctrl+Up)")
        down.clicked.connect(lambda: self.step(-1))
        up.clicked.connect(lambda: self.step(1))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for widget in down, self.choice, up:
            row.addWidget(widget)

    def show_settings(self, settings: TunerSettings) -> None:
        self._settings = settings
        self._targets = settings.targets() or [settings.system.target(key) for key in KEYS]
        names = ["Any string" if settings.tuning else "Any note"]
        names += [f"Only {target.name}" for target in self._targets]
        locked = settings.locked_target()
        place = self._locked_place()
        if locked and place is None:  # a note that is none of the strings
            names.append(f"Only {locked.name}")
        if names != [self.choice.itemText(index) for index in range(self.choice.count())]:
            self.choice.clear()
            self.choice.addItems(names)
        self.choice.setCurrentIndex(
            0 if locked is None else len(names) - 1 if place is None else place + 1
        )
        self.setEnabled(settings.mode == "note")

    def _lowest_key(self) -> int:
        system = self._settings.system
        return KEYS[0] + (system.transpose - system.capo if self._settings.piano else 0)

    def _locked_place(self) -> int | None:
        settings = self._session.tuner_settings
        if settings.tuning or settings.key is None:
            return settings.string
        return settings.key - self._lowest_key()

    def _heard_place(self) -> int:
        hz = self.heard.hz if self.heard else self._settings.system.a4
        return min(range(len(self._targets)), key=lambda i: abs(self._targets[i].cents(hz)))

    def lock(self, place: int | None) -> None:
        session = self._session
        if place is None:
            session.tuner_choices.lock(session.preferences)
        elif place >= len(self._targets) or not self.isEnabled():
            return
        elif self._settings.tuning:
            session.tuner_choices.lock(session.preferences, string=place)
        elif (key := self._lowest_key() + place) in KEYS:
            session.tuner_choices.lock(session.preferences, key=key)
        session.apply()

    def toggle(self, place: int | None = None) -> None:
        """Lock to a place, or to the last note heard; or unlock, if that is done already."""
        locked = self._session.tuner_settings.locked_target() is not None
        if locked and place in (None, self._locked_place()):
            self.lock(None)
        else:
            self.lock(self._heard_place() if place is None else place)

    def step(self, by: int) -> None:
        place = self._locked_place()
        start = self._heard_place() if place is None else place
        self.lock(min(max(start + by, 0), len(self._targets) - 1))

"""The toolbar's form for the tuning system: A4, the temperament and the notes' names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QSpinBox, QWidget

from rtpitch.app.announcer import Topic
from rtpitch.app.session import Session
from rtpitch.errors import TuningFileError
from rtpitch.music.names import ACCIDENTALS, NAMES
from rtpitch.music.scala import read_scala
from rtpitch.music.scales import TEMPERAMENTS
from rtpitch.music.system import HIGHEST_A4, LOWEST_A4, MAX_CAPO, MAX_TRANSPOSE
from rtpitch.ui.dialogs import ask_for_file
from rtpitch.ui.widgets import FormButton, show_value


class SystemControls:
    """The A4 button, and the form that it drops down."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.a4 = QDoubleSpinBox()
        self.transpose = QSpinBox()
        self.capo = QSpinBox()
        self.a4.setDecimals(1)
        self.a4.setSingleStep(0.1)
        self.a4.setRange(LOWEST_A4, HIGHEST_A4)
        self.a4.setSuffix(" Hz")
        self.transpose.setRange(-MAX_TRANSPOSE, MAX_TRANSPOSE)
        self.transpose.setSuffix(" semitones")
        self.transpose.setToolTip("From the sound up to the written note: 2 in B♭, 7 in F, 9 in E♭")
        self.capo.setRange(0, MAX_CAPO)
        self.capo.setSpecialValueText("none")
        self.temperament = QComboBox()
        self.root = QComboBox()
        self.accidentals = QComboBox()
        self.names = QComboBox()
        self.accidentals.addItems(["Sharps", "Flats", "By the key"])
        self.names.addItems(["English (B)", "German (H)", "Solfège (Si)"])
        rows: dict[str, QWidget] = {
            "&A4": self.a4,
            "&Temperament": self.temperament,
            "&Root": self.root,
            "Trans&pose": self.transpose,
            "&Capo": self.capo,
            "Acc&identals": self.accidentals,
            "&Names": self.names,
        }
        self.button = FormButton(
            "Tuning", "Reference pitch, temperament, transposition and note names (A)", rows
        )
        session.changes.subscribe(Topic.PREFERENCES, self._show)
        for name, box in ("a4", self.a4), ("transpose", self.transpose), ("capo", self.capo):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(lambda value, name=name: self._change(**{name: value}))
        self.root.activated.connect(lambda i: self._change(root=i))
        self.accidentals.activated.connect(lambda i: self._change(accidentals=ACCIDENTALS[i]))
        self.names.activated.connect(lambda i: self._change(names=list(NAMES)[i]))
        self.temperament.activated.connect(self._choose_temperament)

    def _choose_temperament(self, index: int) -> None:
        if index < len(self._scales):
            self._change(temperament=self._scales[index])
            return
        self._show()
        self.button.form.close()
        ask_for_file(
            self.button,
            "Open a scale",
            ["Scala files (*.scl *.SCL)", "All files (*)"],
            self.load_scala,
        )

    def load_scala(self, path: Path) -> None:
        try:
            self._change(temperament=read_scala(path))
        except TuningFileError as error:
            self._session.notify(str(error))

    def _change(self, **changes: Any) -> None:
        self._session.change(system=replace(self._session.preferences.system, **changes))

    def _show(self) -> None:
        system = self._session.preferences.system
        self._scales = list(dict.fromkeys([*TEMPERAMENTS.values(), system.temperament]))
        self.temperament.clear()
        self.temperament.addItems([*(scale.name[:40] for scale in self._scales), "Scala file…"])
        self.temperament.setCurrentIndex(self._scales.index(system.temperament))
        self.root.clear()
        self.root.addItems(map(system.pitch_class_name, range(12)))
        self.root.setCurrentIndex(system.root)
        accidentals = system.accidentals if system.accidentals in ACCIDENTALS else "auto"  # a key
        self.accidentals.setCurrentIndex(ACCIDENTALS.index(accidentals))
        self.names.setCurrentIndex(list(NAMES).index(system.names))
        show_value(self.a4, system.a4)
        show_value(self.transpose, system.transpose)
        show_value(self.capo, system.capo)
        # A star warns that something besides A4 moves or renames the notes.
        unusual = system.temperament != TEMPERAMENTS["equal"] or system.transpose or system.capo
        self.button.setText(f"A4 = {system.a4:g}{' *' if unusual else ''} ▾")
